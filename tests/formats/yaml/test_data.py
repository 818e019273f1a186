"""Sets, parameters, names and settings, and the ways people type them."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from yaml_problems import model_of, problem_of

from cpre.formats.problem import Request
from cpre.formats.yaml import read


def starts(text, **parameters):
    model = model_of(text, **parameters)
    return dict(zip(model.variable_names, model.start.tolist(), strict=True))


def test_labels_stay_as_typed():
    labels = ["NO", "on", "007", "7", "1.50", "1e3", "null", "12:30", "2024-01-31", "New York", "12345678901234567891"]
    values = ", ".join(f"'{label}': {number}" for number, label in enumerate(labels))
    text = f"sets:\n  S: [{', '.join(labels)}]\nparams:\n  w: {{{values}}}\nvariables:\n  x[s in S]:\n    start: w[s]"
    assert starts(text) == {f"x[{label}]": number for number, label in enumerate(labels)}


@pytest.mark.parametrize(
    ("parameters", "expression", "value"),
    [
        ("a: 1e-6", "a", 1e-6),
        ("a: b + 1, b: 2 * c, c: 3", "a", 7),
        ("a: [[1, 2], [3, b]], b: 9", "a[2, 2] + a[2][1]", 12),
        ("a: {u: {v: 1}, v: {u: 5}}", "a['v', 'u']", 5),
        ("a: {[u, 1]: 3, [v, 2.5]: 4}", "a['v', 2.5]", 4),
        ("a: {007: 1, 7: 2}", "a[007] + 10 * a[7]", 21),
        ("home: {1: v}, a: {u: 1, v: 2}", "a[home[1]]", 2),
        ("kind: 'wind'", "kind == 'wind'", 1),
        ("'a[t in 0..2]': [4, 5, 6]", "a[0]", 4),
        ("'a[s in S]': {v: 2, u: 1, other: 3}", "sum(a[s] for s in S)", 3),
        ("'a[s in S, t in S if s < t]': 1", "sum(a[p] for p in [(u, v)])", 1),
        ("'f[k in 1..10]': '1 if k < 3 else f[k - 1] + f[k - 2]'", "f[10]", 55),
        ("'c[i in 0..4, j in 0..4]': 'c[i - 1, j] + c[i, j - 1] if i * j else 1'", "c[4, 4]", 70),
        ("pi: 3, max: 4", "max(pi, max)", 4),
        ("a: -.inf, b: true", "b + (a < -1e300)", 2),
        ("a: &shared {u: 1, v: 2}, b: {<<: *shared, v: 5}", "b['u'] + b['v']", 6),
        ("a: 0.3 / 0.1", "SUM(i FOR i IN 1..a IF NOT i == 2) \u2212 1", 3),
    ],
)
def test_parameters(parameters, expression, value):
    text = f"sets: {{S: [u, v]}}\nparams: {{{parameters}}}\nvariables:\n  x:\n    start: {expression}"
    assert starts(text) == {"x": value}


def test_set_overrides_a_parameter_and_all_that_follows_from_it():
    text = "params: {n: 1, m: 2 * n}\nsets: {S: n..m}\nvariables:\n  x[i in S]: {start: i / n}"
    assert starts(text, n="1 + 1") == starts(text, n=2.0) == {"x[2]": 1, "x[3]": 1.5, "x[4]": 2}


def test_random_starts_follow_the_seed():
    text = "variables:\n  x[i in 1..500]:\n    start: random(i, i + 1)\nsolver: {seed: 4}"
    own, same, other = (problem_of(text, options=seed).model.start for seed in ({}, {"seed": 4}, {"seed": 5}))
    assert (own == same).all()
    assert (own != other).all()
    assert (np.floor(own) == np.arange(1, 501)).all()
    assert np.std(own % 1) == pytest.approx(12**-0.5, rel=0.1)


def test_the_callers_options_win_over_the_files():
    problem = problem_of("variables: [x]\nsolver: {tol: 1e-3, Max-Iterations: 7}", options={"tol": "1e-9"})
    assert (problem.settings.tol, problem.settings.max_iterations) == (1e-9, 7)


def test_names():
    text = """
        sets:
          A: [[a, 1], [b, 2.5]]
        variables:
          x:
          none[i in 1..0]:
          flow[t in -1..0, arc in A]:
        constraints:
          power balance: x == 1
          c[(i, j) in A if i == 'a']: flow[0, i, j] >= 0
          c[(i, j) in A if i != 'a']: flow[0, i, j] <= 0
    """
    model = model_of(text)
    expected = ["x", "flow[-1,a,1]", "flow[-1,b,2.5]", "flow[0,a,1]", "flow[0,b,2.5]"]
    names = pickle.loads(pickle.dumps(model.variable_names))
    assert list(names) == [names[k] for k in range(-5, 0)] == expected
    assert names[1:3] == expected[1:3]
    assert list(model.row_names) == ["power balance", "c[a,1]", "c[b,2.5]"]


CLEAN = "variables:\n  x[i in 1..2]:\n    lower: i\n    upper: 3\nminimize: >\n  x[1]\n  + 2 * x[2]\n"


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-16"),
        ("# café\n" + CLEAN).replace("\n", "  \r\n").encode("cp1252"),
        CLEAN.replace("  ", "\t").replace(": ", ":\t").replace("\n", "\t\n").encode(),
        CLEAN.replace(" ", "\xa0").encode(),
        CLEAN.upper().encode(),
        f"---\n{CLEAN}...\n---\n".encode(),
    ],
)
def test_files_as_people_save_them(data):
    model = read(data, Path("model.yaml"), Request()).model
    assert (model.lower.tolist(), model.upper.tolist(), model.cost.tolist()) == ([1, 2], [3, 3], [1, 2])
