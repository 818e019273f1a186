"""The first worker's side: it deals out a model, and calls functions on all its pieces."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, Generic, TypeVar, TypeVarTuple

from cpre.partition import Node, Partition, Structure
from cpre.pieces.lockstep import Lockstep, run_in_lockstep
from cpre.pieces.piece import Piece
from cpre.reformulations.shares import Share, TreeOrder
from cpre.reformulations.split import Subtree, whole_tree
from cpre.workers import Plan, Tree, Workers

Kind = TypeVar("Kind", bound=Piece, covariant=True)
Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")


class Pieces(Generic[Kind]):
    """`shares` are in the tree's order, children first."""

    def __init__(self, tree: Tree[Kind], shares: Mapping[Node, Share]) -> None:
        self._tree, self.shares = tree, shares

    @classmethod
    def place(cls, kind: type[Kind], structure: Structure, partition: Partition, workers: Workers) -> "Pieces[Kind]":
        tree, root = (
            workers.place_tree(kind, _Dealing(whole_tree(structure, partition))),
            Node(0, partition.block_count),
        )
        return cls(
            tree, {share.node: share for share in run_in_lockstep(tree, _share_of, _plan(root, lambda node: ()))}
        )

    @cached_property
    def order(self) -> TreeOrder:
        return TreeOrder.of(self.shares.values())

    @property
    def border_size(self) -> int:
        return sum(share.own_variables + share.own_rows for node, share in self.shares.items() if node.size > 1)

    def run(
        self, function: Callable[[Kind, *Arguments], Result], arguments: Callable[[Share], tuple[*Arguments]]
    ) -> list[Result]:
        """Each piece's result. The calls run side by side, and may use the piece's `joint` evaluator."""
        return run_in_lockstep(self._tree, function, self._plan(arguments))

    def tree_of(
        self, function: Callable[[Kind, *Arguments], Result], arguments: Callable[[Share], tuple[*Arguments]]
    ) -> Tree[Result]:
        """The same, but the results stay on the workers."""
        run_in_lockstep(self._tree, function, self._plan(arguments), keeps=True)
        return self._tree.derived(Lockstep.take)

    def _plan(self, arguments: Callable[[Share], tuple[Any, ...]]) -> Plan:
        return _plan(list(self.shares)[-1], lambda node: arguments(self.shares[node]))


class _Dealing(Plan):
    """A subtree on its way to the worker that splits it further."""

    def __init__(self, subtree: Subtree) -> None:
        self.subtree, self.leaves = subtree, subtree.share.node.size

    def ready(self) -> Plan:
        node = self.subtree.split()
        return Plan((node.model, node.share, node.places), [_Dealing(child) for child in node.children])


def _share_of(piece: Piece) -> Share:
    return piece.share


def _plan(node: Node, arguments: Callable[[Node], tuple[Any, ...]]) -> Plan:
    return Plan(arguments(node), [_plan(child, arguments) for child in node.children] if node.size > 1 else ())
