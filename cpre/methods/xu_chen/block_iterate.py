"""A block's part of an iterate, on its worker."""

import math
from functools import cached_property

import numpy as np

from cpre.arrays import Floats, largest
from cpre.methods.xu_chen.barrier import BarrierTerms
from cpre.methods.xu_chen.functions import BlockFunctions
from cpre.methods.xu_chen.measures import Measures, Merit, Norms, Totals, complementarity, infeasibility
from cpre.model import Point
from cpre.sparse.pattern import dot


class BlockIterate:
    """`point` has the own variables, and was solved with this `barrier` parameter. `held` are the others'."""

    def __init__(self, functions: BlockFunctions, point: Point, held: Floats, barrier: float) -> None:
        self.functions, self.point, self.held, self.barrier = functions, point, held, barrier
        self.seen, part, size, local = np.concatenate([point.x, held]), functions.part, functions.size, functions.local
        self.evaluator = functions.held_at(self.seen)
        self.evaluation = self.evaluator.evaluate(point.x)
        # The variables and then the local rows: their values, bounds and duals
        self._bounded = (
            np.concatenate([point.x, self.evaluation.rows[local]]),
            np.concatenate([part.lower[:size], part.row_lower[local]]),
            np.concatenate([part.upper[:size], part.row_upper[local]]),
            np.concatenate([point.bound_duals, point.duals[local]]),
        )
        self.barrier_terms = BarrierTerms.of(*self._bounded, barrier)
        self._hessian: tuple[Floats, Floats] | None = None

    @cached_property
    def share(self) -> tuple[float, Floats]:
        at = self.evaluation
        return self.functions.share(self.seen) if len(self.held) else (at.objective, at.rows)

    def merit(self, objective: float) -> Merit:
        """L counts as undefined where a derivative is."""
        terms = self.barrier_terms
        return Merit(objective, terms.correction if self.evaluation.is_finite else math.nan, terms.barrier)

    def measures(self) -> Measures:
        functions, at, point, (objective, rows) = self.functions, self.evaluation, self.point, self.share
        part, local, border, sizes = functions.part, functions.local, functions.border, np.abs(point.x)
        magnitudes = self.evaluator.jacobian_pattern.times(np.abs(at.jacobian), sizes)
        magnitude = dot(np.abs(at.gradient), sizes) + dot(np.abs(point.duals[local]), magnitudes[local])
        norms = Norms(
            slope=largest(at.gradient),
            local_dual=largest(point.duals[local]),
            local_infeasibility=infeasibility(
                at.rows[local], part.row_lower[local], part.row_upper[local], magnitudes[local]
            ),
            dual_infeasibility=self.dual_infeasibility(point.duals[border]),
        )
        totals = Totals(magnitude, complementarity(*self._bounded))
        return Measures(self.merit(objective), totals, norms, rows[border], magnitudes[border])

    def duals(self, global_duals: Floats) -> Floats:
        return np.concatenate([self.point.duals[self.functions.local], global_duals])

    def lagrangian_gradient(self, duals: Floats) -> Floats:
        return self.evaluator.lagrangian_gradient(self.evaluation, duals)

    def dual_infeasibility(self, global_duals: Floats) -> float:
        return largest(self.lagrangian_gradient(self.duals(global_duals)) + self.point.bound_duals)

    def hessian(self, duals: Floats) -> Floats:
        """Of the Lagrangian, by the own variables. The latest is kept."""
        if self._hessian is None or not np.array_equal(duals, self._hessian[0]):
            self._hessian = duals, self.functions.held_at(self.seen).hessian(self.point.x, 1.0, duals)
        return self._hessian[1]

    def curvature(self, global_duals: Floats) -> float:
        """The largest entry of |Hessian| |x|: how much the gradient changes when the variables move by their sizes."""
        pattern, entries = self.evaluator.hessian_pattern, np.abs(self.hessian(self.duals(global_duals)))
        sizes, off_diagonal = np.abs(self.point.x), entries * (pattern.rows != pattern.columns)
        return largest(pattern.times(entries, sizes) + pattern.transposed_times(off_diagonal, sizes))

    def change_to(self, point: Point) -> tuple[Merit, Floats]:
        """Of the whole's merit and of the block's global rows, if this block alone moves."""
        moved, border = BlockIterate(self.functions, point, self.held, self.barrier), self.functions.border
        after, before = (each.merit(each.evaluation.objective) for each in (moved, self))
        return Merit(*np.subtract(after, before).tolist()), (moved.evaluation.rows - self.evaluation.rows)[border]
