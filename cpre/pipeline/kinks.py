"""Models with abs, min, max or norms: whether there is a lifted form, and what the user sees of it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from cpre.arrays import Floats
from cpre.kernels import Evaluator
from cpre.model import Model, Operator, Shape
from cpre.pipeline.runs import UNSOLVED, Outcome
from cpre.settings import Settings
from cpre.termination.optimality import OptimalityTest, Verdict

if TYPE_CHECKING:
    from cpre.reformulations.epigraphs import Epigraphs

KINKS = {Operator.ABS, Operator.MIN, Operator.MAX, Operator.HYPOT}
JUMPS = {Operator.SIGN, Operator.FLOOR, Operator.CEIL, Operator.LESS, Operator.LESS_EQUAL}


def _may_have_kink(shape: Shape, has_long_sums: bool) -> bool:
    """A quick look, so that a smooth model does not pay for the analysis."""
    operators = {step.operator for step in shape.steps}
    roots = [step for step in shape.steps if step.operator in (Operator.SQRT, Operator.POWER)]
    exponents = [shape.steps[step.right] for step in roots if step.operator == Operator.POWER]
    has_root = Operator.SQRT in operators or any(
        step.operator == Operator.CONSTANT or step.number == 0.5 for step in exponents
    )
    has_squares = has_long_sums or not operators.isdisjoint((Operator.SQUARE, Operator.MULTIPLY))
    return not operators.isdisjoint(KINKS) or (has_root and has_squares)


def epigraphs_of(model: Model, settings: Settings) -> "Epigraphs | None":
    if not settings.epigraphs or not any(_may_have_kink(family.shape, model.defined > 0) for family in model.families):
        return None
    from cpre.reformulations.epigraphs import Epigraphs

    epigraphs = Epigraphs(model)
    return None if epigraphs.model is model else epigraphs


def as_written(outcome: Outcome, epigraphs: "Epigraphs | None") -> Outcome:
    """An outcome of the lifted model with the user's own point and values. Its residuals stay."""
    verdict = outcome.verdict
    if epigraphs is None or len(verdict.point.x) != epigraphs.model.variable_count:
        return outcome
    model, point = epigraphs.original, epigraphs.invert(verdict.point)
    test = OptimalityTest(Evaluator(model))
    rows, variables, coefficients = epigraphs.cost_equations()
    with np.errstate(all="ignore"):
        x = test.completed(point.x)
        if len(rows):
            x[variables] += np.nan_to_num((model.row_lower - test.evaluator.values(x)[1])[rows] / coefficients)
            x = test.completed(x)
        objective, values = test.evaluator.values(x)
    residuals = replace(verdict.residuals, objective=objective)
    verdict = replace(verdict, point=replace(point, x=x), rows=values, residuals=residuals)
    own = {*model.row_names, *model.variable_names} if outcome.conflict else set()
    return replace(outcome, verdict=verdict, conflict=tuple(name for name in outcome.conflict if name in own))


def with_remedy(outcome: Outcome, model: Model) -> Outcome:
    """Of an outcome as written."""
    shapes = [family.shape for family in model.families] if outcome.status in UNSOLVED else []
    if not any(_may_have_kink(shape, True) or JUMPS & {step.operator for step in shape.steps} for shape in shapes):
        return outcome
    from cpre.reformulations.epigraphs.remedies import kink_near

    remedy = kink_near(model, outcome.verdict.point.x, _sizes(outcome.verdict, model))
    return replace(outcome, message=f"{outcome.message} {remedy}".strip())


def is_at_lifted_tip(verdict: Verdict, epigraphs: "Epigraphs | None") -> bool:
    """Whether a point of the model as written can be verified only on the lifted one."""
    if epigraphs is None or epigraphs.model.cones is None:
        return False
    from cpre.reformulations.epigraphs.remedies import is_at_tip

    return is_at_tip(epigraphs.original, verdict.point.x, _sizes(verdict, epigraphs.original))


def unless_at_tip(outcome: Outcome, epigraphs: "Epigraphs | None") -> Outcome:
    if outcome.status == "optimal" and is_at_lifted_tip(outcome.verdict, epigraphs):
        return replace(outcome, status="stalled", message="The point is at the tip of a norm, and was not verified.")
    return outcome


def _sizes(verdict: Verdict, model: Model) -> Floats:
    return np.append(verdict.sizes.variables[: model.variable_count - model.defined], np.zeros(model.defined))
