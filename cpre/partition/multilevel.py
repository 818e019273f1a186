"""Cutting a hypergraph: coarsen it, let KaHyPar cut the coarse one, and refine on the way back."""

from dataclasses import dataclass

import numpy as np

from cpre.arrays import Indices
from cpre.partition.clustering import clustered
from cpre.partition.hypergraph import Hypergraph, contracted
from cpre.partition.kahypar_cut import kahypar_cut
from cpre.partition.lists import connected, filled, numbered, without
from cpre.partition.packing import TOLERANCE, imbalance, packed, totals
from cpre.partition.refinement import refine

GROWTH = 12.0  # a cluster weighs at most so many mean vertices of its level
STALLED = 0.95  # coarsening ends when a level keeps this share of the vertices
VERTICES_PER_BLOCK = 100
MOST_BLOCKS = 64  # in one call of KaHyPar, whose memory grows with nets times blocks


@dataclass(frozen=True)
class Effort:
    """How large a graph KaHyPar gets, and which of its settings files."""

    quality: str
    vertices: int
    pins_per_vertex: int


FAST = Effort("fast", 400, 25)
BEST = Effort("best", 20_000, 15)


def cut(graph: Hypergraph, blocks: int, effort: Effort, seed: int) -> Indices:
    """A block for each vertex, with no block empty. There must be a vertex for each block."""
    pieces, count = connected([graph.pins], len(graph)) if len(graph) > blocks else (numbered(blocks), blocks)
    weights = totals(pieces, graph.weights)
    labels = packed(weights, blocks)
    if count == len(graph) or (count >= blocks and imbalance(weights, labels, blocks) <= TOLERANCE):
        return labels[pieces]
    return _multilevel(graph, blocks, effort, seed)


def _multilevel(graph: Hypergraph, blocks: int, effort: Effort, seed: int) -> Indices:
    goal = max(effort.vertices, VERTICES_PER_BLOCK * blocks)
    levels: list[tuple[Hypergraph, Indices]] = []
    while len(graph) > goal and len(graph.pins):
        groups, count = clustered(graph, graph.weights.sum() * min(GROWTH / len(graph), 2 / goal), numbered(len(graph)))
        if count > STALLED * len(graph):
            break
        levels.append((graph, groups))
        graph = contracted(graph.pins, graph.net_weights, graph.weights, groups, count)
    if blocks > MOST_BLOCKS:
        labels = _in_two_stages(graph, blocks, effort, seed)
    elif len((thinned := _thinned(graph, goal * effort.pins_per_vertex)).pins):
        labels = kahypar_cut(thinned, blocks, effort.quality, seed)
    else:
        labels = packed(graph.weights, blocks)
    _fill_empty_blocks(labels, blocks)
    refine(graph, labels, blocks)
    while levels:
        graph, groups = levels.pop()
        labels = labels.take(groups)
        refine(graph, labels, blocks)
    return labels


def _in_two_stages(graph: Hypergraph, blocks: int, effort: Effort, seed: int) -> Indices:
    """Cut into parts of equal weight, in a number that nearly divides `blocks`, and then cut each part."""
    parts = max(count for count in range(2, MOST_BLOCKS // 4) if blocks % count <= blocks // MOST_BLOCKS)
    part_of, labels, first = cut(graph, parts, effort, seed), filled(len(graph)), 0
    for part in range(parts):
        inside = part_of == part
        size = int(np.count_nonzero(inside))
        groups = np.where(inside, np.cumsum(inside, dtype=np.int32) - 1, -1)
        count = min((blocks + part) // parts, size)
        piece = contracted(graph.pins, graph.net_weights, graph.weights, groups, size)
        labels[inside] = first + cut(piece, count, effort, seed)
        first += count
    return labels


def _thinned(graph: Hypergraph, pins: int) -> Hypergraph:
    """The nets that weigh most for their size, up to so many pins. Without structure, nets survive coarsening."""
    if len(graph.pins.members) <= pins:
        return graph
    sizes = graph.pins.sizes
    order = np.argsort(sizes / graph.net_weights, kind="stable")
    weak = np.empty(len(sizes), bool)
    weak[order] = np.cumsum(sizes[order]) > pins
    kept = without(graph.pins, emptied=weak)
    return contracted(kept, graph.net_weights, graph.weights, numbered(len(graph)), len(graph))


def _fill_empty_blocks(labels: Indices, blocks: int) -> None:
    used, firsts = np.unique(labels, return_index=True)
    if len(used) < blocks:
        empty = np.delete(numbered(blocks), used)
        labels[np.delete(numbered(len(labels)), firsts)[: len(empty)]] = empty
