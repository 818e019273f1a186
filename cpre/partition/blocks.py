"""The result of partitioning."""

from dataclasses import dataclass

import numpy as np

from cpre.arrays import Indices, indices_of

BORDER = -1
UNPLACED = -2  # only in labels on their way to a Partition


@dataclass(frozen=True, eq=False)
class Partition:
    """A block number for each variable and row, or BORDER for linking variables and global constraints.

    A row of block b has only variables of block b and linking variables. Objective terms may join any blocks.
    """

    block_count: int
    variable_block: Indices
    row_block: Indices
    components: int  # connected components of the graph of variables and constraints, the objective aside

    @property
    def linking_variables(self) -> Indices:
        return indices_of(self.variable_block == BORDER)

    @property
    def global_rows(self) -> Indices:
        return indices_of(self.row_block == BORDER)

    @property
    def border_size(self) -> int:
        return int(np.count_nonzero(self.variable_block == BORDER) + np.count_nonzero(self.row_block == BORDER))

    def restricted(self, variables: Indices, rows: Indices) -> "Partition":
        """This partition on a model that keeps only these variables and rows."""
        return compacted(self.variable_block[variables], self.row_block[rows], self.components)

    def extended(self, variables: Indices, rows: Indices, variable_count: int, row_count: int) -> "Partition":
        """The way back. The other entries are in the border, whose tree takes each as far down as it can go."""
        variable_block, row_block = np.full(variable_count, BORDER, np.int32), np.full(row_count, BORDER, np.int32)
        variable_block[variables], row_block[rows] = self.variable_block, self.row_block
        return Partition(self.block_count, variable_block, row_block, self.components)


def single_block(variable_count: int, row_count: int, components: int) -> Partition:
    return Partition(1, np.zeros(variable_count, np.int32), np.zeros(row_count, np.int32), components)


def compacted(variable_block: Indices, row_block: Indices, components: int) -> Partition:
    """The partition without the blocks that have no variable. Their rows become global."""
    used = np.flatnonzero(np.bincount(variable_block[variable_block != BORDER]))
    if not len(used):
        return single_block(len(variable_block), len(row_block), components)
    # One spare entry at the end, where the index BORDER lands.
    numbers = np.full(max(used[-1], row_block.max(initial=0)) + 2, BORDER, np.int32)
    numbers[used] = np.arange(len(used))
    return Partition(len(used), numbers[variable_block], numbers[row_block], components)
