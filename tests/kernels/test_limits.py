"""Values and derivatives where floating point fails though the function is fine."""

import math

import numpy as np
import pytest
from yaml_problems import model_of, problem_of

from cpre.formats import Request, read_problem
from cpre.kernels import Evaluator, compiled
from cpre.pipeline import run


def results(objective, x, y, zero="{lower: 0, upper: 0}"):
    """The value, the gradient and the Hessian's lower triangle by x and y."""
    text = f"params: {{t: [0, 2]}}\nvariables: {{x: , y: , zero: {zero}, one: {{lower: 1, upper: 1}}}}\n"
    evaluator, point = Evaluator(model_of(f"{text}minimize: {objective}")), np.array([x, y, 0.0, 1.0])
    at = evaluator.evaluate(point)
    assert evaluator.values(point)[0] == pytest.approx(at.objective, nan_ok=True)
    hessian = evaluator.hessian_pattern.matrix(evaluator.hessian(point, 1.0, np.zeros(0))).toarray()
    return [at.objective, *at.gradient[:2], hessian[0, 0], hessian[1, 0], hessian[1, 1]]


VANISHING = [
    "x * Z^y", "(Z / x)^y", "1 - exp(-(Z / x)^y)", "Z^y / (x^y + Z^y)", "sqrt(Z * x * y)",
    "(Z * x)^0.25 * y", "sqrt(Z * (x - 3))", "sqrt(Z * (y - x))", "(Z * x)^y", "sqrt(Z * x + Z * y)",
    "hypot(Z * x, Z * y)",
]  # fmt: skip
OF_FIXED_VARIABLES = [
    "zero * log(zero)", "zero * log(zero / x)", "y * zero * log(zero * x)", "zero^0.25 * (x - 3)^0.25",
    "x * sqrt(zero)",
    "1 / (1 + (x / zero)^y)", "(1 - one) * log(1 - one)", "sqrt((1 - one) * x)",
    "1 / (1 + exp(y * (log(x) - log(zero))))", "x * exp(-y / zero)",
]  # fmt: skip


@pytest.mark.parametrize(
    "term", [*(term.replace("Z", zero) for term in VANISHING for zero in ("0", "zero")), *OF_FIXED_VARIABLES]
)
def test_term_that_a_zero_switches_off(term):
    assert results(f"x * y + ({term})", 3.0, 0.5) == pytest.approx([1.5, 0.5, 3, 0, 1, 0], abs=1e-12)


def test_zero_among_other_data():
    power, log = 2**0.5, math.log(2)
    expected = [3 * power, power, 3 * power * log, 0, power * log, 3 * power * log**2]
    assert results("sum(x * t[i]^y for i in 1..2)", 3.0, 0.5) == pytest.approx(expected)
    expected = [2 * math.log(2 / 3), -2 / 3, 0, 2 / 9, 0, 0]
    assert results("sum(t[i] * log(t[i] / x) for i in 1..2)", 3.0, 0.5) == pytest.approx(expected)


@pytest.mark.parametrize(
    "term",
    ["x * log(zero)", "x / zero", "x * zero / (1 - one)", "(1 - exp(-x * zero)) / zero", "zero^(-y)", "log(y - x)"],
)
def test_undefined_value_stays_undefined(term):
    assert not math.isfinite(results(term, 3.0, 0.5)[0])


@pytest.mark.parametrize("term", ["sqrt(x * y)", "sqrt(x^2 + y^2)", "sqrt(x + zero * y)"])
def test_singularity_of_free_variables_has_no_derivative(term):
    assert not math.isfinite(results(term, 0.0, 0.0)[1])


SATURATED = [  # a function of z, and its asymptotes a + b z on the left and on the right
    ("1 / (1 + exp(-Z))", (0, 0), (1, 0)),
    ("exp(Z) / (1 + exp(Z))", (0, 0), (1, 0)),
    ("(1 + 3 * exp(-Z))^(-1)", (0, 0), (1, 0)),
    ("(1 + exp(-Z))^(-0.4)", (0, 0), (1, 0)),
    ("1 - 1 / (1 + 10^Z)", (0, 0), (1, 0)),
    ("(exp(Z) - exp(-Z)) / (exp(Z) + exp(-Z))", (-1, 0), (1, 0)),
    ("sinh(Z) / cosh(Z)", (-1, 0), (1, 0)),
    ("tanh(Z)", (-1, 0), (1, 0)),
    ("exp(-exp(-Z))", (0, 0), (1, 0)),
    ("log(1 + exp(Z))", (0, 0), (0, 1)),
    ("log(1 / (1 + exp(-Z)))", (0, 1), (0, 0)),
    ("log(cosh(Z))", (-math.log(2), -1), (-math.log(2), 1)),
    ("log(2 * exp(Z) + exp(3 * Z))", (math.log(2), 1), (0, 3)),
    ("Z / (1 + exp(-Z))", (0, 0), (0, 1)),
]


@pytest.mark.parametrize(("function", "left", "right"), SATURATED)
def test_saturated_function_follows_its_asymptote(function, left, right):
    for z in (-1e6, -800.0, -400.0, 400.0, 800.0, 1e6):
        a, b = left if z < 0 else right
        found = results(function.replace("Z", "(x * y)"), z / 2, 2.0)
        assert found[:3] == pytest.approx([a + b * z, 2 * b, b * z / 2], rel=1e-9, abs=1e-9)
        assert found[3:] == pytest.approx([0, b, 0], abs=1e-9 + 1e-14 * z**2)


def test_compiled_family_with_a_saturated_term(monkeypatch):
    monkeypatch.setattr(compiled, "COMPILE_AFTER_TERMS", 0)
    evaluator = Evaluator(
        model_of("variables: {'x[i in 1..600]': }\nminimize: sum(log(1 + exp(x[i])) for i in 1..600)")
    )
    for scale in (1.0, 1000.0, 1000.0, 1.0, 1.0):
        x = scale * np.linspace(-1, 1, 600)
        at = evaluator.evaluate(x)
        assert at.objective == pytest.approx(np.logaddexp(0, x).sum())
        assert at.gradient == pytest.approx((1 + np.tanh(x / 2)) / 2)


@pytest.mark.parametrize(
    ("objective", "optimum"),
    [
        ("x * log(x) + k * log(k)", -1 / math.e),
        ("(x - 2)^2 + x * k * log(k)", 0),
        ("x - 4 * (k * x)^0.25", 0),
        ("(x - 2)^2 + sqrt(k * x)", 0),
        ("(x - 2)^2 + 1 / (1 + exp(-x * log(k)))", 0),
    ],
)
def test_variable_that_a_constraint_fixes_at_zero(objective, optimum):
    variables = "variables: {x: {lower: 0, start: 1}, k: {lower: 0, start: 1}}"
    result = run(problem_of(f"{variables}\nminimize: {objective}\nconstraints: {{closed: k <= 0}}"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-6))


def test_dose_of_zero_in_a_scalar_format(tmp_path):
    path = tmp_path / "dose.gms"
    squares = " + ".join(f"sqr(a * {t}**b - {2 * t**1.5})" for t in range(4))
    path.write_text(
        f"Variables a, b, z;\nEquations e;\ne.. z =E= {squares};\na.l = 1; b.l = 1; b.lo = 0.1;\n"
        "Model m / all /;\nSolve m using NLP minimizing z;\n"
    )
    result = run(read_problem(path, Request()))
    assert (result.status, result.x[:2]) == ("optimal", pytest.approx([2, 1.5]))
