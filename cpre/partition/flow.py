"""The smallest separator between the two ends of an order of the vertices, as a maximum flow.

A vertex or net is an arc from its entry node to its exit node, whose capacity is the cost of putting it in the border.
A pin is an unlimited arc from each one's exit to the other's entry (Lawler, 1973). Only a corridor is built.
The flow follows shortest paths by distance labels (Ahuja and Orlin, 1991), which are measured afresh in each phase.
"""

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.native import Record, native
from cpre.partition.blocks import BORDER
from cpre.partition.hypergraph import Hypergraph
from cpre.sparse.rows import _columns_of, filled, offsets

UNLIMITED = UNREACHABLE = 2**30
DETOUR = 5  # arcs by which a path may grow within one phase
SINK_SIDE, SOURCE_SIDE = 0, 1


class Network(Record):
    """Element e has the entry node 2 e and the exit node 2 e + 1. Vertices come first, then nets."""

    starts: Indices  # the arcs that leave each node
    heads: Indices
    residuals: Indices
    reverses: Indices
    ranks: Indices  # of each vertex in the order
    weights: Floats
    distances: Indices  # to a sink, or UNREACHABLE
    next_arcs: Indices
    queue: Indices
    sides: Indices
    low: int = 0  # the entries of vertices with a lower rank are sources
    high: int = 0  # the exits of vertices with this rank or a higher one are sinks
    flow: int = 0


class Corridor:
    """The vertices with ranks in [low, high), their nets, the nets that jump across, and all pins of those nets."""

    def __init__(self, graph: Hypergraph, link_costs: Indices, order: Indices, ranks: Indices, low: int, high: int):
        nets, degrees = np.empty(graph.pins.row_count, np.int32), filled(len(graph))
        nets = nets[: corridor_nets(graph, ranks, low, high, nets, degrees)]
        inside = degrees.take(order) > 0
        inside[low:high] = True
        self.order, self.low = order, low
        self.vertices = vertices = order[inside]
        numbers = np.empty(len(graph), np.int32)
        numbers[vertices] = np.arange(len(vertices))
        starts = offsets(np.repeat(np.append(degrees[vertices], graph.pins.sizes[nets]) + 1, 2))
        heads, residuals, reverses = np.empty((3, starts[-1]), np.int32)
        for_nodes = np.empty((4, len(starts) - 1), np.int32)
        self.network = Network(starts, heads, residuals, reverses, ranks[vertices], graph.weights[vertices], *for_nodes)
        add_arcs(self.network, graph, nets, numbers, link_costs[vertices])

    def least_cost(self, low: int, high: int, limit: float) -> int:
        """Of a cut in this range, which may only shrink from call to call. Past the limit, it is a lower bound."""
        self.network.low, self.network.high = low, high
        maximise_flow(self.network, limit)
        return self.network.flow

    def sides(self, weight: float) -> Indices:
        """0, 1 or BORDER for each vertex: a cut of that least cost, with about this weight of `vertices` on side 0."""
        network = self.network
        count = choose_cut(network, weight)
        reached = np.zeros(len(network.sides), bool)
        reached[network.queue[:count]] = True
        entries, exits = reached[: 2 * len(self.vertices)].reshape(-1, 2).T
        sides = filled(len(self.order), 1)
        sides[self.order[: self.low]] = 0
        sides[self.vertices] = np.where(exits, 0, np.where(entries, BORDER, 1))
        return sides


@native
def corridor_nets(graph: Hypergraph, ranks: Indices, low: int, high: int, nets: Indices, degrees: Indices) -> int:
    count = 0
    for net in range(len(nets)):
        least, most = len(ranks), 0
        for pin in _columns_of(graph.pins, net):
            least, most = min(least, ranks[pin]), max(most, ranks[pin])
        if least < high and most >= low:
            nets[count] = net
            count += 1
            for pin in _columns_of(graph.pins, net):
                degrees[pin] += 1
    return count


@native
def _add_arc(network: Network, tail: int, head: int, capacity: int) -> None:
    forward, backward = network.next_arcs[tail], network.next_arcs[head]
    network.next_arcs[tail], network.next_arcs[head] = forward + 1, backward + 1
    network.heads[forward], network.residuals[forward], network.reverses[forward] = head, capacity, backward
    network.heads[backward], network.residuals[backward], network.reverses[backward] = tail, 0, forward


