"""Constraints become rows: a lower bound, a body and an upper bound."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from cpre.errors import InputError
from cpre.formats.yaml import syntax
from cpre.formats.yaml.bounds import dropped_bound, require_reachable
from cpre.formats.yaml.domains import Declared, domain
from cpre.formats.yaml.expressions import Expressions
from cpre.formats.yaml.forms import Form
from cpre.formats.yaml.frame import Frame
from cpre.formats.yaml.infinities import naming_infinities
from cpre.formats.yaml.members import MISSING, Members
from cpre.formats.yaml.messages import located
from cpre.formats.yaml.outline import Statement
from cpre.formats.yaml.patterns import MANY, Patterns
from cpre.formats.yaml.syntax import Node, Number, Relation


class Constraints:
    def __init__(self, expressions: Expressions, patterns: Patterns, path: Path) -> None:
        self._expressions, self._patterns, self._path = expressions, patterns, path
        self._data = expressions.data

    def add(self, constraints: Sequence[tuple[Statement, Relation]]) -> list[Declared]:
        rows: list[Declared] = []
        two_sided = [part for statement, relation in constraints for part in self._split(statement, relation)]
        for is_single, group in groupby(two_sided, lambda pair: not pair[0].clauses):
            run = list(group)
            if is_single and len(run) >= MANY and self._added_together([relation for _, relation in run]):
                rows += [(statement, Members()) for statement, _ in run]
            else:
                rows += [self._add_one(*pair) for pair in run]
        _refuse_repeated_names(rows)
        return rows

    def _split(self, statement: Statement, relation: Relation) -> list[tuple[Statement, Relation]]:
        """A range with variables in an end becomes name_lower and name_upper."""
        if len(relation.sides) < 3:
            return [(statement, relation)]
        low, middle, high = relation.sides if relation.sense == "<=" else relation.sides[::-1]
        indices = {target for clause in statement.clauses for target in clause.targets}
        if not ((low.names | high.names) - indices) & self._expressions.quantities.keys():
            return [(statement, relation)]
        return [
            (replace(statement, name=f"{statement.name}_lower"), Relation((middle, low), ">=")),
            (replace(statement, name=f"{statement.name}_upper"), Relation((middle, high), "<=")),
        ]

    def _added_together(self, relations: list[Relation]) -> bool:
        frame = Frame(self._data.labels, len(relations))
        try:
            sides = zip(*(self._bounded(relation, frame) for relation in relations), strict=True)
            lower, body, upper = map(self._patterns.form, sides)
            if dropped_bound(lower.constant, upper.constant, frame):
                return False  # the warning needs a line
            self._add_rows(lower, body, upper, frame=frame)
        except InputError:
            return False
        return True

    def _add_one(self, statement: Statement, relation: Relation) -> Declared:
        with located(self._path, statement.line, statement.name):
            frame, members = domain(statement.clauses, self._data)
            sides = self._bounded(relation, frame)
            with naming_infinities(sides[1], frame, self._expressions):
                forms = {side: self._expressions.form(side, frame) for side in dict.fromkeys(sides)}
                self._add_rows(*(forms[side] for side in sides), frame=frame)
        if warning := dropped_bound(forms[sides[0]].constant, forms[sides[2]].constant, frame):
            self._data.doubts.warn(statement.line, f"in {statement.name}: {warning}")
        return statement, members

    def _add_rows(self, lower: Form, body: Form, upper: Form, *, frame: Frame) -> None:
        require_reachable(lower.constant, upper.constant, frame)
        self._expressions.assembly.add_constraints(lower.constant, body, upper.constant, frame)

    def _bounded(self, relation: Relation, frame: Frame) -> tuple[Node, ...]:
        """The lower bound, the body and the upper bound.

        A side without variables is the bound. If both have some, left minus right is bounded by 0.
        """
        sides, is_upper = relation.sides, relation.sense == "<="
        is_data, line = [self._expressions.is_data(side, frame) for side in sides], sides[0].line
        if len(sides) == 3:
            return sides if is_upper else sides[::-1]
        if is_data[1]:
            body, bound = sides
        elif is_data[0]:
            (bound, body), is_upper = sides, not is_upper
        else:
            body, bound = syntax.Sum(line, sides, (1.0, -1.0)), Number(line, 0.0)
        if relation.sense == "==":
            return bound, body, bound
        return (Number(line, -np.inf), body, bound) if is_upper else (bound, body, Number(line, np.inf))


def _refuse_repeated_names(rows: list[Declared]) -> None:
    """Constraints may share a name if their members differ, as the inside and the edge of a grid do."""
    seen: dict[tuple[str, int], list[Members]] = {}
    for statement, members in rows:
        earlier = seen.setdefault((statement.name, members.width), [])
        if any(np.any(other.find(members.columns) != MISSING) for other in earlier):
            raise InputError(f"two constraints are named {statement.name}: rename one", line=statement.line)
        earlier.append(members)
