"""Where the next sweep should start: a Newton step on L, by conjugate gradients over the blocks.

The Hessian of L is M + E. M is block diagonal, keeps the local equalities, and is factorised on the workers.
E joins the blocks. Only products with E and solves with M are needed, so no matrix of the whole is factorised.
The vectors stay on the workers too, and each product takes one round of calls.
"""

import math
from dataclasses import dataclass

import numpy as np

from cpre.arrays import Floats, largest
from cpre.methods.xu_chen.block import Block
from cpre.methods.xu_chen.block_solves import Centre
from cpre.methods.xu_chen.blocks import Blocks
from cpre.methods.xu_chen.coupling import Coupling
from cpre.methods.xu_chen.iterate import Iterate
from cpre.methods.xu_chen.lagrangian import Lagrangian
from cpre.methods.xu_chen.measures import column_sums
from cpre.model import Point
from cpre.sparse.pattern import dot

DUAL_REGULARISATION = 1e-9  # over the largest curvature of a global row; M stays regular if equalities are dependent
MOST_PRODUCTS = 300  # of conjugate gradients; the next step goes on where they end
POOR, GOOD, WIDENING = 0.25, 0.6, 3.0  # the gain over the promised one, and the radius's growth: the usual ranges
# Of the residual's square. Under large penalties, moves along the global rows are found only in late iterations.
REDUCTION, REDUCTION_WITH_PENALTIES = 1e-3, 1e-10
PAST_NEGATIVE_CURVATURE = 1.1  # times the length so far, while nothing is known of how far it may be followed
SUFFICIENT_DECREASE = 0.2  # of the fall that the slope promises, as in Armijo's rule


@dataclass(frozen=True, eq=False, kw_only=True)
class Step:
    """The blocks keep the move itself, until the next is begun."""

    extent: float  # the move's maximum norm
    gain: float  # the fall of L that the quadratic model promises
    length: float  # in the norm of M
    is_interior: bool  # neither the radius nor negative curvature cut it short
    global_change: Floats  # of the global rows, to first order


@dataclass(frozen=True)
class TrustRegion:
    """How far the quadratic model is trusted, in the norm of M."""

    radius: float = math.inf
    stride: float = 0.0  # how far to follow negative curvature, which often is only that of a curved valley

    def after(self, step: Step, fraction: float, gain: float) -> "TrustRegion":
        """Once this fraction of the step has lowered L by `gain`."""
        length, promised = fraction * step.length or math.inf, step.gain * fraction * (2 - fraction)
        if gain < POOR * promised:
            return TrustRegion(length / 2)
        if fraction < 1:
            return TrustRegion(length)
        if gain < GOOD * promised:
            return TrustRegion(self.radius)
        return TrustRegion(max(self.radius, WIDENING * length), 0.0 if step.is_interior else WIDENING * step.length)


class NewtonCg:
    def __init__(self, blocks: Blocks) -> None:
        self.blocks, self.coupling = blocks, Coupling(blocks)
        self.has_cross_terms = self.coupling.in_cross_terms.any()
        blocks.group.call_each(Block.prepare_newton, [(exposed,) for exposed in self.coupling.exposed])

    def target(self, iterate: Iterate, step: Step, fraction: float) -> tuple[Centre, Point]:
        """The centre and the start of a sweep that follows this fraction of the latest step.

        Each block counts only the linear effect of the others' moves on the global rows. It corrects the second-order
        effect of its own move, which the others would otherwise correct as well.
        """
        blocks, point, x, expected = self.blocks, iterate.point, np.empty_like(iterate.point.x), {}
        for block, (own, change) in enumerate(blocks.group.call(Block.newton_target, fraction, step.extent)):
            x[blocks.layouts[block].variables], expected[block] = own, change
        centre = np.where(self.coupling.in_cross_terms, x, point.x)
        values = blocks.global_values(centre) if self.has_cross_terms else iterate.global_values
        return Centre(centre, values, expected), Point(x, point.duals, point.bound_duals)

    def is_promising(self, lagrangian: Lagrangian, iterate: Iterate, step: Step, fraction: float, x: Floats) -> bool:
        """Whether L still falls when the true functions at the target x replace their second derivatives.

        A sweep repairs the error in a block's own terms, but not in those between blocks.
        """
        if not self.has_cross_terms:
            return True
        arguments = [(fraction, x[layout.seen]) for layout in self.blocks.layouts]
        slope, rest = column_sums(self.blocks.group.call_each(Block.newton_model, arguments))
        rest += dot(lagrangian.penalty(iterate.global_values).curvature, (fraction * step.global_change) ** 2) / 2
        return slope + rest <= SUFFICIENT_DECREASE * slope + lagrangian.noise(iterate)

    def step(self, lagrangian: Lagrangian, iterate: Iterate, region: TrustRegion) -> Step:
        penalty = lagrangian.penalty(iterate.global_values)
        duals, inverse = penalty.next_multipliers, 1 / penalty.curvature
        least = DUAL_REGULARISATION / max(1.0, largest(penalty.curvature))
        arguments = [(lagrangian.barrier, duals[at.border], inverse[at.border], least) for at in self.blocks.layouts]
        z = np.concatenate(iterate.group().call_each(Block.begin_newton, arguments))
        return self._truncated_gradients(z, penalty.curvature, region)

    def _truncated_gradients(self, z: Floats, row_curvature: Floats, region: TrustRegion) -> Step:
        """Steihaug's method (1983), for the move s, the residual r, z = inv(M) r and the direction p.

        Here s, z and p are images, as Coupling takes them. The products with p = z + beta p follow from those with z
        and with the last p, which the blocks have sent along with z.
        """
        coupling, last = self.coupling, self.coupling.products(z)
        s, p, beta, first = np.zeros(len(z)), z, 0.0, last.r_z
        gain, s_m_s, is_interior, radius = 0.0, 0.0, True, region.radius
        reduction = REDUCTION_WITH_PENALTIES if len(row_curvature) else REDUCTION
        for _ in range(MOST_PRODUCTS):
            r_z, s_m_p = last.r_z, last.s_r + beta * last.s_m_p
            p_m_p = r_z + beta * (last.mixed + beta * last.p_m_p)
            if not (is_interior and r_z > reduction * first and p_m_p > 0):
                break
            self.blocks.task.clock.check()
            e_p = coupling.weights(p, row_curvature)
            curvature = p_m_p + dot(p, e_p)
            if curvature <= 0:
                radius = min(radius, max(PAST_NEGATIVE_CURVATURE * math.sqrt(max(s_m_s, first)), region.stride))
            to_boundary = (math.sqrt(max(s_m_p**2 + p_m_p * (radius**2 - s_m_s), 0.0)) - s_m_p) / p_m_p
            is_interior = curvature > 0 and r_z / curvature < to_boundary
            alpha = r_z / curvature if is_interior else to_boundary
            s = s + alpha * p
            gain += alpha * (r_z - alpha * curvature / 2)
            s_m_s += alpha * (2 * s_m_p + alpha * p_m_p)
            arguments = [(alpha, beta, weights) for weights in coupling.by_block(-alpha * e_p)]
            z = np.concatenate(self.blocks.group.call_each(Block.advance_newton, arguments))
            last = coupling.products(z)
            beta = last.r_z / r_z
            p = z + beta * p
        length, change = math.sqrt(max(s_m_s, 0.0)), coupling.row_changes(s)
        return Step(extent=coupling.extent(z), gain=gain, length=length, is_interior=is_interior, global_change=change)
