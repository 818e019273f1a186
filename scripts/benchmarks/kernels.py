"""What compiling and pre-evaluating gain on ELEC."""

import timeit
from collections.abc import Callable

import casadi
import numpy as np

from benchmarks.running import PROBLEMS, table
from cpre.formats import Request, read_problem
from cpre.kernels import Evaluator, Restriction
from cpre.model import OBJECTIVE, Model

CHARGES, BLOCKS = 300, 20
WARM_UP = 1000  # calls; a shape is compiled once it has done enough work


def _seconds(call: Callable[[], object], number: int, warm_up: int = WARM_UP) -> float:
    timeit.timeit(call, number=warm_up)
    return min(timeit.repeat(call, number=number, repeat=7)) / number


def _casadi_map(model: Model) -> tuple[float, float]:
    """Seconds and objective. The inputs are gathered beforehand and the outputs not scattered, which favours it."""
    (pairs,) = (family.variables for family in model.families if OBJECTIVE in family.rows)
    points = np.ascontiguousarray(model.start[np.sort(pairs, axis=1)])
    x = casadi.SX.sym("x", 6)
    energy = 1 / casadi.sqrt(casadi.sumsqr(x[:3] - x[3:]))
    buffer, run = casadi.Function("term", [x], [energy, casadi.gradient(energy, x)]).map(len(pairs)).buffer()
    values, gradients = np.empty(len(pairs)), np.empty(points.shape)
    buffer.set_arg(0, memoryview(points))
    buffer.set_res(0, memoryview(values))
    buffer.set_res(1, memoryview(gradients))
    return _seconds(run, 5, warm_up=1), float(values.sum())


def measure() -> None:
    model = read_problem(PROBLEMS / "elec.yaml", Request(parameters={"n": CHARGES})).model
    whole, terms = Evaluator(model), CHARGES * (CHARGES - 1) // 2
    ours = _seconds(lambda: whole.evaluate(model.start), 50)
    theirs, objective = _casadi_map(model)
    assert np.isclose(objective, whole.evaluate(model.start).objective)
    header = ["CasADi `map`, ns a term", "Compiled kernel, ns a term", "Gain"]
    table(
        f"ELEC with {CHARGES} charges, value and gradient",
        header,
        [[1e9 * theirs / terms, 1e9 * ours / terms, theirs / ours]],
    )

    size, rows = CHARGES // BLOCKS, []  # the whole is timed again beside each block, since the machine's speed drifts
    for block in range(BLOCKS):
        charges = np.arange(block * size, (block + 1) * size, dtype=np.int32)
        part = Restriction(model, np.arange(3 * charges[0], 3 * charges[-1] + 3, dtype=np.int32), charges)
        part.hold(model.start)
        x = model.start[part.variables]
        block_seconds = _seconds(lambda part=part, x=x: part.evaluator.evaluate(x), 200)
        rows.append((part.evaluator.operations, block_seconds, _seconds(lambda: whole.evaluate(model.start), 25, 1)))
    operations, seconds, ours = np.mean(rows, axis=0).tolist()
    measures = [
        ["Operations", whole.operations, round(operations), whole.operations / operations],
        ["Microseconds", 1e6 * ours, 1e6 * seconds, ours / seconds],
    ]
    table(f"One evaluation in {BLOCKS} blocks", ["", "Whole model", "Mean pre-evaluated block", "Gain"], measures)
