"""What reports ask of a problem after the solve. Nothing here is computed before that."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cpre.arrays import Floats, Integers
from cpre.formats.declarations import Declaration, Index, Kind
from cpre.formats.yaml import syntax
from cpre.formats.yaml.data import Data
from cpre.formats.yaml.domains import Declared, tabulate
from cpre.formats.yaml.labels import Column, Spellings
from cpre.formats.yaml.members import MISSING, Members
from cpre.formats.yaml.messages import resources
from cpre.formats.yaml.names import IndexedNames, spelled
from cpre.formats.yaml.order import TIME
from cpre.formats.yaml.outline import Statement
from cpre.formats.yaml.recurrences import fill_recurrence
from cpre.formats.yaml.schedules import Schedule
from cpre.formats.yaml.scope import Parameter


@dataclass(frozen=True, eq=False)
class Answers:
    data: Data
    variables: Sequence[Declared]
    rows: Sequence[Declared]
    definitions: Sequence[Declared]  # those with numbers for values, in the file's order
    formulas: Sequence[tuple[Statement, syntax.Node] | Schedule]  # those that use variables, in order of use

    def defined_values(self, x: Floats) -> dict[str, float]:
        return dict(
            zip(IndexedNames(self.definitions, self.data.labels), self.defined_numbers(x).tolist(), strict=True)
        )

    def defined_numbers(self, x: Floats) -> Floats:
        """With the variables known, a definition is computed as a parameter is. An undefined value is NaN."""
        known, first = {}, 0
        for statement, members in self.variables:
            known[statement.name] = Parameter(members, x[first : first + len(members)])
            first += len(members)
        data = self.data.at_point(known)
        with resources(data.limits), np.errstate(all="ignore"):
            for formula in self.formulas:
                if isinstance(formula, Schedule):
                    fill_recurrence(formula, data)
                else:
                    tabulate(*formula, data)
        values = [data.parameters[statement.name].values.real for statement, _ in self.definitions]
        return np.concatenate([np.zeros(0), *values])

    def declarations(self) -> tuple[Declaration, ...]:
        return (
            *self._declarations("variable", self.variables),
            *self._declarations("constraint", self.rows),
            *self._declarations("defined", self.definitions),
        )

    def _declarations(self, kind: Kind, declared: Sequence[Declared]) -> Iterator[Declaration]:
        first = 0
        for statement, members in declared:
            if len(members):
                parts = zip(members.titles, members.cycles(), members.spellings, strict=True)
                indices = tuple(self._index(title, *cycle, spellings) for title, cycle, spellings in parts)
                yield Declaration(kind, statement.name, first, len(members), indices)
            first += len(members)

    def _index(self, name: str, column: Column, stride: int, rounds: int, spellings: Spellings) -> Index:
        if np.isrealobj(column) or not column.imag.any():
            numbers, positions = _distinct_numbers(column.real)
            return Index(name, spelled(numbers, spellings, self.data.labels), positions, True, numbers, stride, rounds)
        first, positions = Members((column,)).distinct()
        labels = spelled(column[first], spellings, self.data.labels)
        is_sequence = any(np.all(members.find([column[first]]) != MISSING) for members in self.data.sequences.values())
        return Index(name, labels, positions, is_sequence or all(map(TIME.match, labels)), None, stride, rounds)


def _distinct_numbers(values: Floats) -> tuple[Floats, Integers]:
    """In ascending order, and the place of each value among them. Most indices are counters, which need no sorting."""
    least = values.min()
    if values.max() - least < len(values) and ((steps := (values - least).astype(np.int64)) + least == values).all():
        present = np.bincount(steps) > 0
        return np.flatnonzero(present) + least, (np.cumsum(present) - 1)[steps]
    return np.unique(values, return_inverse=True)
