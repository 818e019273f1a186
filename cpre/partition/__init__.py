"""Finding a model's blocks, and the border of global constraints and linking variables that joins them."""

from cpre.partition.blocks import BORDER, UNPLACED, Partition
from cpre.partition.choice import choose_partition
from cpre.partition.completion import from_labels
from cpre.partition.search import find_partition, independent_partition, separable_partition
from cpre.partition.structure import Components, Structure
from cpre.partition.summary import DensityGrid, density_grid, summarise, tree_summary
from cpre.partition.tree import Node, Nodes, levels, nodes_of

__all__ = [
    "BORDER",
    "UNPLACED",
    "Components",
    "DensityGrid",
    "Node",
    "Nodes",
    "Partition",
    "Structure",
    "choose_partition",
    "density_grid",
    "find_partition",
    "from_labels",
    "independent_partition",
    "levels",
    "nodes_of",
    "separable_partition",
    "summarise",
    "tree_summary",
]
