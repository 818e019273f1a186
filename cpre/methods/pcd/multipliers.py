"""`pcd`: parallel constraint distribution (Ferris and Mangasarian, 1990, Theorem 3.2 and section 4).

Group l minimises f(x) + sum over the other groups' rows of P(gamma c_j(x) + s_j)^2 / (2 gamma), subject to its own.
The multipliers s then move towards those that the groups found for their own rows.
"""

import math
from collections.abc import Iterator

import numpy as np

from cpre.arrays import Floats
from cpre.kernels import Evaluator
from cpre.methods.convexity import Convexity
from cpre.methods.method import Progress, Task
from cpre.methods.pcd.distribution import Distribution, require_strong_convexity
from cpre.methods.pcd.groups import grouping, groups_of
from cpre.methods.pcd.linear import RegularisedDual
from cpre.methods.pcd.programs import DirectNonlinear, DirectQuadratic, Program
from cpre.methods.standard_form import StandardRows, violations
from cpre.methods.stopping import Stop
from cpre.partition import Partition, Structure
from cpre.settings import Settings

FIRST_GAMMA, GAMMA_GROWTH, LARGEST_GAMMA = 10.0, 4.0, 1e6
FIXED_LENGTH = 0.7
LENGTHS = 1.0, 0.8, 0.6, 0.4, 0.2, 0.1, 0.05


def _is_linear(convexity: Convexity) -> bool:
    return (
        convexity.objective_degree <= 1
        and bool((convexity.row_degrees <= 1).all())
        and convexity.rows.model.row_count > 0
    )


def _program(task: Task) -> Program:
    convexity = Convexity(StandardRows(task.model), task.settings.convex)
    if _is_linear(convexity):
        return RegularisedDual(task.evaluator)
    require_strong_convexity("pcd", convexity)
    if convexity.objective_degree <= 2 and (convexity.row_degrees <= 1).all():
        return DirectQuadratic(convexity)
    return DirectNonlinear(convexity.rows, task.start.x)


class ConstraintDistribution(Distribution):
    iteration_limit = 500

    def __init__(self, task: Task) -> None:
        program = _program(task)
        super().__init__(
            task, program, groups_of(task.partition, program.sources, isinstance(program, RegularisedDual))
        )
        self.gamma = task.settings.pcd.gamma or FIRST_GAMMA
        self.dual_function = program.subproblem()

    @classmethod
    def partition(cls, structure: Structure, settings: Settings, workers: int) -> Partition:
        rows = StandardRows(structure.model)
        is_linear = _is_linear(Convexity(rows, settings.convex))
        sources = RegularisedDual(Evaluator(structure.model)).sources if is_linear else rows.sources
        return grouping(structure, sources, settings.blocks, is_linear)

    def iterations(self) -> Iterator[Progress]:
        task, program = self.task, self.program
        yield task.progress_at(task.start)
        x, s = program.start(task.start)
        if not task.warm:
            s = np.zeros_like(s)
        violation = math.inf
        while True:
            if isinstance(program, RegularisedDual):
                program.centre_on(x)
            points, multipliers = self.solve_groups(self.gamma, [s] * self.count, [program.tilt] * self.count)
            old_x, x, own = x, points.mean(axis=0), (multipliers * self.is_own).sum(axis=0)
            change = own - s
            s = s + self._length(s, change) * change
            yield (progress := self.report(x, s, own))
            if self.gamma >= LARGEST_GAMMA and self.shows_infeasibility(x, change):
                self._stop_without_solution(progress)
            if (
                isinstance(program, RegularisedDual)
                and progress.violation > task.settings.tol
                and program.is_ray(x - old_x, s)
            ):
                raise Stop("infeasible", "The dual grows without limit, so no point is feasible.")
            violation = self._adjust_gamma(x, violation)

    def _length(self, s: Floats, change: Floats) -> float:
        """The step that maximises the dual function. That is concave, so the search ends at its first decrease."""
        if self.task.settings.pcd.multiplier_step == "fixed":
            return FIXED_LENGTH
        best, highest = LENGTHS[0], -math.inf
        for length in LENGTHS:
            self.task.clock.check()
            if (value := self._dual_value(s + length * change)) <= highest:
                break
            best, highest = length, value
        return best

    def _dual_value(self, s: Floats) -> float:
        """q(s), the minimum over x of f(x) + (|P(gamma c(x) + s)|^2 - |s|^2) / (2 gamma)."""
        x, multipliers = self.dual_function.minimise(np.full_like(s, self.gamma), s, self.program.tilt)
        return self.program.at(x)[0] + float((multipliers - s) @ (multipliers + s)) / (2 * self.gamma)

    def _adjust_gamma(self, x: Floats, previous: float) -> float:
        """Returns the violation at x."""
        settings = self.task.settings
        violation = float(np.linalg.norm(violations(self.program.at(x)[2], self.program.equal)))
        share, cap = (0.5, max(LARGEST_GAMMA, self.gamma)) if settings.pcd.gamma_rule == "halving" else (1.0, math.inf)
        if violation > max(settings.tol, share * previous):
            self.gamma = min(GAMMA_GROWTH * self.gamma, cap)
        self.task.details["gamma"] = self.gamma
        return violation

    def _stop_without_solution(self, progress: Progress) -> None:
        if not isinstance(self.program, RegularisedDual):
            raise Stop("infeasible", "The groups' constraints contradict each other.")
        if progress.violation <= self.task.settings.tol:
            raise Stop("unbounded", "The point is feasible and the dual is not, so the objective has no limit.")
