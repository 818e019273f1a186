"""The workers' pieces must say what the whole model says."""

from dataclasses import astuple

import numpy as np
import pytest
from threaded import threaded_workers
from yaml_problems import example, problem_of

from cpre.errors import Breakdown
from cpre.kernels import Evaluator
from cpre.methods.interior_point import InteriorPoint
from cpre.model import Point
from cpre.model import model as models
from cpre.partition import Structure, find_partition
from cpre.pieces import Piece, Pieces
from cpre.pipeline import Context, placement, run
from cpre.pipeline.formulation import formulation_at
from cpre.pipeline.shared_model import SharedModel
from cpre.reformulations.presolve import Presolved
from cpre.workers import LocalWorkers

# A linking variable, a global row in which its terms cancel across blocks, and work for presolve.
TANGLED = """
sets: {I: 1..40}
variables:
  x[i in I]: {lower: -5, upper: 5, start: 1 + sin(i) / 2}
  shared: {start: 2}
  held: {lower: 3, upper: 3}
  pinned:
minimize: 7 + 2 * shared + sum((x[i] - held / i)^2 + pinned * x[i] / 100 for i in I)
constraints:
  chain[i in 2..40]: x[i] * x[i - 1] + shared^2 >= 1
  signs: sum((1 if i <= 20 else -1) * shared * x[i] for i in I) <= 1 + held
  pin: pinned == 4
  cap: 2 * x[1] <= 3
  unused: x[1]^2 + x[40]^2 <= inf
"""
# Only the first row shows the size, which the others pass on from block to block.
TRACES = """
sets: {I: 1..40}
variables:
  x[i in I]:
  y[i in I]: {start: 1e7}
minimize: sum((y[i] / 1e7 - 2)^2 for i in I) + (1e9 * x[40] - 1)^2
constraints:
  first: x[1] == 2e-9 + 1e-20 * y[1]
  next[i in 2..40]: x[i] == x[i - 1] + 1e-20 * y[i]
"""
PROBLEMS = {
    "traces": lambda options: problem_of(TRACES, options=options),
    "tangled": lambda options: problem_of(TANGLED, options=options),
    "opf": lambda options: example("opf", options, hours=5),
    "fit": lambda options: example("fit", options, experiments=6),
}


@pytest.fixture(autouse=True)
def every_model_is_large(monkeypatch):
    monkeypatch.setenv("CPRE_TRACEBACK", "1")  # or the whole model would make up for a fault of the pieces
    monkeypatch.setattr(models, "LARGE", 0)
    monkeypatch.setattr(placement, "SMALLEST_MODEL", 0)
    monkeypatch.setattr(placement, "SMALLEST_PIECE", 1)


def shared_and_whole(problem, blocks):
    presolved = Presolved(Evaluator(problem.model))
    structure, x = Structure(presolved.model), np.clip(problem.model.start, presolved.lower, presolved.upper)
    shared = SharedModel(presolved, structure, find_partition(structure, blocks, problem.settings), Context())
    return shared, formulation_at(presolved, x, problem.settings), x


@pytest.mark.parametrize("blocks", [2, 5, 19])
@pytest.mark.parametrize("name", PROBLEMS)
def test_pieces_find_the_sizes_and_the_residuals_of_the_whole_model(name, blocks):
    shared, whole, x = shared_and_whole(PROBLEMS[name]({}), blocks)
    scales, presolved = shared.scales_at(x, "auto"), whole.presolved
    assert np.array_equal(scales.typical.variables, whole.test.sizes.variables)
    assert np.array_equal(scales.units.variables[presolved.variables], whole.units.variables)
    assert np.array_equal(scales.units.rows[presolved.rows], whole.units.rows)
    assert whole.is_scaled == (name == "traces")
    assert scales.typical.objective == pytest.approx(whole.test.sizes.objective)
    normal = np.random.default_rng(0).normal
    point = Point(x + normal(0, 0.1, len(x)), normal(size=whole.test.model.row_count), normal(size=len(x)))
    for enough, tolerance in ((np.inf, 1e-11), (0.0, 1e-4)):  # curvature comes from differences
        found, expected = shared.judge(whole.test, point, enough), whole.test.judge(point, enough=enough)
        assert astuple(found.residuals) == pytest.approx(astuple(expected.residuals), rel=tolerance)
        assert found.negligible_effect == pytest.approx(expected.negligible_effect, rel=tolerance)
        assert found.rows == pytest.approx(expected.rows)
        assert found.point.bound_duals == pytest.approx(expected.point.bound_duals)


def _median(piece, values):
    return piece.joint.model.whole.lower_median(values[: piece.share.own_variables])


def _absolute_sum(piece, x):
    return np.abs(piece.joint.evaluate(x).jacobian).sum()


