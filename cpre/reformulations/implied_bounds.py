"""The bounds on variables that linear constraints imply."""

import math

import numpy as np

from cpre.arrays import Floats, Indices, indices_of
from cpre.kernels import Evaluator
from cpre.native import native
from cpre.termination.magnitudes import nonlinear_rows

SWEEPS = 10  # of bound propagation, forwards and backwards in turn


def within_implied_bounds(evaluator: Evaluator, x: Floats) -> Floats:
    """The nearest point within the bounds that the linear constraints imply, which along a chain can be far away."""
    model, pattern, at = evaluator.model, evaluator.jacobian_pattern, evaluator.evaluate(x)
    rows, lower, upper = indices_of(~nonlinear_rows(model)), model.lower.copy(), model.upper.copy()
    least, most = model.row_lower - model.row_offset, model.row_upper - model.row_offset
    for _ in range(SWEEPS):
        for side, limits in ((1.0, most), (-1.0, least)):
            propagate_bounds(rows, pattern.starts, pattern.columns, side * at.jacobian, side * limits, lower, upper)
        rows = rows[::-1].copy()
    return np.clip(x, lower, upper) if (lower <= upper).all() and np.isfinite(np.clip(x, lower, upper)).all() else x


@native
def propagate_bounds(
    rows: Indices, starts: Indices, columns: Indices, slopes: Floats, limits: Floats, lower: Floats, upper: Floats
) -> None:
    """Tighten the bounds by slopes'x <= limit for each of these rows in turn."""
    for row in rows:
        room, unbounded = limits[row], 0
        for entry in range(starts[row], starts[row + 1]):
            least = _least_term(slopes[entry], lower[columns[entry]], upper[columns[entry]])
            if least > -math.inf:
                room -= least
            else:
                unbounded += 1
        for entry in range(starts[row], starts[row + 1]):
            slope, column = slopes[entry], columns[entry]
            least = _least_term(slope, lower[column], upper[column])
            if slope != 0 and unbounded == int(least == -math.inf):
                bound = (room if unbounded else room + least) / slope
                if slope > 0:
                    upper[column] = min(upper[column], bound)
                else:
                    lower[column] = max(lower[column], bound)


@native
def _least_term(slope: float, lower: float, upper: float) -> float:
    if slope == 0:
        return 0.0
    return slope * (lower if slope > 0 else upper)
