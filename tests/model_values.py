"""A model's values at a point, computed with numpy alone."""

import numpy as np


def _sums(model, x):
    """The rows' values, and last the minimised objective's."""
    sums = np.append(model.row_offset, model.offset + model.cost @ x)
    np.add.at(sums, model.linear.rows, model.linear.values * x[model.linear.columns])
    for family in model.families:
        np.add.at(sums, family.rows, family.values(x))
    return sums


def values_at(model, point):
    """The user's objective and constraint values, given the user's variables."""
    x = np.append(point, np.zeros(model.defined))
    rows = model.row_count - model.defined
    with np.errstate(all="ignore"):
        for _ in range(model.defined):  # each round settles at least one more defined quantity
            previous = x[len(point) :].copy()
            x[len(point) :] = np.nan_to_num(_sums(model, x)[rows:-1] + previous, posinf=0, neginf=0)
            if np.allclose(previous, x[len(point) :], rtol=1e-14, atol=0):
                break
        sums = _sums(model, x)
    return model.sense * sums[-1], sums[:rows]
