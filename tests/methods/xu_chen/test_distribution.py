"""The blocks evaluate the model, and the coordinator only adds up their parts."""

from pathlib import Path

import numpy as np
import pytest
from written_problems import problem_from

from cpre.formats import Request, read_problem
from cpre.kernels import Evaluator
from cpre.partition import BORDER, Partition
from cpre.pipeline import Context, run
from cpre.workers import open_workers

SWEEPS = ["accelerated", "sequential", "parallel"]
# Terms join up to three blocks, in the objective and in a global row. No block's terms have all the variables.
RING = """
params: {n: 16}
variables:
  x[i in 0..n - 1]: {lower: -3, start: 1 + sin(i) / 2}
minimize: 7 + sum((x[i] * x[(i + 1) % n] * x[(i + 3) % n] - 2 - cos(i))^2 + x[i] for i in 0..n - 1)
constraints:
  pair[i in 0..n / 2 - 1]: x[2 * i]^2 + x[2 * i + 1]^2 <= 3
  products: 1 + sum(x[i] * x[(i + 2) % n] for i in 0..n - 1) == 18
"""
BLOCKS = Partition(8, np.arange(16, dtype=np.int32) // 2, np.array([*range(8), BORDER], np.int32), 1)


def ring(context=None, **options):
    return run(problem_from(RING, method="cpre", **options), context or Context(), blocks=BLOCKS)


@pytest.mark.parametrize("sweep", SWEEPS)
def test_evaluations_of_the_whole_model_do_not_grow_with_the_iterations(sweep, monkeypatch):
    sizes, evaluate, counts = [], Evaluator._run, []
    monkeypatch.setattr(Evaluator, "_run", lambda *given: sizes.append(len(given[2])) or evaluate(*given))
    result = ring(Context(on_iteration=lambda _: counts.append(sizes.count(16))), sweep=sweep, max_iterations=5)
    assert result.iterations == 5 and counts[1] > 0
    assert counts[1:] == [counts[1]] * 5


@pytest.mark.parametrize("sweep", SWEEPS)
def test_the_shares_add_up_to_the_objective_and_the_global_row(sweep):
    history = []
    result = ring(Context(on_iteration=history.append), sweep=sweep, max_iterations=1)
    x = result.x
    objective = 7 + np.sum((x * np.roll(x, -1) * np.roll(x, -3) - 2 - np.cos(np.arange(16))) ** 2 + x)
    products = x @ np.roll(x, -2)
    assert history[1].objective == pytest.approx(objective, rel=1e-12)
    assert history[1].violation == pytest.approx(abs(1 + products - 18) / (2 * products + 18), rel=1e-9)


def test_a_newton_step_ends_at_the_minimum_of_a_quadratic_with_cross_terms():
    """Two blocks of one variable, so that conjugate gradients are exact after two products."""
    text = "variables: {x: , y: }\nminimize: (x + y - 1)^2 + 0.01 * (x - y - 5)^2"
    result = run(problem_from(text, method="cpre", blocks=2))
    assert result.status == "optimal" and result.iterations == 2
    assert result.x == pytest.approx([3, -2], abs=1e-8)


def test_the_same_bits_on_one_worker_and_two():
    def fit(context, workers):
        """It has linking variables, where the ring has cross terms."""
        request = Request({"method": "cpre", "blocks": 4, "workers": workers}, {"experiments": 4, "steps": 20})
        return run(read_problem(Path(__file__).parents[3] / "problems/fit.yaml", request), context)

    def solves(context, workers):
        return fit(context, workers), *(ring(context, workers=workers, sweep=each, max_iterations=4) for each in SWEEPS)

    with open_workers() as workers:
        pairs = list(zip(solves(Context(), 1), solves(Context(workers), 2), strict=True))
    assert pairs[0][0].status == "optimal"
    for alone, shared in pairs:
        assert (alone.workers, shared.workers) == (1, 2)
        assert np.array_equal(alone.x, shared.x) and np.array_equal(alone.duals, shared.duals)
