"""Fiduccia-Mattheyses refinement of a k-way cut: move boundary vertices, best first, and keep the best prefix."""

import numpy as np

from cpre.arrays import Floats, Indices, Integers
from cpre.native import Record, native
from cpre.partition.heap import Heap, _clear, _pop, _set_key, empty_heap
from cpre.partition.hypergraph import Hypergraph, add_weights
from cpre.partition.lists import _members_of, filled
from cpre.partition.packing import TOLERANCE

PASSES = 8
PATIENCE = 150  # moves without a new best that end a pass, besides a share of the boundary
LONG_LIST = 64  # a move does not update the pins of a longer net
BUSY_VERTEX = 512  # nor a neighbour with more nets
EFFORT = 6  # nets looked at on one level, for each pin
LEAST_EFFORT = 500_000
LIGHTEST = 0.5  # of the mean: a block is not drained below this


class Refinement(Record):
    """A net's pins all lie in block b exactly when their blocks sum to n b and the squares to n b^2.

    So two sums a net do the job of a pin count for each net and block.
    """

    graph: Hypergraph
    blocks: Indices
    loads: Floats
    sums: Integers
    squares: Integers
    heap: Heap
    gains: Integers  # scratch, for each block
    neighbours: Indices  # scratch: the blocks with an entry in `gains`
    moved_in: Indices  # the pass in which each vertex last moved
    seen_at: Indices  # the `moves` at which each vertex was last offered
    trail: Indices  # the vertices moved in this pass
    origins: Indices  # and the blocks that they left
    heaviest: float
    lightest: float
    effort: int
    target: int = 0  # of the move last rated, or -1
    clock: int = 0
    moves: int = 0
    current_pass: int = 0


def refine(graph: Hypergraph, blocks: Indices, count: int) -> None:
    """Improve `blocks` in place: first the excess over the tolerance, then the cut, then the balance."""
    size, nets, loads = len(graph), len(graph.pins), np.zeros(count)
    add_weights(graph.weights, blocks, loads)
    mean = loads.mean()
    state = Refinement(
        graph, blocks, loads, np.empty(nets, np.int64), np.empty(nets, np.int64), empty_heap(size),
        np.zeros(count, np.int64), filled(count), filled(size), filled(size), np.empty(size, np.int32),
        np.empty(size, np.int32), TOLERANCE * mean, LIGHTEST * mean, LEAST_EFFORT + EFFORT * len(graph.pins.members),
    )  # fmt: skip
    run_passes(state)


@native
def _is_cut(state: Refinement, net: int) -> bool:
    pins = _members_of(state.graph.pins, net)
    block = state.blocks[pins[0]]
    return state.sums[net] != len(pins) * block or state.squares[net] != len(pins) * block * block


@native
def _rate(state: Refinement, vertex: int) -> int:
    """The gain of the vertex's best move to a neighbouring block with room, which is left in `target`."""
    graph, blocks, gains = state.graph, state.blocks, state.gains
    home, loss, count = blocks[vertex], 0, 0
    nets = _members_of(graph.nets, vertex)
    state.effort -= len(nets)
    for net in nets:
        pins = _members_of(graph.pins, net)
        others, other = len(pins) - 1, blocks[pins[int(pins[0] == vertex)]]
        alike = state.sums[net] - home == others * other and state.squares[net] - home * home == others * other * other
        if alike and other == home:
            loss += graph.net_weights[net]
            continue
        for pin in pins[: min(len(pins), LONG_LIST)]:
            if other != home:
                break
            other = blocks[pin]
        if other != home:
            if gains[other] == 0:
                gains[other], state.neighbours[count] = 1, other  # the 1 marks it as listed
                count += 1
            if alike:
                gains[other] += graph.net_weights[net]
    best, weight = 0, graph.weights[vertex]
    state.target = -1
    for block in state.neighbours[:count]:
        fits = state.loads[block] + weight <= max(state.heaviest, state.loads[home])
        if fits and (gains[block] > best or (gains[block] == best and state.loads[block] < state.loads[state.target])):
            best, state.target = gains[block], block
        gains[block] = 0
    if state.loads[home] - weight < state.lightest:
        state.target = -1
    return best - 1 - loss


@native
def _offer(state: Refinement, vertex: int) -> None:
    if state.moved_in[vertex] != state.current_pass and state.seen_at[vertex] != state.moves:
        state.seen_at[vertex] = state.moves
        gain = _rate(state, vertex)
        if state.target >= 0:
            # Among equal gains the latest comes first, so that a run of moves stays in one place.
            state.clock += 1
            _set_key(state.heap, vertex, (gain << 32) + state.clock)


@native
def _move(state: Refinement, vertex: int, target: int) -> None:
    home = state.blocks[vertex]
    state.blocks[vertex] = target
    state.loads[home] -= state.graph.weights[vertex]
    state.loads[target] += state.graph.weights[vertex]
    for net in _members_of(state.graph.nets, vertex):
        state.sums[net] += target - home
        state.squares[net] += target * target - home * home


@native
def _offer_neighbours(state: Refinement, vertex: int) -> None:
    state.moves += 1
    for net in _members_of(state.graph.nets, vertex):
        pins = _members_of(state.graph.pins, net)
        if len(pins) <= LONG_LIST:
            for pin in pins:
                if len(_members_of(state.graph.nets, pin)) <= BUSY_VERTEX:
                    _offer(state, pin)


@native
def _excess(state: Refinement, block: int) -> float:
    return max(state.loads[block] - state.heaviest, 0.0)


@native
def _one_pass(state: Refinement) -> bool:
    """Returns whether the cut or the excess fell."""
    heap, loads, noise = state.heap, state.loads, 1e-9 * state.heaviest
    patience = PATIENCE + heap.size // 4
    length, kept, improved = 0, 0, False
    relief, gain, levelling = 0.0, 0, 0.0  # since the best point
    while heap.size > 0 and length - kept < patience and state.effort > 0:
        promised = heap.keys[0] >> 32
        vertex = _pop(heap)
        found = _rate(state, vertex)
        home, target, weight = state.blocks[vertex], state.target, state.graph.weights[vertex]
        if target < 0:
            continue
        if found < promised:
            _set_key(heap, vertex, found << 32)
            continue
        relief += _excess(state, home) + _excess(state, target)
        levelling += weight * (loads[home] - loads[target] - weight)
        _move(state, vertex, target)
        relief -= _excess(state, home) + _excess(state, target)
        gain += found
        state.trail[length], state.origins[length], state.moved_in[vertex] = vertex, home, state.current_pass
        length += 1
        if relief > noise or (relief > -noise and (gain > 0 or (gain == 0 and levelling > noise))):
            improved = improved or relief > noise or gain > 0
            kept, relief, gain, levelling = length, 0.0, 0, 0.0
        _offer_neighbours(state, vertex)
    for step in range(length - 1, kept - 1, -1):
        _move(state, state.trail[step], state.origins[step])
    _clear(heap)
    return improved


@native
def run_passes(state: Refinement) -> None:
    pins = state.graph.pins
    for net in range(len(state.sums)):
        total, squares = 0, 0
        for pin in _members_of(pins, net):
            total += state.blocks[pin]
            squares += state.blocks[pin] * state.blocks[pin]
        state.sums[net], state.squares[net] = total, squares
    while state.current_pass < PASSES and state.effort > 0:
        state.current_pass += 1
        state.moves += 1
        for net in range(len(state.sums)):
            if _is_cut(state, net):
                for pin in _members_of(pins, net):
                    _offer(state, pin)
        if not _one_pass(state):
            break