def test_pieces_agree_on_a_median_and_hold_each_jacobian_entry_once():
    problem = problem_of(TANGLED)
    structure, x = Structure(problem.model), problem.model.start_point().x
    pieces = Pieces.place(Piece, structure, find_partition(structure, 4, problem.settings), LocalWorkers())
    values = 10.0 ** np.random.default_rng(0).integers(-300, 300, len(x))
    assert set(pieces.run(_median, lambda share: (values[share.variables],))) == {np.sort(values)[(len(x) - 1) // 2]}
    sums = pieces.run(_absolute_sum, lambda share: (x[share.variables],))
    assert sum(sums) == pytest.approx(np.abs(Evaluator(problem.model).evaluate(x).jacobian).sum())


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_answer_is_that_of_one_block_and_has_the_same_bits_on_any_workers(name):
    alone, results = run(PROBLEMS[name]({"blocks": 1})), []
    for count in (1, 3):
        with threaded_workers(count) as (workers, _):
            results.append(run(PROBLEMS[name]({"blocks": 4, "workers": count}), Context(workers)))
    assert (alone.status, results[0].status) == ("optimal", "optimal")
    for values in ("x", "duals", "bound_duals", "constraints"):
        assert getattr(results[0], values) == pytest.approx(getattr(alone, values), rel=1e-4, abs=1e-4)
        assert np.array_equal(getattr(results[0], values), getattr(results[1], values))
    assert (results[0].objective, results[0].residuals) == (results[1].objective, results[1].residuals)


def test_the_whole_model_is_never_evaluated(monkeypatch):
    problem, evaluated, run_batches = example("opf", {"blocks": 4}, hours=4), [], Evaluator._run

    def counting(evaluator, *arguments):
        evaluated.append(sum(map(len, evaluator.model.families)))
        return run_batches(evaluator, *arguments)

    monkeypatch.setattr(Evaluator, "_run", counting)
    assert run(problem).status == "optimal"
    assert 0 < max(evaluated) < sum(map(len, problem.model.families)) / 2


def chain_of(variable, objective, rows="x[i] - x[i - 1] <= 1e12"):
    return (
        f"sets: {{I: 1..12}}\nvariables:\n  x[i in I]: {variable}\n{objective}\nconstraints:\n  c[i in 2..12]: {rows}"
    )


def test_rows_without_bounds_do_not_widen_the_border():
    chain = chain_of("", "minimize: sum((x[i] - i)^2 for i in I)", "x[i] - x[i - 1] <= 0.5")
    texts = chain, f"{chain}\n  watched[i in I]: x[i] * x[13 - i] <= inf"
    plain, watched = (run(problem_of(text, options={"blocks": 2})).stages[0].details["border"] for text in texts)
    assert plain == watched == 1


@pytest.mark.parametrize(
    ("owner", "step", "fault"), [(InteriorPoint, "partition", Breakdown("no cut")), (Pieces, "place", MemoryError())]
)
def test_a_fault_before_the_first_run_still_leads_to_the_last_resort(monkeypatch, owner, step, fault):
    def failing(*arguments):
        raise fault

    monkeypatch.setattr(owner, step, failing)
    result = run(problem_of(chain_of("", "minimize: sum((x[i] - i)^2 + 1 for i in I)"), options={"blocks": 2}))
    assert (result.status, result.method, result.objective) == ("optimal", "ipopt", pytest.approx(12))


@pytest.mark.parametrize(
    ("text", "status", "objective"),
    [
        (chain_of("{lower: -1, upper: 1}", "minimize: sum(x[i]^3 for i in I)"), "optimal", -12),  # flat at the start
        (chain_of("{lower: -1, upper: 1}", "minimize: -sum(x[i]^2 for i in I)"), "optimal", -12),  # a maximum there
        (chain_of("", "minimize: sum(x[i] - log(x[i]) for i in I)"), "optimal", 12),  # undefined there
        (chain_of("{start: 1e-9}", "minimize: sum((1e9 * x[i] - 3)^2 + 1 for i in I)"), "optimal", 12),
        (chain_of("", "minimize: sum(1e-9 * ((x[i] - 3)^2 + 1) for i in I)"), "optimal", 12e-9),
        (chain_of("{lower: 0, upper: 1}", "minimize: x[1]^2", "x[i] - x[i - 1] >= 0.5"), "infeasible", None),
        (chain_of("{lower: 0}", "minimize: x[1]^2 - x[12]", "x[i] >= x[i - 1]"), "unbounded", None),
    ],
)
def test_what_pieces_cannot_decide_is_left_to_the_whole_model(text, status, objective):
    result = run(problem_of(text, options={"blocks": 3}))
    assert (result.status, result.partition["blocks"]) == (status, 3)
    assert objective is None or result.objective == pytest.approx(objective, rel=1e-5)


def test_a_warm_start_at_the_optimum_is_accepted_as_it_is():
    problem = PROBLEMS["tangled"]({"blocks": 3, "method": "schur"})
    first = run(problem)
    again = run(problem, start=Point(first.x, -first.duals, -first.bound_duals))
    assert (again.status, again.iterations) == ("optimal", 0)
