"""The JSON report in pieces and shares."""

import os
import signal

import numpy as np
import pytest
from commands import strict_json
from held import Probe, ends
from results import result_with
from yaml_problems import problem_of

from cpre.cli import job
from cpre.formats import Request
from cpre.model import NumberedNames
from cpre.pipeline import run
from cpre.report import document, entries, sharing
from cpre.workers import open_workers

PROBLEM = """
sets:
  S: [a, 'a "label" that is longer than two blocks of the copy, which have 32 bytes each', größe]
  PAIRS: i in 1..4, j in 1..4 if i < j
variables:
  w:
  x[t in 1..5, s in S, (i, j) in PAIRS]:
  y[(i, j) in PAIRS, k in i..j]:
define:
  twice[s in S, t in 2..5]: 2 * x[t, s, 1, 2]
minimize: >
  (w - 1e-9)^2 + sum((x[t, s, i, j] - sin(t * i + j))^2 for t in 1..5 for s in S for (i, j) in PAIRS)
  + sum((y[i, j, k] - k)^2 for (i, j) in PAIRS for k in i..j)
constraints:
  cap[s in S, t in 2..5]: twice[s, t] <= 0.1
"""


@pytest.fixture(scope="module")
def result():
    return run(problem_of(PROBLEM))


@pytest.fixture(scope="module")
def workers():
    with open_workers() as pool:
        pool.use(3)
        yield pool


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    monkeypatch.setattr(document, "SMALL", 0)
    monkeypatch.setattr(job, "LEAST_SHARED_VALUES", 0)


def alone(result):
    return b"".join(document.json_report(result))


@pytest.mark.parametrize("piece", [1, 7, 1000])
def test_pieces_of_any_size_spell_the_names_of_the_model(result, monkeypatch, piece):
    monkeypatch.setattr(entries, "PIECE", piece)
    found = strict_json(alone(result).decode())
    assert list(found["variables"].items()) == list(zip(result.variable_names, result.x, strict=True))
    assert list(found["duals"].items()) == list(zip(result.constraint_names, result.duals, strict=True))
    assert list(found["defined"].items()) == list(result.defined.items())
    assert found["sizes"]["variables"] == result._sizes.variables.tolist()


@pytest.mark.parametrize("count", [1, 999, 1000, 2001])
def test_numbered_names_and_numbers_of_every_length(monkeypatch, count):
    monkeypatch.setattr(entries, "PIECE", 700)
    x = np.array([round(-np.pi, k % 17) * 10.0 ** (k % 41 - 20) for k in range(count)])
    found = strict_json(alone(result_with(NumberedNames("x", count), NumberedNames("c", 0), x=x)).decode())
    assert list(found["variables"].items()) == [(f"x{k + 1}", value) for k, value in enumerate(x)]
    assert found["duals"] == {}


@pytest.mark.parametrize("many", [2, 6])
@pytest.mark.parametrize("is_in_reach", [True, False])
def test_workers_write_the_bytes_of_one_process(result, workers, tmp_path, monkeypatch, many, is_in_reach):
    monkeypatch.setattr(sharing, "MANY_WORKERS", many)
    if not is_in_reach:
        monkeypatch.setattr(sharing, "_identity", lambda _: ("another machine", 0, 0))
    assert sharing.write_shared(result, tmp_path / "r.json", workers)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [alone(result)]


def test_a_worker_that_dies_with_its_share_unwritten_does_not_cost_the_report(result, workers, tmp_path, monkeypatch):
    child = workers.place(Probe, [()] * 3).call(Probe.place)[2][1]

    def after_a_death(path, replacing=sharing.replacing):
        os.kill(child, signal.SIGKILL)
        assert ends(child)
        return replacing(path)

    monkeypatch.setattr(sharing, "replacing", after_a_death)
    job.Job(tmp_path / "model.yaml", Request(), [tmp_path / "r.json"]).write(result, workers)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [alone(result)]
    assert child not in [process for _, process in workers.place(Probe, [()] * 3).call(Probe.place)]
