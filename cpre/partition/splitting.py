"""Giving each variable a block, once the dense columns are set aside."""

import numpy as np

from cpre.arrays import Floats, Indices, Mask
from cpre.partition.blocks import BORDER
from cpre.partition.hypergraph import Hypergraph, contracted
from cpre.partition.lists import Lists, concatenated, connected, filled, without
from cpre.partition.multilevel import FAST, Effort, cut
from cpre.partition.packing import imbalance, packed, totals
from cpre.partition.structure import Structure

ROW_WEIGHT, TERM_WEIGHT = 4, 1  # what cutting a constraint and an objective term costs
SHORTEST_DENSE_ROW = 32
DENSE_TERMS = 10  # objective entries for each variable and nonzero, past which any cut crosses a like share of terms
WORTH_CUTTING = 5_000  # the work of the smallest component that is cut just for balance
PACKING_TOLERANCE = 1.1  # the imbalance that is better than cutting such a component


def objective_nets(structure: Structure) -> list[Lists]:
    """The objective terms that are worth keeping within blocks."""
    entries = sum(len(terms.members) for terms in structure.coupling_terms)
    size = structure.model.variable_count + len(structure.incidence.members)
    return [] if entries > DENSE_TERMS * size or structure.dense_objective else structure.coupling_terms


def split(structure: Structure, aside: Mask, blocks: int, effort: Effort, seed: int) -> Indices:
    """BORDER for the variables set aside, and a block for each of the others. No block is empty."""
    size = len(aside)
    rows = without(structure.incidence, dropped=aside)
    work = structure.work(aside)
    pieces = connected([rows], size)[0] if aside.any() else structure.components.variable_labels
    too_large = _too_large(totals(pieces, work), blocks)
    dense = rows.sizes > max(SHORTEST_DENSE_ROW, PACKING_TOLERANCE * size / blocks)
    if too_large.any() and dense.any():  # such rows fit in no block, and only hide the pieces
        rows = without(rows, emptied=dense)
        pieces = connected([rows], size)[0]
        too_large = _too_large(totals(pieces, work), blocks)
    terms = [without(nets, dropped=aside) for nets in objective_nets(structure)]
    groups, count = _grouped(pieces, too_large[pieces], aside)
    graph = _graph(rows if too_large.any() else None, terms, work, groups, count)
    return np.append(cut(graph, blocks, effort, seed), np.int32(BORDER))[groups]


def split_between_components(structure: Structure, blocks: int) -> Indices:
    """A block for each variable, with no component cut. There must be a component for each block."""
    groups, count = structure.components.variable_labels, structure.components.count
    graph = _graph(None, objective_nets(structure), structure.work(np.zeros(len(groups), bool)), groups, count)
    return cut(graph, blocks, FAST, 0)[groups]


def _graph(rows: Lists | None, terms: list[Lists], work: Floats, groups: Indices, count: int) -> Hypergraph:
    rows = Lists(filled(1), filled(0)) if rows is None else rows
    nets = concatenated([rows, *terms])
    net_weights = filled(len(nets), TERM_WEIGHT)
    net_weights[: len(rows)] = ROW_WEIGHT
    return contracted(nets, net_weights, work, groups, count)


def _too_large(weights: Floats, blocks: int) -> Mask:
    """The pieces that must be cut for the blocks to be even. Those that are set aside weigh nothing."""
    share = weights.sum() / blocks
    if np.count_nonzero(weights) < blocks:
        return weights > 0
    if imbalance(weights, packed(weights, blocks), blocks) <= PACKING_TOLERANCE:
        return np.zeros(len(weights), bool)
    return weights > min(PACKING_TOLERANCE * share, max(WORTH_CUTTING, (PACKING_TOLERANCE - 1) * share))


def _grouped(pieces: Indices, loose: Mask, aside: Mask) -> tuple[Indices, int]:
    """A vertex for each piece, but one for each loose variable, and BORDER for those set aside."""
    # Pieces are numbered by their first variables, so a variable opens its piece where the running maximum rises.
    opens = np.diff(np.maximum.accumulate(pieces), prepend=np.int32(-1)) > 0
    numbers = np.cumsum((opens | loose) & ~aside, dtype=np.int32) - 1
    groups = np.where(loose, numbers, numbers[opens].take(pieces))
    groups[aside] = BORDER
    return groups, int(numbers[-1]) + 1
