"""Several levels of cuts of a large connected part, from one coarse graph and without a copy for each half.

Each cut is found among clusters, and then moved to the smallest border within the clusters beside it.
"""

from dataclasses import dataclass, replace

import numpy as np

from cpre.arrays import Floats, Indices, Mask
from cpre.native import native
from cpre.partition.blocks import BORDER, UNPLACED
from cpre.partition.columns import busiest_columns, dense_columns, hub_columns
from cpre.partition.effort import Effort, TooWide
from cpre.partition.growth import grown_clusters
from cpre.partition.hypergraph import LINK_COST, ROW_COST, Hypergraph, contracted
from cpre.partition.orders import breadth_first
from cpre.partition.packing import totals
from cpre.partition.part import Part
from cpre.partition.propagation import claims_of
from cpre.partition.refinement import UNSEEN, Labelling, Refined, front_cut, refined
from cpre.partition.separator import NEGLIGIBLE_BORDER, UNEVEN, imbalance_of
from cpre.partition.sides import dense_rows, graph_sides, net_costs
from cpre.partition.tree import Node
from cpre.sparse import Pattern
from cpre.sparse.pattern import grouped
from cpre.sparse.rows import (
    _columns_of,
    concatenated,
    connected,
    filled,
    numbered,
    numbers_within,
    transposed,
    without,
)

LEVELS = 4  # lower cuts are so many that it pays to share them among workers
FEWEST_VARIABLES = 15_000
CLUSTERS = 4000  # that are aimed at
SMALLEST_CLUSTER = 16
FIRST_STAGE = 0.01  # of the variables: so many of the busiest may be all that joins scenarios
LONG_NET = 16  # clusters; such a net does not show where the cut runs
# Coarse cuts overstate the border of a mesh up to twice. In an irregular network, where one linking variable frees
# many nets, they do so five times and more, and lie further from the best cut.
IRREGULAR = 3.0
CLEARLY_BETTER = 0.9  # of the expected border: such a front saves refining the coarse cut
LATER_GAIN = 1.5  # by which a further search may lower the first refined cut
FRONT_PREFERENCE = 1.02  # a mesh that is cut along a front has cheaper fronts in its halves


def dissected(part: Part, effort: Effort) -> Indices | None:
    """For each variable, BORDER or the first block of its node LEVELS further down. None if the part does not suit."""
    size = len(part.work)
    if not (effort.stops_early and part.linking and size >= FEWEST_VARIABLES):
        return None
    nets = concatenated([without(part.rows, emptied=dense_rows(part.rows, size)), part.terms])
    graph = Hypergraph(nets, transposed(nets, size), net_costs(part, part.rows.row_count), part.work)
    if (hubs := _hubs_of_one_piece(graph)) is None:
        return None
    coarse, members = _coarsened(graph, hubs)
    blocks = filled(size, part.node.first)
    blocks[hubs] = BORDER
    state = Labelling(graph, part.rows.row_count, blocks, filled(size, UNSEEN), filled(nets.row_count))
    root = Region(state, members, part.node, part.depth, coarse, numbered(len(coarse)))
    if not root.dissect(LEVELS, effort):
        return None
    if hubs.any():  # one that a single node uses returns to it
        claims = claims_of(part.terms, blocks, claims_of(part.rows, blocks, filled(size, UNPLACED)))
        blocks[hubs] = np.maximum(claims[hubs], BORDER)
    return blocks


def _hubs_of_one_piece(graph: Hypergraph) -> Mask | None:
    """None if the graph falls apart without its busiest variables, since its pieces may then be packed whole."""
    degrees = graph.nets.sizes
    shared = dense_columns(degrees) | busiest_columns(degrees, int(FIRST_STAGE * len(graph)))
    components, count = connected([without(graph.pins, dropped=shared)], len(graph))
    if count > 1 and totals(components, graph.weights).max() <= UNEVEN * graph.weights.sum() / 2:
        return None
    return hub_columns(degrees)


