import json

import numpy as np
import pytest
from commands import PROFIT, saved
from pytest import approx

from cpre import InputError
from cpre.formats import read_problem
from cpre.kernels import Evaluator
from cpre.report.earlier import read_report
from cpre.settings import Limits


def start_from(folder, problem, content, warnings=None):
    model = read_problem(saved(folder, "p.yaml", problem)).model
    path = folder / "r.json"
    path.write_text(content if isinstance(content, str) else json.dumps(content), "utf-16")  # as PowerShell saves it
    return model, read_report(path, Limits()).start_for(model, (warnings if warnings is not None else []).append)


@pytest.mark.parametrize(("sense", "sign"), [("maximize", 1), ("minimize", -1)])
def test_values_match_by_name_with_the_models_sign(tmp_path, sense, sign):
    content = {"variables": {"y": 3, "gone": 9, "x": 0.5}, "duals": {"total": 1}, "bound_duals": {"x": 2, "y": None}}
    _, point = start_from(tmp_path, PROFIT.replace("maximize", sense), content)
    assert [*point.x, *point.duals, *point.bound_duals] == [0.5, 3, sign, 2 * sign, 0]


def test_missing_values_keep_the_start_and_few_matches_warn(tmp_path):
    warnings, problem = [], "variables:\n  x[i in 1..3]: {start: 7}"
    _, point = start_from(tmp_path, problem, {"variables": {"x[1]": None, "x[2]": 1}}, warnings)
    assert point.x.tolist() == [7, 1, 7] and "only 1 of 3" in warnings[0]


def test_defined_quantities_and_their_duals_follow(tmp_path):
    """The nearest point to the origin with a sum of 400 has every entry 1, and the dual of the square is 1 / 400."""
    problem = """\
variables:
  x[i in 1..400]:
minimize: sum(x[i]^2 for i in 1..400)
constraints:
  far: sum(x[i] for i in 1..400)^2 >= 160000
"""
    content = {"variables": {f"x[{i}]": 1 for i in range(1, 401)}, "duals": {"far": 1 / 400}}
    model, point = start_from(tmp_path, problem, content)
    evaluator = Evaluator(model)
    assert model.defined == 1 and point.x[-1] == 400
    assert evaluator.lagrangian_gradient(evaluator.evaluate(point.x), point.duals) == approx(np.zeros(401))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{\n"variables": ', "line 2: this is not valid JSON"),
        ([1, 2], 'no "variables"'),
        ({"variables": [1, 2]}, "must map names"),
        ({"variables": {"z": 1}}, "no variable of the model, such as x"),
        ({"variables": {"x": "1"}}, "give a number"),
        ({"format": 2, "variables": {"x": 1}}, "format 2"),
    ],
)
def test_refusals(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        start_from(tmp_path, PROFIT, content)
