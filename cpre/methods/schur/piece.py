"""A block, or the border, with its part of the iterate. It lives on a worker and reports only what others share."""

from typing import NamedTuple

import numpy as np

from cpre.arrays import Floats, largest
from cpre.kernels import Evaluator
from cpre.methods.optimality import Slackness, measure_slackness
from cpre.methods.schur import bounds
from cpre.methods.schur.bounds import Direction, Iterate
from cpre.methods.schur.kkt import Kkt
from cpre.methods.schur.measures import Tally
from cpre.methods.schur.phase import Phase, optimality_phase, relaxed, restoration_phase, without_elastics
from cpre.methods.schur.start import Start
from cpre.model import Point
from cpre.subsolvers.factorisation import Inertia

NO_MAXIMA = np.empty(0)


class Shifts(NamedTuple):
    """Added to the variables' diagonal, and taken from the rows'."""

    primal: float = 0.0
    dual: float = 0.0


class Aim(NamedTuple):
    """What a Newton step is to achieve."""

    barrier: float
    predictor_weight: float = 0.0  # of the last step's second-order term in the complementarity
    correction: float | None = None  # the length of a rejected trial whose violation is to be corrected


class Piece:
    """Methods that take `from_blocks` return a vector on the shared variables and rows. The border gets their sum."""

    def __init__(self, evaluator: Evaluator, own_variables: int, own_rows: int, start: Start) -> None:
        model = evaluator.model
        self.evaluator, self.own_variables, self.own_rows = evaluator, own_variables, own_rows
        self.variables = model.variable_count
        self.row_scale, self.objective_scale = start.row_scale, start.objective_scale
        self.entry_scale = None if np.all(start.row_scale == 1) else start.row_scale[evaluator.jacobian_pattern.rows]
        self.phase, self.point = optimality_phase(model, start, own_variables, own_rows)
        self.main_phase, self.proximal_weight = self.phase, 0.0
        self.saved: dict[str, Iterate] = {}
        shared = np.r_[own_variables : self.variables, self.variables + own_rows : self.variables + model.row_count]
        self.kkt = Kkt(evaluator, shared.astype(np.int32), (model.row_lower == model.row_upper)[:own_rows])

    def user_point(self) -> Point:
        """Of the own variables and rows, unscaled."""
        point, variables, rows = self.point, slice(self.own_variables), slice(self.own_rows)
        bound_duals = (point.upper_duals[variables] - point.lower_duals[variables]) / self.objective_scale
        return Point(
            point.primal[variables], point.duals[rows] * self.row_scale[rows] / self.objective_scale, bound_duals
        )

    # Values and derivatives

    def _objective(self, phase: Phase, primal: Floats, user_objective: float) -> float:
        if phase.proximity is None:
            return phase.objective_weight * user_objective
        distance = phase.proximity * (primal[: self.own_variables] - phase.centre)
        elastic = np.sum(phase.slack_costs * primal[self.variables :])
        return float(elastic + self.proximal_weight / 2 * np.sum(distance * distance))

    def _infeasibility(self, phase: Phase, primal: Floats, rows: Floats) -> Floats:
        infeasibility = self.row_scale * rows - phase.target
        bounds.add_slacks(phase.slack_rows, phase.slack_signs, primal[self.variables :], infeasibility)
        infeasibility[self.own_rows :] = 0
        return infeasibility

    def _merit(self, phase: Phase, point: Iterate, from_blocks: Floats | None) -> tuple[Tally, Floats]:
        objective, rows = self.evaluator.values(point.primal[: self.variables])
        if from_blocks is not None:
            rows += from_blocks[self.variables :]
        self.trial_infeasibility = self._infeasibility(phase, point.primal, rows)
        value = self._objective(phase, point.primal, objective) + 0 * objective  # undefined in either phase alike
        sums = np.array([value, bounds.barrier_sum(point), np.abs(self.trial_infeasibility).sum()])
        return Tally(sums, NO_MAXIMA), np.append(np.zeros(self.variables - self.own_variables), rows[self.own_rows :])

    def linearise(self, from_blocks: Floats | None = None) -> tuple[Tally, Floats]:
        """Evaluate at the iterate, and tally its Errors."""
        phase, point, variables, own = self.phase, self.point, self.variables, slice(self.own_variables)
        at, pattern = self.evaluator.evaluate(point.primal[:variables]), self.evaluator.jacobian_pattern
        self.kkt.jacobian[:] = at.jacobian if self.entry_scale is None else at.jacobian * self.entry_scale
        self.gradient = np.append(phase.objective_weight * at.gradient, phase.slack_costs)
        if phase.proximity is not None:
            self.gradient[own] += self.proximal_weight * phase.proximity**2 * (point.primal[own] - phase.centre)
        self.residual, rows = self.gradient.copy(), at.rows
        self.residual[:variables] += pattern.transposed_times(self.kkt.jacobian, point.duals)
        self.residual[variables:] += phase.slack_signs * point.duals.take(phase.slack_rows)
        if from_blocks is not None:
            self.residual[:variables] += from_blocks[:variables]
            rows += from_blocks[variables:]
        shared = np.append(self.residual[self.own_variables : variables], rows[self.own_rows :])
        self.residual[self.own_variables : variables] = 0
        self.infeasibility = self._infeasibility(phase, point.primal, rows)
        self.has_hessian = False
        defined = 0 * float(at.jacobian.sum())
        return self._errors(at.objective + defined, rows[: self.own_rows], at.gradient[own]), shared

    def _errors(self, objective: float, rows: Floats, gradient: Floats) -> Tally:
        model, point, sums, maxima = self.evaluator.model, self.point, np.empty(9), np.empty(8)
        bounds.measure_errors(point, self.residual, sums, maxima)
        excess, duals, found = np.abs(self.infeasibility), np.abs(point.duals[: self.own_rows]), Slackness()
        measure_slackness(rows, model.row_lower, model.row_upper, np.zeros(len(rows)), found)
        value = self._objective(self.phase, point.primal, objective) + 0 * objective
        sums[3:] = value, bounds.barrier_sum(point), excess.sum(), duals.sum(), len(rows), objective
        largest_dual = (duals * self.row_scale[: self.own_rows]).max(initial=0) / self.objective_scale
        maxima[4:] = excess.max(initial=0), duals.max(initial=0), found.violation, max(largest(gradient), largest_dual)
        return Tally(sums, maxima)

    # The Newton system

    def assemble(self, shifts: Shifts | None) -> None:
        """Without shifts, the matrix of the least-squares estimate of the duals."""
        phase, point, kkt, own = self.phase, self.point, self.kkt, slice(self.own_variables)
        self.curvature = np.ones(len(point.primal))
        if shifts is None:
            kkt.hessian[:], self.has_hessian, shifts = 0, False, Shifts()
        else:
            if not self.has_hessian:
                x, duals = point.primal[: self.variables], point.duals * self.row_scale
                hessian = self.evaluator.hessian(x, phase.objective_weight, duals)
                # Where only the second derivative is undefined, as of x^1.5 at 0, the line search copes without it.
                kkt.hessian[:] = hessian if np.isfinite(hessian.sum()) else np.where(np.isfinite(hessian), hessian, 0)
                self.has_hessian = True
            bounds.bound_curvature(point, shifts.primal, self.curvature)
            if phase.proximity is not None:
                self.curvature[own] += self.proximal_weight * phase.proximity**2
        kkt.diagonal[own] = self.curvature[own]
        of_rows = kkt.diagonal[self.variables :][: self.own_rows]
        of_rows[:] = -shifts.dual
        bounds.add_slacks(
            phase.slack_rows, np.full(len(phase.slack_rows), -1.0), 1 / self.curvature[self.variables :], of_rows
        )

    def factorise(self, shifts: Shifts | None, threshold: float) -> tuple[Inertia, Floats, int]:
        self.assemble(shifts)
        return self.kkt.factorise(threshold)

    def aim_at(self, aim: Aim | None) -> None:
        """Set the right-hand side, with the slacks eliminated; without an aim, that of the least-squares duals."""
        phase, point, variables = self.phase, self.point, self.variables
        if aim is None:
            self.pull, self.wanted = point.lower_duals - point.upper_duals - self.residual, 0 * self.infeasibility
        else:
            if aim.correction is None:
                self.wanted = self.infeasibility
                self.predictor = self.step if aim.predictor_weight else Direction(*[self.curvature] * 4)
            else:
                self.wanted = aim.correction * self.wanted + self.trial_infeasibility
            self.aim, self.pull = aim, np.empty(len(point.primal))
            bounds.barrier_pull(point, self.residual, aim.barrier, self.predictor, aim.predictor_weight, self.pull)
        right_side = np.append(self.pull[:variables], self.wanted)
        free_moves = self.pull[variables:] / self.curvature[variables:]
        bounds.add_slacks(phase.slack_rows, phase.slack_signs, free_moves, right_side[variables:])
        right_side[variables:] *= -1
        self.kkt.begin(right_side)

    def begin_solve(self, aim: Aim | None) -> Floats:
        self.aim_at(aim)
        return self.kkt.forward()

    def continue_solve(self) -> Floats:
        return self.kkt.forward()

    def end_solve(self, remaining: Floats, check: bool) -> tuple[Floats, Floats] | None:
        self.kkt.backward(remaining)
        return self.kkt.update_residual() if check else None

    # Steps

    def take_direction(self) -> Tally:
        """Turn the system's solution into a direction, and tally its Step."""
        phase, variables, aim = self.phase, self.variables, self.aim
        moves, duals = self.kkt.solution[:variables], self.kkt.solution[variables:]
        slack_moves = (self.pull[variables:] - phase.slack_signs * duals.take(phase.slack_rows)) / self.curvature[
            variables:
        ]
        primal, tally = np.append(moves, slack_moves), Tally(np.empty(4), np.empty(5))
        self.step = Direction(primal, np.empty_like(primal), np.empty_like(primal), duals)
        bounds.complete_direction(
            self.point, self.gradient, aim.barrier, self.predictor, aim.predictor_weight, self.step, *tally
        )
        tally.maxima[3:] = largest(self.point.duals), largest(duals)
        if aim.correction is None:
            self.uncorrected_step = self.step
        return tally

    def drop_correction(self) -> None:
        self.step = self.uncorrected_step

    def try_step(self, length: float, from_blocks: Floats | None = None) -> tuple[Tally, Floats]:
        """Tally the Merit of a trial point."""
        point = self.point
        self.trial = Iterate(*np.empty((5, len(point.primal))), np.empty_like(point.duals))
        bounds.advance_primal(point, self.step, length, self.phase.lower, self.phase.upper, self.trial)
        return self._merit(self.phase, self.trial, from_blocks)

    def accept(
        self, length: float, dual_length: float, barrier: float, from_blocks: Floats | None = None
    ) -> tuple[Tally, Floats]:
        bounds.advance_duals(self.point, self.step, length, dual_length, barrier, self.trial)
        self.saved["previous"], self.point = self.point, self.trial
        return self.linearise(from_blocks)

    def save(self, name: str) -> None:
        self.saved[name] = self.point

    def go_back(self, name: str, from_blocks: Floats | None = None) -> tuple[Tally, Floats]:
        self.point = self.saved[name]
        return self.linearise(from_blocks)

    def take_duals(self, from_blocks: Floats | None = None) -> tuple[Tally, Floats]:
        """Add the system's solution to the rows' duals."""
        point = self.point
        duals = point.duals + self.kkt.solution[self.variables :]
        self.saved["previous"] = point
        self.point = Iterate(point.primal, point.below, point.above, point.lower_duals, point.upper_duals, duals)
        return self.linearise(from_blocks)

    def relax(self, share: float, from_blocks: Floats | None = None) -> tuple[Tally, Floats]:
        self.phase, self.point = relaxed(self.phase, self.point, share, self.row_scale)
        self.main_phase = self.phase
        return self.linearise(from_blocks)

    # Restoration

    def begin_restoration(self, barrier: float, from_blocks: Floats | None = None) -> tuple[Tally, Floats]:
        rows = self.infeasibility[: self.own_rows]
        self.phase, self.point = restoration_phase(self.main_phase, self.point, rows, barrier, self.own_variables)
        return self.set_proximal_weight(barrier**0.5, from_blocks)

    def set_proximal_weight(self, weight: float, from_blocks: Floats | None = None) -> tuple[Tally, Floats]:
        self.proximal_weight = weight
        return self.linearise(from_blocks)

    def main_merit(self, from_blocks: Floats | None = None) -> tuple[Tally, Floats]:
        return self._merit(self.main_phase, without_elastics(self.point, self.main_phase, 0.0), from_blocks)

    def end_restoration(self, barrier: float, from_blocks: Floats | None = None) -> tuple[Tally, Floats]:
        self.phase, self.point = self.main_phase, without_elastics(self.point, self.main_phase, barrier)
        return self.linearise(from_blocks)
