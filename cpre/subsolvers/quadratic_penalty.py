"""Minimise q'x + x'Q x/2 + sum of P(w_j c_j(x) + s_j)^2 / (2 w_j), with c = A x + b and P = max(., 0) on inequalities.

A huge weight w_j makes row j a constraint, with a multiplier that stays unique even if rows are dependent.
Q may be tiny, so that the unconstrained minimiser is far away and a dual active-set method loses all accuracy.
This method solves the whole KKT system of each active set, and searches exactly towards its solution.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import block_array, diags_array
from scipy.sparse.linalg import splu

from cpre.arrays import Floats, Mask, largest
from cpre.errors import Breakdown

LARGEST_DENSE = 400  # variables and rows
ROUNDING = 1e-14
STEPS_PER_ROW = 20


@dataclass(frozen=True, eq=False)
class QuadraticProgram:
    """Minimise cost'x + x'Q x/2 subject to A x + offsets <= 0, with = 0 where `equal`. The matrices are sparse."""

    hessian: Any
    cost: Floats
    matrix: Any
    offsets: Floats
    equal: Mask


class PenalisedQuadratic:
    """Each solve starts from the active set of the one before."""

    def __init__(self, program: QuadraticProgram) -> None:
        self.program, self.active = program, program.equal.copy()
        self.size = len(program.cost)
        system = block_array([[program.hessian, program.matrix.T], [program.matrix, None]], format="csr")
        self.dense = system.shape[0] <= LARGEST_DENSE
        self.system = system.toarray() if self.dense else system
        self.hessian, self.matrix = self.system[: self.size, : self.size], self.system[self.size :, : self.size]
        self.magnitudes = abs(self.matrix)

    def minimise(self, weights: Floats, shifts: Floats, tilt: Floats) -> tuple[Floats, Floats]:
        """The minimiser with tilt'x added, and the multipliers P(u), where u = w c(x) + s."""
        program, cost = self.program, self.program.cost + tilt
        x = u = None
        for _ in range(STEPS_PER_ROW * (len(weights) + 1)):
            new_x, new_u = self._newton_point(cost, weights, shifts)
            noise = ROUNDING * (self.magnitudes @ np.abs(new_x) + np.abs(program.offsets))
            negative = ~program.equal & (new_u < -ROUNDING * largest(new_u[self.active]))
            wrong = np.where(self.active, negative, new_u > weights * noise)
            if not wrong.any():
                return new_x, np.where(program.equal, new_u, np.maximum(new_u, 0.0) * self.active)
            if x is None or u is None:
                x, u, switched = new_x, new_u, wrong
            else:
                length, switched = self._search(new_x - x, u, new_u - u, weights, wrong)
                x, u = x + length * (new_x - x), u + length * (new_u - u)
            self.active ^= switched
        raise Breakdown("A quadratic subproblem is too degenerate to be solved.")

    def _newton_point(self, cost: Floats, weights: Floats, shifts: Floats) -> tuple[Floats, Floats]:
        """The active rows' u come from the system: computing them from x would multiply its rounding by w."""
        rows, offsets = np.flatnonzero(self.active), self.program.offsets
        kept = np.concatenate([np.arange(self.size), self.size + rows])
        diagonal = np.concatenate([np.zeros(self.size), -1 / weights[rows]])
        right = -np.concatenate([cost, (offsets + shifts / weights)[rows]])
        system = self.system[kept][:, kept]
        if self.dense:
            solution = np.linalg.solve(system + np.diag(diagonal), right)
        else:
            solution = _solve_sparse((system + diags_array(diagonal)).tocsc(), right)
        x = solution[: self.size]
        u = weights * (self.matrix @ x + offsets) + shifts
        u[rows] = solution[self.size :]
        return x, u

    def _search(self, step: Floats, u: Floats, change: Floats, weights: Floats, wrong: Mask) -> tuple[float, Mask]:
        """The exact step length up to 1, and the rows that enter or leave on the way.

        The derivative along the step is curvature * (t - 1), plus a term for each row whose u has changed sign.
        """
        rates = change**2 / weights
        curvature = step @ (self.hessian @ step) + rates[self.active].sum()
        rows = np.flatnonzero(wrong)
        kinks = np.clip(np.nan_to_num(-u[rows] / change[rows]), 0.0, 1.0)
        order = np.argsort(kinks, kind="stable")
        rows, kinks = rows[order], kinks[order]
        gained = np.where(self.active[rows], -rates[rows], rates[rows])
        slopes, levels = curvature + np.cumsum(gained), curvature + np.cumsum(gained * kinks)
        ends = np.append(kinks[1:], 1.0)
        rising = slopes * ends >= levels
        last = int(rising.argmax()) if rising.any() else len(rows) - 1
        length = np.clip(levels[last] / slopes[last], kinks[last], ends[last]) if slopes[last] > 0 else ends[last]
        switched = np.zeros_like(wrong)
        switched[rows[: last + 1]] = True
        return float(length), switched


def _solve_sparse(system: Any, right: Floats) -> Floats:
    try:
        factors = splu(system)
    except RuntimeError as error:
        raise Breakdown(f"A quadratic subproblem could not be factorised: {error}") from None
    solution = factors.solve(right)
    return solution + factors.solve(right - system @ solution)
