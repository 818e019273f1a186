"""Works through a problem's statements: data, variables, definitions, objective, constraints."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np

from cpre.errors import InputError
from cpre.formats.yaml import syntax
from cpre.formats.yaml.assembly import Assembly
from cpre.formats.yaml.data import Data
from cpre.formats.yaml.document import is_empty, keywords
from cpre.formats.yaml.domains import domain, in_order, stages
from cpre.formats.yaml.expressions import Expressions, Shared, Variables
from cpre.formats.yaml.forms import Form, total
from cpre.formats.yaml.frame import Frame
from cpre.formats.yaml.labels import Column
from cpre.formats.yaml.members import MISSING, Members
from cpre.formats.yaml.messages import located
from cpre.formats.yaml.names import IndexedNames
from cpre.formats.yaml.outline import Outline, Statement, expression_text
from cpre.formats.yaml.parameters import DataReader, drawing, overridden
from cpre.formats.yaml.parser import Parser
from cpre.formats.yaml.sources import Sources
from cpre.formats.yaml.syntax import Node, Relation
from cpre.model import Model
from cpre.settings import Settings

VARIABLE_DEFAULTS = {"lower": -np.inf, "upper": np.inf, "start": 0.0}
FEW_PARTS = 8  # a definition with more has them merged, since each use copies part by part
MINUS_ONE = np.float64(-1)


class Builder:
    def __init__(self, outline: Outline, path: Path, settings: Settings, overrides: Mapping[str, str | float]) -> None:
        self._outline, self._path, self._seed, self._overrides = outline, path, settings.seed, overrides
        self._data = Data(outline.kinds, settings.limits)
        self._reader = DataReader(self._data, path, settings.seed, overrides)
        self._assembly = Assembly(settings.limits)
        self._expressions = Expressions(self._data, self._assembly)
        self._definitions = outline.declared["define"]
        self._bodies = {name: self._parsed(statement) for name, statement in self._definitions.items()}
        self._uses = {
            name: syntax.free_names(self._definitions[name].clauses, body.names) for name, body in self._bodies.items()
        }

    @property
    def sources(self) -> Sources:
        return self._reader.sources

    def model(self) -> Model:
        outline, labels = self._outline, self._data.labels
        objective = self._parsed(outline.objective) if outline.objective else None
        relations = [self._relation(statement) for statement in outline.constraints]
        definitions = self._read_data()
        variables = [(name, self._add_variables(given)) for name, given in outline.declared["variables"].items()]
        if not any(len(members) for _, members in variables):
            raise InputError("the problem has no variables, since their index sets are empty")
        roots = [side for relation in relations for side in relation.sides] + ([objective] if objective else [])
        needed = self._needed(definitions, roots)
        for name in (name for name in definitions if name in needed):
            self._add_definition(name)
        if outline.objective and objective:
            with self._within(outline.objective):
                form = self._expressions.form(objective, self._data.top)
                self._assembly.add_objective(form.scaled(MINUS_ONE) if outline.maximize else form, self._data.top)
        rows = [self._add_constraints(*pair) for pair in zip(outline.constraints, relations, strict=True)]
        self._refuse_repeated_names(rows)
        names = IndexedNames(variables, labels), IndexedNames(rows, labels)
        model = self._assembly.model(outline.name, outline.maximize, *names)
        for name in (name for name in definitions if name not in needed):  # checked, but no part of the model
            self._add_definition(name)
        return model

    def _within(self, statement: Statement) -> AbstractContextManager[None]:
        subject = "the objective" if statement is self._outline.objective else statement.name
        return located(self._path, statement.line, subject)

    def _parsed(self, statement: Statement) -> Node:
        with self._within(statement):
            return Parser(expression_text(statement.value), self._data.limits).expression()

    def _relation(self, statement: Statement) -> Relation:
        with self._within(statement):
            return Parser(expression_text(statement.value), self._data.limits).relation()

    def _read_data(self) -> list[str]:
        """Definitions without variables are data too. Gives the others, in order of use."""
        declared = self._outline.declared
        order = in_order(self._uses, self._definitions)
        varying = set(declared["variables"])
        for name in order:
            if self._uses[name] & varying:
                varying.add(name)
        constant = {name: self._definitions[name] for name in order if name not in varying}
        self._reader.read(declared["sets"], overridden(declared["params"], self._overrides) | constant)
        return [name for name in order if name in varying]

    def _needed(self, definitions: list[str], roots: list[Node]) -> set[str]:
        needed = {name for root in roots for name in root.names}
        for name in reversed(definitions):
            if name in needed:
                needed |= self._uses[name]
        return needed

    def _add_variables(self, statement: Statement) -> Members:
        data = self._data
        with self._within(statement):
            given = keywords(statement.value, "a variable's bounds and start", VARIABLE_DEFAULTS)
            nodes = {
                key: Parser(expression_text(value), data.limits).expression()
                for key, value in given.items()
                if not is_empty(value)
            }
            frame, members = domain(statement.clauses, data)

            def values(key: str) -> Column:
                return frame.full(data.number(nodes[key], frame) if key in nodes else VARIABLE_DEFAULTS[key])

            lower, upper = values("lower"), values("upper")
            _require_reachable(lower, upper, frame)
            with drawing(data, self._seed, statement.name):
                start = values("start")
            frame.require(np.isfinite(start), "the start value is not finite")
            first = self._assembly.add_variables(lower, upper, start)
        self._expressions.quantities[statement.name] = Variables(members, np.arange(first, first + frame.size))
        return members

    def _add_definition(self, name: str) -> None:
        statement, body, expressions = self._definitions[name], self._bodies[name], self._expressions
        with self._within(statement):
            frame, members = domain(statement.clauses, self._data)
            if name not in self._uses[name]:
                form = expressions.form(body, frame)
                expressions.quantities[name] = Shared(
                    members, form.compacted() if len(form.parts) > FEW_PARTS else form
                )
                return
            # Written out, a recurrence would grow with the square of its length or faster.
            recurrence = expressions.quantities[name] = Variables(members, np.full(frame.size, MISSING))
            for rows in stages(name, body, frame):
                recurrence.numbers[rows] = self._assembly.define(expressions.form(body, frame.take(rows)))

    def _add_constraints(self, statement: Statement, relation: Relation) -> tuple[str, Members]:
        with self._within(statement):
            frame, members = domain(statement.clauses, self._data)
            lower, body, upper = self._bounded(relation, frame)
            _require_reachable(lower, upper, frame)
            self._assembly.add_constraints(lower, body, upper, frame)
        return statement.name, members

    def _bounded(self, relation: Relation, frame: Frame) -> tuple[Column, Form, Column]:
        """A side without variables is the bound. If both have some, left minus right is bounded by 0."""
        is_data = [self._expressions.is_data(side, frame) for side in relation.sides]
        if len(is_data) == 3 and not (is_data[0] and is_data[2]):
            raise InputError("the two ends of a range cannot hold variables: write two constraints")
        sides = [self._expressions.form(side, frame) for side in relation.sides]
        is_upper = relation.sense == "<="
        if len(sides) == 3:
            low, body, high = sides if is_upper else sides[::-1]
            return low.constant, body, high.constant
        if is_data[1]:
            body, bound = sides[0], sides[1].constant
        elif is_data[0]:
            body, bound, is_upper = sides[1], sides[0].constant, not is_upper
        else:
            body, bound = total([sides[0], sides[1].scaled(MINUS_ONE)], frame.size), 0.0
        if relation.sense == "==":
            return bound, body, bound
        return (-np.inf, body, bound) if is_upper else (bound, body, np.inf)

    def _refuse_repeated_names(self, rows: list[tuple[str, Members]]) -> None:
        """Constraints may share a name if their members differ, as the inside and the edge of a grid do."""
        seen: dict[tuple[str, int], list[Members]] = {}
        for statement, (name, members) in zip(self._outline.constraints, rows, strict=True):
            earlier = seen.setdefault((name, len(members.columns)), [])
            if any(np.any(other.find(members.columns) != MISSING) for other in earlier):
                raise InputError(f"two constraints are named {name}: rename one", line=statement.line)
            earlier.append(members)


def _require_reachable(lower: Column, upper: Column, frame: Frame) -> None:
    frame.require((lower < np.inf) & (upper > -np.inf), "a lower bound of inf or an upper bound of -inf cannot be met")
