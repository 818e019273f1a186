"""Step A-5 of Waechter and Biegler: the filter line search, with second-order corrections and their heuristics."""

import sys
from dataclasses import dataclass, replace

from cpre.ingredients.globalisation.filter import Filter, FilterParameters, Origin
from cpre.methods.interior_point.block import Block, StepTarget
from cpre.methods.interior_point.blocks import Blocks
from cpre.methods.interior_point.measures import Errors, Merit, Step


@dataclass(frozen=True)
class SearchParameters:
    """The values are IPOPT's, but for the last six."""

    least_fraction: float = 0.99  # tau_min of equation (8)
    corrections: int = 4  # p^max
    correction_gain: float = 0.99  # kappa_soc
    tiny_step: float = 10 * sys.float_info.epsilon  # section 3.9
    nearly_feasible: float = 1e-4
    watchdog_trigger: int = 10  # section 3.2, case 2: shortened steps in a row
    watchdog_trials: int = 3
    reset_trigger: int = 5  # section 3.2, case 1: steps in a row that an entry of the filter shortened
    resets: int = 5
    soft_gain: float = 0.9999  # kappa_F of section 3.3
    soft_steps: int = 10
    tiny_steps: int = 5  # more in a row end the run
    local_step: float = 1e-5  # so near a solution, rounding in large rows hides from the filter what small ones gain
    jammed_length: float = 2e-3  # so short a step at an infeasible point gets nowhere
    jammed_steps: int = 5  # in a row; twice as many on a small model, which should keep to IPOPT's path
    fruitless_steps: int = 20  # the same, since the violation last fell to a new least value
    fruitful: float = 0.9


SEARCH = SearchParameters()


@dataclass(frozen=True)
class Watchdog:
    """Full steps are being taken on trust since `origin`."""

    origin: Origin
    length: float
    trials: int = 0


