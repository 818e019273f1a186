"""A nonlinear program, and a point of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpre.arrays import Floats, Indices, Mask
from cpre.model.family import OBJECTIVE, Family
from cpre.model.names import Names
from cpre.model.whole import WHOLE, JointProperty, Whole

LARGE = 30_000  # entries: linear nonzeros, and variables of terms


@dataclass(frozen=True, eq=False)
class Linear:
    """The constraints' linear part as triplets in any order. Repeated entries add up."""

    rows: Indices
    columns: Indices
    values: Floats

    def take(self, entries: Mask | Indices) -> "Linear":
        return Linear(self.rows[entries], self.columns[entries], self.values[entries])


@dataclass(frozen=True, eq=False)
class Point:
    """Primal and dual values, with the Lagrangian f + duals'c + bound_duals'x of the minimisation.

    So a dual is positive at an upper bound and negative at a lower one. Users see these times `Model.dual_sign`.
    """

    x: Floats
    duals: Floats
    bound_duals: Floats
    added: "Point | None" = None  # of the variables and constraints that stand for abs, min, max and norms


@dataclass(frozen=True, eq=False)
class Sizes:
    """Typical magnitudes of the variables, of the constraints and of the objective. NaN stands for unknown."""

    variables: Floats
    rows: Floats
    objective: float


@dataclass(frozen=True, eq=False)
class Cones:
    """Norms that became variables t, with a row "component - t u = 0" for each component. Listed by component."""

    radii: Indices  # t
    directions: Indices  # u
    rows: Indices


@dataclass(frozen=True, eq=False)
class Model:
    """Minimise offset + cost'x + terms subject to row_lower <= row_offset + linear x + terms <= row_upper and bounds.

    If the user maximises, the objective here is already negated.

    Long sums under a nonlinear function, and large shared expressions, are `defined` quantities: the last `defined`
    variables are free, and the last `defined` rows say "expression k - variable k = 0", where expression k uses
    only the user's variables and earlier defined ones. They have no names, and users never see them.
    """

    lower: Floats
    upper: Floats
    start: Floats
    cost: Floats
    offset: float
    row_lower: Floats
    row_upper: Floats
    row_offset: Floats
    linear: Linear
    families: tuple[Family, ...]
    variable_names: Names
    row_names: Names
    name: str = ""
    maximize: bool = False
    defined: int = 0
    start_duals: Floats | None = None  # signed as in Point
    start_bound_duals: Floats | None = None
    stated_sizes: Sizes | None = None  # by the user, for the named variables and constraints
    cones: Cones | None = None
    whole: Whole = WHOLE  # the way to the other pieces, if this is one

    @property
    def variable_count(self) -> int:
        return len(self.lower)

    @property
    def row_count(self) -> int:
        return len(self.row_lower)

    @property
    def has_objective(self) -> bool:
        return bool(self.cost.any()) or any((family.rows == OBJECTIVE).any() for family in self.families)

    @cached_property
    def has_linear_rows(self) -> bool:
        return all((family.rows == OBJECTIVE).all() for family in self.families)

    @property
    def entries(self) -> int:
        return len(self.linear.rows) + sum(family.variables.size for family in self.families)

    @JointProperty
    def is_large(self) -> bool:
        """Whether solving takes longer than starting up."""
        return bool(self.whole.total(self.entries) >= LARGE)

    @property
    def sense(self) -> float:
        """The user's objective over this one."""
        return -1.0 if self.maximize else 1.0

    @property
    def dual_sign(self) -> float:
        """The user's duals, derivatives of the optimal objective by the bound, over those of a Point."""
        return -self.sense

    def sizes_as_stated(self) -> Sizes:
        """For all variables and rows."""
        variables, rows = np.full(self.variable_count, np.nan), np.full(self.row_count, np.nan)
        if (stated := self.stated_sizes) is None:
            return Sizes(variables, rows, np.nan)
        variables[: len(stated.variables)], rows[: len(stated.rows)] = stated.variables, stated.rows
        return Sizes(variables, rows, stated.objective)

    def start_point(self) -> Point:
        duals = np.zeros(self.row_count) if self.start_duals is None else self.start_duals
        bound_duals = np.zeros(self.variable_count) if self.start_bound_duals is None else self.start_bound_duals
        return Point(np.clip(self.start, self.lower, self.upper), duals, bound_duals)
