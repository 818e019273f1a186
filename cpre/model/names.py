"""Names of variables and constraints. A large model's names are made only when they are asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from cpre.arrays import Indices

Names: TypeAlias = Sequence[str]


@dataclass(frozen=True)
class NumberedNames(Sequence[str]):
    """x1, x2, ..."""

    prefix: str
    size: int

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, index: Any) -> Any:
        numbers = range(1, self.size + 1)[index]
        return [f"{self.prefix}{n}" for n in numbers] if isinstance(index, slice) else f"{self.prefix}{numbers}"

    def __iter__(self) -> Iterator[str]:
        return iter(self[:])


@dataclass(frozen=True, eq=False)
class SelectedNames(Sequence[str]):
    """The names of a part of a model. Entries past the named ones are the defined quantities."""

    whole: Names
    numbers: Indices

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [name_of(self.whole, number) for number in self.numbers[index].tolist()]
        return name_of(self.whole, self.numbers[index])

    def __reduce__(self) -> tuple[type, tuple[str, int]]:
        """A block on its way to a worker leaves the whole model's names behind."""
        return NumberedNames, ("entry ", len(self))


def name_of(names: Names, number: int | np.integer) -> str:
    return names[int(number)] if number < len(names) else f"shared expression {number - len(names) + 1}"
