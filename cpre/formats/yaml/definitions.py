"""The `define` section: shared expressions, and recurrences in hidden variables."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, suppress
from functools import partial
from pathlib import Path

import numpy as np

from cpre.errors import InputError
from cpre.formats.yaml import syntax
from cpre.formats.yaml.assembly import DefinitionNeeded
from cpre.formats.yaml.domains import Declared, domain, in_order
from cpre.formats.yaml.expressions import Expressions, Shared, Variables
from cpre.formats.yaml.forms import interleaved
from cpre.formats.yaml.infinities import naming_infinities
from cpre.formats.yaml.members import MISSING
from cpre.formats.yaml.messages import located
from cpre.formats.yaml.outline import Outline, Statement
from cpre.formats.yaml.schedules import Formula, Schedule, in_stages
from cpre.formats.yaml.syntax import Node

FEW_PARTS = 8  # a definition with more has them merged, since each use copies part by part


class Definitions:
    def __init__(self, outline: Outline, bodies: Mapping[str, Node], expressions: Expressions, path: Path) -> None:
        self._definitions, self._bodies, self._path = outline.declared["define"], bodies, path
        self._expressions, self._data, self._assembly = expressions, expressions.data, expressions.assembly
        self._uses = {
            name: syntax.free_names(self._definitions[name].clauses, body.names) for name, body in self._bodies.items()
        }
        order = in_order(self._uses, self._definitions, lambda _: True)
        self._varying = set(outline.declared["variables"])
        for group in order:
            if any(self._uses[name] & self._varying for name in group):
                self._varying.update(group)
        self._groups = [group for group in order if group[0] in self._varying]
        # Those without variables are read as data.
        self.constant = {
            name: self._definitions[name] for group in order for name in group if name not in self._varying
        }

    def add(self, roots: list[Node]) -> list[tuple[Statement, Node] | Schedule]:
        """Builds those with variables, in order of use. The roots are the objective and the constraints' sides."""
        guarded = self._guarded(roots) if self._groups else set()
        formulas: list[tuple[Statement, Node] | Schedule] = []
        for group in self._groups:
            with self._assembly.guarding(not guarded.isdisjoint(group)):
                is_recurrence = group[1:] or group[0] in self._uses[group[0]]
                formulas.append(self._add_recurrence(group) if is_recurrence else self._add_definition(group[0]))
        return formulas

    def numeric(self) -> Iterator[Declared]:
        for name, statement in self._definitions.items():
            if name in self._expressions.quantities:
                yield statement, self._expressions.quantities[name].members
            elif not np.imag(self._data.parameters[name].values).any():
                yield statement, self._data.parameters[name].members

    def _within(self, statement: Statement) -> AbstractContextManager[None]:
        return located(self._path, statement.line, statement.name)

    def _guarded(self, roots: list[Node]) -> set[str]:
        """The names that are used, directly or not, in a branch of a condition on variables."""
        nodes = (node for root in (*roots, *self._bodies.values()) for node in root.walk())
        choices = (node for node in nodes if isinstance(node, syntax.Choice) and node.operands[0].names & self._varying)
        guarded = {name for choice in choices for branch in choice.operands[1:] for name in branch.names}
        for group in reversed(self._groups):
            if not guarded.isdisjoint(group):
                guarded.update(*(self._uses[name] for name in group))
        return guarded

    def _formula(self, name: str) -> Formula:
        statement, body = self._definitions[name], self._bodies[name]
        with self._within(statement):
            frame, members = domain(statement.clauses, self._data)
        self._data.domains[name], self._expressions.formulas[name] = members, (statement, body)
        return Formula(name, body, frame, members, partial(self._within, statement))

    def _add_definition(self, name: str) -> tuple[Statement, Node]:
        formula, expressions = self._formula(name), self._expressions
        with formula.within(), naming_infinities(formula.body, formula.frame, expressions):
            form = expressions.form(formula.body, formula.frame)
            form = form.compacted() if len(form.parts) > FEW_PARTS else form
        expressions.quantities[name] = Shared(formula.members, form)
        return expressions.formulas[name]

    def _add_recurrence(self, names: tuple[str, ...]) -> Schedule:
        """Each member gets a hidden variable. Written out, it would grow with the square of its length or faster."""
        return in_stages([self._formula(name) for name in names], self._data, self._define_members)

    def _define_members(self, schedule: Schedule) -> None:
        if schedule.is_long and self._defined_at_once(schedule):
            return
        expressions = self._expressions
        numbers = {each.name: np.full(each.frame.size, MISSING) for each in schedule.formulas}
        expressions.quantities |= {each.name: Variables(each.members, numbers[each.name]) for each in schedule.formulas}
        for formula, rows in schedule:
            with formula.within(), naming_infinities(formula.body, formula.frame, expressions):
                form = expressions.form(formula.body, formula.frame.take(rows))
                numbers[formula.name][rows] = self._assembly.define(form)

    def _defined_at_once(self, schedule: Schedule) -> bool:
        """The members' numbers are known in advance, unless a formula needs defined quantities of its own."""
        first, pieces = self._assembly.next_number, []
        for formula in schedule.formulas:
            self._expressions.quantities[formula.name] = Variables(
                formula.members, first + schedule.places[formula.name]
            )
        with suppress(InputError, DefinitionNeeded):
            with self._assembly.closed_to_definitions():
                for formula in schedule.formulas:
                    order = np.argsort(places := schedule.places[formula.name])
                    pieces.append((places[order], self._expressions.form(formula.body, formula.frame.take(order))))
            form = interleaved(pieces, len(schedule.order))
            uses = ((column, part.all_rows(form.size)) for part in form.parts for column in part.terms.variables)
            if all(np.all(column < first + rows) for column, rows in uses):
                self._assembly.define(form)
                return True
        return False
