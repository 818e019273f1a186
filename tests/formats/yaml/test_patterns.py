"""Statements that are spelled out one by one, against Python's own arithmetic."""

import math
import random

import numpy as np
import pytest
from model_values import values_at
from yaml_problems import model_of

TERMS = (
    "{c} * {v}", "{v}", "{c}", "{v} * {v}", "({v} - {c}) ** {p}", "{v} / {c}", "{c} / {v}", "exp({c} * {v} / 9)",
    "({v} if {v} > {c} else {c})", "max({v}, {c}, {v})", "sum(x[i] * {c} for i in [1, 2])", "-({v} + {c} * {v})",
    "{v} ** {v}", "{v} % {c}", "{v} * ({c} in [1, 2])", "w['a'] * {v}", "w['b'] * d",
)  # fmt: skip
DECLARATIONS = """
params: {a: 2, b: 0.5, w: {a: 3, b: 0}}
variables:
  y:
  x[i in 1..3]:
  z:
define:
  d: y * z + 1
"""
POINT = [0.7, 1.1, 1.6, 2.3, 0.4]
NAMES = {"a": 2, "b": 0.5, "w": {"a": 3, "b": 0}, "y": 0.7, "x": POINT, "z": 0.4, "d": 1.28, "exp": math.exp}


class Filling(dict):
    def __missing__(self, gap):
        choices = {"c": ("1", "2", "0.25", "a", "b"), "p": ("1", "2", "3", "a"), "v": ("y", "z", "x[1]", "x[3]")}
        return self["random"].choice(choices[gap])


@pytest.mark.parametrize("seed", range(5))
def test_many_single_statements_keep_their_values_and_order(seed):
    generator = random.Random(seed)

    def expression(length):
        terms = (generator.choice(TERMS).format_map(Filling(random=generator)) for _ in range(length))
        return "y " + " ".join(f"{generator.choice('+-')} {term}" for term in terms)

    objective, bodies = expression(200), [expression(generator.randrange(6)) for _ in range(60)]
    forms = ("{} <= 3", "3 <= {}", "{} == 3", "4 >= {} >= b", "{} >= 0 * z")
    rows = "".join(f"  - {forms[row % 5].format(body)}\n" for row, body in enumerate(bodies))
    model = model_of(f"{DECLARATIONS}maximize: {objective}\nconstraints:\n{rows}")
    value, values = values_at(model, np.array(POINT))
    assert [value, *values] == pytest.approx([eval(text, dict(NAMES)) for text in (objective, *bodies)])
    assert model.row_lower.tolist() == [-math.inf, 3, 3, 0.5, 0] * 12
    assert model.row_upper.tolist() == [3, math.inf, 3, 4, math.inf] * 12


def test_first_powers_stay_linear_among_others():
    model = model_of(DECLARATIONS + "minimize: " + " + ".join(["y^1", "z^2", "x[1]^3"] * 4))
    assert model.cost.tolist() == [4, 0, 0, 0, 0]
