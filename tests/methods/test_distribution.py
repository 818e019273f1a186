"""Every distribution method on every known problem of its class."""

from dataclasses import replace

import numpy as np
import pytest
from distribution_problems import BALLS, CONTRADICTORY, COUPLED, DENSE_QP, HS43, known_answers, point_of, solve
from written_problems import HS71, problem_from

from cpre.errors import NotApplicable
from cpre.kernels import Evaluator
from cpre.model import Sizes
from cpre.partition import BORDER, Partition
from cpre.pipeline import run
from cpre.reformulations.scaling import Scaled
from cpre.reformulations.units.curvature import equilibrating_units
from cpre.termination.optimality import OptimalityTest
from cpre.workers import open_workers

QUADRATIC = ["mixed", "unconstrained", "corner", "dense_qp"]
CONVEX = [*QUADRATIC, "hs43", "balls", "coupled"]
ALL = [*CONVEX, "hs71", "clash", "spheres"]  # a connected model is separable as a single block
CLASSES = {
    "pvd": ALL, "pvd-sqp": ALL, "pvd-nonmonotone": ALL, "pvd-ssle": ALL, "pvd-pg": CONVEX, "pcd": CONVEX,
    "pcd-qp": QUADRATIC, "lbfgs": ALL,
}  # fmt: skip
VARIANTS = [
    ("pvd", {"synchronisation": "convex"}, "coupled"),
    ("pvd", {"synchronisation": "best"}, "coupled"),
    ("pvd-pg", {"projection_test": "weak"}, "coupled"),
    *(("pvd-sqp", {"memory": 15}, name) for name in ALL),
    ("lbfgs", {"memory": 0}, "balls"),
    ("pvd-nonmonotone", {"row_weights": "published"}, "balls"),
    ("pvd-nonmonotone", {"violation_target": "published"}, "hs71"),
    ("pcd", {"multiplier_step": "fixed", "gamma_rule": "published"}, "coupled"),
    *(("pcd", {"multiplier_step": rule}, "dense_qp") for rule in ("dual", "unit", "variable")),
    ("pcd-qp", {"splitting_step": "bound"}, "dense_qp"),
]
SEPARABLE = ["lbfgs", "pvd-sqp", "pvd-nonmonotone", "pvd-ssle"]


@pytest.fixture(scope="module")
def pool():
    with open_workers() as workers:
        yield workers


def assert_answer(result, known):
    assert result.status == "optimal", result.message
    assert result.objective == pytest.approx(known.objective, rel=1e-5, abs=2e-6)  # the gap may be 10 tol
    assert result.duals == pytest.approx(known.duals, abs=1e-4)
    assert result.bound_duals == pytest.approx(known.bound_duals, abs=1e-4)


@pytest.mark.parametrize(("method", "name"), [(method, name) for method in CLASSES for name in CLASSES[method]])
def test_known_answer_on_one_worker_and_two(method, name, pool):
    known = known_answers()[name]
    one, two = (solve(known.text, pool, method=method, workers=count, **known.options) for count in (1, 2))
    assert_answer(one, known)
    assert [stage.method for stage in one.stages] == [method]
    assert two.workers == min(2, two.partition["blocks"])
    assert np.array_equal(one.x, two.x)
    assert np.array_equal(one.duals, two.duals)


@pytest.mark.parametrize(("method", "options", "name"), VARIANTS, ids=str)
def test_other_rules(method, options, name):
    known = known_answers()[name]
    assert_answer(solve(known.text, method=method, **options, **known.options), known)


def in_mixed_units(known, **options):
    """The objective is multiplied by 100, and each variable and constraint by its own power of ten."""
    problem, random = problem_from(known.text, max_iterations=250, **options, **known.options), np.random.default_rng(0)
    variables, rows = (10.0 ** random.integers(-5, 6, len(each)) for each in (known.bound_duals, known.duals))
    return run(replace(problem, model=Scaled(problem.model, Sizes(variables, rows, 0.01)).model))


