"""The cuts of a partition, shared out: each half goes on to another worker, to be cut there."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

from cpre.arrays import Indices
from cpre.partition import Node
from cpre.partition.effort import Effort
from cpre.partition.part import Part
from cpre.partition.search import BLOCK_FINDER, blocks_under, with_cuts
from cpre.sparse.rows import filled
from cpre.workers import Plan, Visit, WorkerLost, Workers

WORTH_SENDING = 20_000  # variables


class _Cutter:
    def __init__(self, children: int) -> None:
        self.children = children

    def blocks(self, part: Part | None, effort: Effort) -> Visit[Indices]:
        """There is no part if a node above has made all cuts."""
        part = part and with_cuts(part, effort)
        if part is None or part.is_finished:
            yield [(None, effort)] * self.children
            return part.blocks if part else filled(0)
        return part.joined((yield [(half, effort) for half in part.halves()]))


def _plan(node: Node) -> Plan:
    children = [_plan(child) for child in node.children] if node.size > 2 else []
    return Plan((len(children),), children)


def _blocks_by_workers(workers: Workers, most: int, part: Part, effort: Effort) -> Indices:
    part = with_cuts(part, effort)
    if not part.is_finished and len(part.work) >= WORTH_SENDING:
        plan = _plan(part.node)
        workers.use(max(min(most, plan.leaves), workers.count))
        with suppress(WorkerLost):
            return workers.place_tree(_Cutter, plan).call(_Cutter.blocks, part, effort)
    return blocks_under(part, effort)


@contextmanager
def cuts_shared(workers: Workers, most: int) -> Iterator[None]:
    """Among at most so many workers. The partitions are those that one process would find."""
    token = BLOCK_FINDER.set(partial(_blocks_by_workers, workers, most))
    try:
        yield
    finally:
        BLOCK_FINDER.reset(token)
