import math

import pytest
from written_problems import HALF, HS71, UNIT, solved, two_variables

from cpre.pipeline import driver

METHODS = ["auto", "schur", "pvd-sqp", "pvd-nonmonotone", "ipopt"]
BOX = "{lower: -1, upper: 1}"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("text", "objective"),
    [
        (two_variables("", "", "minimize: x^2 + 2 * y^2", "x^2 + y^2 >= 1"), 1),
        (two_variables("", "", "minimize: x^2 + y^2", "x * y == 2"), 4),
        (two_variables("", "", "minimize: x^2 - y^2 + y^4"), -0.25),
        (two_variables("", "", "maximize: x * y", "x^2 + y^2 <= 2"), 1),
        (two_variables(BOX, BOX, "minimize: x^2 + y^2 + 3 * x * y"), -1),
    ],
    ids=["outside a disc", "hyperbola", "saddle", "saddle in a disc", "curvature across the diagonal"],
)
def test_stationary_start_is_left(text, objective, method):
    result = solved(text, method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective, abs=1e-5))
    assert len(result.stages) == 1


def test_minimum_at_the_start_is_kept():
    result = solved(two_variables("", "", "minimize: x^2 + y^2 + x * y"))
    assert (result.status, result.iterations, list(result.x)) == ("optimal", 0, [0, 0])


@pytest.mark.parametrize("method", METHODS)
def test_flat_row_that_cannot_be_met_is_infeasible(method):
    assert solved(two_variables("", "", "minimize: y^2", "x^2 == -1"), method=method).status == "infeasible"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("objective", ["y^2 - log(1 + x)", "y - sqrt(1 + x)", "y - x", "y - exp(x)"])
def test_objective_that_falls_along_a_ray_is_unbounded(objective, method):
    result = solved(two_variables(HALF, UNIT, f"minimize: {objective}"), method=method, max_iterations=100)
    assert result.status == "unbounded"


@pytest.mark.parametrize(
    ("text", "objective"),
    [
        (two_variables("{start: 1}", "", "minimize: (x - 3)^2 + y^2 - 1e25"), -1e25),
        (two_variables("", "", "minimize: x^2 - 2e11 * x + y^2"), -1e22),
        (two_variables(HALF, HALF, "maximize: 1e15 * x + y", "x + 2 * y <= 1e6"), 1e21),
        (two_variables("{lower: 0, upper: 60}", "", "minimize: y^2 - exp(x)"), -math.exp(60)),
        (two_variables("{start: 1e8}", "{start: 1e8}", "minimize: x - y + 1", "x - y >= 0"), 1),
    ],
)
def test_huge_numbers_are_not_unbounded(text, objective):
    result = solved(text, method="pvd-sqp")
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective, rel=1e-5))


def test_objective_with_a_limit_is_not_unbounded_though_its_variable_runs_away():
    result = solved(two_variables("{lower: 1e7}", "", "minimize: 1 / x + y^2 + 1"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(1, abs=1e-9))


def test_the_point_at_an_iteration_limit_does_not_depend_on_the_time_that_iterations_take(monkeypatch):
    monkeypatch.setattr(driver, "SMALL_POINT", 0)
    monkeypatch.setattr(driver, "STALE_GATHERINGS", 0)
    text = two_variables("{start: -1.2}", "{start: 1}", "minimize: (1 - x)^2", "10 * (y - x^2) == 0")
    points = []
    for seconds in (0.0, math.inf):
        monkeypatch.setattr(driver, "STALE_SECONDS", seconds)
        for problem in (text, HS71):
            points.append([list(solved(problem, method="schur", max_iterations=limit).x) for limit in range(2, 7)])
    assert points[:2] == points[2:]
