"""One function running on all nodes of a tree. It pauses wherever it needs the other nodes' values.

A worker can hold many nodes, so each call runs in a greenlet. Values are combined in the order of the tree.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from greenlet import getcurrent, greenlet

from cpre.arrays import Indices
from cpre.workers import Plan, Tree, Visit


class Pause(ABC):
    """A round of calls takes the nodes' values up the tree, and the next one takes the outcome down."""

    @abstractmethod
    def up(self, below: list[Any]) -> Any: ...

    def down(self, outcome: Any, children: int) -> list[Any]:
        return [outcome] * children

    def wait(self) -> Any:
        """Gives what came down."""
        parent = getcurrent().parent
        assert parent is not None, "a piece can ask the others only inside Pieces.run"
        return parent.switch(self)


@dataclass
class Reduction(Pause):
    value: Any
    operation: Callable[[Any, Any], Any]

    def up(self, below: list[Any]) -> Any:
        return reduce(self.operation, [*below, self.value])


@dataclass
class Exchange(Pause):
    """`values` has the node's `own` entries and then its shared ones. Each child's shared ones are at its `places`."""

    values: Any
    own: int
    places: Sequence[Indices]
    operation: np.ufunc

    def up(self, below: list[Any]) -> Any:
        for places, part in zip(self.places, below, strict=True):
            self.values[places] = self.operation(self.values[places], part)
        return self.values[self.own :]

    def down(self, outcome: Any, children: int) -> list[Any]:
        self.values[self.own :] = outcome
        return [self.values[places] for places in self.places]


@dataclass
class Together(Pause):
    """Several in one round."""

    pauses: Sequence[Pause]

    def up(self, below: list[Any]) -> Any:
        return [pause.up([values[number] for values in below]) for number, pause in enumerate(self.pauses)]

    def down(self, outcome: Any, children: int) -> list[Any]:
        each = (pause.down(part, children) for pause, part in zip(self.pauses, outcome, strict=True))
        return list(zip(*each, strict=True))


@dataclass
class _End(Pause):
    result: Any

    def up(self, below: list[Any]) -> Any:
        return [*(result for results in below for result in results), self.result]


class _Message(NamedTuple):
    kind: type[Pause]
    value: Any


class Lockstep:
    """A node. With `keeps`, the function's result stays here until `take` is called."""

    _kept: Any = None

    def begin(self, function: Callable[..., Any], plan: Plan, keeps: bool) -> Visit[_Message]:
        below = yield [(function, child, keeps) for child in plan.children]
        self._children, self._call = len(below), greenlet(self._work)
        return self._paused(self._call.switch(function, plan.arguments, keeps), below)

    def resume(self, outcome: Any) -> Visit[_Message]:
        below = yield [(each,) for each in self._pause.down(outcome, self._children)]
        return self._paused(self._call.switch(outcome), below)

    def take(self) -> Any:
        kept, self._kept = self._kept, None
        return kept

    def _work(self, function: Callable[..., Any], arguments: tuple[Any, ...], keeps: bool) -> _End:
        with np.errstate(all="ignore"):
            result = function(self, *arguments)
        self._kept = result if keeps else None
        return _End(None if keeps else result)

    def _paused(self, pause: Pause, below: list[_Message]) -> _Message:
        assert all(message.kind is type(pause) for message in below), "the pieces are out of step"
        self._pause: Pause = pause
        return _Message(type(pause), pause.up([message.value for message in below]))


def run_in_lockstep(tree: Tree[Lockstep], function: Callable[..., Any], plan: Plan, keeps: bool = False) -> list[Any]:
    """Each node's result, children first. `plan` has each node's arguments."""
    message = tree.call(Lockstep.begin, function, plan, keeps)
    while message.kind is not _End:
        message = tree.call(Lockstep.resume, message.value)
    return message.value
