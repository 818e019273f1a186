"""A block's part of the Newton step, on its worker: its part of M, and of the vectors of conjugate gradients."""

from typing import NamedTuple

import numpy as np

from cpre.arrays import Floats, Indices, indices_of, largest
from cpre.ingredients.kkt.inertia import InertiaCorrection
from cpre.ingredients.kkt.matrix import Kkt
from cpre.methods.xu_chen.block_iterate import BlockIterate
from cpre.methods.xu_chen.functions import BlockFunctions
from cpre.native import Record, native
from cpre.sparse.pattern import add_product, add_transposed_product, dot, grouped

PIVOT_THRESHOLD = 1e-6  # IPOPT's for MUMPS
EQUALITY = 1e-8  # a row whose inverse curvature is below this is ordered like an equality
FREE_ROW = 1e100  # the inverse curvature of a row that has none
HUGE = 1e50  # in place of an infinite derivative: a poor M costs only a rejected step
# A needless shift of M shortens the Newton step, so the first is small and it grows slowly.
INERTIA = InertiaCorrection(first=1e-8, first_growth=10.0)
CORRECTIONS = 3  # second-order ones, each of which costs an evaluation and a solve with M
TO_BOUNDARY = 0.99  # tau_min of Waechter and Biegler (2006)


class Products(NamedTuple):
    """Of the move s, the residual r, z = inv(M) r and the last direction p. `s_m_p` is s' M p."""

    r_z: float
    mixed: float  # z' M p + p' r
    p_m_p: float
    s_r: float
    s_m_p: float


PRODUCTS = len(Products._fields)


class Vectors(Record):
    """The block's parts of those of conjugate gradients. r and z go on with an entry for each row."""

    r: Floats
    z: Floats
    p: Floats
    m_p: Floats
    s: Floats


class BlockCoupling(Record):
    """The linear map from a vector of the block to its image, which is all that E needs of it.

    The image has the vector's change of each of the block's global rows, its entries for the exposed variables, which
    are those in cross terms, and its product with the Hessian's rows for the held variables.
    """

    # The first two as triplets
    rows: Indices
    columns: Indices
    entries: Floats
    # The third by columns: a start for each own variable, and the entries' places in the image
    starts: Indices
    places: Indices
    hessian: Floats


