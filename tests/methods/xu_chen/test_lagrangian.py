import os
from dataclasses import replace

import numpy as np
import pytest
from written_problems import HS71, HS71_OBJECTIVE, HS71_X, INFEASIBLE, KNOWN, UNBOUNDED, problem_from, solved

from cpre.formats import Request, read_problem
from cpre.methods.xu_chen import AugmentedLagrangian
from cpre.methods.xu_chen.block_solves import BlockSolves
from cpre.model import Point
from cpre.partition import Partition, Structure
from cpre.pipeline import Context, run
from cpre.subsolvers.nonlinear import Ipopt
from cpre.termination.stopping import Clock

PROBLEMS = os.path.join(os.path.dirname(__file__), "../../../problems")
SWEEPS = ["accelerated", "sequential", "parallel"]
CHAIN = """
params: {n: 40}
variables:
  x[i in 0..n]:
  step[i in 1..n]:
minimize: sum(step[i]^2 for i in 1..n)
constraints:
  first: x[0] == 0
  last: x[n] == 2
  link[i in 1..n]: x[i] - x[i - 1] == step[i]
"""


def example(name, parameters, **options):
    return read_problem(f"{PROBLEMS}/{name}.yaml", Request({"method": "cpre", **options}, parameters))


@pytest.mark.parametrize("name", KNOWN)
def test_known_answers(name):
    known = KNOWN[name]
    result = solved(known.text, method="cpre")
    assert (result.status, result.partition["blocks"]) == ("optimal", 2)
    known.check(result)


@pytest.mark.parametrize("additions", [True, False])
@pytest.mark.parametrize("sweep", SWEEPS[1:])
@pytest.mark.parametrize("name", ["neither block can move", "cross term", "maximum with duals"])
def test_sweeps_without_newton_steps_reach_known_answers(name, sweep, additions):
    result = solved(KNOWN[name].text, method="cpre", sweep=sweep, additions=additions)
    assert result.status == "optimal"
    KNOWN[name].check(result)


@pytest.mark.parametrize("blocks", [1, 2, 4])
def test_any_block_count(blocks):
    result = solved(HS71, method="cpre", blocks=blocks)
    assert (result.status, result.partition["blocks"]) == ("optimal", blocks)
    assert result.objective == pytest.approx(HS71_OBJECTIVE, rel=1e-5)
    assert result.x == pytest.approx(HS71_X, abs=1e-4)


def test_newton_steps_solve_a_chain_that_plain_sweeps_do_not():
    result = solved(CHAIN, method="cpre", blocks=8)
    assert result.status == "optimal" and result.iterations <= 20
    assert result.x[:41] == pytest.approx(np.linspace(0, 2, 41), abs=1e-5)
    assert solved(CHAIN, method="cpre", blocks=8, sweep="sequential", max_iterations=20).status == "limit"


def test_a_proximal_term_does_not_undo_the_newton_step(monkeypatch):
    """L is quadratic, so each Newton step ends at its minimum, however firmly the blocks are held."""
    build = BlockSolves.__init__
    monkeypatch.setattr(
        BlockSolves, "__init__", lambda self, *given: build(self, *given) or self.proximal_weights.fill(1e3)
    )
    text = "variables: {x: , y: }\nminimize: (x - 3)^2 + (y - 1)^2\nconstraints: [x == y]"
    result = solved(text, method="cpre", max_iterations=20)
    assert result.status == "optimal" and result.x == pytest.approx([2, 2], abs=1e-5)


def test_dual_regularisation_does_not_hold_back_a_long_chain():
    result = run(example("camshape", {"n": 1200}, blocks=4, workers=1, max_iterations=80))
    assert result.status == "optimal" and result.objective == pytest.approx(4.273, abs=1e-3)  # Xu and Chen, Table 8.2


def test_the_subsolver_sees_only_pre_evaluated_blocks(monkeypatch):
    sizes, solve = set(), Ipopt.solve
    monkeypatch.setattr(Ipopt, "solve", lambda self, *given: sizes.add(len(given[1].x)) or solve(self, *given))
    result = run(example("elec", {"n": 12}, blocks=4))
    assert result.status == "optimal" and sizes == {9}
    assert result.objective == pytest.approx(49.165253058, rel=1e-6)  # the icosahedron
    details = result.stages[0].details
    assert details["operations_per_block"] < 0.5 * details["operations_whole"]


