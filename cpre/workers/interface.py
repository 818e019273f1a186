"""What methods see of workers: place objects, call a method on all, gather."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Any, Generic, TypeAlias, TypeVar, TypeVarTuple

Arguments = tuple[Any, ...]
Held = TypeVar("Held", covariant=True)
Made = TypeVar("Made")
Returned = TypeVar("Returned")
Parameters = TypeVarTuple("Parameters")
# A node's part in a call. It yields once, with the arguments for each child, and is sent the children's answers.
Visit: TypeAlias = Generator[Sequence[Arguments], list[Returned], Returned]


class WorkerLost(Exception):
    """A worker died. It has been replaced, but every group placed before is gone."""


class Group(ABC, Generic[Held]):
    """Objects that stay on their workers. Results come in the order in which the objects were placed.

    Arguments and results may be shared or copied, so neither side changes them afterwards.
    An exception in an object is raised in the caller once all have answered.
    """

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def call_some(
        self, method: Callable[[Held, *Parameters], Returned], arguments: Mapping[int, tuple[*Parameters]]
    ) -> dict[int, Returned]:
        """Call `method`, given as `Class.method`, of each object i that has arguments[i], in parallel."""

    def call_each(
        self, method: Callable[[Held, *Parameters], Returned], arguments: Sequence[tuple[*Parameters]]
    ) -> list[Returned]:
        return list(self.call_some(method, dict(zip(range(len(self)), arguments, strict=True))).values())

    def call(self, method: Callable[[Held, *Parameters], Returned], *arguments: *Parameters) -> list[Returned]:
        return self.call_each(method, [arguments] * len(self))


class Plan:
    """The arguments that make a node's object, and the plans of its two children, or of none."""

    def __init__(self, arguments: Arguments, children: Sequence["Plan"] = ()) -> None:
        self.arguments, self.children = arguments, children
        self.leaves: int = sum(child.leaves for child in children) or 1

    def ready(self) -> "Plan":
        """Called on the node's worker. A plan that is only begun, with the right `leaves`, is completed there."""
        return self


class Tree(ABC, Generic[Held]):
    """Objects in a binary tree, each on one of the workers that hold its leaves. They are shared as a Group's are."""

    @abstractmethod
    def call(self, method: Callable[[Held, *Parameters], Visit[Returned]], *arguments: *Parameters) -> Returned:
        """Call `method`, given as `Class.method`, of the root, which calls that of its children, and so on."""

    @abstractmethod
    def derived(self, factory: Callable[[Held], Made]) -> "Tree[Made]":
        """A tree of the same shape on the same workers, with each node's object made from this one's."""


class Workers(ABC):
    """Processes that hold objects. This process is the first of them, and does its share."""

    count: int = 1

    @property
    @abstractmethod
    def capacity(self) -> int:
        """How many workers can run at once: the usable cores, or the MPI ranks."""

    @abstractmethod
    def use(self, count: int) -> None:
        """Spread later groups over this many workers, starting any that are missing without waiting for them."""

    @abstractmethod
    def place(self, factory: Callable[[*Parameters], Made], arguments: Sequence[tuple[*Parameters]]) -> Group[Made]:
        """Object i is factory(*arguments[i]). Consecutive objects share a worker, in runs of even length."""

    @abstractmethod
    def place_tree(self, factory: Callable[..., Made], plan: Plan) -> Tree[Made]:
        """The leaves are spread as by `place`."""

    @abstractmethod
    def clear(self) -> None:
        """Drop all placed objects."""

    @abstractmethod
    def busy_seconds(self) -> list[float]:
        """The time that each worker has spent in its objects."""