class BlockNewton:
    def __init__(self, functions: BlockFunctions, exposed: Indices) -> None:
        self.functions, self.size, self.exposed, layout = functions, functions.size, exposed, functions.layout
        jacobian, first_global = functions.restriction.evaluator.jacobian_pattern, len(layout.local_rows)
        self.in_border = slice(jacobian.starts[first_global], None)
        rows = np.append(jacobian.rows[self.in_border] - first_global, len(layout.border) + np.arange(len(exposed)))
        columns = np.append(jacobian.columns[self.in_border], exposed)
        first_held, size = len(layout.border) + len(exposed), self.size
        self.crossing, starts, places = np.zeros((3, 0), np.int32)
        if len(layout.held):
            hessian = functions.cross_terms.hessian_pattern
            crossing = indices_of((hessian.rows >= size) & (hessian.columns < size))
            order, starts = grouped(hessian.columns[crossing], size)
            self.crossing = crossing[order]
            places = hessian.rows[self.crossing] + np.int32(first_held - size)
        ones, zeros = np.ones(len(rows)), np.zeros(len(places))
        self.coupling = BlockCoupling(rows.astype(np.int32), columns, ones, starts, places, zeros)
        self.answer_length = PRODUCTS + 1 + first_held + len(layout.held)
        self.kkt: Kkt | None = None

    def begin(
        self,
        iterate: BlockIterate,
        barrier: float,
        global_duals: Floats,
        inverse_curvature: Floats,
        least_inverse: float,
    ) -> Floats:
        """At s = 0, for L with this barrier parameter. No row's inverse curvature is to be below `least_inverse`."""
        size, terms = self.size, iterate.barrier_terms
        self.iterate, self.duals = iterate, iterate.duals(global_duals)
        is_inequality = terms.hessian[size:] > 0
        inverse = np.append(np.where(is_inequality, 1 / terms.hessian[size:], 0.0), inverse_curvature)
        self._factorise(np.clip(inverse, least_inverse, FREE_ROW))
        slopes = iterate.evaluation.jacobian[self.in_border]
        self.coupling.entries[: len(slopes)] = slopes
        if len(iterate.held):
            self.coupling.hessian[:] = self.functions.cross_terms.hessian(iterate.seen, 1.0, self.duals)[self.crossing]
        # With the local equalities' duals, so that the gradient vanishes at a minimum.
        local_duals = np.where(is_inequality, barrier * terms.slope[size:], self.duals[self.functions.local])
        self.gradient = iterate.lagrangian_gradient(np.append(local_duals, global_duals)) + barrier * terms.slope[:size]
        r = np.append(-self.gradient, np.zeros(len(inverse)))
        self.vectors = Vectors(r, r.copy(), *np.zeros((3, size)))
        return self._preconditioned()

    def advance(self, alpha: float, beta: float, weights: Floats) -> Floats:
        """Turn to the direction p = z + beta p, and move by alpha p. `weights` are those of -alpha E p."""
        turn_and_move(self.vectors, self.coupling, alpha, beta, weights)
        return self._preconditioned()

    def _preconditioned(self) -> Floats:
        """The block's Products, the maximum norm of s and the image of z, in one array, which is cheap to send."""
        self._solve_in_place(self.vectors.z)
        fill_answer(self.vectors, self.coupling, answer := np.zeros(self.answer_length))
        return answer

    def target(self, fraction: float, extent: float) -> tuple[Floats, Floats]:
        """The end of this fraction of the step, whose largest entry over all blocks is `extent`.

        Also the step's linear effect on the global rows, beyond that of moving the exposed variables to that end.
        """
        x_0, move, exposed = self.iterate.point.x, fraction * self.vectors.s, self.exposed
        x = self._inside(self._corrected(move, fraction * extent))
        move[exposed] -= (x - x_0)[exposed]
        return x, self._row_changes(move)[self.functions.border]

    def model_at(self, fraction: float, seen: Floats) -> tuple[float, float]:
        """The block's part of the slope of L along this fraction of the step, and of the rest of its change.

        In that rest, the true functions at the step's target take the place of their second derivatives. The penalties'
        curvature is left to the caller.
        """
        iterate, move = self.iterate, fraction * self.vectors.s
        (objective, rows), (first_objective, first_rows) = self.functions.share(seen), iterate.share
        linear = dot(iterate.lagrangian_gradient(self.duals), seen[: self.size] - iterate.point.x)
        remainder = objective - first_objective + dot(self.duals, rows - first_rows) - linear
        changes = np.append(move, self._row_changes(move)[self.functions.local])
        return dot(self.gradient, move), dot(iterate.barrier_terms.hessian, changes**2) / 2 + remainder

    def _factorise(self, inverse_curvature: Floats) -> None:
        """M = the Lagrangian's Hessian + that of the barrier + J' diag(1 / inverse_curvature) J, made definite."""
        iterate = self.iterate
        kkt = self.kkt = self.kkt or Kkt(iterate.evaluator, np.empty(0, np.int32), inverse_curvature < EQUALITY)
        kkt.hessian[:], kkt.jacobian[:] = iterate.hessian(self.duals), iterate.evaluation.jacobian
        kkt.diagonal[self.size :] = -inverse_curvature
        for shift in INERTIA.trials():
            kkt.diagonal[: self.size] = iterate.barrier_terms.hessian[: self.size] + shift
            inertia = kkt.factorisation.factorise(np.nan_to_num(kkt.values, posinf=HUGE, neginf=-HUGE), PIVOT_THRESHOLD)
            if inertia.negative <= len(self.duals) and not inertia.zero:
                return

    def _solve_in_place(self, vector: Floats) -> None:
        """inv(M) times the variables' entries, plus the least move in the norm of M that changes the rows by theirs."""
        assert self.kkt is not None
        self.kkt.factorisation.forward(vector)
        self.kkt.factorisation.backward(vector)

    def _row_changes(self, move: Floats) -> Floats:
        return self.iterate.evaluator.jacobian_pattern.times(self.iterate.evaluation.jacobian, move)

    def _inside(self, move: Floats) -> Floats:
        model, x = self.functions.restriction.model, self.iterate.point.x
        return x + np.clip(move, TO_BOUNDARY * (model.lower - x), TO_BOUNDARY * (model.upper - x))

    def _corrected(self, move: Floats, change: float) -> Floats:
        """The move with second-order corrections for the local rows, for as long as they shrink from `change`."""
        functions, iterate, corrected = self.functions, self.iterate, move
        for _ in range(CORRECTIONS if functions.has_nonlinear_local_rows else 0):
            trial = self._inside(corrected)
            linear = iterate.evaluation.rows + self._row_changes(trial - iterate.point.x)
            correction = np.zeros(len(self.vectors.r))
            correction[self.size :][functions.local] = linear[functions.local] - functions.local_rows(trial)
            self._solve_in_place(correction)
            further = move + correction[: self.size]
            last, change = change, largest(further - corrected)
            if not change < last / 2:
                break
            corrected = further
        return corrected


@native
def turn_and_move(vectors: Vectors, coupling: BlockCoupling, alpha: float, beta: float, weights: Floats) -> None:
    """M is never multiplied out: M p follows from p = inv(M) r + beta p. The new r is left in z too."""
    r, z, p, m_p, s = vectors.r, vectors.z, vectors.p, vectors.m_p, vectors.s
    for entry in range(len(p)):
        p[entry] = z[entry] + beta * p[entry]
        m_p[entry] = r[entry] + beta * m_p[entry]
        s[entry] += alpha * p[entry]
        r[entry] -= alpha * m_p[entry]
    add_product(coupling.columns, coupling.rows, coupling.entries, weights, r)
    z[:] = r


@native
def fill_answer(vectors: Vectors, coupling: BlockCoupling, answer: Floats) -> None:
    r, z, p, m_p, s = vectors.r, vectors.z, vectors.p, vectors.m_p, vectors.s
    r_z = mixed = p_m_p = s_r = s_m_p = extent = 0.0
    for entry in range(len(p)):
        r_z += r[entry] * z[entry]
        mixed += z[entry] * m_p[entry] + p[entry] * r[entry]
        p_m_p += p[entry] * m_p[entry]
        s_r += s[entry] * r[entry]
        s_m_p += s[entry] * m_p[entry]
        extent = max(extent, abs(s[entry]))
    answer[0], answer[1], answer[2], answer[3], answer[4], answer[PRODUCTS] = r_z, mixed, p_m_p, s_r, s_m_p, extent
    image = answer[PRODUCTS + 1 :]
    add_product(coupling.rows, coupling.columns, coupling.entries, z, image)
    add_transposed_product(coupling.starts, coupling.places, coupling.hessian, z, image)
