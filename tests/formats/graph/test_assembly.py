import math

import numpy as np
import pytest
from model_values import values_at
from nl_samples import model_of, with_expressions


def total(terms):
    terms = list(terms)
    return f"o54 {len(terms)} {' '.join(terms)}"


def variables(count):
    return total(f"v{k}" for k in range(count))


def test_sums_are_split_under_factors_signs_and_divisions():
    inner = total(["o41 o2 n3 v0", "o2 o41 o2 v1 n5 n2", "v1", "n6", "o2 n0 o43 v0"])
    model = model_of(with_expressions(2, f"o16 o3 o2 n2 {inner} n4"))
    (family,) = model.families
    assert (family.variables.tolist(), family.constants.tolist()) == ([[0], [1]], [[3], [5]])
    assert (family.weights.tolist(), model.cost.tolist(), model.offset) == ([-0.5, -1], [0, -0.5], -3)


def test_a_repeated_variable_has_one_column():
    (family,) = model_of(with_expressions(2, "o2 v1 o41 o0 v1 v0")).families
    assert family.variables.tolist() == [[1, 0]]


def test_shared_sums_are_visited_once():
    doublings = ["o41 v0", *(f"o0 v{k} o3 o2 n3 v{k} n3" for k in range(1, 101))]
    (family,) = model_of(with_expressions(1, "v101", definitions=doublings)).families
    assert family.weights.tolist() == [2.0**100]


def test_shared_operands_stay_shared():
    model = model_of(with_expressions(1, "v60", definitions=[f"o2 o41 v{k} o46 v{k}" for k in range(60)]))
    assert (model.defined, model.families[0].shape.operations) == (0, 180)


@pytest.mark.parametrize(("width", "defined"), [(40, 0), (41, 1), (3000, 1)])
def test_a_wide_sum_under_a_function_is_lifted(width, defined):
    model = model_of(with_expressions(width, f"o39 o0 n1 {variables(width)}"))
    assert model.defined == defined
    assert values_at(model, np.full(width, 2.0))[0] == pytest.approx(math.sqrt(1 + 2 * width))


def test_a_long_sum_of_few_variables_is_not_wide():
    assert model_of(with_expressions(3, "o39 " + total(f"o41 v{k % 3}" for k in range(90)))).defined == 0


def test_definitions_use_only_earlier_ones():
    outer = total(["o41 v50", *(f"o77 v{k}" for k in range(50))])
    model = model_of(with_expressions(50, f"o43 {outer}", ["v50", "o2 v0 v50"], [variables(50)]))
    assert model.defined == 2
    assert all(
        (family.variables.max(axis=1) < 50 + family.rows - 2)[family.rows >= 2].all() for family in model.families
    )
    objective, rows = values_at(model, np.full(50, 2.0))
    assert (objective, rows.tolist()) == (pytest.approx(math.log(200 + math.sin(100))), [100, 200])


@pytest.mark.parametrize(("users", "defined"), [(3, 0), (200, 1)])
def test_a_large_expression_is_lifted_when_many_share_it(users, defined):
    model = model_of(with_expressions(2, "n0", ["o2 v1 v2"] * users, ["o41 " * 300 + "v0"]))
    assert model.defined == defined


def test_a_very_deep_term_is_cut():
    model, value = model_of(with_expressions(1, "o46 " * 20_000 + "v0")), 0.3
    assert max(family.shape.operations for family in model.families) < 2000
    assert len(model.families) <= 2 and model.defined == 13
    assert values_at(model, [value])[0] == pytest.approx(0.7390851332151607)  # the fixed point of cos


def test_nothing_undefined_is_lifted_from_a_branch():
    logarithms = total(f"o43 v{k}" for k in range(50))
    model = model_of(with_expressions(50, f"o35 o29 v0 n0 o77 {logarithms} n4"))
    assert model.defined == 0 and values_at(model, -np.ones(50))[0] == 4
    assert model_of(with_expressions(50, f"o35 o29 v0 n0 o43 {variables(50)} n4")).defined == 1


def test_sums_with_and_without_factors_share_a_shape():
    generator = np.random.default_rng(0)
    matrix, point = generator.choice([1, -1, 3, 0.25], (300, 8)), generator.normal(size=8)
    forms = {1: "v{}", -1: "o16 v{}", 3: "o2 v{} n3", 0.25: "o3 v{} n4"}
    rows = [f"o77 o1 {total(forms[entry].format(k) for k, entry in enumerate(row))} n1" for row in matrix]
    model = model_of(with_expressions(8, "n0", rows))
    assert len(model.families) == 1
    assert values_at(model, point)[1] == pytest.approx((matrix @ point - 1) ** 2)


def test_a_long_recurrence_keeps_small_shapes():
    """state[k] = sin(state[k - 1] * u[k]) * state[k - 1], and each state is a row."""
    steps = 150
    states = ["o44 v0", *(f"o2 o41 o2 v{steps + k - 1} v{k} v{steps + k - 1}" for k in range(1, steps))]
    model = model_of(with_expressions(steps, "n0", [f"v{steps + k}" for k in range(steps)], states))
    assert sum(len(family.shape.steps) for family in model.families) < 200
    expected = [math.e]
    for _ in range(steps - 1):
        expected.append(math.sin(expected[-1]) * expected[-1])
    assert values_at(model, np.ones(steps))[1] == pytest.approx(expected)