@pytest.mark.parametrize(
    ("method", "name"),
    [*((method, name) for method in SEPARABLE for name in ("hs71", "balls", "spheres")), ("pcd-qp", "mixed")],
)
def test_known_optimum_in_mixed_units(method, name):
    known = known_answers()[name]
    result = in_mixed_units(known, method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(100 * known.objective, rel=2e-5))


@pytest.mark.parametrize("switch", [{"additions": False}, {"scaling": "none"}], ids=str)
def test_equilibration_can_be_left_out(switch):
    on, off = (in_mixed_units(known_answers()["balls"], method="pvd-sqp", **each).stages[0] for each in ({}, switch))
    assert "equilibration" in on.details["additions"] and on.details["equilibrations"] > 0
    assert "equilibration" not in off.details["additions"] and "equilibrations" not in off.details


def test_equilibrating_units_even_out_curvature_and_slopes():
    """The Hessian is diag(2^40, 1, 2^-20), x is at the inverse roots of that, and d has no curvature."""
    text = """
variables: {a: {start: 2^-20}, b: {start: 1}, c: {start: 2^10}, d: {start: 2^5}}
minimize: (2^40 * a^2 + b^2 + 2^-20 * c^2) / 2
constraints: [2^7 * b - 2^2 * d == 0]
"""
    model = problem_from(text).model
    sizes = Sizes(model.start, np.full(1, np.nan), 1.0)
    units = equilibrating_units(OptimalityTest(Evaluator(model), sizes), model.start_point())
    assert np.log2([*units.variables, *units.rows, units.objective]) == pytest.approx([-20, 0, 10, 5, 7, 0], abs=1)


@pytest.mark.parametrize("method", [method for method in CLASSES if method != "lbfgs"])
def test_additions_are_named_and_can_all_be_left_out(method):
    known = known_answers()[{"pcd-qp": "dense_qp", "pvd": "corner", "pvd-pg": "corner"}.get(method, "balls")]
    asked = {"method": method, "memory": 15, "projection_test": "weak", **known.options}
    default, published = (solve(known.text, additions=additions, **asked) for additions in (True, False))
    assert_answer(published, known)
    assert default.stages[0].details["additions"]
    assert published.stages[0].details["additions"] == []


@pytest.mark.parametrize("method", [method for method in CLASSES if not method.startswith("pcd")])
def test_huge_price_on_an_unused_slack_hides_no_error(method):
    text = """
variables: {a: , b: , c: , d: , slack: {lower: 0}}
minimize: (a - 3)^2 + (b - 1)^2 + (c - 3)^2 + (d - 4)^2 + 1e8 * slack
constraints: [a + b <= 10 + slack, c^2 + d^2 <= 1]
"""
    result = solve(text, method=method)
    assert result.status == "optimal", result.message
    assert result.x == pytest.approx([3, 1, 0.6, 0.8, 0], abs=1e-4)


@pytest.mark.parametrize("method", CLASSES)
def test_restart_at_the_solution_ends_at_once(method):
    text = DENSE_QP if method == "pcd-qp" else BALLS
    start = point_of(solve(text, method="pvd-sqp"))
    again = solve(text, start=start, method=method)
    assert (again.status, again.stages[0].iterations) == ("optimal", 0)


@pytest.mark.parametrize("method", [method for method in CLASSES if method != "pvd-ssle"])
def test_contradictory_constraints(method):
    assert solve(CONTRADICTORY, method=method).status == "infeasible"


@pytest.mark.parametrize("method", ["pvd", "pvd-sqp", "pvd-ssle"])
def test_unbounded_objective(method):
    text = "variables: {a: {start: 1}, b: {lower: 0}}\nminimize: b - a^2"
    assert solve(text, method=method).status == "unbounded"


