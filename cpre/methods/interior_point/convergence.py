"""When an iterate is put to the optimality test, and what changes while that test is not satisfied."""

from cpre.methods.interior_point.block import Block
from cpre.methods.interior_point.line_search import LineSearch
from cpre.methods.interior_point.measures import Errors
from cpre.methods.method import Progress, StepFigures, Task

LARGE_MODEL_DELAY = 3  # iterations within `tol` before the first test, which costs a large model about one
SHORT_STEP = 1e-9  # relative; the errors may then be as small as rounding allows
TIGHTENING, LEAST_TIGHTENING = 1e-2, 1e-24  # of the least barrier parameter, each time that it was not low enough
EXPLODED_DUALS = 1e8  # near a feasible point, a sign that the feasible set has no interior
RELAXATION = 0.01  # of the bounds in that case, in tolerances


class Convergence:
    """The method's own errors are maximum norms. They cost nothing, but one large price can hide the rest in them."""

    def __init__(self, task: Task, objective_scale: float, has_objective: bool) -> None:
        self.task, self.tol, self.target = task, task.settings.tol, task.settings.target
        self.objective_scale, self.has_objective = objective_scale, has_objective
        self.delay = LARGE_MODEL_DELAY * task.model.is_large
        self.passes = self.rejections = 0
        self.tightening, self.relaxation = 1.0, 0.0

    def progress(self, search: LineSearch, figures: StepFigures) -> Progress:
        errors, scale = search.errors, self.objective_scale
        stationarity = max(errors.dual_error, errors.largest_complementarity) / scale / max(1.0, errors.model_slope)
        gap = errors.complementarity_sum / scale / max(1.0, abs(errors.model_objective))
        if not self.has_objective:  # any feasible point is a solution, with zero duals
            stationarity = gap = 0.0
        error = max(errors.model_violation, stationarity, gap / 10)
        self.passes += error <= self.tol
        is_short = search.step is not None and search.step.relative_size < SHORT_STEP
        candidate = is_short or error <= self.target or (error <= self.tol and self.passes > self.delay)
        # If the method is asked for another iterate after this one, the test wanted more.
        self.rejections += is_short or error <= self.target
        if candidate and figures.barrier <= self.least_barrier(errors) * 1.01:
            self.tightening = max(LEAST_TIGHTENING, TIGHTENING * self.tightening)
        # Where a matrix has been singular, a step can vanish far from the optimum.
        if figures.regularisation:
            self.task.count("regularised_steps")
        is_at_rest = is_short and "regularised_steps" not in self.task.details
        return Progress(errors.model_objective, errors.model_violation, stationarity, candidate, figures, is_at_rest)

    def least_barrier(self, errors: Errors) -> float:
        for_gap = max(1.0, abs(errors.model_objective)) / max(errors.bounds, 1)
        needed = self.objective_scale * min(for_gap, max(1.0, errors.model_slope))
        return 0.1 * self.target * min(1.0, needed) * self.tightening

    def relax_bounds_if_needed(self, search: LineSearch) -> None:
        """Section 3.5 always relaxes them. That moves the optimum by the duals times the relaxation."""
        errors = search.errors
        exploded = max(errors.largest_dual, errors.mean_bound_dual) > EXPLODED_DUALS
        if not self.relaxation and exploded and errors.model_violation <= 10 * self.tol and errors.bounds:
            relaxation, self.rejections = RELAXATION * self.tol, 0
        elif self.relaxation > RELAXATION**4 * self.tol and self.rejections >= 2:  # it fails once put back in bounds
            relaxation, self.rejections = RELAXATION * self.relaxation, 0
        else:
            return
        search.errors = search.blocks.errors_after(Block.relax, relaxation - self.relaxation)
        self.relaxation = relaxation
        search.forget()
