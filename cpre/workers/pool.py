"""The first worker's side of every back end: groups and trees, their errors, and busy time."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from operator import add
from typing import Any

from cpre.errors import Breakdown
from cpre.workers.holder import Failure, Request
from cpre.workers.interface import Arguments, Group, Parameters, Plan, Tree, WorkerLost, Workers
from cpre.workers.relay import Calls, Relay, partners
from cpre.workers.transport import Transport


class Pool(Workers):
    def __init__(self, transport: Transport) -> None:
        self._transport, self._relay = transport, Relay(transport)
        self._seconds = [0.0]
        self._first_group = self._next_group = 0  # those between exist
        self._holders, self._leaves = 1, list[_Leaf]()

    @property
    def capacity(self) -> int:
        return self._transport.capacity

    def use(self, count: int) -> None:
        self.count = self._transport.start(max(count, 1))
        self._seconds += [0.0] * (self.count - len(self._seconds))

    def place(self, factory: Callable[..., Any], arguments: Sequence[Arguments]) -> Group[Any]:
        request = self._new_group(factory, len(arguments))
        self.ask(request, {(position, position + 1): each for position, each in enumerate(arguments)})
        return _PlacedGroup(self, request)

    def place_tree(self, factory: Callable[..., Any], plan: Plan) -> Tree[Any]:
        if plan.leaves == 1:
            return _Leaf(self._seconds, self._leaves, factory(*plan.arguments))
        request = self._new_group(factory, plan.leaves)._replace(action="place_node")
        self.ask(request, {(0, plan.leaves): plan})
        return _PlacedTree(self, request)

    def derive_tree(self, factory: Callable[[Any], Any], source: Request) -> Tree[Any]:
        if source.group < self._first_group:
            raise WorkerLost("its objects were dropped")
        request = source._replace(action="derive", group=self._next_group, subject=(factory, source.group))
        self._next_group += 1
        self.ask(request, {(0, source.leaves): ()})
        return _PlacedTree(self, request)

    def _new_group(self, factory: Callable[..., Any], leaves: int) -> Request:
        workers = max(min(self.count, leaves), 1)
        self._transport.join(partners(0, workers))
        self._next_group, self._holders = self._next_group + 1, max(self._holders, workers)
        return Request("place", self._next_group - 1, factory, leaves, workers)

    def clear(self) -> None:
        while self._leaves:
            self._leaves.pop().held = None
        holders, self._holders, self._first_group = self._holders, 1, self._next_group
        request = Request("clear", self._next_group, None, holders, holders)
        with suppress(WorkerLost, Breakdown):  # nothing is lost with them
            self.ask(request, {(worker, worker + 1): () for worker in range(holders)})

    def busy_seconds(self) -> list[float]:
        return list(self._seconds)

    def ask(self, request: Request, calls: Calls) -> Calls:
        """The answers, in order. Raises the first error among them."""
        if request.group < self._first_group:
            raise WorkerLost("its objects were dropped")
        try:
            answers, seconds = self._relay.lead(request, 0, request.workers, calls)
        except BaseException:
            if self._relay.awaited:
                self._relay.awaited, self._holders = 0, 1
                self._transport.abandon()
                self.use(self.count)
            self.clear()
            raise
        self._seconds[: len(seconds)] = map(add, self._seconds, seconds)
        for answer in answers.values():
            if isinstance(answer, Failure):
                raise answer.error
        return answers


class _PlacedGroup(Group[Any]):
    def __init__(self, pool: Pool, placing: Request) -> None:
        self._pool, self._group, self._spread = pool, placing.group, (placing.leaves, placing.workers)

    def __len__(self) -> int:
        return self._spread[0]

    def call_some(self, method: Callable[..., Any], arguments: Mapping[int, Arguments]) -> dict[int, Any]:
        calls = {(position, position + 1): arguments[position] for position in sorted(arguments)}
        answers = self._pool.ask(Request("call", self._group, method.__name__, *self._spread), calls)
        return {node[0]: answer for node, answer in answers.items()}


class _PlacedTree(Tree[Any]):
    def __init__(self, pool: Pool, placing: Request) -> None:
        self._pool, self._request = pool, placing._replace(action="visit")

    def call(self, method: Callable[..., Any], *arguments: *Parameters) -> Any:
        root = 0, self._request.leaves
        return self._pool.ask(self._request._replace(subject=method.__name__), {root: arguments})[root]

    def derived(self, factory: Callable[[Any], Any]) -> Tree[Any]:
        return self._pool.derive_tree(factory, self._request)


class _Leaf(Tree[Any]):
    """A tree of one object. Small models spend a good share of their time in calls, so these go straight to it."""

    def __init__(self, seconds: list[float], placed: list["_Leaf"], held: Any) -> None:
        self._seconds, self._placed, self.held = seconds, placed, held
        placed.append(self)

    def derived(self, factory: Callable[[Any], Any]) -> Tree[Any]:
        return _Leaf(self._seconds, self._placed, factory(self.held))

    def call(self, method: Callable[..., Any], *arguments: *Parameters) -> Any:
        if self.held is None:
            raise WorkerLost("its objects were dropped")
        start, steps = time.perf_counter(), method(self.held, *arguments)
        next(steps)
        try:
            steps.send([])
        except StopIteration as end:
            self._seconds[0] += time.perf_counter() - start
            return end.value