@native
def add_arcs(network: Network, graph: Hypergraph, nets: Indices, numbers: Indices, link_costs: Indices) -> None:
    network.next_arcs[:] = network.starts[: len(network.next_arcs)]
    for vertex in range(len(link_costs)):
        _add_arc(network, 2 * vertex, 2 * vertex + 1, link_costs[vertex])
    entry = 2 * len(link_costs)
    for net in nets:
        _add_arc(network, entry, entry + 1, graph.net_weights[net])
        for pin in _columns_of(graph.pins, net):
            _add_arc(network, 2 * numbers[pin] + 1, entry, UNLIMITED)
            _add_arc(network, entry + 1, 2 * numbers[pin], UNLIMITED)
        entry += 2


@native
def _measure_distances(network: Network) -> None:
    distances, queue, heads = network.distances, network.queue, network.heads
    distances[:] = UNREACHABLE
    head, tail = 0, 0
    for vertex in range(len(network.ranks)):
        if network.ranks[vertex] >= network.high:
            distances[2 * vertex + 1], queue[tail] = 0, 2 * vertex + 1
            tail += 1
    while head < tail:
        node = queue[head]
        head += 1
        for arc in range(network.starts[node], network.starts[node + 1]):
            other = heads[arc]
            if distances[other] == UNREACHABLE and network.residuals[network.reverses[arc]] > 0:
                distances[other], queue[tail] = distances[node] + 1, other
                tail += 1


@native
def _augment(network: Network, path: Indices) -> None:
    residuals, amount = network.residuals, UNLIMITED
    for arc in path:
        amount = min(amount, residuals[arc])
    for arc in path:
        residuals[arc] -= amount
        residuals[network.reverses[arc]] += amount
    network.flow += amount


@native
def _push_from(network: Network, source: int, most: int) -> None:
    """Saturate the paths from one source that have at most so many arcs. `queue` holds the arcs of the present path."""
    distances, path, heads, residuals = network.distances, network.queue, network.heads, network.residuals
    node, length = source, 0
    while distances[source] <= most:
        if distances[node] == 0:
            _augment(network, path[:length])
            node, length = source, 0
        step, end = network.next_arcs[node], network.starts[node + 1]
        while step < end and (residuals[step] == 0 or distances[heads[step]] != distances[node] - 1):
            step += 1
        if step < end:
            network.next_arcs[node] = step
            path[length], node = step, heads[step]
            length += 1
        else:
            nearest = UNREACHABLE - 1
            for arc in range(network.starts[node], end):
                nearest = min(nearest, distances[heads[arc]] if residuals[arc] > 0 else UNREACHABLE)
            distances[node], network.next_arcs[node] = nearest + 1, network.starts[node]
            if length > 0:
                length -= 1
                node = heads[network.reverses[path[length]]]


@native
def maximise_flow(network: Network, limit: float) -> None:
    """Afterwards, the nodes with a distance are those that can still reach a sink."""
    before = -1
    while before < network.flow and network.flow <= limit:
        before = network.flow
        _measure_distances(network)
        network.next_arcs[:] = network.starts[: len(network.next_arcs)]
        for vertex in range(len(network.ranks)):
            if network.ranks[vertex] < network.low and network.distances[2 * vertex] < UNREACHABLE:
                _push_from(network, 2 * vertex, network.distances[2 * vertex] + DETOUR)


@native
def choose_cut(network: Network, weight: float) -> int:
    """Returns how many nodes at the start of `queue` are the source side.

    Any set of nodes that has the sources, no sink, and no residual arc leaving it, is a minimum cut (Picard and
    Queyranne, 1980). Such sets are grown in the vertices' order, and the one nearest to the weight is taken.
    """
    sides, queue, vertices = network.sides, network.queue, len(network.ranks)
    sides[:] = SINK_SIDE
    head, tail, reached = 0, 0, 0.0
    best, best_error = 0, -1.0
    for vertex in range(vertices + 1):
        if vertex == vertices or network.ranks[vertex] >= network.low:
            if best_error < 0.0 or abs(reached - weight) < best_error:
                best, best_error = tail, abs(reached - weight)
            if vertex == vertices or reached >= weight:
                break
        for start in range(2 * vertex, 2 * vertex + 2):
            if sides[start] == SINK_SIDE and network.distances[start] == UNREACHABLE:
                sides[start], queue[tail] = SOURCE_SIDE, start
                tail += 1
        while head < tail:
            node = queue[head]
            head += 1
            if node < 2 * vertices:
                reached += 0.5 * network.weights[node >> 1]
            for arc in range(network.starts[node], network.starts[node + 1]):
                if network.residuals[arc] > 0 and sides[network.heads[arc]] == SINK_SIDE:
                    sides[network.heads[arc]], queue[tail] = SOURCE_SIDE, network.heads[arc]
                    tail += 1
    return best
