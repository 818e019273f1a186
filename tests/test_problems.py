"""The examples reach optima known from closed forms, publications or a second statement of the model."""

import re

import numpy as np
import pytest
from yaml_problems import PROBLEMS, example, problem_of

from cpre.pipeline import run

OPTIONS = {"method": "ipopt", "tol": 1e-8}


def solved(problem):
    result = run(problem)
    assert result.status == "optimal"
    return result


@pytest.mark.parametrize(
    ("name", "parameters", "optimum"),
    [
        ("elec", {"n": 4}, 6 / (8 / 3) ** 0.5),
        ("elec", {"n": 12}, 49.165253),
        ("camshape", {"n": 100}, 4.284147),
        ("polygon", {"n": 6}, 0.674981),
        ("polygon", {"n": 8}, 0.726868),
        ("dispatch", {"hours": 1}, 14 * 400 + 0.01 * 400**2 + 20 * 200 + 0.02 * 200**2),
        ("sphere1", {"p": 5}, -2.5),
        ("sphere2", {"p": 4, "mu": 2}, 6 * (1 + 8 / 3) ** -2),
        ("sphere3", {"p": 3}, -3),
        ("corner", {}, 2),
        ("coupled", {"q": 0}, 13.444686),
        ("coupled", {}, 13.507286),
        ("coupled", {"p": 8, "v": 8}, 46.751050),
        # From the same models written in Pyomo and solved by IPOPT.
        ("burgers", {"steps": 10}, 0.2610884),
        ("plate", {"side": 10}, 7.851099),
    ],
)
def test_known_optimum(name, parameters, optimum):
    assert solved(example(name, OPTIONS, **parameters)).objective == pytest.approx(optimum, rel=2e-6)


def test_fit_comes_near_the_true_constants():
    result = solved(example("fit", OPTIONS, experiments=3))
    assert result.x[:4] == pytest.approx([1, 0.5, 0.3, 0.8], rel=0.05)


def test_opf_obeys_ohms_law_in_complex_numbers():
    result = solved(example("opf", OPTIONS, hours=2, side=4))
    x = dict(zip(result.variable_names, result.x, strict=True))
    for i, j in [(1, 2), (6, 2), (11, 15)]:
        near, far = (x[f"v[2,{bus}]"] * np.exp(1j * x[f"angle[2,{bus}]"]) for bus in (i, j))
        current = (near - far) / complex(0.015 + 0.01 * np.sin(i + j), 0.08 + 0.04 * np.cos(i * j)) + 0.015j * near
        assert complex(x[f"p[2,{i},{j}]"], x[f"q[2,{i},{j}]"]) == pytest.approx(near * current.conjugate(), abs=1e-6)


def test_the_language_pages_example():
    """Each day's water is shared in proportion to area."""
    page = (PROBLEMS.parent / "docs" / "language.md").read_text()
    water = solved(problem_of(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1], options=OPTIONS)).x
    assert water[1::2] == pytest.approx(1.5 * water[::2], rel=1e-5)


def test_long_sums_under_nonlinear_functions_are_solved():
    text = """
        variables:
          x[i in 1..100]: {start: 1}
        minimize: sqrt(sum(x[i]^2 for i in 1..100))
        constraints:
          c: log(sum(x[i] for i in 1..100)) >= 1
    """
    result = solved(problem_of(text, options=OPTIONS))
    assert (result.objective, *result.duals) == pytest.approx((np.e / 10, np.e / 10), rel=1e-6)
