"""Orders of a connected hypergraph's vertices from one end to the other, so that a good cut lies near some rank."""

import numpy as np

from cpre.arrays import Floats, Indices, Mask
from cpre.native import native
from cpre.partition.clustering import clustered
from cpre.partition.hypergraph import Hypergraph, contracted
from cpre.partition.kahypar_cut import kahypar_cut
from cpre.sparse.rows import _columns_of, numbered

GROWTH = 12.0  # a cluster weighs at most so many mean vertices of its level
STALLED = 0.95  # coarsening ends when a level keeps this share of the vertices
SPECTRAL_VERTICES = 100  # a dense eigenproblem of this order takes a millisecond
FINEST_SWEEPS, COARSE_SWEEPS = 2, 8


def breadth_first(graph: Hypergraph) -> tuple[Indices, Indices]:
    """The order of distance from a remote vertex, and the distance at each rank."""
    order, distances = np.zeros((2, len(graph)), np.int32)
    reached = 1
    for _ in range(2):
        seen, crossed = np.zeros(len(graph), bool), np.zeros(graph.pins.row_count, bool)
        reached = search(graph, int(order[reached - 1]), order, distances, seen, crossed)
    return order, distances


class Hierarchy:
    """Ever coarser graphs. A value for each vertex of a coarse one is carried down, and smoothed at each level."""

    def __init__(self, graph: Hypergraph) -> None:
        self.graphs, self.clusters = [graph], list[Indices]()
        while len(graph) > SPECTRAL_VERTICES:
            heaviest = graph.weights.sum() * min(GROWTH / len(graph), 2 / SPECTRAL_VERTICES)
            clusters, count = clustered(graph, heaviest, numbered(len(graph)))
            if count > STALLED * len(graph):
                break
            graph = contracted(graph.pins, graph.net_weights, graph.weights, clusters, count)
            self.graphs.append(graph)
            self.clusters.append(clusters)

    def spectral_order(self) -> Indices:
        """By the Fiedler vector: the values with the least variance within nets, for a given overall variance."""
        graph = self.graphs[-1]
        laplacian, scale = np.zeros((len(graph), len(graph))), graph.weights**-0.5
        add_laplacian(graph, laplacian.reshape(-1))
        vector = scale * np.linalg.eigh(laplacian * np.outer(scale, scale))[1][:, 1]
        # Its sign and its last digits depend on the machine's LAPACK.
        return self._finest_order(len(self.clusters), np.round(vector / vector[np.abs(vector) > 0][0], 6))

    def kahypar_order(self, vertices: int, share: float, quality: str, seed: int) -> Indices:
        """By KaHyPar's cut of the finest graph that has at most so many vertices."""
        level = min(sum(len(graph) > vertices for graph in self.graphs), len(self.clusters))
        return self._finest_order(level, kahypar_cut(self.graphs[level], share, quality, seed).astype(float))

    def _finest_order(self, level: int, values: Floats) -> Indices:
        for finer in reversed(range(level + 1)):
            graph = self.graphs[finer]
            values = values.take(self.clusters[finer]) if finer < level else values
            _smooth(graph, values, COARSE_SWEEPS if finer else FINEST_SWEEPS)
        return _sorted(values)


def smoothed_order(graph: Hypergraph, values: Floats) -> Indices:
    _smooth(graph, values, FINEST_SWEEPS)
    return _sorted(values)


def _smooth(graph: Hypergraph, values: Floats, sweeps: int) -> None:
    ties = graph.net_weights / graph.pins.sizes
    smooth(graph, values, ties, np.empty(len(ties)), sweeps)


def _sorted(values: Floats) -> Indices:
    """Ties go by number. Sorting whole numbers that hold both is several times quicker than a stable `argsort`."""
    steps = (values - values.min()) * (2**30 / (np.ptp(values) or 1.0))
    return np.sort(steps.astype(np.int64) << 32 | numbered(len(values))).astype(np.int32)


@native
def search(graph: Hypergraph, start: int, order: Indices, distances: Indices, seen: Mask, crossed: Mask) -> int:
    order[0], seen[start] = start, True
    place, count = 0, 1
    while place < count:
        for net in _columns_of(graph.nets, order[place]):
            if not crossed[net]:
                crossed[net] = True
                for pin in _columns_of(graph.pins, net):
                    if not seen[pin]:
                        order[count], distances[count], seen[pin] = pin, distances[place] + 1, True
                        count += 1
        place += 1
    return count


@native
def add_laplacian(graph: Hypergraph, matrix: Floats) -> None:
    size = len(graph.weights)
    for net in range(len(graph.net_weights)):
        pins = _columns_of(graph.pins, net)
        tie = graph.net_weights[net] / len(pins)
        for pin in pins:
            matrix[pin * size + pin] += tie
            for other in pins:
                matrix[pin * size + other] -= tie / len(pins)


@native
def smooth(graph: Hypergraph, values: Floats, ties: Floats, means: Floats, sweeps: int) -> None:
    """Jacobi sweeps on that Laplacian: each vertex takes the weighted mean of its nets' means."""
    for _ in range(sweeps):
        for net in range(len(means)):
            total = 0.0
            for pin in _columns_of(graph.pins, net):
                total += values[pin]
            means[net] = total / len(_columns_of(graph.pins, net))
        for vertex in range(len(values)):
            total, tied = 0.0, 0.0
            for net in _columns_of(graph.nets, vertex):
                total, tied = total + ties[net] * means[net], tied + ties[net]
            if tied > 0.0:
                values[vertex] = total / tied
