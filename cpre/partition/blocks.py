"""The result of partitioning."""

from dataclasses import dataclass

import numpy as np

from cpre.arrays import Indices, indices_of

BORDER = -1


@dataclass(frozen=True, eq=False)
class Partition:
    """A block number for each variable and row, or BORDER for linking variables and global constraints.

    A row of block b has only variables of block b and linking variables. Objective terms may join any blocks.
    """

    block_count: int
    variable_block: Indices
    row_block: Indices
    components: int  # connected pieces of the graph of variables and constraints, the objective aside

    @property
    def linking_variables(self) -> Indices:
        return indices_of(self.variable_block == BORDER)

    @property
    def global_rows(self) -> Indices:
        return indices_of(self.row_block == BORDER)

    @property
    def border_size(self) -> int:
        return int(np.count_nonzero(self.variable_block == BORDER) + np.count_nonzero(self.row_block == BORDER))
