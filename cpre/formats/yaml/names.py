"""Names such as flow[a,2], made only when they are asked for."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain
from typing import Any

import numpy as np

from cpre.formats.yaml.domains import Declared
from cpre.formats.yaml.labels import Column, Labels, Spellings
from cpre.formats.yaml.members import Members


class IndexedNames(Sequence[str]):
    """The members of several declarations, one after the other."""

    def __init__(self, declarations: Sequence[Declared], labels: Labels) -> None:
        self._declarations = [(given.name, own.bare()) for given, own in declarations]
        self._starts = [0, *accumulate(len(members) for _, members in declarations)]
        self._labels = labels

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, index: Any) -> Any:
        numbers = range(len(self))[index]
        if isinstance(index, slice):
            return list(self)[index] if 20 * len(numbers) > len(self) else [self[number] for number in numbers]
        declaration = bisect_right(self._starts, numbers) - 1
        name, members = self._declarations[declaration]
        parts = zip(members[numbers - self._starts[declaration]], members.spellings, strict=True)
        texts = (spellings.get(value) or self._labels.text(value) for value, spellings in parts)
        return f"{name}[{','.join(texts)}]" if members.width else name

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(self._names(*declaration) for declaration in self._declarations)

    def _names(self, name: str, members: Members) -> list[str]:
        """Each distinct value of an index is spelled once, with the punctuation around it."""
        names: Any = None
        for number, (cycle, spellings) in enumerate(zip(members.cycles(), members.spellings, strict=True), 1):
            column, stride, rounds = cycle
            before, after = f"{name}[" if number == 1 else "", "]" if number == members.width else ","
            first, numbers = Members((column,)).distinct()
            labels = spelled(column[first], spellings, self._labels)
            texts = np.array([f"{before}{label}{after}" for label in labels], object)
            texts = np.tile(np.repeat(texts[numbers], stride), rounds)
            names = texts if names is None else names + texts
        return [name] if names is None else names.tolist()


def spelled(values: Column, spellings: Spellings, labels: Labels) -> list[str]:
    if not spellings and np.isrealobj(values) and ((values == np.floor(values)) & (abs(values) < 1e16)).all():
        return list(map(str, values.astype(np.int64).tolist()))
    return [spellings.get(value) or labels.text(value) for value in values.tolist()]
