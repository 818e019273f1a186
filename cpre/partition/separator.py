"""Cutting a connected hypergraph in two: order its vertices in several ways, and find minimum cuts near the middle."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.partition.effort import Effort
from cpre.partition.flow import Corridor
from cpre.partition.hypergraph import ROW_COST, Hypergraph
from cpre.partition.orders import Hierarchy, breadth_first
from cpre.sparse.rows import numbered

EVEN, UNEVEN = 1.01, 1.1  # a side's work over its share: up to the first is free, and past the second is refused
NEARLY_EVEN = 1.015  # not worth another flow
IMBALANCE_PRICE = 10.0  # so that the most uneven cut must halve the border
SMALL_BORDER = 20  # entries, which cost less than any noticeable imbalance
CORRIDORS = (0.01, 0.04, 0.16, 0.35)  # the share of the work on each side of the middle
WORTH_WIDENING = 0.97  # the next corridor is tried if the last one lowered the score to this share
AGREEMENT = 1.2  # two orders whose cuts cost this much alike show a regular mesh, where no other does better
NEGLIGIBLE_BORDER = 50  # entries, whose elimination costs less than starting KaHyPar
LEAST_BORDER, TINY_GRAPH = 2, 20  # entries and vertices, which leave KaHyPar nothing to find
NEARBY = 0.1  # of the weight
BANDED = 4  # a graph so many times longer than its cut is wide has no other direction to be cut in


@dataclass(frozen=True, eq=False)
class Cut:
    sides: Indices  # 0, 1 or BORDER for each vertex
    cost: int
    imbalance: float
    sweep: "Sweep"

    @property
    def score(self) -> tuple[float, float]:
        return score(self.cost / ROW_COST, self.imbalance)


def score(border: float, imbalance: float) -> tuple[float, float]:
    """The lower, the better."""
    return max(imbalance, UNEVEN), (border + SMALL_BORDER) * (1 + IMBALANCE_PRICE * max(imbalance - EVEN, 0))


def imbalance_of(sides: Indices, weights: Floats, share: float) -> float:
    """The work of the heavier side over its due, when side 0 should have this share."""
    _, first, second = np.bincount(sides + 1, weights, 3)
    return float(max(first / share, second / (1 - share)) / (first + second)) if first and second else np.inf


def best_cut(graph: Hypergraph, link_costs: Indices, share: float, effort: Effort) -> Cut:
    """With this share of the weight on side 0. The graph is connected, and has at least two vertices."""
    sweep = partial(Sweep, graph, link_costs, share)
    order, distances = breadth_first(graph)
    by_distance = sweep(order)
    low, high = by_distance.ranks_within(NEARBY, NEARBY)
    length = (distances[high] - distances[low]) / (2 * NEARBY)  # if the graph were everywhere as it is near the cut
    if effort.stops_early and (banded := by_distance.cut(CORRIDORS[0], length / BANDED * ROW_COST)):
        return _widened(banded, effort)
    hierarchy = Hierarchy(graph)
    cuts = [sweep(hierarchy.spectral_order()).first_cut()]
    if rival := by_distance.cut(CORRIDORS[0], AGREEMENT * cuts[0].cost):
        cuts.append(rival)
        if effort.stops_early and AGREEMENT * rival.cost >= cuts[0].cost and _best(cuts).imbalance <= EVEN:
            return _best(cuts)
    cuts = [_widened(_best(cuts), effort)]
    enough = score(NEGLIGIBLE_BORDER * effort.overstated if effort.stops_early else LEAST_BORDER, NEARLY_EVEN)
    if len(graph) > TINY_GRAPH and cuts[0].score > enough:
        for number, run in enumerate(effort.runs):
            order = hierarchy.kahypar_order(run.vertices, share, run.quality, effort.seed + number)
            cuts.append(_widened(sweep(order).first_cut(), effort))
    return _best(cuts)


def _best(cuts: list[Cut]) -> Cut:
    return min(cuts, key=lambda cut: cut.score)


def _widened(best: Cut, effort: Effort) -> Cut:
    for width in CORRIDORS[1:]:
        if width > CORRIDORS[1] and 2 * width * len(best.sweep.graph.pins.columns) > effort.corridor_pins:
            break
        before = best
        if wider := best.sweep.cut(width, best.cost - 1 if best.imbalance <= EVEN else np.inf):
            best = _best([best, wider])
        if best.imbalance <= UNEVEN and best.score[1] > WORTH_WIDENING * before.score[1]:
            break
    return best


@dataclass(frozen=True, eq=False)
class Sweep:
    """The cuts that keep the two ends of one order apart."""

    graph: Hypergraph
    link_costs: Indices
    share: float
    order: Indices

    @cached_property
    def ranks(self) -> Indices:
        ranks = np.empty_like(self.order)
        ranks[self.order] = numbered(len(ranks))
        return ranks

    @cached_property
    def work_up_to(self) -> Floats:
        return np.cumsum(self.graph.weights.take(self.order))

    def first_cut(self) -> Cut:
        cut = self.cut(CORRIDORS[0], np.inf)
        assert cut is not None
        return cut

    def cut(self, width: float, limit: float) -> Cut | None:
        """The best cut within a corridor, if any costs at most the limit.

        While the minimum cut is uneven, the corridor's edge on the lighter side moves halfway in.
        """
        weights, total = self.graph.weights, self.work_up_to[-1]
        reach = [width * 2 * min(self.share, 1 - self.share)] * 2
        low, high = self.ranks_within(*reach)
        corridor = Corridor(self.graph, self.link_costs, self.order, self.ranks, low, high)
        before = corridor.vertices[self.ranks[corridor.vertices] < low]
        wanted = self.share * total - self.work_up_to[low - 1] + weights[before].sum()
        best = None
        while True:
            if (cost := corridor.least_cost(*self.ranks_within(*reach), limit)) > limit:
                return best
            sides = corridor.sides(wanted)
            cut = Cut(sides, cost, imbalance_of(sides, weights, self.share), self)
            best = cut if best is None or cut.score < best.score else best
            _, first, second = np.bincount(sides + 1, weights, 3)
            lighter = int(first > self.share * (first + second))
            if score(cost / ROW_COST, NEARLY_EVEN) >= best.score or reach[lighter] < (EVEN - 1) / 4:
                return best
            reach[lighter] /= 2

    def ranks_within(self, below: float, above: float) -> tuple[int, int]:
        """The ranks within these shares of the work from the middle. A vertex stays on each side."""
        edges = self.work_up_to[-1] * np.array([self.share - below, self.share + above])
        low, high = np.searchsorted(self.work_up_to, edges)
        last = len(self.order) - 1
        return min(max(int(low), 1), last), min(int(high) + 1, last)
