"""This project's stage search: each sweep starts from the end of a Newton step on L, and restores the local rows."""

from contextlib import suppress

from cpre.arrays import largest
from cpre.methods.xu_chen.barrier import Penalty
from cpre.methods.xu_chen.block_solves import BlockFailure
from cpre.methods.xu_chen.blocks import Blocks
from cpre.methods.xu_chen.iterate import Iterate
from cpre.methods.xu_chen.lagrangian import BARRIER_ERROR, Lagrangian
from cpre.methods.xu_chen.newton_cg import NewtonCg, Step, TrustRegion
from cpre.methods.xu_chen.stage_search import Omega, StageSearch
from cpre.sparse.pattern import dot

NEGLIGIBLE_GAIN = 0.1  # of what the next multipliers or barrier parameter will change in L
TRUNCATED_GAIN = 0.1  # a truncated step understates what can be gained, so it must promise this much less
TRIALS, SHORTENING = 4, 0.25  # of sweeps along one step; each costs a solve of every block
SHORTEST = 1e-3  # of the first trial; a plain sweep does as well as a shorter step
LONGEST = 100.0  # times the size of the point, where the Hessian is nearly singular


class AcceleratedSearch(StageSearch):
    shares_rows = True
    is_second_order = True

    def __init__(self, blocks: Blocks) -> None:
        super().__init__(blocks)
        self.newton, self.region = NewtonCg(blocks), TrustRegion()
        self._planned: tuple[Lagrangian, Step] | None = None  # by `minimum`, for the `step` that follows

    def minimum(self, lagrangian: Lagrangian, iterate: Iterate, omega: Omega) -> Penalty | None:
        """The gain that a Newton step predicts takes the place of |grad L|, and its end that of the minimum."""
        step, self.is_cut_short_by_bounds = self.newton.step(lagrangian, iterate, self.region), False
        self._planned = lagrangian, step
        after = lagrangian.penalty(iterate.global_values + step.global_change)
        return after if self._has_little_to_gain(lagrangian, iterate, step, after) else None

    def _has_little_to_gain(self, lagrangian: Lagrangian, iterate: Iterate, step: Step, after: Penalty) -> bool:
        """Whether the step matters less than the changes of multipliers and barrier parameter that wait for it."""
        change, here = step.global_change, lagrangian.penalty(iterate.global_values)
        # The quadratic model is wrong about inequalities that the step takes across their bounds.
        model_error = abs(after.value - here.value - dot(change, here.next_multipliers + here.curvature * change / 2))
        by_multipliers = NEGLIGIBLE_GAIN * dot(lagrangian.penalties, after.residuals**2)
        by_barrier = max(BARRIER_ERROR, NEGLIGIBLE_GAIN * self.problem.inequality_count) * lagrangian.barrier
        little = max(by_multipliers, by_barrier, lagrangian.noise(iterate))
        return step.gain + model_error <= (little if step.is_interior else TRUNCATED_GAIN * little)

    def step(self, lagrangian: Lagrangian, iterate: Iterate) -> Iterate:
        """A backtracking search along the Newton step, with a sweep from each trial point."""
        if self._planned and self._planned[0] is lagrangian:
            step = self._planned[1]
        else:
            self.region = TrustRegion()
            step = self.newton.step(lagrangian, iterate, self.region)
        acceptable = lagrangian.value(iterate) + lagrangian.noise(iterate)
        longest = LONGEST * max(1.0, largest(iterate.point.x))
        fraction = longest / max(longest, step.extent)
        shortest, sweeps = SHORTEST * fraction, 0
        while sweeps < TRIALS and fraction > shortest:
            centre, start = self.newton.target(iterate, step, fraction)
            if not self.newton.is_promising(lagrangian, iterate, step, fraction, start.x):
                fraction /= 2
                continue
            with suppress(BlockFailure):
                found = self.sweep(lagrangian, start, centre)
                if (gain := acceptable - lagrangian.value(found)) > 0:
                    self.region = self.region.after(step, fraction, gain)
                    # A step that promised more than the duality gap, and failed, has met a bound.
                    gap = self.problem.inequality_count * lagrangian.barrier
                    self.is_cut_short_by_bounds = sweeps > 0 and step.gain > gap
                    return found
            fraction, sweeps = SHORTENING * fraction, sweeps + 1
        self.region = self.region.after(step, fraction, 0.0)
        return self.sweep(lagrangian, iterate.point)
