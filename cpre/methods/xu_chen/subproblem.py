"""A block's subproblem (3.22), (3.23) and its solver, on its worker."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cpre.arrays import Floats, largest
from cpre.kernels import Evaluation, Evaluator
from cpre.methods.xu_chen.functions import BlockFunctions
from cpre.model import OBJECTIVE, Family, Linear, Model, NumberedNames, Operator, Point, ShapeBuilder
from cpre.subsolvers.nonlinear import Bounds, Goal, Hooks, Solution, Subsolver
from cpre.termination.stopping import Clock, Stop
from cpre.termination.violation import row_violation

USABLE_VIOLATION = 1e-7  # of the local rows, after a solve that reached its limit: a tenth of the default tolerance
# A subproblem can be unbounded in a bounded model, so the driver's test for a ray does not apply to it.
DIVERGING = 1e6  # times the size of the start
DEEPEST = -1e21  # an objective beyond what IPOPT takes for infinite


@dataclass(frozen=True, eq=False, kw_only=True)
class Subproblem:
    """Minimise f + multipliers'r + penalties'r^2 / 2 + proximal_weight |x - start|^2 / 2 over x and r.

    Local rows and bounds hold, and each global row's change from the centre, less its residual r, lies within
    [least, most]. Squaring the residual and not the row keeps the Hessian sparse, and smooth for inequalities too.
    A proximal term about the centre would undo the Newton step that leads from there to the start.
    """

    centre: Floats  # the block's variables, then the held ones
    start: Point
    least: Floats
    most: Floats
    multipliers: Floats
    penalties: Floats
    proximal_weight: float
    goal: Goal


@dataclass(frozen=True)
class Deadline:
    """The run's clock in its own process; in another, a clock with the time that is left."""

    clock: Clock

    def __reduce__(self) -> tuple[object, tuple[float]]:
        return _deadline_in, (self.clock.remaining,)


def _deadline_in(seconds: float) -> Deadline:
    clock = Clock()
    clock.limit = seconds
    return Deadline(clock)


class BlockSolver:
    def __init__(self, functions: BlockFunctions, subsolver: Subsolver, clock: Clock) -> None:
        self.functions, self.size, self.border, self.clock = functions, functions.size, functions.border, clock
        global_count = len(functions.layout.border)
        self.squares = _squares(self.size + global_count)
        self.model = _with_residuals(functions.restriction.model, global_count, self.squares)
        self.evaluator = Evaluator(self.model)
        self.solver = subsolver(self.evaluator)

    def solve(self, subproblem: Subproblem) -> tuple[Solution, Floats] | None:
        """With its change of the global rows from the centre. None if the clock ran out."""
        restricted = self.functions.held_at(subproblem.centre)

        def global_values(x: Floats) -> Floats:
            return restricted.values(x[: self.size])[1][self.border] if len(subproblem.least) else np.empty(0)

        at_centre = global_values(subproblem.centre)
        self._pose(subproblem, at_centre)
        start = subproblem.start
        residuals = (start.duals[self.border] - subproblem.multipliers) / subproblem.penalties
        start = Point(np.append(start.x, residuals), start.duals, np.append(start.bound_duals, 0 * residuals))
        hooks = Hooks(self.clock.check, None if subproblem.goal.warm else partial(_check_divergence, start.x))
        try:
            solution = self.solver.solve(Bounds.of(self.model), start, subproblem.goal, hooks)
        except _Diverged as diverged:
            solution = Solution(
                point=diverged.point, ending="diverging", message="the objective diverges", iterations=0
            )
        except Stop:
            return None
        found = solution.point
        if solution.ending == "limit" and not subproblem.goal.warm and self._is_usable(found.x, start.x):
            solution = replace(solution, ending="solved")
        own = Point(found.x[: self.size], found.duals, found.bound_duals[: self.size])
        return replace(solution, point=own), global_values(found.x) - at_centre

    def _is_usable(self, x: Floats, start: Floats) -> bool:
        """Rounding can keep a solver from its tolerance. The next sweep goes on from any feasible point."""
        violation = largest(row_violation(self.model, self.evaluator.values(x)[1]))
        return violation <= USABLE_VIOLATION and not has_diverged(x, start)

    def _pose(self, subproblem: Subproblem, at_centre: Floats) -> None:
        model, size = self.model, self.size
        model.row_offset[:] = self.functions.restriction.model.row_offset
        model.row_lower[self.border] = at_centre + subproblem.least
        model.row_upper[self.border] = at_centre + subproblem.most
        model.cost[size:] = subproblem.multipliers
        self.squares.constants[:size, 0] = subproblem.start.x
        self.squares.weights[:size] = subproblem.proximal_weight / 2
        self.squares.weights[size:] = subproblem.penalties / 2
        self.evaluator.reload()


class _Diverged(Exception):
    def __init__(self, point: Point) -> None:
        self.point = point


def _check_divergence(start: Floats, point: Point, evaluation: Evaluation) -> None:
    """IPOPT would go on for long, held back only by rounding."""
    if evaluation.objective < DEEPEST and has_diverged(point.x, start):
        raise _Diverged(point)


def has_diverged(x: Floats, start: Floats) -> bool:
    return largest(x) > DIVERGING * max(1.0, largest(start))


def _range(count: int) -> np.ndarray:
    return np.arange(count, dtype=np.int32)


def _squares(count: int) -> Family:
    """The objective terms weight * (variable - constant)^2, one for each variable."""
    builder = ShapeBuilder()
    square = builder.apply(Operator.SQUARE, builder.apply(Operator.SUBTRACT, builder.variable(0), builder.constant(0)))
    rows = np.full(count, OBJECTIVE, np.int32)
    return Family(builder.shape(square), _range(count)[:, None], np.zeros((count, 1)), rows, np.zeros(count))


def _with_residuals(model: Model, count: int, squares: Family) -> Model:
    """With a free variable subtracted from each of the last `count` rows."""
    linear, zeros = model.linear, np.zeros(count)
    return Model(
        lower=np.append(model.lower, zeros - np.inf),
        upper=np.append(model.upper, zeros + np.inf),
        start=np.append(model.start, zeros),
        cost=np.append(model.cost, zeros),
        offset=0.0,
        row_lower=model.row_lower.copy(),
        row_upper=model.row_upper.copy(),
        row_offset=model.row_offset.copy(),
        linear=Linear(
            np.append(linear.rows, model.row_count - count + _range(count)),
            np.append(linear.columns, model.variable_count + _range(count)),
            np.append(linear.values, zeros - 1),
        ),
        families=(*model.families, squares),
        variable_names=NumberedNames("x", model.variable_count + count),
        row_names=NumberedNames("c", model.row_count),
    )
