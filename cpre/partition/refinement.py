"""Cuts among the variables of one node, made in place: only what lies near the cut is read."""

from dataclasses import dataclass

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.native import Record, native
from cpre.partition.blocks import BORDER
from cpre.partition.flow import UNLIMITED
from cpre.partition.hypergraph import LINK_COST, ROW_COST, Hypergraph, contracted
from cpre.partition.orders import smoothed_order
from cpre.partition.separator import CORRIDORS, Cut, Sweep
from cpre.sparse import Pattern
from cpre.sparse.rows import _columns_of, filled, numbered

UNSEEN = -1
QUEUE_ALLOWANCE = 3  # a search's queue also has variables that separate nothing


class Labelling(Record):
    """A part's graph, and how far its cuts have come."""

    graph: Hypergraph  # its first nets are the rows
    row_count: int
    blocks: Indices  # of each variable: BORDER, or the first block of the node that it has come down to
    numbers: Indices  # of each variable in the present corridor, 0 if known to lie before it, or else UNSEEN
    visits: Indices  # the last visit that met each net
    visit: int = 0
    first: int = 0  # the node that is being cut has the variables with these two labels
    second: int = 0


@dataclass(frozen=True, eq=False)
class Refined:
    variables: Indices  # of the corridor
    cut: Cut
    before: Indices | None = None  # if given, these others are on side 0 and the rest on side 1, whatever their labels

    @property
    def sides(self) -> Indices:
        return self.cut.sides[1:-1]


def refined(state: Labelling, variables: Indices, outside: Floats, share: float, limit: float) -> Refined | None:
    """The best sides for these variables, when the others keep their labels and have the `outside` weights.

    None if they cost more than the limit.
    """
    graph, link_costs = _corridor(state, variables, outside, state.first)
    values = np.concatenate([[0.0], state.blocks[variables] == state.second, [1.0]])
    order = smoothed_order(graph, values)
    order = np.concatenate([[0], order[(order > 0) & (order <= len(variables))], [len(graph) - 1]], dtype=np.int32)
    cut = _cut_anywhere(Sweep(graph, link_costs, share, order), limit)
    return Refined(variables, cut) if cut else None


def front_cut(state: Labelling, start: int, total: float, share: float, cost: int) -> Refined | None:
    """The cut at about one distance from the start, if that may cost no more than this.

    On a regular mesh it follows the cheapest direction exactly, which the edges of clusters do not.
    """
    queue, weights = np.empty(len(state.blocks), np.int32), state.graph.weights
    border, ends = cost / ROW_COST, filled(2)
    state.visit += 1
    state.numbers[start], queue[0], ends[1] = 0, start, 1
    is_narrow = advance(state, queue, ends, share * total, int(QUEUE_ALLOWANCE * border))
    front, low = queue[ends[0] : ends[1]], 2 * ends[0] - ends[1]  # the corridor has as much again on each side
    found = None
    if is_narrow and low > 0 and count_open(state, front) <= border:
        advance(state, queue, ends, weights[front].sum(), len(queue))
        before, variables = queue[:low], queue[low : ends[1]]
        weight = weights.take(before).sum()
        outside = np.array([weight, total - weight - weights[variables].sum()])
        graph, link_costs = _corridor(state, variables, outside, BORDER)
        cut = _cut_anywhere(Sweep(graph, link_costs, share, numbered(len(graph))), np.inf)
        found = Refined(variables, cut, before) if cut else None
    state.numbers[queue[: ends[1]]] = UNSEEN
    return found


def _corridor(state: Labelling, variables: Indices, outside: Floats, source: int) -> tuple[Hypergraph, Indices]:
    """Its graph and link costs.

    The first vertex stands for the variables that have the label `source` or the number 0, and the last for the rest.
    """
    whole, size = state.graph, len(variables) + 2
    state.visit += 1
    nets = np.empty(_entry_count(whole.nets, variables), np.int32)
    nets = nets[: list_nets(state, variables, nets)]
    pins = Pattern(filled(len(nets) + 1), np.empty(_entry_count(whole.pins, nets), np.int32), size)
    state.numbers[variables] = np.arange(1, size - 1)
    copy_pins(state, nets, source, pins)
    state.numbers[variables] = UNSEEN
    weights = np.concatenate([outside[:1], whole.weights[variables], outside[1:]])
    link_costs = filled(size, LINK_COST)
    link_costs[[0, -1]] = UNLIMITED
    return contracted(pins, whole.net_weights[nets], weights, numbered(size), size), link_costs


def _entry_count(pattern: Pattern, rows: Indices) -> int:
    return int((pattern.starts[rows + 1] - pattern.starts[rows]).sum())


def _cut_anywhere(sweep: Sweep, limit: float) -> Cut | None:
    share, weights = sweep.share, sweep.graph.weights / sweep.work_up_to[-1]
    reach = max(share - weights[0], 1 - share - weights[-1])
    return sweep.cut(min(reach / (2 * min(share, 1 - share)), CORRIDORS[-1]), limit)


@native
def advance(state: Labelling, queue: Indices, ends: Indices, weight: float, widest: int) -> bool:
    """Go on with a breadth-first search over so much weight. It fails if the queue empties or grows too long."""
    graph, numbers, visits, visit = state.graph, state.numbers, state.visits, state.visit
    head, tail = ends[0], ends[1]
    while weight > 0.0 and head < tail and tail - head <= widest:
        weight -= graph.weights[queue[head]]
        for net in _columns_of(graph.nets, queue[head]):
            if visits[net] != visit:
                visits[net] = visit
                for pin in _columns_of(graph.pins, net):
                    if numbers[pin] == UNSEEN and state.blocks[pin] in (state.first, state.second):
                        numbers[pin], queue[tail] = 0, pin
                        tail += 1
        head += 1
    ends[0], ends[1] = head, tail
    return weight <= 0.0


@native
def _has_unseen_neighbour(state: Labelling, variable: int) -> bool:
    for net in _columns_of(state.graph.nets, variable):
        if state.visits[net] != state.visit:
            for pin in _columns_of(state.graph.pins, net):
                if state.numbers[pin] == UNSEEN and state.blocks[pin] in (state.first, state.second):
                    return True
    return False


@native
def count_open(state: Labelling, variables: Indices) -> int:
    """Those that separate what the search has seen from the rest."""
    count = 0
    for variable in variables:
        count += int(_has_unseen_neighbour(state, variable))
    return count


@native
def list_nets(state: Labelling, variables: Indices, nets: Indices) -> int:
    count = 0
    for variable in variables:
        for net in _columns_of(state.graph.nets, variable):
            if state.visits[net] != state.visit:
                state.visits[net], nets[count] = state.visit, net
                count += 1
    return count


@native
def copy_pins(state: Labelling, nets: Indices, source: int, pins: Pattern) -> None:
    """A row that reaches outside the node is global already, and is left empty."""
    end = 0
    for place in range(len(nets)):
        for variable in _columns_of(state.graph.pins, nets[place]):
            block, number = state.blocks[variable], state.numbers[variable]
            if block in (state.first, state.second):
                pins.columns[end] = number if number != UNSEEN else 0 if block == source else pins.column_count - 1
                end += 1
            elif block != BORDER and nets[place] < state.row_count:
                end = pins.starts[place]
                break
        pins.starts[place + 1] = end
