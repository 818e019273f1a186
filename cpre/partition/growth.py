"""Clusters of up to hundreds of vertices, grown from seeds in one pass over the pins."""

import numpy as np

from cpre.arrays import Indices, Mask
from cpre.native import Record, native
from cpre.partition.blocks import BORDER, UNPLACED
from cpre.partition.hypergraph import Hypergraph
from cpre.sparse.rows import _columns_of, filled

TAKEN = -2  # a net whose pins all have clusters
LONGEST_NET = 64  # pins; a longer net says little about which vertices belong together


class Growth(Record):
    clusters: Indices
    met_by: Indices  # for each net, the last cluster that met it, or TAKEN
    members: Indices  # of the growing cluster
    waiting: Indices  # the nets that one of them has met
    pairs: Indices  # the same, with two pins
    rooms: Indices  # how many more vertices may join each cluster once it is grown
    limit: int
    count: int = 0


def grown_clusters(graph: Hypergraph, limit: int, aside: Mask) -> tuple[Indices, int]:
    """The cluster of each vertex, or BORDER if it is set aside, and the number of clusters.

    They grow to about `limit` vertices, and as many may join them afterwards.
    """
    clusters, nets = filled(len(graph), UNPLACED), graph.pins.row_count
    clusters[aside] = BORDER
    members, queues = filled(limit + LONGEST_NET), np.empty((2, nets + 1), np.int32)
    state = Growth(clusters, filled(nets, -1), members, queues[0], queues[1], np.empty_like(clusters), limit)
    grow_clusters(graph, state)
    return clusters, state.count


@native
def _take(graph: Hypergraph, net: int, size: int, state: Growth) -> int:
    clusters, members, cluster = state.clusters, state.members, state.count
    pins = _columns_of(graph.pins, net)
    if state.met_by[net] != TAKEN and len(pins) <= LONGEST_NET:
        state.met_by[net] = TAKEN
        for pin in pins:
            if clusters[pin] == UNPLACED:
                clusters[pin], members[size] = cluster, pin
                size += 1
    return size


@native
def _grow(graph: Hypergraph, seed: int, heavy: int, state: Growth) -> None:
    """A net is taken as soon as two members meet it.

    One that a single member meets may be a ramp to another period. It waits its turn, which comes last if it has
    two pins, and never if that member has fewer than `heavy` nets.
    """
    met_by, waiting, pairs, cluster, limit = state.met_by, state.waiting, state.pairs, state.count, state.limit
    state.clusters[seed], state.members[0] = cluster, seed
    visited, size, head, tail, pair_head, pair_tail = 0, 1, 0, 0, 0, 0
    while size < limit:
        if visited < size:
            nets = _columns_of(graph.nets, state.members[visited])
            visited += 1
            for net in nets:
                if met_by[net] == cluster:
                    if size < limit:
                        size = _take(graph, net, size, state)
                elif met_by[net] != TAKEN:
                    met_by[net] = cluster
                    if len(nets) >= heavy:
                        waiting[tail], pairs[pair_tail] = net, net
                        is_long = len(_columns_of(graph.pins, net)) > 2
                        tail, pair_tail = tail + int(is_long), pair_tail + int(not is_long)
        elif head < tail:
            size, head = _take(graph, waiting[head], size, state), head + 1
        elif pair_head < pair_tail and (2 * size < limit or tail == 0):
            size, pair_head = _take(graph, pairs[pair_head], size, state), pair_head + 1
        else:
            break
    state.rooms[cluster] = limit
    state.count += 1


@native
def _host(graph: Hypergraph, vertex: int, state: Growth) -> int:
    """A cluster with room in the longest of the vertex's nets that has one, or else UNPLACED."""
    host, longest = UNPLACED, 0
    for net in _columns_of(graph.nets, vertex):
        pins = _columns_of(graph.pins, net)
        if longest < len(pins) and len(pins) <= LONGEST_NET:
            for pin in pins:
                cluster = state.clusters[pin]
                if cluster >= 0 and state.rooms[cluster] > 0:
                    host, longest = cluster, len(pins)
                    break
    return host


@native
def grow_clusters(graph: Hypergraph, state: Growth) -> None:
    """Vertices with many nets are the seeds. Light ones that are left would string up along ramps, so join a host."""
    clusters = state.clusters
    mean = (len(graph.nets.columns) + len(clusters) - 1) // len(clusters)
    for vertex in range(len(clusters)):
        if clusters[vertex] == UNPLACED and len(_columns_of(graph.nets, vertex)) >= mean:
            _grow(graph, vertex, mean, state)
    for vertex in range(len(clusters)):
        if clusters[vertex] == UNPLACED:
            clusters[vertex] = _host(graph, vertex, state)
            if clusters[vertex] == UNPLACED:
                _grow(graph, vertex, len(_columns_of(graph.nets, vertex)), state)
            else:
                state.rooms[clusters[vertex]] -= 1
