"""Time each node of the tree in one process, and follow the critical path that one rank a block would have."""

import gc
import math
import statistics
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from benchmarks.running import PROBLEMS, Example, table
from cpre.formats import Request, read_problem
from cpre.methods.interior_point.blocks import Blocks
from cpre.pipeline import Context, driver, run
from cpre.workers import LocalWorkers, Plan, Tree, Workers, open_workers, tune_process
from cpre.workers.messages import decode, encode

MODEL = Example("burgers", "steps", 50000)
RANKS = (1, 64, 256, 1024)
CHECKED = (Example("burgers", "steps", 4000), Example("fit", "experiments", 1000), Example("opf", "hours", 96))
FIRST, LAST = 2, 7  # the iterations that are timed

now = time.thread_time  # other load on the machine then matters little


class Wire(NamedTuple):
    trip: float  # seconds there and back, with the relay's own work
    per_byte: float

    def seconds(self, request: Any, answer: Any) -> float:
        start, frames = now(), encode((request, answer))
        decode(frames)
        return now() - start + self.trip + self.per_byte * sum(map(len, frames))


class TimedNode(NamedTuple):
    held: Any
    children: Sequence["TimedNode"]
    times: defaultdict[object, list[float]]

    def usual(self, kind: object, seconds: float) -> float:
        """The median of the calls of this kind. The slowest of a thousand single timings is only noise."""
        self.times[kind].append(seconds)
        return statistics.median_low(self.times[kind])


class TimedWorkers(LocalWorkers):
    """A node's second child is on another rank. Its messages count in full, as if nothing else went on meanwhile."""

    def __init__(self, wire: Wire) -> None:
        super().__init__()
        self.wire, self.saved = wire, 0.0

    def clock(self) -> float:
        """As the first rank would read it."""
        return now() - self.saved

    def place_tree(self, factory: Callable[..., Any], plan: Plan) -> Tree:
        start = now()
        root, path = self._place(factory, plan)
        self.saved += now() - start - path
        return TimedTree(self, root)

    def _place(self, factory: Callable[..., Any], plan: Plan) -> tuple[TimedNode, float]:
        start, plan = now(), plan.ready()
        before, below = now() - start, [self._place(factory, child) for child in plan.children]
        start = now() - before
        node = TimedNode(factory(*plan.arguments), [child for child, _ in below], defaultdict(list))
        path = now() - start
        return node, path + max(path for _, path in below) + self.wire.seconds(plan.children[1], 0) if below else path


class TimedTree(Tree):
    def __init__(self, workers: TimedWorkers, root: TimedNode) -> None:
        self.workers, self.root = workers, root

    def call(self, method: Callable[..., Any], *arguments: Any) -> Any:
        start = now()
        answer, path = self._visit(self.root, method, arguments)
        self.workers.saved += now() - start - path
        return answer

    def derived(self, factory: Callable[[Any], Any]) -> Tree:
        def made(node: TimedNode) -> TimedNode:
            return TimedNode(factory(node.held), [*map(made, node.children)], defaultdict(list))

        return TimedTree(self.workers, made(self.root))

    def _visit(self, node: TimedNode, method: Callable[..., Any], arguments: Any) -> tuple[Any, float]:
        start, steps = now(), method(node.held, *arguments)
        calls = next(steps)
        own = now() - start
        below = [self._visit(child, method, each) for child, each in zip(node.children, calls, strict=True)]
        if below:
            own += self.workers.wire.seconds(calls[1], below[1][0])
        start = now()
        try:
            steps.send([answer for answer, _ in below])
        except StopIteration as end:
            own += now() - start
            kind = method, *(each if isinstance(each, bool) else each is None for each in arguments)
            return end.value, node.usual(kind, own) + max((seconds for _, seconds in below), default=0.0)
        raise AssertionError("a node calls its children once")


class Timing(NamedTuple):
    set_up: float  # from the file to the first iterate
    iteration: float  # the median, with its share of gathering the point
    variables: int


class _Enough(BaseException):
    pass


def timing(example: Example, ranks: int, workers: Workers, clock: Callable[[], float]) -> Timing:
    marks, gathering, gather = [], [], Blocks.model_point

    def on_iteration(_: object) -> None:
        marks.append(clock())
        if len(marks) > LAST:
            raise _Enough

    def timed_gather(blocks: Blocks) -> Any:
        start, point = clock(), gather(blocks)
        gathering.append(clock() - start)
        return point

    options, start = {"method": "schur", "blocks": ranks, "workers": ranks}, clock()
    problem = read_problem(PROBLEMS / f"{example.name}.yaml", Request(options, {example.parameter: example.size}))
    gc.disable()  # a collection would walk the objects of all ranks
    with (
        patch.object(driver, "STALE_SECONDS", math.inf),
        patch.object(Blocks, "model_point", timed_gather),
        suppress(_Enough),
    ):
        run(problem, Context(workers, on_iteration=on_iteration))
    gc.enable()
    gc.collect()
    iteration = statistics.median(later - earlier for earlier, later in pairwise(marks[FIRST:]))
    iteration += gathering[0] / driver.gathering_interval(problem.model.variable_count, ranks)
    iteration *= 1 + 1 / driver.STALE_GATHERINGS  # at most, for the gatherings that the clock asks for
    return Timing(marks[0] - start, iteration, problem.model.variable_count)


def projected(example: Example, ranks: int, wire: Wire) -> Timing:
    workers = TimedWorkers(wire)
    return timing(example, ranks, workers, workers.clock)


def measured_wire() -> Wire:
    with open_workers() as workers:
        workers.use(2)
        group, seconds = workers.place(np.zeros, [(1,), (1,)]), []
        for size, trips in ((1, 2000), (1 << 17, 100)):
            marks, sent = [], np.ones(size)
            for _ in range(trips):
                group.call_some(np.ndarray.__add__, {1: (sent,)})
                marks.append(time.perf_counter())
            seconds.append(float(np.median(np.diff(marks))))
    return Wire(seconds[0], (seconds[1] - seconds[0]) / (2 * sent.nbytes))


def _rows(example: Example, wire: Wire) -> list[list[Any]]:
    found = [projected(example, ranks, wire) for ranks in RANKS]
    return [
        [example, f"{each.variables:,}", ranks, each.set_up, 1000 * each.iteration, found[0].iteration / each.iteration]
        for ranks, each in zip(RANKS, found, strict=True)
    ]


def _check_row(example: Example, wire: Wire) -> list[Any]:
    with open_workers() as workers:
        real = timing(example, 2, workers, time.perf_counter).iteration
    expected = projected(example, 2, wire).iteration
    return [example, 1000 * expected, 1000 * real, real / expected]


def check() -> None:
    tune_process()
    wire, header = measured_wire(), ["Model", "Projected", "Real", "Real over projected"]
    table("Two workers, ms an iteration", header, (_check_row(example, wire) for example in CHECKED))


def measure() -> None:
    tune_process()
    wire = measured_wire()
    title = f"A projection, at {1e6 * wire.trip:.0f} microseconds a round trip and {1e-9 / wire.per_byte:.1f} GB/s"
    header = ["Model", "Variables", "Ranks", "Set-up, s", "Iteration, ms", "Gain of an iteration"]
    table(title, header, _rows(MODEL, wire))
