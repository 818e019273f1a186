import numpy as np
import pytest
from yaml_problems import model_of

from cpre.kernels import Evaluator
from cpre.reformulations.units import scales_at

BELL = "params:\n  bell[i in 1..60]: exp(-(i - 30)^2 / 8)\nvariables:\n  y[i in 1..60]:\n"
WELL_SCALED = {
    "a fit to the tails of a bell curve": BELL + "minimize: sum((y[i] - bell[i])^2 for i in 1..60)",
    "a source that fades away": BELL
    + """  u[i in 2..59]:
minimize: sum(u[i]^2 for i in 2..59)
constraints:
  heat[i in 2..59]: 3600 * (y[i - 1] - 2 * y[i] + y[i + 1]) + u[i] == 100 * bell[i]
""",
    "a long chain of small differences": """
variables:
  y[i in 0..2000]:
constraints:
  ends[i in [0, 2000]]: y[i] == 0
  bend[i in 1..1999]: y[i - 1] - 2 * y[i] + y[i + 1] == -exp(y[i]) / 2000^2
""",
    "a bound that is rounding noise": """
variables: {x: {lower: 9e-17, upper: 20}, y: {lower: -5, upper: 5}}
minimize: x^2 - x - y
constraints: [x - 2 * y >= 0]
""",
    "a coefficient that is rounding noise": """
variables: {x: , y: {lower: 0, upper: 2}}
minimize: cos(pi / 2) * x + (y - 1)^2
constraints: [x == 3 * y]
""",
}


def units_of(text):
    model = model_of(text)
    return scales_at(Evaluator(model), model.start_point().x).units


@pytest.mark.parametrize("name", WELL_SCALED)
def test_misleading_evidence_leaves_a_well_scaled_model_alone(name):
    assert np.all(units_of(WELL_SCALED[name]).variables == 1)


def test_curvature_gives_the_size_of_a_variable_without_a_slope():
    text = "variables: [a, b]\nminimize: (1e8 * a - 1)^2 + (1e8 * b - 2)^2 + (1e8 * a - 1e8 * b + 1)^2"
    assert np.abs(np.log10(units_of(text).variables / 1e-8)).max() < 1


@pytest.mark.parametrize("size", [1e-9, 1e9])
def test_unstarted_variables_get_the_size_of_their_data(size):
    text = f"variables: {{x: , y: , z: }}\nminimize: (x / {size} - 1)^2\nconstraints: [x + y == {size}, z == 2 * y]"
    assert np.abs(np.log10(units_of(text).variables / size)).max() < 1
