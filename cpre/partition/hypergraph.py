"""A weighted hypergraph, and its contraction."""

import numpy as np

from cpre.arrays import Floats, Indices, Integers, Mask
from cpre.native import Record, native
from cpre.sparse import Pattern
from cpre.sparse.rows import _columns_of, add_weights, filled, numbers_within, transposed

# What the border costs. A row is a little cheaper than a variable, since a block that loses variables may be left
# overdetermined. A cut term sends up to half of its variables there, which is dearer than choosing them.
ROW_COST, LINK_COST, TERM_COST = 8, 9, 10
UNLINKED_TERM_COST = 2  # for methods without linking variables, which let objective terms join blocks
SCRAMBLE = 0x2545F4914F6CDD1D  # odd, with well-mixed bits
COMPARED_NETS = 64  # how far back an equal net is looked for


class Hypergraph(Record):
    """Every net has at least two pins, all different."""

    pins: Pattern
    nets: Pattern  # of each vertex
    net_weights: Indices
    weights: Floats

    def __len__(self) -> int:
        return len(self.weights)


class Contraction(Record):
    pins: Pattern
    net_weights: Indices
    last_net: Indices  # in which each vertex was last seen
    fingerprints: Integers  # of each net's set of pins
    latest: Indices  # the last net whose highest pin is each vertex
    earlier: Indices  # the net before each with the same highest pin


def contracted(pins: Pattern, net_weights: Indices, weights: Floats, groups: Indices, count: int) -> Hypergraph:
    """Each group of vertices becomes one, and those of a negative group vanish. Equal nets merge."""
    nets = pins.row_count
    result = Contraction(
        Pattern(filled(nets + 1), np.empty_like(pins.columns), count),
        np.empty(nets, np.int32),
        filled(count, -1),
        np.empty(nets, np.int64),
        filled(count, -1),
        np.empty(nets, np.int32),
    )
    nets = contract_nets(pins, net_weights, groups, result)
    starts = result.pins.starts[: nets + 1]
    kept = Pattern(starts, result.pins.columns[: starts[-1]], count)
    group_weights = np.zeros(count)
    add_weights(weights, groups, group_weights)
    return Hypergraph(kept, transposed(kept, count), result.net_weights[:nets], group_weights)


def subgraph(graph: Hypergraph, inside: Mask) -> Hypergraph:
    count = int(np.count_nonzero(inside))
    return contracted(graph.pins, graph.net_weights, graph.weights, numbers_within(inside), count)


@native
def _scrambled(number: int) -> int:
    """Fingerprints are sums of these, so the last step must not be linear."""
    number += 1
    for _ in range(3):
        number *= SCRAMBLE
        number ^= (number >> 32) & 0xFFFFFFFF
    return number


@native
def _equal_net(result: Contraction, net: int, pins: Indices) -> int:
    """An earlier net with these pins; if there is none, the net itself, which is entered.

    Nets with one fingerprint count as equal: a clash can cost quality, but never validity.
    """
    fingerprint, highest = 0, 0
    for pin in pins:
        fingerprint += _scrambled(pin)
        highest = max(highest, pin)
    other = result.latest[highest]
    for _ in range(COMPARED_NETS):
        if other < 0:
            break
        if result.fingerprints[other] == fingerprint:
            return other
        other = result.earlier[other]
    result.fingerprints[net], result.earlier[net], result.latest[highest] = fingerprint, result.latest[highest], net
    return net


@native
def contract_nets(pins: Pattern, net_weights: Indices, groups: Indices, result: Contraction) -> int:
    starts, members, last_net = result.pins.starts, result.pins.columns, result.last_net
    count = 0
    for net in range(len(net_weights)):
        end = starts[count]
        for vertex in _columns_of(pins, net):
            group = groups[vertex]
            if group >= 0:
                members[end] = group
                end += int(last_net[group] != net)
                last_net[group] = net
        if end - starts[count] >= 2:
            equal = _equal_net(result, count, members[starts[count] : end])
            if equal == count:
                result.net_weights[count], starts[count + 1] = 0, end
                count += 1
            result.net_weights[equal] += net_weights[net]
    return count
