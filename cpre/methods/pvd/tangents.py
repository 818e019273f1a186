"""Projections on each block's linearised rows, and Newton's method back to the rows themselves."""

import math

import numpy as np

from cpre.arrays import Floats, Indices, Mask
from cpre.methods.pvd.functions import Iterate, Linearisation, StandardFunctions
from cpre.methods.pvd.search import ROUNDING
from cpre.methods.pvd.stacks import Answer, Layout, Stacks
from cpre.native import native
from cpre.subsolvers.quadratic import Polyhedra, project

FEASIBLE = 1e-10  # the error left in a row
START_ROUNDS = 60


class TangentStack:
    """The workers' side."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    def steepest(self, descent: Floats, values: Floats, jacobian: Floats) -> Answer:
        """The QP with a multiple of the identity for M, which projects -g times that multiple's inverse."""
        rows = self.layout.polyhedra(values, jacobian)
        found = project(descent.take(self.layout.variables), rows)
        active = rows.equal | (found.multipliers > 0)
        self.tangents = Polyhedra(np.where(active, 0.0, -np.inf), rows.jacobians, active)
        return Answer(*found)

    def along_tangents(self, *vectors: Floats) -> Answer:
        parts = [project(vector.take(self.layout.variables), self.tangents).steps for vector in vectors]
        return Answer(np.stack(parts, axis=-1))

    def restoring(self, errors: Floats, jacobian: Floats, held: Mask) -> Answer:
        """The shortest step to the linearised rows, with the held ones as equalities if that is possible."""
        rows, origin = self.layout.polyhedra(errors, jacobian), np.zeros(self.layout.variables.shape)
        steps, _, consistent = project(origin, rows._replace(equal=held.take(self.layout.rows)))
        if not consistent.all():
            failed = ~consistent
            steps[failed], _, consistent[failed] = project(origin[failed], rows.take(failed))
        return Answer(steps, None, consistent)


class Restoration:
    """The coordinator's side, for stacks that are TangentStacks."""

    def __init__(self, functions: StandardFunctions, stacks: Stacks) -> None:
        self.functions, self.stacks = functions, stacks

    def of_start(self, at: Iterate) -> Iterate | None:
        """A feasible point near this one, if Newton's method finds one where the objective is defined."""
        rows = self.restored(at, np.zeros_like(at.values), self.functions.rows.equal, np.ones_like(at.x), START_ROUNDS)
        if rows is at:
            return at
        return found if rows is not None and (found := self.functions.completed(rows)).is_finite else None

    def restored(
        self, at: Linearisation, targets: Floats, held: Mask, units: Floats, rounds: int
    ) -> Linearisation | None:
        """Take the held rows to their targets and keep the others, by steps that are shortest in x / units."""
        functions, pattern = self.functions, self.functions.pattern
        for _ in range(rounds):
            errors = at.values - targets
            excess = measure_excess(pattern.starts, pattern.columns, at.jacobian, at.x, errors, held)
            if not excess > FEASIBLE:
                return None if math.isnan(excess) else at
            step, _, consistent = self.stacks.call("restoring", errors, scaled_jacobian(functions, at, units), held)
            if not consistent.all():
                return None
            at = functions.linearised(functions.within_bounds(at.x + units * step))
        return None


def scaled_jacobian(functions: StandardFunctions, at: Linearisation, units: Floats) -> Floats:
    return at.jacobian * units.take(functions.pattern.columns)


@native
def measure_excess(starts: Indices, columns: Indices, jacobian: Floats, x: Floats, errors: Floats, held: Mask) -> float:
    """The largest error of a row, less what rounding accounts for; NaN if a row or its gradient is undefined."""
    worst = 0.0
    for row in range(len(errors)):
        terms = 0.0
        for entry in range(starts[row], starts[row + 1]):
            terms += abs(jacobian[entry] * x[columns[entry]])
        if not math.isfinite(terms + errors[row]):
            return math.nan
        worst = max(worst, (abs(errors[row]) if held[row] else errors[row]) - ROUNDING * terms)
    return worst
