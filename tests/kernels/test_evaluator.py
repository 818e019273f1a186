from dataclasses import replace

import casadi
import numpy as np
import pytest

from cpre import cache
from cpre.kernels import Evaluator, Restriction, batch, compiled
from cpre.kernels.interpreter import interpret
from cpre.kernels.program import WIDTH
from cpre.model import OBJECTIVE, Family, Linear, Model, NumberedNames, Operator, Shape, ShapeBuilder, Step

SIZE, ROWS = 7, 3
IN_CASADI = {
    "NEGATE": lambda a: -a, "SQUARE": lambda a: a * a, "ABS": casadi.fabs, "NOT": casadi.logic_not,
    "ACOSH": casadi.acosh, "ADD": casadi.plus, "SUBTRACT": casadi.minus, "MULTIPLY": casadi.times,
    "DIVIDE": casadi.rdivide, "REMAINDER": casadi.fmod, "MIN": casadi.fmin, "MAX": casadi.fmax, "LESS": casadi.lt,
    "LESS_EQUAL": casadi.le, "EQUAL": casadi.eq, "NOT_EQUAL": casadi.ne, "AND": casadi.logic_and,
    "OR": casadi.logic_or, "WHEN": lambda a, b: casadi.if_else(a, b, 0),
    "LOGISTIC": lambda a: 1 / (1 + casadi.exp(-a)),
}  # fmt: skip


def model_of(shape, terms, rows=None):
    random = np.random.default_rng(1)
    family = Family(
        shape,
        random.integers(SIZE, size=(terms, 2), dtype=np.int32),  # some terms name a variable twice
        random.uniform(0.3, 0.6, (terms, 1)),
        random.integers(OBJECTIVE, ROWS, size=terms, dtype=np.int32)
        if rows is None
        else np.full(terms, rows, np.int32),
        random.normal(size=terms),
    )
    linear = Linear(np.array([0, 2, 2], np.int32), np.array([1, 4, 4], np.int32), np.array([2.0, -1.0, 0.25]))
    free = np.full(SIZE, np.inf)
    names = NumberedNames("x", SIZE), NumberedNames("c", ROWS)
    zeros = np.zeros(ROWS)
    return Model(-free, free, np.zeros(SIZE), np.arange(7.0), 3.0, zeros, zeros, zeros + 1, linear, (family,), *names)


def shape_with(operator):
    """x1 * operator(c x0 x1 + shift [, x1])"""
    b = ShapeBuilder()
    product = b.apply(Operator.MULTIPLY, b.apply(Operator.MULTIPLY, b.constant(0), b.variable(0)), b.variable(1))
    inner = b.apply(Operator.ADD, product, b.number(1.1 if operator == Operator.ACOSH else 0.3))
    result = b.apply(operator, *(inner, b.variable(1))[: operator.operands])
    return b.shape(b.apply(Operator.MULTIPLY, b.variable(1), result))


def whole_graph(model, operator):
    x = casadi.SX.sym("x", SIZE)
    function = IN_CASADI.get(operator.name) or getattr(casadi, operator.name.lower())
    by_row = [1 + 2 * x[1], casadi.SX(1), 1 - 0.75 * x[4], 3 + casadi.dot(model.cost, x)]
    (family,) = model.families
    for (i, j), (c,), row, weight in zip(family.variables, family.constants, family.rows, family.weights, strict=True):
        inner = c * x[i] * x[j] + (1.1 if operator == Operator.ACOSH else 0.3)
        by_row[row] += weight * x[j] * function(*(inner, x[j])[: operator.operands])
    return x, casadi.vertcat(*by_row)


def dense_results(evaluator, x, multipliers):
    at = evaluator.evaluate(x)
    jacobian = np.vstack([evaluator.jacobian_pattern.matrix(at.jacobian).toarray(), at.gradient])
    lower = evaluator.hessian_pattern.matrix(evaluator.hessian(x, multipliers[-1], multipliers[:-1])).toarray()
    objective, rows = evaluator.values(x)
    return np.append(rows, objective), np.append(at.rows, at.objective), jacobian, lower + np.tril(lower, -1).T


X = np.random.default_rng(2).uniform(0.2, 0.9, SIZE)
MULTIPLIERS = np.array([0.7, 0.0, -1.3, 2.0])
OPERATORS = [operator for operator in Operator if operator.operands]


