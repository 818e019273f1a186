"""Cuts that are even in time and not just in nonzeros.

The factorisation adds work that grows with the width of the model's separators. Minimum degree would count it exactly,
but takes longer than the whole partition, and lays most of it on a few arbitrary variables.
"""

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.native import native
from cpre.partition.effort import Effort
from cpre.partition.hypergraph import ROW_COST, Hypergraph, subgraph
from cpre.partition.separator import Sweep, best_cut, imbalance_of
from cpre.partition.times import OPERATIONS_PER_UNIT, PLANAR_OPERATIONS, factorisation_work
from cpre.sparse.rows import _columns_of, connected

STRETCHES = 32  # of an order; each has the width of its narrowest cut
WORTH_CORRECTING = 1.2  # the predicted imbalance; less may be the prediction's own error


def separate(graph: Hypergraph, link_costs: Indices, share: float, effort: Effort) -> Indices:
    """0, 1 or BORDER for each vertex of a connected graph, with this share of the predicted work on side 0.

    The cuts along the best order show whether one side is wider than the other. They overstate a network's width,
    so a separator of each side is then found to scale them by.
    """
    cut = best_cut(graph, link_costs, share, effort)
    widths, (low, high) = _widths(cut.sweep), cut.sweep.ranks_within(1 / STRETCHES, 1 / STRETCHES)
    scale = min(cut.cost / ROW_COST / widths[cut.sweep.order[low : high + 1]].min(), 1)  # what the flow gained there
    extra = PLANAR_OPERATIONS / OPERATIONS_PER_UNIT * scale / effort.overstated * widths
    tolerated = WORTH_CORRECTING * cut.imbalance
    if imbalance_of(cut.sides, graph.weights * (1 + extra), share) <= tolerated:
        return cut.sides
    for side in (0, 1):
        inside = cut.sides == side
        extra[inside] *= _correction(subgraph(graph, inside), link_costs[inside], extra[inside], effort)
    predicted = graph.weights * (1 + extra)
    if imbalance_of(cut.sides, predicted, share) <= tolerated:
        return cut.sides
    return best_cut(_weighted(graph, predicted), link_costs, share, effort).sides


def _widths(sweep: Sweep) -> Floats:
    """For each vertex, the entries of the narrowest cut in its stretch of the order."""
    changes = np.zeros(len(sweep.order))
    add_spans(sweep.graph, sweep.ranks, changes)
    costs = np.cumsum(changes)
    costs[-1] = costs[-2]
    starts = np.searchsorted(sweep.work_up_to, np.arange(STRETCHES) * sweep.work_up_to[-1] / STRETCHES)
    narrowest = np.minimum.reduceat(costs, starts) / ROW_COST
    return np.repeat(narrowest, np.diff(starts, append=len(costs))).take(sweep.ranks)


def _correction(graph: Hypergraph, link_costs: Indices, extra: Floats, effort: Effort) -> float:
    """The factorisation work that a real separator predicts, over the estimate where most of that work is."""
    components, _ = connected([graph.pins], len(graph))
    inside = components == np.bincount(components, graph.weights * extra).argmax()
    if np.count_nonzero(inside) < 2:
        return 0.0
    graph, extra = subgraph(graph, inside), extra[inside]
    estimate = graph.weights * extra
    width = best_cut(_weighted(graph, estimate), link_costs[inside], 0.5, effort.without_kahypar()).cost / ROW_COST
    typical = np.average(extra, weights=estimate)
    work = estimate.sum() / typical
    return float(factorisation_work(width / effort.overstated, work) / estimate.sum())


def _weighted(graph: Hypergraph, weights: Floats) -> Hypergraph:
    return Hypergraph(graph.pins, graph.nets, graph.net_weights, weights)


@native
def add_spans(graph: Hypergraph, ranks: Indices, changes: Floats) -> None:
    """Afterwards the sum of `changes` up to a rank is the weight of the nets that a cut just after it crosses."""
    for net in range(len(graph.net_weights)):
        least, most = len(ranks), 0
        for pin in _columns_of(graph.pins, net):
            least, most = min(least, ranks[pin]), max(most, ranks[pin])
        changes[least] += graph.net_weights[net]
        changes[most] -= graph.net_weights[net]
