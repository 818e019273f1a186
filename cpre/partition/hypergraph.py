"""A weighted hypergraph, and its contraction."""

import numpy as np

from cpre.arrays import Floats, Indices, Integers
from cpre.native import Record, native
from cpre.partition.lists import Lists, _members_of, filled, transposed

SCRAMBLE = 0x2545F4914F6CDD1D  # odd, with well-mixed bits


class Hypergraph(Record):
    """Every net has at least two pins, all different."""

    pins: Lists
    nets: Lists  # of each vertex
    net_weights: Indices
    weights: Floats

    def __len__(self) -> int:
        return len(self.weights)


class Contraction(Record):
    pins: Lists
    net_weights: Indices
    last_net: Indices  # in which each vertex was last seen
    fingerprints: Integers  # of each net's set of pins
    table: Indices  # nets by fingerprint, with open addressing; its length is a power of two


def contracted(pins: Lists, net_weights: Indices, weights: Floats, groups: Indices, count: int) -> Hypergraph:
    """Each group of vertices becomes one, and those of a negative group vanish. Equal nets merge."""
    nets = len(pins)
    result = Contraction(
        Lists(filled(nets + 1), np.empty_like(pins.members)),
        np.empty(nets, np.int32),
        filled(count, -1),
        np.empty(nets, np.int64),
        filled(1 << (nets + nets // 2).bit_length(), -1),
    )
    nets = contract_nets(pins, net_weights, groups, result)
    starts = result.pins.starts[: nets + 1]
    kept = Lists(starts, result.pins.members[: starts[-1]])
    group_weights = np.zeros(count)
    add_weights(weights, groups, group_weights)
    return Hypergraph(kept, transposed(kept, count), result.net_weights[:nets], group_weights)


@native
def add_weights(weights: Floats, groups: Indices, totals: Floats) -> None:
    for vertex in range(len(groups)):
        if groups[vertex] >= 0:
            totals[groups[vertex]] += weights[vertex]


@native
def _scrambled(number: int) -> int:
    """Fingerprints are sums of these, so the last step must not be linear."""
    number += 1
    for _ in range(3):
        number *= SCRAMBLE
        number ^= (number >> 32) & 0xFFFFFFFF
    return number


@native
def contract_nets(pins: Lists, net_weights: Indices, groups: Indices, result: Contraction) -> int:
    """Nets with one fingerprint count as equal: a clash can cost quality, but never validity."""
    starts, members, table, last_net = result.pins.starts, result.pins.members, result.table, result.last_net
    count = 0
    for net in range(len(net_weights)):
        end = starts[count]
        for vertex in _members_of(pins, net):
            group = groups[vertex]
            if group >= 0:
                members[end] = group
                end += int(last_net[group] != net)
                last_net[group] = net
        if end - starts[count] < 2:
            continue
        fingerprint = 0
        for group in members[starts[count] : end]:
            fingerprint += _scrambled(group)
        slot = (fingerprint >> 32) & (len(table) - 1)
        while table[slot] >= 0 and result.fingerprints[table[slot]] != fingerprint:
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] >= 0:
            result.net_weights[table[slot]] += net_weights[net]
        else:
            table[slot], result.fingerprints[count], result.net_weights[count] = count, fingerprint, net_weights[net]
            count += 1
            starts[count] = end
    return count
