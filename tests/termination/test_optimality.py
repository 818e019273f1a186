import numpy as np
import pytest
from yaml_problems import model_of

from cpre.kernels import Evaluator
from cpre.model import Point, Sizes
from cpre.settings import Settings
from cpre.termination.acceptance import Acceptance
from cpre.termination.doubts import doubt_about
from cpre.termination.optimality import OptimalityTest

# The solution is (1, 3), with duals +1 and +2 of the minimisation's Lagrangian.
PROGRAM = "variables: {x: {upper: 1}, y: {lower: 0}}\nmaximize: 3 * x + y\nconstraints: {cap: x + y <= 4}"


def residuals(text, x, duals, bound_duals, sizes=None):
    point = Point(*(np.array(part, float) for part in (x, duals, bound_duals)))
    return OptimalityTest(Evaluator(model_of(text)), sizes).judge(point).residuals


def test_solution_passes():
    assert residuals(PROGRAM, [1, 3], [1], [2, 0]).optimal(1e-12)


@pytest.mark.parametrize(
    ("point", "name", "value"),
    [
        (([1, 3.4], [1], [2, 0]), "violation", 0.4 / (4 + 1 + 3.4)),
        (([1, 3], [1], [1.7, 0]), "dual_infeasibility", 0.3),
        (([1, 2], [1], [2, 0]), "gap", 1 / 5),
        (([1, 3], [-1], [4, 2]), "dual_infeasibility", 1),  # signs that point at absent bounds count as zero
    ],
)
def test_each_residual(point, name, value):
    found = residuals(PROGRAM, *point)
    assert getattr(found, name) == pytest.approx(value)
    assert not found.optimal(1e-3)


def test_large_bound_does_not_excuse_a_large_excess():
    found = residuals("variables: {x: , y: }\nconstraints: [x + y <= 1e9]", [1e9, 1], [0], [0, 0])
    assert found.violation < 1e-6
    assert not found.optimal(1e-6)


def test_rounding_far_out_does_not_excuse_the_whole_bound():
    found = residuals("variables: {x: , y: }\nconstraints: [x - y == 2000]", [1e23, 1e23], [0], [0, 0])
    assert not found.feasible(1e-6)


def test_a_violation_by_rounding_is_doubted_where_idle_variables_have_drifted():
    model = model_of("variables: {x: , y: , z: }\nminimize: (z - 1)^2\nconstraints: [x - y == 0]")
    test = OptimalityTest(Evaluator(model))
    for x, is_doubted in (([1e14 + 0.5, 1e14, 1], True), ([1e14, 1e14, 1], False)):
        verdict = test.judge(Point(np.array(x, float), np.zeros(1), np.zeros(3)))
        assert verdict.residuals.optimal(1e-6)
        assert bool(doubt_about(test, verdict, 1e-6)) == is_doubted


def test_a_gradient_that_is_rounding_must_meet_the_plain_limit_with_room_to_spare():
    text, acceptance = "variables: [x]\nminimize: 1.6e11 * (x - 1)^2", Acceptance(Settings(), True, False, lambda: 1.0)
    exact, beside = (residuals(text, [x], [], [0]) for x in (1.0, np.nextafter(1.0, 2.0)))
    assert beside.plain_stationarity == pytest.approx(3.2e11 * 2.0**-52)  # 7e-5, of the 1e-4 allowed
    assert acceptance.error(exact) <= 1e-6 < acceptance.error(beside)


def test_huge_duals_do_not_hide_the_gradient():
    text = "variables: {x: , y: }\nminimize: x\nconstraints: [x + y == 0, -x - y == 0]"
    found = residuals(text, [0, 0], [1e12, 1e12], [0, 0])
    assert not found.optimal(1e-6)


def test_undefined_point_fails():
    assert not residuals("variables: {x: }\nminimize: 0 * x + sqrt(x)", [-1], [], [0]).optimal(1e-6)


def test_defined_quantities_are_recomputed():
    text = "variables:\n  x[i in 1..100]:\nminimize: (sum(x[i] for i in 1..100) - 50)^2"
    assert model_of(text).defined == 1
    found = residuals(text, [0.25] * 100 + [50], [0], [0] * 101)
    assert (found.objective, found.dual_infeasibility) == pytest.approx((625, 50))


@pytest.mark.parametrize("objective", [1e-9, 1e9])
@pytest.mark.parametrize("row", [1e-9, 1e9])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_residuals_are_the_same_in_any_units(objective, row, unit):
    def found(f, c, u):
        text = f"""
        variables: {{x: , y: {{lower: 0}}}}
        minimize: {f} * ((x / {u} - 3)^2 + y)
        constraints: [{c} * (x / {u} + y^2) <= {2 * c}]
        """
        errors = residuals(
            text, [2.01 * u, 0.1], [1.9 * f / c], [0, -f], Sizes(np.array([u, 1.0]), np.array([np.nan]), f)
        )
        return errors.violation, errors.stationarity, errors.gap

    assert found(objective, row, unit) == pytest.approx(found(1, 1, 1), rel=1e-4)


def test_idle_price_hides_no_other_error():
    text = "variables: {x: , shed: {lower: 0}}\nminimize: (x - 1)^2 + 1e12 * shed"
    assert residuals(text, [1, 0], [], [0, -1e12]).optimal(1e-8)
    assert not residuals(text, [1.001, 0], [], [0, -1e12]).optimal(1e-6)
