"""The indexed names of a problem, for reports that lay values out as tables and plots."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from cpre.arrays import Floats, Integers

Kind: TypeAlias = Literal["variable", "constraint", "defined"]


@dataclass(frozen=True, eq=False)
class Index:
    """Member k of the declaration has the subscript labels[positions[k]] here.

    In a product of sets they repeat: each entry of `cycle` stands `stride` times, and the whole `rounds` times.
    """

    name: str
    labels: list[str]  # distinct, spelled as in names; numbers ascend, and other labels come in the order of their set
    cycle: Integers
    ordered: bool  # numbers, times, or a set whose order the model uses
    numbers: Floats | None  # the labels' values, if all are numbers
    stride: int = 1
    rounds: int = 1

    @cached_property
    def positions(self) -> Integers:
        return np.tile(np.repeat(self.cycle, self.stride), self.rounds)


@dataclass(frozen=True, eq=False)
class Declaration:
    """Its members are `count` consecutive entries from `first`, among the variables, constraints or defined values.

    A single value has no indices. Constraints with different members may share a name.
    """

    kind: Kind
    name: str
    first: int
    count: int
    indices: tuple[Index, ...]
