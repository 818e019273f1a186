"""The outer loop: iterate, restore feasibility when no step is acceptable, and recognise the end."""

import os
from collections.abc import Iterator

from cpre.methods.method import Method, Progress, Task
from cpre.methods.schur.barrier import Adaptive, Monotone
from cpre.methods.schur.measures import Errors
from cpre.methods.schur.newton import Newton
from cpre.methods.schur.pieces import Pieces
from cpre.methods.schur.search import LineSearch
from cpre.methods.schur.start import make_start
from cpre.methods.stopping import Stop
from cpre.model import Point
from cpre.partition import Partition, Structure, choose_partition
from cpre.settings import Settings

LARGEST_FIRST_DUAL = 1e3
RESTORED = 0.9  # restoration ends below this share of the violation that it began with
DIVERGED = 1e20
PATIENCE = 5  # iterations to spend on more accuracy than the optimality test asks for
FRUITLESS_RESTARTS = 3


class InteriorPoint(Method):
    iteration_limit = 3000

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.pieces: Pieces | None = None
        self.tol = task.settings.tol
        self.passes = self.rejections = self.restarts = 0
        self.was_feasible = False

    @classmethod
    def partition(cls, structure: Structure, settings: Settings, workers: int) -> Partition:
        return (
            choose_partition(structure, workers, settings) if settings.blocks is None else _asked(structure, settings)
        )

    def point(self) -> Point:
        return self.task.start if self.pieces is None else self.pieces.user_point()

    def iterations(self) -> Iterator[Progress]:
        task = self.task
        if task.warm and (progress := task.progress_at(task.start)).candidate:
            yield progress
        with task.clock.phase("compile"):
            self.start = make_start(task)
            pieces = Pieces(task, self.start)
            errors = pieces.errors("linearise")
        self.pieces, self.newton = pieces, Newton(pieces, task.clock)
        self.search = LineSearch(self.newton, errors)
        if not self.start.warm:
            self._estimate_duals()
        rule = Adaptive if task.settings.schur.barrier_update == "adaptive" else Monotone
        self.rule = rule(self.search, self.start.barrier)
        while True:
            yield self._progress(self.search.errors)
            self._check_divergence(self.search.errors)
            if self.search.tiny_steps > PATIENCE:
                raise Stop("stalled", "The steps are too small to change the point. The model may be badly scaled.")
            if not self.rule.iterate(self._barrier_floor()):
                yield from self._restore()

    def _estimate_duals(self) -> None:
        pieces = self.newton.pieces
        if pieces.model.row_count and self.newton.solve_for_duals():
            errors = pieces.errors("take_duals")
            too_large = not errors.is_finite or errors.largest_dual > LARGEST_FIRST_DUAL
            self.search.errors = pieces.errors("go_back", "previous") if too_large else errors

    def _user_objective(self, errors: Errors) -> float:
        return errors.user_objective + self.newton.pieces.constant

    def _barrier_floor(self) -> float:
        """Low enough for the gap to pass the test with room to spare, and lower each time that the test says no."""
        errors, scale = self.search.errors, self.start.objective_scale
        for_gap = scale * max(1.0, abs(self._user_objective(errors))) / max(errors.bounds, 1)
        for_stationarity = scale * max(1.0, errors.user_scale)
        return 0.1 * self.tol * min(0.1, for_gap, for_stationarity) * 0.1 ** min(self.rejections // 2, 6)

    def _progress(self, errors: Errors) -> Progress:
        objective, scale = self._user_objective(errors), self.start.objective_scale
        error = max(errors.dual_error, errors.largest_complementarity) / scale
        stationarity = error / max(1.0, errors.user_scale)
        gap = errors.complementarity_sum / scale / max(1.0, abs(objective))
        passes = max(errors.user_violation, stationarity, gap / 10) <= self.tol
        self.passes += passes
        candidate = passes and (max(errors.overall(0.0), gap / 2) <= self.tol or self.passes > PATIENCE)
        self.rejections += candidate
        self.task.details.update(factorisations=self.newton.factorisations, solves=self.newton.solves)
        self.trace(errors, "")
        return Progress(objective, errors.user_violation, stationarity, candidate)

    def trace(self, e: Errors, mark: str) -> None:
        if os.environ.get("TRACE"):
            rule = self.inner if mark else self.rule
            n = self.newton
            print(
                f"{mark:1} f={self._user_objective(e):.8g} pr={e.primal_error:.1e} du={e.dual_error:.1e} mu={rule.barrier:.1e} co={e.mean_complementarity:.1e} a={rule.search.length:.1e} dw={n.shifts.primal:.0e} dc={n.shifts.dual:.0e} piv={n.strictness} F={n.factorisations} S={n.solves} free={getattr(rule, 'free', '')} y={e.largest_dual:.0e} x={e.extent:.0e} uv={e.user_violation:.0e}"
            )

    def _check_divergence(self, errors: Errors) -> None:
        feasible = errors.user_violation <= self.tol
        self.was_feasible |= feasible
        objective = self._user_objective(errors)
        if errors.extent < DIVERGED and objective > -DIVERGED * max(1.0, 1 / self.start.objective_scale):
            return
        # So far out, rounding alone violates the constraints.
        if objective < -(DIVERGED**0.5) and (
            feasible or (self.was_feasible and errors.primal_error <= 1e-9 * errors.extent)
        ):
            raise Stop("unbounded", "The objective improves without end over feasible points.")
        if errors.extent >= DIVERGED:
            raise Stop("failed", "The iterates diverge. Bounds on the variables may help.")

    def _restore(self) -> Iterator[Progress]:
        """Minimise the violation until the filter accepts the point again."""
        pieces, search, barrier = self.newton.pieces, self.search, self.rule.barrier
        origin = search.origin(barrier)
        if search.errors.primal_error <= 1e-2 * self.tol and search.errors.user_violation <= self.tol:
            self._restart()
            return
        search.filter.exclude(origin)
        first = max(barrier, search.errors.primal_error)
        inner = self.inner = Monotone(
            LineSearch(self.newton, pieces.errors("begin_restoration", first), ceiling=1e8), first
        )
        floor = 1e-3 * self.tol
        while True:
            if inner.lower_barrier(floor):
                inner.search.errors = pieces.errors("set_proximal_weight", inner.barrier**0.5)
            moved, errors = inner.iterate(inner.barrier), inner.errors
            merit = pieces.merit("main_merit")
            reduced = merit.is_finite and merit.violation <= RESTORED * origin.violation
            if reduced and search.filter.allows(merit.violation, merit.value(barrier)):
                break
            converged = inner.barrier <= floor and errors.overall(0.0) <= self.tol
            if converged or not moved or inner.search.tiny_steps > PATIENCE:
                if errors.user_violation > self.tol and errors.overall(0.0) <= 100 * self.tol:
                    raise Stop("infeasible", "The violation is at a local minimum above zero.")
                search.errors = pieces.errors("end_restoration", barrier)
                self._restart()
                return
            self.trace(errors, "r")
            yield Progress(self._user_objective(errors), errors.user_violation, errors.overall(0.0))
        search.errors = pieces.errors("end_restoration", barrier)
        search.watchdog, search.shortened, search.soft_steps = None, 0, 0

    def _restart(self) -> None:
        """Neither phase can move: go on with an empty filter and fresh duals, a few times."""
        self.restarts += 1
        if self.restarts > FRUITLESS_RESTARTS:
            raise Stop("stalled", "No step improves the objective or the constraints. The model may not be smooth.")
        self.search.forget()
        self._estimate_duals()


def _asked(structure: Structure, settings: Settings) -> Partition:
    from cpre.partition import find_partition

    return find_partition(structure, settings.blocks or 1, settings)
