"""Small problems in the YAML language, with answers worked by hand or published."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest

from cpre.formats import Request, read_problem
from cpre.pipeline import run

# Hock and Schittkowski's problem 71, with its published solution.
HS71 = """
variables:
  a: {lower: 1, upper: 5, start: 1}
  b: {lower: 1, upper: 5, start: 5}
  c: {lower: 1, upper: 5, start: 5}
  d: {lower: 1, upper: 5, start: 1}
minimize: a * d * (a + b + c) + c
constraints:
  product: d * c * b * a >= 25
  sphere: d^2 + a^2 + c^2 + b^2 == 40
"""
HS71_OBJECTIVE, HS71_X = 17.0140173, [1, 4.7429994, 3.8211503, 1.3794082]


class Known(NamedTuple):
    text: str
    objective: float
    x: list
    duals: list | None = None

    def check(self, result):
        assert result.objective == pytest.approx(self.objective, rel=2e-5, abs=2e-5)
        assert result.x == pytest.approx(self.x, abs=1e-4)
        assert self.duals is None or result.duals == pytest.approx(self.duals, abs=1e-4)


def two_variables(x, y, objective, *constraints):
    rows = "".join(f"\n  - {row}" for row in constraints)
    return f"variables:\n  x: {x}\n  y: {y}\n{objective}" + (f"\nconstraints:{rows}" if rows else "")


HALF, UNIT = "{lower: 0, start: 0.5}", "{lower: 0, upper: 1}"
KNOWN = {
    "hs71": Known(HS71, HS71_OBJECTIVE, HS71_X, [0.5522937, -0.1614686]),
    "neither block can move": Known(two_variables(HALF, HALF, "minimize: x + 2 * y", "x + y == 1"), 1, [1, 0], [1]),
    "cross term": Known(two_variables("", "", "minimize: x^2 + y^2 + x * y - 3 * x + 7"), 4, [2, -1]),
    "unbounded block": Known(two_variables("", "", "minimize: y^2 - x", "x == y"), -0.25, [0.5, 0.5], [-1]),
    "maximum with duals": Known(two_variables("{upper: 1}", HALF, "maximize: 3 * x + y", "x + y <= 4"), 6, [1, 3], [1]),
    "range": Known(two_variables("", "", "minimize: (x - 3)^2 + (y - 3)^2", "1 <= x + y <= 2"), 8, [1, 1], [-4]),
    "surplus equalities": Known(two_variables("", "", "", "x + y == 3", "x - y == 1", "x * y == 2"), 0, [2, 1]),
    "dependent equalities": Known(
        two_variables("", "", "minimize: x^2 + 3 * y^2", "x + y == 4", "2 * x + 2 * y == 8"), 12, [3, 1]
    ),
    "concave without its row": Known(
        two_variables(HALF, HALF, "minimize: -x^2 - 2 * y", "x^2 + y^2 <= 4"), -5, [3**0.5, 1]
    ),
    "start at a saddle": Known(two_variables(UNIT, UNIT, "minimize: 2 - x * y"), 1, [1, 1]),
}
INFEASIBLE = [
    two_variables("", "", "minimize: x", "x^2 + y^2 <= 1", "x + y >= 3"),
    two_variables(UNIT, UNIT, "minimize: x", "x + y == 3"),
    two_variables(HALF, HALF, "minimize: x + y", "x^2 + 1 <= 0"),
]
UNBOUNDED = [
    two_variables("{start: 1}", "{start: 1}", "minimize: y^2 - x^3", "x + y >= 0"),
    two_variables(HALF, HALF, "maximize: x + y", "x - 2 * y == 1"),
]


def solved(text, **options):
    return run(problem_from(text, time_limit=120, **options))


def problem_from(text, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "problem.yaml")
        path.write_text(text)
        return read_problem(path, Request(options))
