"""Works through a problem's statements: data, variables, definitions, objective, constraints."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from itertools import groupby
from pathlib import Path

import numpy as np

from cpre.errors import InputError
from cpre.formats.yaml import syntax
from cpre.formats.yaml.assembly import Assembly
from cpre.formats.yaml.data import Data
from cpre.formats.yaml.document import Scalar, is_empty, keywords, scalar
from cpre.formats.yaml.domains import domain, in_order, stages
from cpre.formats.yaml.expressions import Expressions, Shared, Variables
from cpre.formats.yaml.forms import Form
from cpre.formats.yaml.frame import Frame
from cpre.formats.yaml.labels import Column
from cpre.formats.yaml.members import MISSING, Members
from cpre.formats.yaml.messages import located
from cpre.formats.yaml.names import IndexedNames
from cpre.formats.yaml.outline import Outline, Statement, expression_text
from cpre.formats.yaml.parameters import PLAIN_NUMBER, DataReader, drawing, overridden
from cpre.formats.yaml.parser import Parser
from cpre.formats.yaml.patterns import MANY, Patterns, signed_terms
from cpre.formats.yaml.pruning import without_unused_definitions
from cpre.formats.yaml.sources import Sources
from cpre.formats.yaml.syntax import Node, Number, Relation
from cpre.model import Model
from cpre.settings import Settings

VARIABLE_DEFAULTS = {"lower": -np.inf, "upper": np.inf, "start": 0.0}
ONE_FORMULA = "one expression, such as cap[g] for a list or table `cap` under `params`"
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
        guarded = self._guarded(definitions, roots) if definitions else set()
        for name in definitions:
            with self._assembly.guarding(name in guarded):
                self._add_definition(name)
        patterns = Patterns(self._expressions, self._data)
        if outline.objective and objective:
            self._add_objective(outline.objective, objective, patterns)
        rows = self._add_constraints(relations, patterns)
        self._refuse_repeated_names(rows)
        names = IndexedNames(variables, labels), IndexedNames(rows, labels)
        return without_unused_definitions(self._assembly.model(outline.name, outline.maximize, *names))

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

    def _guarded(self, definitions: list[str], roots: list[Node]) -> set[str]:
        """The names that are used, directly or not, in a branch of a condition on variables."""
        varying = {*self._outline.declared["variables"], *definitions}
        nodes = (node for root in (*roots, *self._bodies.values()) for node in root.walk())
        choices = (node for node in nodes if isinstance(node, syntax.Choice) and node.operands[0].names & varying)
        guarded = {name for choice in choices for branch in choice.operands[1:] for name in branch.names}
        for name in reversed(definitions):
            if name in guarded:
                guarded |= self._uses[name]
        return guarded

    def _add_variables(self, statement: Statement) -> Members:
        data = self._data
        with self._within(statement):
            entries = keywords(statement.value, "a variable's bounds and start", VARIABLE_DEFAULTS).items()
            given = {key: scalar(value, ONE_FORMULA) for key, value in entries if not is_empty(value)}
            frame, members = domain(statement.clauses, data) if statement.clauses else (data.top, Members())
            lower, upper = (self._values(given.get(key), key, frame) for key in ("lower", "upper"))
            _require_reachable(lower, upper, frame)
            with drawing(data, self._seed, statement.name):
                start = self._values(given.get("start"), "start", frame)
            frame.require(np.isfinite(start), "the start value is not finite")
            first = self._assembly.add_variables(lower, upper, start)
        self._expressions.quantities[statement.name] = Variables(members, np.arange(first, first + frame.size))
        return members

    def _values(self, given: Scalar | None, key: str, frame: Frame) -> Column:
        if given is None or PLAIN_NUMBER.fullmatch(given.text):
            return np.full(frame.size, VARIABLE_DEFAULTS[key] if given is None else float(given.text))
        return frame.full(self._data.number(Parser(given, self._data.limits).expression(), frame))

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

    def _add_objective(self, statement: Statement, objective: Node, patterns: Patterns) -> None:
        form, top = None, self._data.top
        if len(list(signed_terms(objective))) >= MANY:
            with suppress(InputError):
                form = patterns.form([objective])
        with self._within(statement):
            form = form or self._expressions.form(objective, top)
            self._assembly.add_objective(form.scaled(MINUS_ONE) if self._outline.maximize else form, top)

    def _add_constraints(self, relations: list[Relation], patterns: Patterns) -> list[tuple[str, Members]]:
        rows: list[tuple[str, Members]] = []
        pairs = zip(self._outline.constraints, relations, strict=True)
        for is_single, group in groupby(pairs, lambda pair: not pair[0].clauses):
            run = list(group)
            if is_single and len(run) >= MANY and self._added_together([relation for _, relation in run], patterns):
                rows += [(statement.name, Members()) for statement, _ in run]
            else:
                rows += [self._add_constraint(*pair) for pair in run]
        return rows

    def _added_together(self, relations: list[Relation], patterns: Patterns) -> bool:
        frame = Frame(self._data.labels, len(relations))
        try:
            sides = zip(*(self._bounded(relation, frame) for relation in relations), strict=True)
            self._add_rows(*map(patterns.form, sides), frame=frame)
        except InputError:
            return False
        return True

    def _add_constraint(self, statement: Statement, relation: Relation) -> tuple[str, Members]:
        with self._within(statement):
            frame, members = domain(statement.clauses, self._data)
            sides = self._bounded(relation, frame)
            forms = {side: self._expressions.form(side, frame) for side in dict.fromkeys(sides)}
            self._add_rows(*(forms[side] for side in sides), frame=frame)
        return statement.name, members

    def _add_rows(self, lower: Form, body: Form, upper: Form, *, frame: Frame) -> None:
        _require_reachable(lower.constant, upper.constant, frame)
        self._assembly.add_constraints(lower.constant, body, upper.constant, frame)

    def _bounded(self, relation: Relation, frame: Frame) -> tuple[Node, ...]:
        """The lower bound, the body and the upper bound.

        A side without variables is the bound. If both have some, left minus right is bounded by 0.
        """
        sides, is_upper = relation.sides, relation.sense == "<="
        is_data, line = [self._expressions.is_data(side, frame) for side in sides], sides[0].line
        if len(sides) == 3:
            if not (is_data[0] and is_data[2]):
                raise InputError("the two ends of a range cannot hold variables: write two constraints")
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
