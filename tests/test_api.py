import subprocess
import sys

import casadi
import numpy as np
import pytest
from commands import CHAIN, PROFIT, ROOT, saved, strict_json
from pytest import approx

import cpre


def test_a_file_to_arrays_and_a_report(tmp_path):
    path = saved(tmp_path, "p.yaml", PROFIT)
    result = cpre.solve(cpre.read(path, parameters={"cap": 6}), tol=1e-9)
    assert (result.status, result.objective) == ("optimal", approx(8))
    assert [*result.x, *result.constraints, *result.duals, *result.bound_duals] == approx([1, 5, 6, 1, 2, 0])
    assert [*result.variable_names, *result.constraint_names] == ["x", "y", "total"]
    cpre.write_report(result, tmp_path / "r.json")
    assert strict_json((tmp_path / "r.json").read_text())["variables"] == approx({"x": 1, "y": 5})


def test_casadi_with_bounds_and_a_parameter(tmp_path):
    x, p = casadi.SX.sym("x", 2), casadi.SX.sym("p")
    nlp = {"x": x, "p": p, "f": (x[0] - p) ** 2 + (x[1] - 2) ** 2, "g": x[0] + x[1]}
    result = cpre.solve(cpre.from_casadi(nlp, p=3, ubx=[1, np.inf], ubg=2), tol=1e-9)
    assert [*result.x, *result.duals, *result.bound_duals] == approx([1, 1, -2, -2, 0], abs=1e-6)
    cpre.write_report(result, tmp_path / "r.json")
    assert strict_json((tmp_path / "r.json").read_text())["input"]["file"] is None


def test_a_partition_and_a_start_carry_over(tmp_path):
    path = saved(tmp_path, "p.yaml", CHAIN)
    blocks = cpre.find_partition(path, blocks=4)
    assert set(blocks.variable_blocks) - {-1} == {0, 1, 2, 3}
    for row in np.flatnonzero(blocks.constraint_blocks >= 0):
        assert set(blocks.variable_blocks[row : row + 2]) <= {blocks.constraint_blocks[row], -1}
    result = cpre.solve(path, partition=blocks, method="schur")
    assert (result.partition["blocks"], result.objective) == (blocks.summary["blocks"], approx(20, rel=1e-5))
    assert cpre.solve(path, start=result).history[0].objective == approx(20, rel=1e-3)
    with pytest.warns(UserWarning, match="only 20 of 50") as caught:
        cpre.solve(cpre.read(path, {"n": 50}), start=result, max_iterations=0)
    assert caught[0].filename == __file__
    with pytest.raises(cpre.InputError, match="another size"):
        cpre.solve(cpre.read(path, {"n": 21}), partition=blocks)


def test_bad_input_raises(tmp_path):
    with pytest.raises(cpre.InputError) as caught:
        cpre.read(saved(tmp_path, "p.yaml", "variables: {x: }\nminimize: z"))
    assert (caught.value.file, caught.value.line) == (tmp_path / "p.yaml", 2)
    with pytest.raises(cpre.InputError, match="did you mean 'tol'"):
        cpre.solve(saved(tmp_path, "p.yaml", PROFIT), toll=1)


def test_a_script_without_a_main_guard_runs_once_on_two_workers(tmp_path):
    saved(tmp_path, "p.yaml", CHAIN)
    script = "import cpre\nprint('once')\nr = cpre.solve('p.yaml', method='schur', blocks=2, workers=2)\n"
    path = saved(tmp_path, "script.py", script + "print(r.workers, round(r.objective, 3))")
    done = subprocess.run([sys.executable, path], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert (done.stdout, done.stderr) == ("once\n2 20.0\n", "")


def test_every_public_name_is_documented():
    page = (ROOT / "docs/python.md").read_text()
    attributes = [*dir(cpre.Problem), *dir(cpre.Partition), *dir(cpre.Result), *cpre.Result.__annotations__]
    assert [name for name in [*cpre.__all__, *attributes] if name[0] != "_" and f"`{name}" not in page] == []


@pytest.mark.parametrize(
    ("keywords", "error", "remedy"),
    [
        ({"start": [1.0, 2.0]}, TypeError, "a Result as the start, not list"),
        ({"partition": 2}, TypeError, "a Partition from find_partition, not int"),
        ({"parameters": {"n": 2}}, TypeError, "give them to read"),
        ({"max_iter": 2}, cpre.InputError, "did you mean 'max_iterations'"),
    ],
)
def test_a_mistaken_keyword_says_what_belongs_there(keywords, error, remedy):
    with pytest.raises(error, match=remedy):
        cpre.solve(ROOT / "problems/corner.yaml", **keywords)
