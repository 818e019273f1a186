"""A scalar GAMS file to a problem."""

from pathlib import Path

import numpy as np

from cpre.arrays import Floats, Indices, Integers
from cpre.formats.checks import opened_bounds
from cpre.formats.gams.expressions import MEANINGS, Kind, Parser, parse_all, subtract_sides
from cpre.formats.gams.objective import without_objective_variable
from cpre.formats.gams.statements import TYPES, Statements
from cpre.formats.gams.tokens import Tokens
from cpre.formats.graph.assembly import with_expressions
from cpre.formats.graph.nodes import ZERO, capacities, empty_graph
from cpre.formats.problem import Problem, Request, stem_of
from cpre.formats.refusals import check_size, relaxation_warnings
from cpre.formats.text import decode
from cpre.model import Linear, Model
from cpre.settings import Limits

RELATIONS = ("=e=", "=l=", "=g=", "=n=")
ATTRIBUTES = ((".lo", ".fx"), (".up", ".fx"), (".l", ".fx"))  # that set the lower bound, upper bound and start
WITHOUT_EFFECT = (".m", ".scale", ".prior", ".stage")


def read(data: bytes, path: Path, request: Request) -> Problem:
    settings = request.settings
    statements = Statements(Tokens(decode(data, path), path))
    model, integers = _Builder(statements, settings.limits).build()
    warnings = relaxation_warnings(integers, settings, path)
    if statements.solve_count > 1:
        warnings += (f"the file has {statements.solve_count} solve statements, and the first is used",)
    return Problem(model, settings, (path,), warnings=warnings)


