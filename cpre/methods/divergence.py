"""When a sequence of points shows that the objective has no lower bound."""

import numpy as np

from cpre.arrays import Floats, largest
from cpre.methods.method import Task
from cpre.methods.stopping import Stop

FAR, LOW = 1e15, -1e9  # a variable and the objective that together show it
SOME_WAY, BOTTOMLESS = 1e5, -1e20  # and so do these
ROUNDING = 1e-12  # of the terms that a row sums


def check_bounded(task: Task, x: Floats) -> None:
    """Raise Stop if the objective has fallen without end, at a point that is as feasible as its size allows."""
    model = task.model
    distance = largest(x[np.isinf(np.where(x > 0, model.upper, model.lower))])
    if not distance > SOME_WAY:
        return
    at, first = task.evaluator.evaluate(x), min(0.0, task.evaluator.values(task.start.x)[0])
    if not at.objective < (LOW if distance > FAR else BOTTOMLESS) + SOME_WAY * first:
        return
    terms = task.evaluator.jacobian_pattern.times(np.abs(at.jacobian), np.abs(x))
    excess = np.maximum(model.row_lower - at.rows, at.rows - model.row_upper)
    if (excess <= task.settings.tol + ROUNDING * terms).all():
        raise Stop("unbounded", f"The objective reached {model.sense * at.objective:.3g} over feasible points.")
