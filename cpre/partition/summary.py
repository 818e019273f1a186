"""A partition in figures and as an image, without the defined variables and rows that users never see."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cpre.arrays import Floats, Indices, Integers
from cpre.model import Model
from cpre.partition.blocks import BORDER, Partition
from cpre.partition.structure import Structure
from cpre.partition.tree import levels, nodes_of
from cpre.sparse.rows import add_weights, filled, occurrences

LISTED_BLOCKS = 64


@dataclass(frozen=True, eq=False)
class DensityGrid:
    """counts[i, j] is the number of nonzeros that cell (i, j) of the constraint-variable matrix touches.

    Block b spans the cells from edges[b] to edges[b + 1], which are fractional, and the border lies after the last
    edge. In the original order there are no edges.
    """

    counts: Integers
    row_edges: Floats
    variable_edges: Floats


def balance(structure: Structure, partition: Partition) -> float:
    """The heaviest block's work over the mean."""
    if partition.block_count == 1:
        return 1.0
    linking, loads = partition.variable_block == BORDER, np.zeros(partition.block_count)
    add_weights(structure.work_without(linking) if linking.any() else structure.work, partition.variable_block, loads)
    return float(loads.max() / loads.mean()) if loads.any() else 1.0


def summarise(partition: Partition, model: Model | Structure) -> dict[str, Any]:
    """The report's `partition` object. Passing the model's Structure saves computing it again."""
    structure = model if isinstance(model, Structure) else Structure(model)
    row_block, variable_block = _visible(partition, structure.model)
    rows, variables = (_sizes(labels, partition.block_count) for labels in (row_block, variable_block))
    return {
        "blocks": partition.block_count,
        "global_constraints": int(rows[-1]),
        "linking_variables": int(variables[-1]),
        "components": partition.components,
        "variables": len(variable_block),
        "constraints": len(row_block),
        "global_share": int(rows[-1]) / max(len(row_block), 1),
        "balance": balance(structure, partition),
        "block_variables": _spread(variables[:-1]),
        "block_constraints": _spread(rows[:-1]),
        "sizes": [
            {"variables": int(variables[block]), "constraints": int(rows[block])}
            for block in range(min(partition.block_count, LISTED_BLOCKS))
        ],
    }


def tree_summary(structure: Structure, partition: Partition) -> list[dict[str, Any]]:
    """The border of each node that has children or entries, level by level. Blocks count from 1, as in a block file.

    `term_variables` lie in a block, but also in a term that joins it to another.
    """
    row_block, variable_block = _visible(partition, structure.model)
    variables, rows = nodes_of(structure, partition)
    raised = (variables.last - variables.first)[: len(variable_block)] > 1
    kinds = {
        "global_constraints": (rows, row_block == BORDER),
        "linking_variables": (variables, variable_block == BORDER),
        "term_variables": (variables, raised & (variable_block != BORDER)),
    }
    sizes = {}
    for kind, (nodes, picked) in kinds.items():
        entries = np.flatnonzero(picked)
        ranges, counts = np.unique([nodes.first[entries], nodes.last[entries]], axis=1, return_counts=True)
        sizes[kind] = dict(zip(map(tuple, ranges.T.tolist()), counts.tolist(), strict=True))
    return [
        {"level": depth, "first": node.first + 1, "last": node.last} | {key: sizes[key].get(node, 0) for key in sizes}
        for depth, level in enumerate(levels(partition.block_count))
        for node in level
        if node.size > 1 or any(node in each for each in sizes.values())
    ]


def density_grid(structure: Structure, partition: Partition | None, size: int) -> DensityGrid:
    """A size x size image, in block order with the border last, or in the model's order without a partition."""
    model, rows = structure.model, structure.incidence
    height, width = model.row_count - model.defined, model.variable_count - model.defined
    blocks = 0 if partition is None else partition.block_count
    row_block, variable_block = (filled(height), filled(width)) if partition is None else _visible(partition, model)
    if not (height and width):
        counts = np.zeros((size, size), np.int64)
    else:
        # A small matrix is counted at its own size and then stretched. Defined variables fall in a spare column.
        lines, columns = min(size, height), min(size, width)
        column_of = np.pad(_cells(variable_block, columns), (0, model.defined), constant_values=columns)
        cells = np.repeat(_cells(row_block, lines) * (columns + 1), rows.sizes[:height])
        cells += column_of.take(rows.columns[: len(cells)])
        counts = np.bincount(cells, minlength=lines * (columns + 1)).reshape(lines, -1)
        counts = counts[np.ix_(np.arange(size) * lines // size, np.arange(size) * columns // size)]
    return DensityGrid(counts, _edges(row_block, blocks, size), _edges(variable_block, blocks, size))


def _visible(partition: Partition, model: Model) -> tuple[Indices, Indices]:
    rows, variables = model.row_count - model.defined, model.variable_count - model.defined
    return partition.row_block[:rows], partition.variable_block[:variables]


def _sizes(labels: Indices, blocks: int) -> Integers:
    """Of each block, and last of the border."""
    sizes = occurrences(labels, blocks)
    return np.append(sizes, len(labels) - sizes.sum())


def _spread(sizes: Integers) -> dict[str, float]:
    return {"min": int(sizes.min()), "mean": float(sizes.mean()), "max": int(sizes.max())}


def _cells(labels: Indices, count: int) -> Integers:
    cells = np.empty(len(labels), np.int64)
    # Without a sign, BORDER sorts last.
    cells[np.argsort(labels.astype(np.uint32), kind="stable")] = np.arange(len(labels)) * count // len(labels)
    return cells


def _edges(labels: Indices, blocks: int, size: int) -> Floats:
    if not blocks:
        return np.zeros(0)
    return np.append(0, np.cumsum(_sizes(labels, blocks)[:-1])) * size / max(len(labels), 1)