class LineSearch:
    """Holds the iterate's Errors, and moves the iterate."""

    def __init__(self, blocks: Blocks, errors: Errors, parameters: FilterParameters) -> None:
        self.blocks, self.errors, self.filter = blocks, errors, Filter(errors.violation, parameters)
        self.watchdog: Watchdog | None = None
        self.shortened = self.blocked = self.resets = self.soft_steps = self.tiny_steps = self.short_steps = 0
        self.filter_refused = False
        self.least_violation, self.fruitless_steps = errors.violation, 0
        self.patience = SEARCH.jammed_steps * (1 if blocks.model.is_large else 2)
        # Of the last step
        self.step: Step | None = None
        self.length = self.dual_length = 1.0
        self.trials = self._trials = 0

    def forget(self) -> None:
        """The barrier function has changed."""
        self.filter.clear()
        self.watchdog, self.shortened, self.soft_steps = None, 0, 0

    def resume(self, errors: Errors) -> None:
        """The iterate was moved from outside."""
        self.errors, self.watchdog, self.step = errors, None, None
        self.shortened = self.soft_steps = self.short_steps = self.fruitless_steps = 0

    @property
    def is_stuck(self) -> bool:
        return self.tiny_steps > SEARCH.tiny_steps

    @property
    def is_jammed(self) -> bool:
        """Steps are still accepted, but too short to make the point feasible."""
        return self.short_steps >= self.patience or self.fruitless_steps >= SEARCH.fruitless_steps

    def origin(self, barrier: float, slope: float = 0.0) -> Origin:
        return Origin(*self.errors.merit.entry(barrier), slope)

    def try_whole(self, target: StepTarget, step: Step) -> bool:
        """Take the longest step if it is acceptable."""
        origin, (length, dual_length) = self.origin(target.barrier, step.slope), _lengths(target, step)
        self.step, trial = step, self._try(length)
        if not self._is_acceptable(origin, trial, target, length):
            return False
        self.filter.note_step(origin, trial.entry(target.barrier), length)
        # With linear rows the duals do not enter the Hessian, and can go as far as those of the bounds.
        return self._accept(target, length, dual_length, self.blocks.model.has_linear_rows)

    def search(self, target: StepTarget, step: Step) -> bool:
        """False if no acceptable point was found."""
        self.step = step
        if step.relative_size < SEARCH.tiny_step and self.errors.primal_error < SEARCH.nearly_feasible:
            self.tiny_steps += 1
            return self._force(target, *_lengths(target, step))
        self.tiny_steps = 0
        if step.relative_size < SEARCH.local_step and 0 < self.errors.primal_error < SEARCH.local_step**2:
            return self._force(target, *_lengths(target, step))
        if self.shortened >= SEARCH.watchdog_trigger and self.watchdog is None:
            self.blocks.call(Block.save, "watchdog")
            self.watchdog = Watchdog(self.origin(target.barrier, step.slope), _lengths(target, step)[0])
        if self.watchdog is not None:
            if self._trust(self.watchdog, target, step):
                return True
            self.errors, self.watchdog, self.shortened = self.blocks.errors_after(Block.go_back, "watchdog"), None, 0
            self.blocks.factorise(target.barrier)
            self.step = step = self.blocks.newton_step(target)
        return self._backtrack(target, step) or self._soft_step(target, step)

    def _backtrack(self, target: StepTarget, step: Step) -> bool:
        origin, (longest, dual_length) = self.origin(target.barrier, step.slope), _lengths(target, step)
        length, shortest, self.filter_refused = longest, self.filter.shortest_length(origin), False
        while length == longest or length >= shortest:
            trial = self._try(length)
            lengths = (length, dual_length) if self._is_acceptable(origin, trial, target, length) else None
            if lengths is None and length == longest and trial.is_finite and trial.violation >= origin.violation > 0:
                trial, lengths = self._correct(origin, trial, target, length)
            if lengths is not None and self._accept(target, *lengths):
                self.filter.note_step(origin, trial.entry(target.barrier), length)
                self._count_step(length < longest)
                return True
            if length == longest:
                self.blocks.call(Block.drop_correction)
            if (length := length / 2) == 0:
                break
        return False

    def _try(self, length: float) -> Merit:
        self._trials += 1
        return self.blocks.try_step(length)

    def _is_acceptable(self, origin: Origin, trial: Merit, target: StepTarget, length: float) -> bool:
        """Steps A-5.3 and A-5.4."""
        entry = trial.entry(target.barrier)
        improves = self.filter.improves(origin, entry, length)
        allowed = improves and self.filter.allows(entry)
        if not allowed:
            self.filter_refused = improves
        return allowed

    def _correct(
        self, origin: Origin, trial: Merit, target: StepTarget, first: float
    ) -> tuple[Merit, tuple[float, float] | None]:
        """Steps A-5.6 to A-5.9: bend the step back towards the constraints."""
        length = first
        for _ in range(SEARCH.corrections):
            before = trial.violation
            length, dual_length = _lengths(target, self.blocks.corrected_step(target._replace(correction=length)))
            trial = self._try(length)
            if self._is_acceptable(origin, trial, target, first):
                return trial, (length, dual_length)
            if not (trial.is_finite and trial.violation <= SEARCH.correction_gain * before):
                break
        return trial, None

    def _accept(self, target: StepTarget, length: float, dual_length: float, duals_together: bool = False) -> bool:
        """Move to the last trial point, unless a derivative is undefined there."""
        row_length = dual_length if duals_together else length
        self.length, self.dual_length, self.trials, self._trials = length, dual_length, self._trials, 0
        self.errors = self.blocks.errors_after(Block.accept, row_length, dual_length, target.barrier)
        if self.errors.is_finite:
            # With dependent rows, a full step can be tiny and leave the violation as it is.
            is_tiny = self.step is not None and self.step.relative_size < SEARCH.jammed_length**2
            is_short = (is_tiny or length < SEARCH.jammed_length) and self.errors.primal_error > SEARCH.nearly_feasible
            self.short_steps = self.short_steps + 1 if is_short else 0
            self.fruitless_steps += is_short
            if self.errors.violation < max(SEARCH.fruitful * self.least_violation, SEARCH.nearly_feasible):
                self.least_violation, self.fruitless_steps = self.errors.violation, 0
            return True
        self.errors = self.blocks.errors_after(Block.go_back, "previous")
        return False

    def _force(self, target: StepTarget, length: float, dual_length: float) -> bool:
        return self._try(length).is_finite and self._accept(target, length, dual_length)

    def _trust(self, watchdog: Watchdog, target: StepTarget, step: Step) -> bool:
        length, dual_length = _lengths(target, step)
        trial = self._try(length)
        if self._is_acceptable(watchdog.origin, trial, target, watchdog.length):
            self.filter.note_step(watchdog.origin, trial.entry(target.barrier), watchdog.length)
            self.watchdog, self.shortened = None, 0
        elif watchdog.trials < SEARCH.watchdog_trials and trial.is_finite:
            self.watchdog = replace(watchdog, trials=watchdog.trials + 1)
        else:
            return False
        return self._accept(target, length, dual_length)

    def _count_step(self, shortened: bool) -> None:
        self.shortened, self.soft_steps = self.shortened + 1 if shortened else 0, 0
        self.blocked = self.blocked + 1 if self.filter_refused else 0
        if self.blocked >= SEARCH.reset_trigger and self.resets < SEARCH.resets:
            self.blocked, self.resets = 0, self.resets + 1
            self.filter.clear()

    def _soft_step(self, target: StepTarget, step: Step) -> bool:
        """Before restoration, take the step if it lowers the error of the optimality conditions (section 3.3)."""
        before, length = self.errors, min(_lengths(target, step))
        if self.soft_steps >= SEARCH.soft_steps or not self._force(target, length, length):
            return False
        self.soft_steps += 1
        if self.errors.overall(target.barrier) <= SEARCH.soft_gain * before.overall(target.barrier):
            return True
        self.errors = self.blocks.errors_after(Block.go_back, "previous")
        return False


def _lengths(target: StepTarget, step: Step) -> tuple[float, float]:
    return step.lengths(min(max(SEARCH.least_fraction, 1 - target.barrier), 1 - 1e-12))  # (8)
