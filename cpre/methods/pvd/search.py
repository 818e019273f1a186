"""Step lengths, and the signs that further steps are pointless."""

import math
from collections import deque
from collections.abc import Iterator

from cpre.methods.method import Progress
from cpre.methods.stopping import Stop

SUFFICIENT_DECREASE = 1e-4
ROUNDING = 1e-14  # of a function's value
SHORTEST_LENGTH = 1e-12
DIVERGED = -1e20
PATIENCE = 400  # iterations


def halvings(shortest: float = SHORTEST_LENGTH) -> Iterator[float]:
    length = 1.0
    while length >= shortest:
        yield length
        length /= 2


def shortened(length: float, slope: float, rise: float) -> float:
    """The minimiser of the parabola through a rejected trial point, kept within 0.1 and 0.5 times its length."""
    bend = rise - slope * length
    if not 0 < bend < math.inf:
        return 0.1 * length
    return min(max(-slope * length**2 / (2 * bend), 0.1 * length), 0.5 * length)


def check_divergence(progress: Progress, tol: float) -> None:
    if progress.objective < DIVERGED and progress.violation <= tol:
        raise Stop("unbounded", "The objective diverges over feasible points.")


class Stagnation:
    """Stops a run in which, over many iterations, neither the residuals nor the objective have improved much."""

    def __init__(self) -> None:
        self._records: deque[tuple[float, float]] = deque(maxlen=2 * PATIENCE + 1)

    def check(self, progress: Progress) -> None:
        records = self._records
        error = max(progress.violation, progress.stationarity)
        records.append((min(error, records[-1][0]) if records else error, progress.objective))
        if len(records) < 2 * PATIENCE + 1:
            return
        (_, first), (earlier_error, middle), (error, last) = records[0], records[PATIENCE], records[-1]
        # The objective may speed up again, on leaving a saddle point, or near its limit while the error still wanders.
        steady = 0.05 * (first - middle) <= middle - last <= first - middle or middle <= last
        if error > 0.5 * earlier_error and steady:
            raise Stop("stalled", f"The last {PATIENCE} iterations did not halve the error.")
