"""Works through a problem's statements: data, variables, definitions, objective, constraints."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from cpre.errors import InputError
from cpre.formats.yaml.answers import Answers
from cpre.formats.yaml.assembly import Assembly
from cpre.formats.yaml.constraints import Constraints
from cpre.formats.yaml.data import Data
from cpre.formats.yaml.definitions import Definitions
from cpre.formats.yaml.domains import Declared
from cpre.formats.yaml.doubts import Doubts
from cpre.formats.yaml.expressions import Expressions, Variables
from cpre.formats.yaml.infinities import naming_infinities
from cpre.formats.yaml.members import Members
from cpre.formats.yaml.messages import located
from cpre.formats.yaml.names import IndexedNames
from cpre.formats.yaml.outline import Outline, Statement, expression_text
from cpre.formats.yaml.overrides import overridden
from cpre.formats.yaml.parameters import DataReader
from cpre.formats.yaml.patterns import MANY, Patterns, signed_terms
from cpre.formats.yaml.pruning import without_unused_definitions
from cpre.formats.yaml.syntax import Node, Relation
from cpre.formats.yaml.tables.lookup import Tables
from cpre.formats.yaml.tables.table import UnitsRows
from cpre.formats.yaml.typical import TypicalSizes
from cpre.formats.yaml.unused import unused_variables
from cpre.formats.yaml.variables import read_variable
from cpre.model import Model, Sizes
from cpre.settings import Settings

MINUS_ONE = np.float64(-1)


class Builder:
    def __init__(
        self,
        outline: Outline,
        path: Path,
        settings: Settings,
        overrides: Mapping[str, str | float],
        units_rows: UnitsRows,
    ) -> None:
        self._outline, self._path, self._seed, self._overrides = outline, path, settings.seed, overrides
        self._data = Data(outline.kinds, outline.functions, settings.limits)
        self._reader = DataReader(self._data, path, settings.seed, overrides, units_rows)
        self._assembly = Assembly(settings.limits)
        self._expressions = Expressions(self._data, self._assembly)
        bodies = {name: self._parsed(statement) for name, statement in outline.declared["define"].items()}
        self._definitions = Definitions(outline, bodies, self._expressions, path)
        self._typical_variables: list[Statement] = []

    @property
    def doubts(self) -> Doubts:
        return self._data.doubts

    @property
    def tables(self) -> Tables:
        return self._reader.tables

    def build(self) -> tuple[Model, Answers]:
        outline, labels = self._outline, self._data.labels
        objective = self._parsed(outline.objective) if outline.objective else None
        constraints = [self._constraint(statement) for statement in outline.constraints]
        self._read_data()
        variables = [(given, self._add_variables(given)) for given in outline.declared["variables"].values()]
        self.tables.close()
        if not any(len(members) for _, members in variables):
            raise InputError("the problem has no variables, since their index sets are empty")
        roots = [side for _, relation in constraints for side in relation.sides] + ([objective] if objective else [])
        formulas = self._definitions.add(roots)
        patterns = Patterns(self._expressions, self._data)
        if outline.objective and objective:
            self._add_objective(outline.objective, objective, patterns)
        rows = Constraints(self._expressions, patterns, self._path).add(constraints)
        names = IndexedNames(variables, labels), IndexedNames(rows, labels)
        model = without_unused_definitions(self._assembly.model(outline.name, outline.maximize, *names))
        for warning in (*unused_variables(model, variables), *outline.functions.warnings):
            self._data.doubts.warn(*warning)
        for name in self._data.lists_as_sets.keys() - self._data.values_read:
            cause = f"as a set, the parameter {name} stands for its places 1, 2, ..., and its values are never used"
            self.doubts.warn(self._data.lists_as_sets[name], f"{cause}: to run over those, move it under `sets`")
        answers = Answers(self._data, variables, rows, list(self._definitions.numeric()), formulas)
        return replace(model, stated_sizes=self._stated_sizes(variables, rows)), answers

    def _stated_sizes(self, variables: list[Declared], rows: list[Declared]) -> Sizes | None:
        if not self._typical_variables and not self._outline.typical:
            return None
        typical = TypicalSizes(variables, rows, self._data, self._path)
        for entry in self._typical_variables:
            typical.state(entry, variables_only=True)
        for entry in self._outline.typical:
            typical.state(entry)
        return typical.sizes

    def _within(self, statement: Statement) -> AbstractContextManager[None]:
        subject = "the objective" if statement is self._outline.objective else statement.name
        return located(self._path, statement.line, subject)

    def _parsed(self, statement: Statement) -> Node:
        with self._within(statement):
            return self._data.parser(expression_text(statement.value), statement.clauses).expression()

    def _constraint(self, statement: Statement) -> tuple[Statement, Relation]:
        with self._within(statement):
            relation = self._data.parser(expression_text(statement.value), statement.clauses).relation()
        return replace(statement, clauses=relation.clauses) if relation.clauses else statement, relation

    def _read_data(self) -> None:
        declared = self._outline.declared
        sets, parameters = overridden(declared["sets"], declared["params"], self._overrides, self.tables)
        self._reader.read(sets, parameters | self._definitions.constant)

    def _add_variables(self, statement: Statement) -> Members:
        with self._within(statement):
            members, lower, upper, start, typical = read_variable(statement, self._data, self._reader, self._seed)
            first = self._assembly.add_variables(lower, upper, start)
        self._data.domains[statement.name] = members
        if typical:
            self._typical_variables.append(Statement(statement.name, (), typical, typical.line))
        self._expressions.quantities[statement.name] = Variables(members, range(first, first + len(members)))
        return members

    def _add_objective(self, statement: Statement, objective: Node, patterns: Patterns) -> None:
        form, top = None, self._data.top
        if len(list(signed_terms(objective))) >= MANY:
            with suppress(InputError):
                form = patterns.form([objective])
        with self._within(statement), naming_infinities(objective, top, self._expressions):
            form = form or self._expressions.form(objective, top)
            self._assembly.add_objective(form.scaled(MINUS_ONE) if self._outline.maximize else form, top)
