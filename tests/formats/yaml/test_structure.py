"""What expressions turn into: linear parts, families and defined quantities."""

import math
from textwrap import dedent

import numpy as np
import pytest
from model_values import values_at
from yaml_problems import example, model_of, problem_of

VARIABLES = "variables:\n  x[i in 1..1000]:\n"
POINT = np.linspace(0.999, 1.002, 1000)


def entries(model):
    return len(model.linear.rows) + sum(family.variables.size for family in model.families)


def test_a_short_sum_is_written_into_the_term():
    energy, _ = example("elec", n=20).model.families
    assert energy.variables.shape == (190, 6)


def test_sums_split_under_constant_factors():
    model = model_of(VARIABLES + "maximize: 3 * (sum(2 * x[i]^2 + x[i] + 1 for i in 1..1000) / 4)")
    (family,) = model.families
    assert family.variables.shape == (1000, 1)
    assert set(family.weights) == {-1.5}
    assert set(model.cost) == {-0.75}
    assert (model.offset, model.maximize) == (-750, True)


def test_a_product_is_linear_where_a_factor_is_data():
    model = model_of(VARIABLES + "constraints:\n  c[i in 1..3]: (5 if i == 1 else x[i - 1]) * x[i] == 1")
    assert (model.linear.rows.tolist(), model.linear.values.tolist()) == ([0], [5])
    assert model.families[0].rows.tolist() == [1, 2]


def test_zero_coefficients_leave_no_entries():
    assert entries(model_of(VARIABLES + "constraints:\n  c: sum((i == 7) * x[i] for i in 1..1000) == 1")) == 1


@pytest.mark.parametrize("mean", ["mean", "sum(x[j] for j in 1..1000) / 1000"])
def test_a_long_shared_sum_is_defined_once(mean):
    text = f"""
        define:
          mean: sum(x[j] for j in 1..1000) / 1000
          unused: log(sum(x[j] for j in 1..1000))
        minimize: sum((x[i] - {mean})^2 for i in 1..1000)
    """
    model = model_of(VARIABLES + dedent(text))
    assert (model.defined, len(model.variable_names), len(model.row_names)) == (1, 1000, 0)
    assert values_at(model, POINT)[0] == pytest.approx(1000 * POINT.var())


def test_a_long_sum_is_not_copied_into_every_row():
    model = model_of(VARIABLES + "constraints:\n  c[i in 1..1000]: x[i] <= sum(x[j] for j in 1..1000)")
    assert entries(model) == 3001
    assert values_at(model, POINT)[1] == pytest.approx(POINT - POINT.sum())


def test_a_long_definition_in_a_linear_place_is_written_out():
    model = model_of(VARIABLES + "define:\n  a: sum(x[i]^2 for i in 1..1000)\n  b: 2 * a\nminimize: a + b")
    assert model.defined == 0


@pytest.mark.parametrize("product", ["prod(x[i] for i in 1..1000)", "*".join(f"x[{i}]" for i in range(1, 1001))])
def test_long_products_stay_sparse(product):
    model = model_of(f"{VARIABLES}minimize: {product}")
    assert max(family.variables.shape[1] for family in model.families) <= 80
    assert values_at(model, POINT)[0] == pytest.approx(POINT.prod())


@pytest.mark.parametrize(
    ("rule", "length"), [("(d + d) / 2 + x", 300), ("sin(d) * cos(d) + x", 100), ("d + x", 1000), ("sqrt(d + x)", 300)]
)
def test_chains_of_definitions(rule, length):
    lines = [f"  d{k}: " + rule.replace("d", f"d{k - 1}").replace("x", f"x[{k}]") for k in range(length, 0, -1)]
    model = model_of(VARIABLES + "define:\n  d0: 1\n" + "\n".join(lines) + f"\nminimize: d{length}")
    expected = 1
    for x in POINT[:length]:
        expected = eval(rule, vars(math), {"d": expected, "x": x})
    assert values_at(model, POINT)[0] == pytest.approx(expected)
    assert entries(model) < 100 * length


def test_a_definition_may_be_a_recurrence():
    text = "define:\n  s[t in 1..30]: x[t] + (s[t - 1]^2 / 9 if t > 1 else 0)\nminimize: s[30]"
    expected = 0
    for x in POINT[:30]:
        expected = x + expected**2 / 9
    assert values_at(model_of(VARIABLES + text), POINT)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("clauses", "count"),
    [
        ("(i, j) in ARCS if i == k", 1999),
        ("(i, j) in ARCS for m in 1..2 if k == j", 2 * 1999),
        ("(i, j) in ARCS if i == k or j == k", 2 * 1999),
        ("j in N if (k, j) in ARCS and j % 2 == 0", 1000),
        ("j in k..2000 if (k, j) in ARCS", 1999),
        ("j in N if k - 1 <= j <= k", 3999),
        ("j in N if j in [1, 2]", 4000),
    ],
)
def test_filters_do_not_scan(clauses, count):
    """A scan would pass the limit on terms."""
    text = f"""
        sets:
          N: 1..2000
          ARCS: i in N, j in N if j == i + 1
        variables:
          x[N]:
        constraints:
          c[k in N]: sum(x[j] for {clauses}) <= 1
    """
    assert entries(problem_of(text, options={"max_terms": 10_000}).model) == count


@pytest.mark.parametrize(
    ("constraint", "lower", "value", "upper"),
    [
        ("2 * x + 1 <= 7", -np.inf, 11, 7),
        ("7 <= 2 * x", 7, 10, np.inf),
        ("7 = x", 7, 5, 7),
        ("x + 1 >= 3 * x", 0, -9, np.inf),
        ("4 >= x >= -1", -1, 5, 4),
        ("4 <= x <= 1", 4, 5, 1),
        ("x == 1 if 2 > 3 else 9", 9, 5, 9),
        ("1 <= 2", -np.inf, 1, 2),
    ],
)
def test_the_side_without_variables_is_the_bound(constraint, lower, value, upper):
    model = model_of(f"variables: [x]\nconstraints:\n  - {constraint}")
    assert (model.row_lower[0], values_at(model, [5.0])[1][0], model.row_upper[0]) == (lower, value, upper)
    assert list(model.row_names) == ["c1"]


@pytest.mark.parametrize("branch", ["sum(log(x[i]) for i in 1..60)^2", "logs^2", "square"])
def test_a_branch_that_is_not_taken_may_be_undefined(branch):
    definitions = "define:\n  logs: sum(log(x[i]) for i in 1..60)\n  square: logs^2\n"
    model = model_of(f"{VARIABLES}{definitions}minimize: {branch} if x[1] > 0 else 7")
    assert model.defined == 0
    assert values_at(model, -POINT)[0] == 7
    assert values_at(model, POINT)[0] == pytest.approx(np.log(POINT[:60]).sum() ** 2)


@pytest.mark.parametrize("unused", ["0 * r[1]", "0 * exp(r[1] * sum(log(x[i]) for i in 1..60))", "(r[1] if 0 else 0)"])
def test_a_hidden_equation_that_nothing_uses_is_dropped(unused):
    definitions = "define:\n  r[k in 1..2]: sum(log(x[i]) if k == 1 else x[i] for i in 1..60)^2\n"
    model = model_of(f"{VARIABLES}{definitions}minimize: {unused} + r[2]\nconstraints:\n  - r[2] + x[1]^2 >= 1")
    square = POINT[:60].sum() ** 2
    objective, rows = values_at(model, -POINT)
    assert (model.defined, objective, rows[0]) == pytest.approx((1, square, square + POINT[0] ** 2))
