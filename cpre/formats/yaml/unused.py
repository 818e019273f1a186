"""Variables that appear in neither the objective nor a constraint, so that any value would do for them."""

from collections.abc import Iterator, Sequence

import numpy as np

from cpre.formats.yaml.domains import Declared
from cpre.model import Model
from cpre.sparse.rows import count_lines


def unused_variables(model: Model, variables: Sequence[Declared]) -> Iterator[tuple[int, str]]:
    """A warning for each declaration, with its line. A member that its bounds fix may just fill out an array."""
    uses = (model.cost != 0).astype(np.int32)
    for columns in (model.linear.columns, *(family.variables for family in model.families)):
        count_lines(columns, 1, uses)
    is_used = uses > 0
    if is_used.all() or not is_used.any():
        return
    is_idle, first = ~is_used & (model.lower < model.upper), 0
    for statement, members in variables:
        own = slice(first, first := first + len(members))
        idle = own.start + np.flatnonzero(is_idle[own])
        if len(members) and not is_used[own].any():
            cause = f"the variable {statement.name} is unused, as neither the objective nor a constraint depends on it"
            yield statement.line, f"{cause}: use it or remove it"
        elif len(idle):
            others = f" and {len(idle) - 1:,} more of its members are" if len(idle) > 1 else " is"
            cause = f"{model.variable_names[idle[0]]}{others} unused, so the value reported means nothing"
            yield statement.line, f"{cause}: check the indices"