def test_a_linking_variable_keeps_its_bound_dual():
    text = """
variables:
  p: {upper: 1}
  y[i in 1..3]:
minimize: sum((y[i] - 2 * i)^2 for i in 1..3)
constraints:
  follow[i in 1..3]: y[i] == p^3
"""
    blocks = Partition(3, np.array([-1, 0, 1, 2], np.int32), np.arange(3, dtype=np.int32), 1)
    problem = problem_from(text.replace("upper: 1", "upper: 1, start: 0.5"), method="cpre")
    result = run(problem, blocks=blocks)
    assert (result.status, result.partition["linking_variables"]) == ("optimal", 1)
    assert result.duals == pytest.approx([-2, -6, -10], abs=1e-3)
    assert result.bound_duals == pytest.approx([-54, 0, 0, 0], abs=1e-2)


def test_a_block_with_surplus_equalities():
    text = """
variables: {x: {start: 1}, y: , z: }
minimize: (z - x)^2
constraints: [x + y == 3, x - y == 1, x * y == 2]
"""
    blocks = Partition(2, np.array([0, 0, 1], np.int32), np.zeros(3, np.int32), 2)
    result = run(problem_from(text, method="cpre"), blocks=blocks)
    assert result.status == "optimal" and result.x == pytest.approx([2, 1, 2], abs=1e-5)


def test_a_long_row_keeps_the_blocks_sparse(monkeypatch):
    entries, build = [], Ipopt.__init__

    def counted(self, functions):
        entries.append(len(functions.hessian_pattern.columns))
        build(self, functions)

    monkeypatch.setattr(Ipopt, "__init__", counted)
    text = "variables:\n  x[i in 1..20000]:\nminimize: sum(x[i]^2 for i in 1..20000)\n"
    result = solved(text + "constraints:\n  total: sum(x[i] for i in 1..20000) == 200", method="cpre", blocks=4)
    assert result.status == "optimal" and result.duals == pytest.approx([0.02], rel=1e-4)
    assert sum(entries) == 20000 + 4  # the diagonal, with a residual for each block


@pytest.mark.parametrize("sweep", SWEEPS[:2])
@pytest.mark.parametrize("text", INFEASIBLE)
def test_infeasible(text, sweep):
    assert solved(text, method="cpre", sweep=sweep).status == "infeasible"


@pytest.mark.parametrize("text", UNBOUNDED)
def test_unbounded(text):
    assert solved(text, method="cpre").status == "unbounded"


def test_warm_starts():
    problem = example("camshape", {"n": 40}, blocks=3)
    cold = run(problem)
    point = Point(cold.x, problem.model.dual_sign * cold.duals, problem.model.dual_sign * cold.bound_duals)
    assert cold.status == "optimal" and run(problem, start=point).iterations <= 3
    tighter = run(replace(problem, settings=replace(problem.settings, tol=1e-8)), start=point)
    assert tighter.status == "optimal" and tighter.iterations < cold.iterations / 2


@pytest.mark.parametrize(("sweep", "wanted"), [("parallel", 2), ("sequential", 1), ("accelerated", 1)])
def test_under_a_dense_objective_only_the_parallel_sweep_asks_for_workers(sweep, wanted):
    problem = example("elec", {"n": 150}, sweep=sweep)
    structure = Structure(problem.model)
    partition = AugmentedLagrangian.partition(structure, problem.settings, 2)
    assert AugmentedLagrangian.worker_count(structure, partition, problem.settings, 2) == wanted


def test_the_barrier_falls_as_far_as_the_optimality_test_needs():
    """The exponent of Hock and Schittkowski's problem 54. Four variables end where their slopes vanish."""
    text = """
variables:
  a: {lower: 0, upper: 2e4, start: 6e3}
  b: {lower: -10, upper: 10, start: 1.5}
  c: {lower: 0, upper: 1e7, start: 4e6}
  d: {lower: 0, upper: 20, start: 2}
  e: {lower: -1, upper: 1, start: 3e-3}
  f: {lower: 0, upper: 2e8, start: 5e7}
minimize: >-
  (((a - 1e4) / 8e3)^2 + (a - 1e4) * (b - 1) / 2e4 + (b - 1)^2) / 0.96
  + ((c - 2e6) / 7e6)^2 + ((d - 10) / 50)^2 + (20 * (e - 1e-3))^2 + ((f - 1e8) / 5e8)^2
constraints: [a + 4e3 * b == 1.76e4]
"""
    result = solved(text, method="cpre")
    assert result.status == "optimal" and result.iterations <= 20
    assert result.objective == pytest.approx(27 / 140, rel=1e-6)


def test_an_interrupt_inside_a_block_solve(monkeypatch):
    clock, solve = Clock(), Ipopt.solve
    monkeypatch.setattr(Ipopt, "solve", lambda *given: setattr(clock, "interrupted", True) or solve(*given))
    result = run(problem_from(HS71, method="cpre"), Context(clock=clock))
    assert (result.status, result.iterations) == ("interrupted", 0)