def _coarsened(graph: Hypergraph, hubs: Mask) -> tuple[Hypergraph, Pattern]:
    """The graph of the clusters, and their members."""
    clusters, count = grown_clusters(graph, max(len(graph) // CLUSTERS, SMALLEST_CLUSTER), hubs)
    coarse = contracted(graph.pins, graph.net_weights, graph.weights, clusters, count)
    clusters[hubs] = count
    order, starts = grouped(clusters, count + 1)
    return coarse, Pattern(starts[:-1], order, len(graph))


@dataclass(frozen=True, eq=False)
class Region:
    """The clusters that have variables of one node. One that a cut divides is in the regions of both children."""

    state: Labelling
    members: Pattern  # of every cluster
    node: Node
    depth: int
    coarse: Hypergraph
    clusters: Indices  # the one that each vertex of `coarse` stands for

    def dissect(self, levels: int, effort: Effort) -> bool:
        """Label the variables by their nodes so many levels down. Returns whether every block can have one."""
        coarse, state = self.coarse, self.state
        state.first, state.second = (child.first for child in self.node.children)
        weights, effort = self._halve(effort)
        inside = weights > 0
        is_cut = _nets_of(coarse, ~inside[0]) & _nets_of(coarse, ~inside[1])
        for child, child_weights, kept in zip(self.node.children, weights, inside, strict=True):
            if (count := int(np.count_nonzero(kept))) < child.size:
                return False
            if child.size > 1 and levels > 1:
                pins = without(coarse.pins, emptied=is_cut)
                half = contracted(pins, coarse.net_weights, child_weights, numbers_within(kept), count)
                region = Region(state, self.members, child, self.depth + 1, half, self.clusters[kept])
                if not region.dissect(levels - 1, effort):
                    return False
        return True

    def _halve(self, effort: Effort) -> tuple[Floats, Effort]:
        """Label the variables by the children. Returns each cluster's weight in each, and the effort for them."""
        coarse, is_irregular = self.coarse, effort.overstated > IRREGULAR
        sides, cost, near = self._coarse_cut(effort.at_depth(self.depth) if is_irregular else effort.without_kahypar())
        weights = coarse.weights * np.stack([sides != 1, sides == 1])
        if not (near.any() and weights.any(axis=1).all()):
            return weights, effort
        share, expected = self.node.children[0].size / self.node.size, cost / effort.overstated
        if imbalance_of(sides, coarse.weights, share) > UNEVEN:  # to even the predicted factorisation
            share = weights[0].sum() / weights.sum()
        if is_irregular:
            near |= _pins_of(coarse, _nets_of(coarse, near))
            return self._apply(self._refined(near, weights, share, effort), weights, near), effort
        is_measured = effort.overstated > 1  # by a cut above
        front = self._front(share, cost, expected) if is_measured else None
        if front and front.cut.cost <= CLEARLY_BETTER * expected:
            return self._apply(front, weights, near), effort
        best = self._refined(near, weights, share, effort)
        effort = replace(effort, overstated=max(cost / max(best.cut.cost, ROW_COST), 1))
        if effort.overstated > IRREGULAR:
            relabel(self.state, self.members, self.clusters, self.state.second, self.state.first)
            return self._halve(effort)
        front = front if is_measured else self._front(share, cost, best.cut.cost)
        if front and front.cut.score <= (best.cut.score[0], FRONT_PREFERENCE * best.cut.score[1]):
            best = front
        return self._apply(best, weights, near), effort

    def _refined(self, near: Mask, weights: Floats, share: float, effort: Effort) -> Refined:
        limit = LATER_GAIN * effort.widest * ROW_COST if self.depth == 0 else np.inf
        if found := refined(self.state, self._variables(near), weights[:, ~near].sum(axis=1), share, limit):
            return found
        raise TooWide

    def _front(self, share: float, coarse_cost: int, expected_cost: float) -> Refined | None:
        if expected_cost <= NEGLIGIBLE_BORDER * ROW_COST:
            return None
        remote = int(self._variables(breadth_first(self.coarse)[0][:1])[0])
        return front_cut(self.state, remote, self.coarse.weights.sum(), share, coarse_cost)

    def _coarse_cut(self, effort: Effort) -> tuple[Indices, int, Mask]:
        """Label whole clusters. Returns their sides, the cut's cost, and the clusters beside it."""
        coarse, link_costs = self.coarse, LINK_COST * self.members.sizes[self.clusters]
        sides = graph_sides(coarse, link_costs, self.node, effort)
        relabel(self.state, self.members, self.clusters[sides == 1], self.state.first, self.state.second)
        crossing, linked = _nets_of(coarse, sides == 0) & _nets_of(coarse, sides == 1), sides == BORDER
        cost = int(coarse.net_weights[crossing].sum() + link_costs[linked].sum())
        return sides, cost, linked | _pins_of(coarse, crossing | _nets_of(coarse, linked))

    def _apply(self, found: Refined, weights: Floats, near: Mask) -> Floats:
        """Label the variables by this cut, and correct the coarse cut's weights."""
        state = self.state
        if found.before is not None:
            relabel(state, self.members, self.clusters, state.first, state.second)
            state.blocks[found.before], near = state.first, np.ones_like(near)
        state.blocks[found.variables] = self.node.first_blocks(found.sides)
        divided = np.zeros((2, np.count_nonzero(near)))
        weigh(state, self.members, self.clusters[near], *divided)
        weights[:, near] = divided
        return weights

    def _variables(self, vertices: Mask | Indices) -> Indices:
        clusters = self.clusters[vertices]
        variables = np.empty(self.members.sizes[clusters].sum(), np.int32)
        return variables[: list_variables(self.state, self.members, clusters, variables)]


def _nets_of(graph: Hypergraph, vertices: Mask) -> Mask:
    return _reached(graph.nets, vertices)


def _pins_of(graph: Hypergraph, nets: Mask) -> Mask:
    """Of those of the nets that are short."""
    return _reached(graph.pins, nets & (graph.pins.sizes <= LONG_NET))


def _reached(pattern: Pattern, rows: Mask) -> Mask:
    columns = np.zeros(pattern.column_count, bool)
    mark_columns(pattern, rows, columns)
    return columns


@native
def mark_columns(pattern: Pattern, rows: Mask, columns: Mask) -> None:
    for row in range(len(rows)):
        if rows[row]:
            for column in _columns_of(pattern, row):
                columns[column] = True


@native
def relabel(state: Labelling, members: Pattern, clusters: Indices, old: int, new: int) -> None:
    blocks = state.blocks
    for cluster in clusters:
        for variable in _columns_of(members, cluster):
            if blocks[variable] == old:
                blocks[variable] = new


@native
def list_variables(state: Labelling, members: Pattern, clusters: Indices, variables: Indices) -> int:
    count = 0
    for cluster in clusters:
        for variable in _columns_of(members, cluster):
            if state.blocks[variable] in (state.first, state.second):
                variables[count] = variable
                count += 1
    return count


@native
def weigh(state: Labelling, members: Pattern, clusters: Indices, in_first: Floats, in_second: Floats) -> None:
    for place in range(len(clusters)):
        for variable in _columns_of(members, clusters[place]):
            if state.blocks[variable] == state.first:
                in_first[place] += state.graph.weights[variable]
            elif state.blocks[variable] == state.second:
                in_second[place] += state.graph.weights[variable]