@pytest.mark.parametrize("method", SEPARABLE)
def test_partition_that_a_constraint_crosses_is_refused(method):
    problem = problem_from(COUPLED)
    rows = np.array([0, 1, 2, 3] + [BORDER] * (problem.model.row_count - 4), np.int32)
    blocks = Partition(4, np.arange(20, dtype=np.int32) // 5, rows, 1)
    with pytest.raises(NotApplicable, match=r"constraint norm is not within one block.*--method schur"):
        solve(COUPLED, partition=blocks, method=method)


def two_variables(objective, constraint="a + b >= 1"):
    return f"variables: {{a: {{start: 1}}, b: }}\nminimize: {objective}\nconstraints:\n  limit: {constraint}"


LONG_SUM = """
variables:
  x[i in 1..300]: {start: 1}
minimize: sum((x[i] - 1)^2 for i in 1..300) + (sum(x[i]^POWER for i in 1..300))^2 / 300
"""
REFUSALS = [
    ("pvd", HS71, "sphere is a nonlinear equality, and constraint product is not within one block.*schur"),
    ("pvd-pg", two_variables("a^2", "a * b <= 1"), "limit is quadratic and its feasible side is not convex"),
    ("pvd-pg", two_variables("a^2", "1 <= a^2 + b^2 <= 2"), "limit is quadratic"),
    ("pvd-pg", two_variables("a^2", "exp(a) + b <= 1"), "limit cannot be shown to be convex.*convex=true"),
    ("pvd-pg", two_variables("a^2", "a^2 + b^2 <= 0"), "strictly inside constraint limit"),
    ("pvd-ssle", CONTRADICTORY, "strictly inside constraint (low|high).*pvd-sqp"),
    ("pcd", two_variables("a^2 + b^2 + 3 * a * b"), "objective is quadratic and not convex.*schur"),
    ("pcd", two_variables("(a - b)^2"), "flat along a direction that moves [ab]"),
    ("pcd", two_variables("a^2 + b"), "flat along a direction that moves b"),
    ("pcd", two_variables("cosh(a) + b^2"), "objective cannot be shown.*convex=true"),
    ("pcd", LONG_SUM.replace("POWER", "2"), "a long sum or shared expression"),
    ("pcd-qp", HS43, "constraint first is not linear; --method pcd "),
    ("pcd-qp", two_variables("a + b"), "objective is linear; --method pcd "),
]


@pytest.mark.parametrize(("method", "text", "message"), REFUSALS, ids=range(len(REFUSALS)))
def test_refusal_names_the_fault(method, text, message):
    with pytest.raises(NotApplicable, match=message):
        solve(text, method=method, blocks=2)


@pytest.mark.parametrize("method", ["pvd", "pvd-pg", "pcd"])
def test_declared_convexity(method):
    text = two_variables("cosh(a - 1) + cosh(b - 1)", "exp(a) + exp(b) <= 2")
    result = solve(text, method=method, blocks=2, convex=True)
    assert result.status == "optimal"
    assert result.x == pytest.approx([0, 0], abs=1e-5)
    assert result.duals == pytest.approx([-np.sinh(1)], abs=1e-5)


def test_declaration_does_not_overrule_what_can_be_tested():
    with pytest.raises(NotApplicable, match="limit is quadratic"):
        solve(two_variables("a^2 + b^2", "a * b <= 1"), method="pcd", convex=True)


@pytest.mark.parametrize("method", ["pcd", "pcd-qp", "pvd-sqp"])
def test_square_of_a_long_linear_sum(method):
    result = solve(LONG_SUM.replace("^POWER", ""), method=method)
    assert result.status == "optimal"
    assert result.x == pytest.approx(np.full(300, 0.5), abs=1e-5)


@pytest.mark.parametrize("method", ["pvd", "pcd-qp", *SEPARABLE])
def test_model_too_large_for_dense_matrices_is_refused(method):
    text = "variables:\n  x[i in 1..4000]:\nminimize: sum(x[i]^2 for i in 1..4000)\n"
    with pytest.raises(NotApplicable, match=r"dense matrices.*4000 variables.*schur"):
        solve(text + "constraints:\n  total: sum(x[i] for i in 1..4000) == 1", method=method)