@pytest.mark.parametrize("operator", OPERATORS, ids=lambda operator: operator.name)
def test_operator_against_casadi_and_finite_differences(operator):
    model = model_of(shape_with(operator), 30)
    evaluator = Evaluator(model)
    values, values_again, jacobian, hessian = dense_results(evaluator, X, MULTIPLIERS)
    x, rows = whole_graph(model, operator)
    outputs = [rows, casadi.jacobian(rows, x), casadi.hessian(casadi.dot(MULTIPLIERS, rows), x)[0]]
    expected = [output.full() for output in casadi.Function("whole", [x], outputs)(X)]
    assert values == pytest.approx(expected[0].ravel())
    assert values_again == pytest.approx(values)
    assert jacobian == pytest.approx(expected[1])
    assert hessian == pytest.approx(expected[2])
    for column, step in enumerate(1e-6 * np.eye(SIZE)):
        above, below = dense_results(evaluator, X + step, MULTIPLIERS), dense_results(evaluator, X - step, MULTIPLIERS)
        assert jacobian[:, column] == pytest.approx((above[0] - below[0]) / 2e-6, abs=1e-6)
        assert hessian[column] == pytest.approx(MULTIPLIERS @ (above[2] - below[2]) / 2e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("operator", "rows"), [*((operator, None) for operator in OPERATORS), (Operator.SQRT, OBJECTIVE)]
)
def test_compiled_kernels_give_the_interpreters_bits(operator, rows, monkeypatch):
    model = model_of(shape_with(operator), batch.OWN_CALL_TERMS + 3, rows)
    with monkeypatch.context() as patch:
        patch.setattr(batch.CompilingBatch, "run", batch.Batch.run)
        interpreted = dense_results(Evaluator(model), X, MULTIPLIERS)
    monkeypatch.setattr(compiled, "COMPILE_AFTER_TERMS", 0)
    monkeypatch.setattr(batch, "interpret", only_short_of_a_vector)
    for ours, theirs in zip(dense_results(Evaluator(model), X, MULTIPLIERS), interpreted, strict=True):
        assert np.array_equal(ours, theirs)


def only_short_of_a_vector(tables, *arguments):
    assert len(tables.rows) < WIDTH
    interpret(tables, *arguments)


def test_a_kernel_that_one_run_compiled_serves_the_next_from_its_first_call(tmp_path, monkeypatch):
    monkeypatch.setenv("CPRE_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "_temporary_folder", lambda create: None)
    model = model_of(shape_with(Operator.SIN), batch.OWN_CALL_TERMS)
    monkeypatch.setattr(compiled, "COMPILE_AFTER_TERMS", 2 * batch.OWN_CALL_TERMS)

    def calls_of_a_new_process(count):
        compiled.kernel_of.cache_clear()
        evaluator = Evaluator(model)
        return [(evaluator.values(X)[0], bool(evaluator._value_batches[0].kernel.run)) for _ in range(count)]

    (value, before), (_, after) = calls_of_a_new_process(2)
    assert (before, after) == (False, True)
    assert calls_of_a_new_process(1) == [(value, True)]


def test_terms_that_repeat_a_costly_function_of_a_variable_share_it():
    whole = model_of(Shape((Step(Operator.VARIABLE), Step(Operator.SIN, 0))), batch.OWN_CALL_TERMS + 3)
    (family,) = whole.families
    variables = np.maximum(family.variables[:, :1], 2)
    evaluator = Evaluator(
        replace(whole, families=(replace(family, variables=variables, constants=variables[:, :0] * 1.0),))
    )
    linear = dense_results(Evaluator(replace(whole, families=())), X, MULTIPLIERS)
    weights = np.zeros((ROWS + 1, SIZE))
    np.add.at(weights, (family.rows, variables[:, 0]), family.weights)
    values = weights @ np.sin(X)
    terms = values, values, weights * np.cos(X), np.diag(-MULTIPLIERS @ weights * np.sin(X))
    for _ in range(2):
        for found, *parts in zip(dense_results(evaluator, X, MULTIPLIERS), linear, terms, strict=True):
            assert found == pytest.approx(sum(parts))
    assert isinstance(evaluator._second.batches[0], batch.SharingBatch)


def test_branch_not_taken_may_be_undefined():
    b = ShapeBuilder()
    first, product = b.variable(0), b.apply(Operator.MULTIPLY, b.variable(0), b.variable(1))
    root = b.apply(Operator.MULTIPLY, b.apply(Operator.SQRT, first), b.variable(1))
    guarded = b.shape(b.if_else(b.apply(Operator.LESS, b.number(0), first), root, product))
    results = dense_results(Evaluator(model_of(guarded, 20)), -X, MULTIPLIERS)
    expected = dense_results(Evaluator(model_of(b.shape(product), 20)), -X, MULTIPLIERS)
    for ours, theirs in zip(results, expected, strict=True):
        assert ours == pytest.approx(theirs)


def test_restriction_agrees_with_the_whole_and_does_less():
    model = model_of(shape_with(Operator.EXP), 60)
    whole, variables, rows = Evaluator(model), np.array([5, 1], np.int32), np.array([2, 0], np.int32)
    restriction = Restriction(model, variables, rows)
    for x in (X, X[::-1].copy()):
        restriction.hold(x)
        part, expected = restriction.evaluator.evaluate(x[variables]), whole.evaluate(x)
        assert part.rows == pytest.approx(expected.rows[rows])
        assert part.objective + restriction.dropped_objective(x) == pytest.approx(expected.objective)
        assert part.gradient == pytest.approx(expected.gradient[variables])
    assert restriction.evaluator.operations < whole.operations / 2
