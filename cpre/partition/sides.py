"""Giving each variable of a part a side, once the dense columns are set aside."""

import numpy as np

from cpre.arrays import Floats, Indices, Mask
from cpre.partition.blocks import BORDER
from cpre.partition.effort import Effort
from cpre.partition.flow import UNLIMITED
from cpre.partition.hypergraph import (
    LINK_COST,
    ROW_COST,
    TERM_COST,
    UNLINKED_TERM_COST,
    Hypergraph,
    contracted,
    subgraph,
)
from cpre.partition.packing import TOLERANCE, imbalance, packed, packed_in_two, totals
from cpre.partition.part import Part
from cpre.partition.separator import EVEN, UNEVEN, imbalance_of
from cpre.partition.tree import Node
from cpre.partition.work import separate
from cpre.sparse import Pattern
from cpre.sparse.rows import concatenated, connected, filled, without

SHORTEST_DENSE_ROW = 32
WORTH_CUTTING = 5_000  # the work of the smallest component that is cut just for balance


def sides_of(part: Part, aside: Mask, effort: Effort) -> Indices:
    """0, 1 or BORDER for each variable. A component stays whole if the blocks can be even without cutting it."""
    size, blocks = len(aside), part.node.size
    rows, work = without(part.rows, dropped=aside), np.where(aside, 0.0, part.work)
    components, count = connected([rows], size)
    too_large = _too_large(totals(components, work), blocks)
    dense = dense_rows(rows, size)
    if too_large.any() and dense.any():
        rows = without(rows, emptied=dense)
        components, count = connected([rows], size)
        too_large = _too_large(totals(components, work), blocks)
    groups, count = _grouped(components, too_large[components], aside)
    nets = concatenated([rows, part.terms]) if too_large.any() else part.terms
    costs = net_costs(part, nets.row_count - part.terms.row_count)
    is_single = np.bincount(groups + 1)[1:] == 1
    link_costs = np.where(is_single & part.linking, np.int32(LINK_COST), np.int32(UNLIMITED))
    sides = graph_sides(contracted(nets, costs, work, groups, count), link_costs, part.node, effort)
    return np.append(sides, np.int32(BORDER))[groups]


def dense_rows(rows: Pattern, size: int) -> Mask:
    """Those that fit in neither half of so many variables, and only hide the components."""
    return rows.sizes > max(SHORTEST_DENSE_ROW, int(UNEVEN * size / 2))


def net_costs(part: Part, row_count: int) -> Indices:
    """Of cutting so many rows, and then each term."""
    costs = filled(row_count + part.terms.row_count, ROW_COST)
    costs[row_count:] = TERM_COST * (part.terms.sizes // 2) if part.linking else UNLINKED_TERM_COST
    return costs


def graph_sides(graph: Hypergraph, link_costs: Indices, node: Node, effort: Effort) -> Indices:
    """Pack the graph's components. If that is uneven, cut the heaviest so that it makes up the difference."""
    blocks, first_half = node.size, node.children[0].size
    share = first_half / blocks
    components, count = connected([graph.pins], len(graph))
    if count == 1:
        return separate(graph, link_costs, share, effort) if len(graph) > 1 else filled(1)
    weights = totals(components, graph.weights)
    labels = packed(weights, blocks)
    if count >= blocks and (count == len(graph) or imbalance(weights, labels, blocks) <= TOLERANCE):
        return (labels >= first_half).astype(np.int32)[components]
    sides, heaviest = packed_in_two(weights, share), weights.argmax()
    inside = components == heaviest
    if np.count_nonzero(inside) == 1 or imbalance_of(sides, weights, share) <= EVEN:
        return sides[components]
    others = np.where(np.arange(count) == heaviest, 0.0, weights)
    sides = packed_in_two(others, share)
    rest = np.clip((share * weights.sum() - others[sides == 0].sum()) / weights[heaviest], 0.05, 0.95)
    sides = sides[components]
    sides[inside] = separate(subgraph(graph, inside), link_costs[inside], float(rest), effort)
    return sides


def _too_large(weights: Floats, blocks: int) -> Mask:
    """The components that must be cut for the blocks to be even. Those that are set aside weigh nothing."""
    share = weights.sum() / blocks
    if np.count_nonzero(weights) < blocks:
        return weights > 0
    if weights.max() <= UNEVEN * share and imbalance(weights, packed(weights, blocks), blocks) <= UNEVEN:
        return np.zeros(len(weights), bool)
    return weights > min(UNEVEN * share, max(WORTH_CUTTING, (UNEVEN - 1) * share))


def _grouped(components: Indices, loose: Mask, aside: Mask) -> tuple[Indices, int]:
    """A vertex for each component, but one for each loose variable, and BORDER for those set aside."""
    # Components are numbered by their first variables, so a new one starts where the running maximum rises.
    opens = np.diff(np.maximum.accumulate(components), prepend=np.int32(-1)) > 0
    numbers = np.cumsum((opens | loose) & ~aside, dtype=np.int32) - 1
    groups = np.where(loose, numbers, numbers[opens].take(components))
    groups[aside] = BORDER
    return groups, int(numbers[-1]) + 1