class _Builder:
    def __init__(self, statements: Statements, limits: Limits) -> None:
        self.statements, self.tokens, self.limits = statements, statements.tokens, limits
        self.variables, self.variable_numbers = statements.numbering([names for names, _ in statements.variables])
        self.equations, self.equation_numbers = statements.numbering(statements.equations)
        largest = max(len(self.variables), len(self.equations))
        check_size(largest, "variables or equations", "max_set_size", limits, self.tokens.path)

    def build(self) -> tuple[Model, int]:
        """The model, and how many of its variables are integer."""
        tokens, statements = self.tokens, self.statements
        names, relations, ends = self._definitions()
        targets, value_ends = self._assignments()
        for capacity in capacities(len(tokens), self.limits):
            self.graph = empty_graph(len(self.variables), capacity)
            parsed = self._parsed(np.r_[names + 2, relations + 1, targets + 3], np.r_[relations, ends, value_ends])
            lefts, rights, values = np.split(parsed, [len(names), 2 * len(names)])
            subtract_sides(self.graph, lefts, rights)
            if not self.graph.full:
                break
        tokens.require(targets, values < 0, "a bound or level of {} cannot depend on a variable: give a number")
        lower, upper, start, integer = self._variable_data(targets, self.graph.numbers[~values])
        is_turned = rights >= 0  # the bound stands on the left
        sides = self.graph.numbers[~np.where(is_turned, lefts, rights)]
        is_equation, is_less, is_greater = (tokens.are(relations, relation) for relation in RELATIONS[:3])
        model = Model(
            *opened_bounds(lower, upper),
            start=start,
            cost=np.zeros(len(start)),
            offset=0.0,
            row_lower=np.where(is_equation | np.where(is_turned, is_less, is_greater), sides, -np.inf),
            row_upper=np.where(is_equation | np.where(is_turned, is_greater, is_less), sides, np.inf),
            row_offset=np.zeros(len(names)),
            linear=Linear(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0)),
            families=(),
            variable_names=tokens.spelling(self.variables).tolist(),
            row_names=tokens.spelling(self.equations[self.equation_numbers[tokens.words[names]]]).tolist(),
            name=stem_of(tokens.path),
            maximize=statements.maximize,
        )
        objective = (
            ZERO if statements.objective is None else int(self._variables_at(np.array([statements.objective]))[0])
        )
        roots = np.append(np.where(is_turned, rights, lefts), np.int32(objective))
        model = with_expressions(model, self.graph, roots, self.limits)
        return model if objective == ZERO else without_objective_variable(model, objective), int(integer.sum())

    def _variables_at(self, places: Integers) -> Indices:
        numbers = self.variable_numbers[self.tokens.words[places]]
        self.tokens.require(places, numbers >= 0, "{!r} is not a variable: declare it, or correct the name")
        return numbers

    def _equations_at(self, places: Integers) -> Indices:
        numbers = self.equation_numbers[self.tokens.words[places]]
        self.tokens.require(places, numbers >= 0, "{!r} is not an equation: declare it, or correct the name")
        return numbers

    def _definitions(self) -> tuple[Integers, Integers, Integers]:
        """The places of the name, relation and end of each equation in the solved model, in order of declaration."""
        tokens, members = self.tokens, self.statements.members
        starts, ends = self.statements.definitions
        numbers, definitions = self._equations_at(starts), np.full(len(self.equations), -1)
        definitions[numbers] = np.arange(len(starts))
        tokens.require(starts, definitions[numbers] == np.arange(len(starts)), "{} is defined twice: remove one")
        takes_all = len(members) == 1 and tokens.word(members[0]) == "all"
        used = np.arange(len(self.equations)) if takes_all else np.unique(self._equations_at(members))
        tokens.require(self.equations[used], definitions[used] >= 0, "the equation {} has no definition: add one")
        starts, ends = starts[definitions[used]], ends[definitions[used]]
        relations = np.append(np.flatnonzero(tokens.are(slice(None), *RELATIONS)), len(tokens))
        relations = relations[np.searchsorted(relations, starts)]
        tokens.require(starts, relations < ends, "the equation {} needs one of =e=, =l=, =g= and =n=")
        return starts, relations, ends

    def _assignments(self) -> tuple[Integers, Integers]:
        """The statements that set a variable's bound or level."""
        tokens, (starts, ends) = self.tokens, self.statements.assignments
        on_equations = self.equation_numbers[tokens.words[starts]] >= 0
        known = tokens.are(starts + 1, *WITHOUT_EFFECT) | (on_equations & tokens.are(starts + 1, ".l"))
        ignored = known | tokens.are(starts, *self.statements.models)
        signs = np.cumsum(tokens.are(slice(None), "="))
        tokens.require(starts, signs[ends] - signs[starts] == 1, "expected one assignment to {}: check the semicolons")
        starts, ends = starts[~ignored], ends[~ignored]
        is_plain = tokens.are(starts + 1, ".lo", ".up", ".fx", ".l") & tokens.are(starts + 2, "=")
        tokens.require(starts, is_plain, "expected .lo, .up, .fx or .l after {}, and then =")
        return starts, ends

    def _parsed(self, starts: Integers, ends: Integers) -> Indices:
        tokens, is_variable = self.tokens, self.variable_numbers >= 0
        table = tokens.table(_meaning, np.dtype((float, 2)))
        kinds = np.where(is_variable, Kind.VARIABLE, table[:, 0]).astype(np.int32)
        meanings = np.where(is_variable, self.variable_numbers, table[:, 1])
        stacks = np.empty((4, (ends - starts).max(initial=0) + 1), np.int32)
        results = np.empty(len(starts), np.int32)
        fault = parse_all(Parser(self.graph, tokens.words, kinds, meanings, *stacks), starts, ends, results)
        if fault < 0:
            return results
        if kinds[tokens.words[fault]] == Kind.UNKNOWN and tokens.word(fault).isidentifier():
            raise tokens.error(fault, "{!r} is neither a declared variable nor a supported function")
        raise tokens.error(fault, "unexpected {!r}: check the operators, brackets, arguments and semicolons")

    def _variable_data(self, targets: Integers, values: Floats) -> Floats:
        """Rows of lower bounds, upper bounds, starts and integer marks."""
        data = np.repeat([[-np.inf], [np.inf], [0.0], [0.0]], len(self.variables), axis=1)
        for names, kind in self.statements.variables:
            if kind:
                declared = self._variables_at(names)
                data[0, declared], data[1, declared], data[3, declared] = TYPES[kind]
        numbers = self._variables_at(targets)
        for row, attributes in enumerate(ATTRIBUTES):
            chosen = self.tokens.are(targets + 1, *attributes)
            data[row, numbers[chosen]] = values[chosen]
        return data


def _meaning(word: str) -> tuple[Kind, float]:
    if word.removeprefix(".")[:1].isdecimal():
        return Kind.NUMBER, float(word)
    return MEANINGS.get(word, (Kind.UNKNOWN, 0))
