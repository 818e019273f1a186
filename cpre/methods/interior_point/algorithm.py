"""Algorithm A of Waechter and Biegler (2006). The steps A-n and the equations (n) of this package are theirs."""

from collections.abc import Generator, Iterator

from cpre.ingredients.globalisation.filter import FilterParameters
from cpre.ingredients.kkt.system import Regularisation
from cpre.methods.interior_point.barrier import Adaptive, Monotone
from cpre.methods.interior_point.block import Block
from cpre.methods.interior_point.blocks import Blocks
from cpre.methods.interior_point.convergence import Convergence
from cpre.methods.interior_point.line_search import LineSearch
from cpre.methods.interior_point.measures import Merit
from cpre.methods.interior_point.restoration import restore
from cpre.methods.interior_point.start import StartRule
from cpre.methods.method import Method, Progress, StepFigures, Task
from cpre.model import Model, Point
from cpre.partition import Partition, Structure, choose_partition, find_partition
from cpre.settings import Settings
from cpre.termination.stopping import Stop

LARGEST_FIRST_DUAL = 1e3  # lambda_max of section 3.6
LARGEST_VARIABLE = 1e20  # IPOPT's diverging_iterates_tol
# Restoration ends below this share of its first violation: kappa_resto, and less if it began for short steps.
RESTORED, RESTORED_AFTER_JAM = 0.9, 0.1
FREE_RESTORATIONS = 5  # each later one must beat the one before, or the two phases may undo each other's work
FILTER_RESTARTS = 3  # at a feasible point from which no step is acceptable
NEGLIGIBLE_REGULARISATION = 1e-9


def barrier_rule(model: Model, settings: Settings) -> str:
    """Where iterations cost little, the monotone rule's steadier path is worth more than the adaptive rule's speed."""
    return settings.schur.barrier_update or ("adaptive" if model.is_large else "monotone")


class InteriorPoint(Method):
    iteration_limit = 3000
    is_second_order = takes_pieces = True

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.search: LineSearch | None = None
        self.restarts = self.restorations = 0
        self.last_restored, self.in_restoration = 0.0, False
        self.has_objective = task.model.has_objective

    @classmethod
    def partition(cls, structure: Structure, settings: Settings, workers: int) -> Partition:
        if settings.blocks is None:
            return choose_partition(structure, workers, settings)
        return find_partition(structure, settings.blocks, settings)

    def iterations(self) -> Iterator[Progress]:
        if self.task.warm and (progress := self.task.progress_at(self.task.start)).candidate:
            yield progress
        rule = self._initialise()
        search, convergence = rule.search, self.convergence
        while True:
            yield convergence.progress(search, self._figures(rule))
            if search.errors.extent >= LARGEST_VARIABLE:
                raise Stop("failed", "The iterates diverge. Bounds on the variables may help.")
            convergence.relax_bounds_if_needed(search)
            if search.is_stuck:
                raise Stop("stalled", "The steps are too small to change the point.")
            if search.is_jammed or not rule.iterate(convergence.least_barrier(search.errors)):
                yield from self._recover(rule)

    def _initialise(self) -> Monotone:
        task = self.task
        with task.clock.phase("compile"):
            start = StartRule.of(task)
            blocks = Blocks(task, start)
            self.search = search = LineSearch(blocks, blocks.errors_after(Block.stay), FilterParameters())
        self.convergence = Convergence(task, blocks.objective_scale, self.has_objective)
        rule = Adaptive if barrier_rule(task.model, task.settings) == "adaptive" else Monotone
        if not (start.warm or (rule is Adaptive and task.model.has_linear_rows)):
            _estimate_duals(search)
        return rule(search, start.barrier)

    def _recover(self, rule: Monotone) -> Iterator[Progress]:
        """Lower the violation until the filter accepts the point. At a feasible point, empty the filter instead."""
        search, tol = rule.search, self.task.settings.tol
        if search.errors.primal_error > 1e-2 * tol or search.errors.model_violation > tol:
            search.filter.augment(search.origin(rule.barrier))
            if (yield from self._restore(search, rule.barrier)):
                return
        self.restarts += 1
        if self.restarts > FILTER_RESTARTS:
            raise Stop("stalled", "No step improves the objective or the constraints.")
        search.forget()
        _estimate_duals(search)

    def _restore(self, search: LineSearch, barrier: float) -> Generator[Progress, None, bool]:
        blocks, tol = search.blocks, self.task.settings.tol
        self.task.count("restorations")
        self.restorations, self.in_restoration = self.restorations + 1, True
        goal = (RESTORED_AFTER_JAM if search.is_jammed else RESTORED) * search.errors.violation
        if self.restorations > FREE_RESTORATIONS:
            goal = min(goal, max(RESTORED * self.last_restored, tol))
        restored = False

        def suffices(merit: Merit) -> bool:
            nonlocal restored
            restored = merit.violation <= goal and search.filter.allows(merit.entry(barrier))
            return restored

        for rule in restore(blocks, search.errors, barrier, tol, suffices):
            errors, figures = rule.errors, self._figures(rule)
            yield Progress(errors.model_objective, errors.model_violation, errors.overall(0.0), step=figures)
        search.resume(blocks.errors_after(Block.end_restoration, barrier))
        blocks.solver.forget()
        self.last_restored, self.in_restoration = search.errors.violation, False
        return restored

    def _figures(self, rule: Monotone) -> StepFigures:
        search, has_moved = rule.search, rule.search.step is not None
        return StepFigures(
            primal_infeasibility=search.errors.model_excess,
            dual_infeasibility=search.errors.dual_error,
            barrier=rule.barrier,
            norm=search.step.norm if search.step else 0.0,
            regularisation=has_moved * search.blocks.solver.regularisation.primal,
            primal_length=has_moved * search.length,
            dual_length=has_moved * search.dual_length,
            trials=has_moved * search.trials,
            in_restoration=self.in_restoration,
        )

    def point(self) -> Point:
        """In restoration, the duals are the multipliers of the violation."""
        point = self.task.start if self.search is None else self.search.blocks.model_point()
        if self.has_objective or self.in_restoration:
            return point
        return Point(point.x, 0 * point.duals, 0 * point.bound_duals)

    def is_convex_here(self) -> bool:
        """A small model gets the check on the whole model, which costs it little."""
        if self.search is None or self.search.step is None or not self.task.model.is_large:
            return False
        solver = self.search.blocks.solver
        if solver.regularisation.primal <= NEGLIGIBLE_REGULARISATION:
            return True
        return solver.has_right_inertia(Regularisation(NEGLIGIBLE_REGULARISATION, solver.regularisation.dual))


def _estimate_duals(search: LineSearch) -> None:
    """By least squares, as in equation (36)."""
    blocks = search.blocks
    if blocks.model.row_count and blocks.solve_for_duals():
        errors = blocks.errors_after(Block.take_duals)
        too_large = not errors.is_finite or errors.largest_dual > LARGEST_FIRST_DUAL
        search.errors = blocks.errors_after(Block.go_back, "previous") if too_large else errors
