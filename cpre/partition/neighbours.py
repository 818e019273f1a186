"""An order of the blocks in which neighbours stand together. A block file may list them in any order."""

from dataclasses import replace

import numpy as np

from cpre.arrays import Indices
from cpre.partition.blocks import BORDER, Partition
from cpre.partition.structure import Structure
from cpre.partition.tree import Nodes, inner_widths, nodes_of

WIDE = 200  # entries of one node; its dense matrix then counts
CROWDED = 0.3  # of the border in one node; blocks in random order put half at the root
FEW_BLOCKS = 4


def narrow_nodes(structure: Structure, partition: Partition) -> tuple[Nodes, Nodes]:
    """As `nodes_of`, but perhaps with the blocks in an order that makes the nodes much smaller."""
    given = nodes_of(structure, partition)
    if partition.block_count <= FEW_BLOCKS or (widths := inner_widths(given)).max() < max(WIDE, CROWDED * widths.sum()):
        return given
    numbers = np.append(_banded_numbers(structure, partition), np.int32(BORDER))
    labels = {name: numbers[getattr(partition, name)] for name in ("variable_block", "row_block")}
    other = nodes_of(structure, replace(partition, **labels))
    return other if 2 * inner_widths(other).max() < widths.max() else given


def _banded_numbers(structure: Structure, partition: Partition) -> Indices:
    """By reverse Cuthill-McKee on the graph of blocks and border entries, without those that touch very many."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    blocks, vertices = partition.block_count, np.append(partition.variable_block, partition.row_block)
    size = blocks + partition.border_size
    vertices[vertices == BORDER] = np.arange(blocks, size)
    rows, variables = structure.incidence, len(partition.variable_block)
    edges = [(vertices[variables + rows.rows], vertices[rows.columns])]
    for family in structure.model.families:
        table = vertices[family.variables]
        edges.append((table[:, 1:].ravel(), table[:, :-1].ravel()))
    ends = np.hstack([np.stack(pair)[:, pair[0] != pair[1]] for pair in edges])
    graph = coo_array((np.ones(2 * ends.shape[1]), np.hstack([ends, ends[::-1]])), (size, size)).tocsr()
    is_modest = np.diff(graph[:, :blocks].indptr) <= max(blocks**0.5, FEW_BLOCKS)
    kept = np.flatnonzero(is_modest | (np.arange(size) < blocks))
    order = reverse_cuthill_mckee(graph[kept][:, kept], symmetric_mode=True)
    return np.argsort(order[order < blocks]).astype(np.int32)
