"""Expressions without variables, computed for all rows of a frame at once."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from cpre.errors import InputError
from cpre.formats.refusals import check_size
from cpre.formats.yaml import syntax
from cpre.formats.yaml.frame import Frame
from cpre.formats.yaml.functions import COMPARISONS, CONSTANTS, MIRRORED, OPERATORS, function_of
from cpre.formats.yaml.labels import Column, Labels
from cpre.formats.yaml.loops import expand
from cpre.formats.yaml.members import MISSING, Members, picked
from cpre.formats.yaml.messages import suggestion
from cpre.formats.yaml.syntax import Call, Node, Reference
from cpre.model.operators import ON_ARRAYS
from cpre.settings import Limits

WHOLE_TOLERANCE = 1e-9  # lets 0.3 / 0.1 end a range
ACCUMULATORS: dict[str, tuple[np.ufunc, float]] = {
    "sum": (np.add, 0.0),
    "prod": (np.multiply, 1.0),
    "min": (np.minimum, np.inf),
    "max": (np.maximum, -np.inf),
}


@dataclass(frozen=True, eq=False)
class Parameter:
    members: Members
    values: Column  # NaN where a recurrence has not arrived yet


class Data:
    """The sets and parameters known so far, and the values of expressions in them."""

    def __init__(self, kinds: dict[str, str], limits: Limits) -> None:
        self.kinds, self.limits = kinds, limits  # what each declared name is, in words
        self.labels = Labels()
        self.sets: dict[str, Members] = {}
        self.parameters: dict[str, Parameter] = {}
        self.random: Callable[[], np.random.Generator] | None = None  # set only where drawing is allowed
        self.top = Frame(self.labels)

    def number(self, node: Node, frame: Frame) -> Column:
        return self._numeric(self.value(node, frame), frame, node.line)

    def holds(self, condition: Node, frame: Frame) -> Column:
        return frame.full(self.number(condition, frame) != 0)

    def value(self, node: Node, frame: Frame) -> Column:
        """Numbers or labels."""
        match node:
            case syntax.Number():
                return np.float64(node.value)
            case syntax.Label():
                return np.array(self.labels.member(node.text))
            case Reference():
                return self._reference(node, frame)
            case syntax.Choice():
                return self._choice(node, frame)
            case syntax.Membership():
                return self._membership(node, frame) * 1.0
        values = self._arithmetic(node, frame)
        frame.require(~np.isnan(values), "the data give an undefined value, as 0/0 or sqrt(-1) do", node.line)
        return values

    def columns(self, nodes: Iterable[Node], frame: Frame) -> list[Column]:
        """The parts of a tuple, where an index that names a tuple counts as its parts."""
        columns: list[Column] = []
        for node in nodes:
            index = frame.indices.get(syntax.bare_name(node) or "")
            columns += list(index) if index is not None and np.ndim(index) == 2 else [self.value(node, frame)]
        return columns

    def locate(self, node: Reference, members: Members, frame: Frame) -> Column:
        """The positions among `members` that the subscripts name."""
        wanted = self.columns(node.operands, frame)
        if len(wanted) != len(members.columns) and len(members):
            count = len(members.columns)
            takes = f"{count or 'no'} subscript{'s' * (count != 1)}"
            raise InputError(f"{node.name} takes {takes}, not {len(wanted)}", line=node.line)
        if not frame.size:
            return np.zeros(0, np.int64)
        positions = members.find(wanted) if len(members) else np.intp(MISSING)

        def missing(row: int) -> str:
            name = self.labels.subscripted(node.name, (frame.full(column)[row] for column in wanted))
            return f"{name} does not exist: correct the subscript, or leave this case out with `if`"

        frame.require(positions != MISSING, missing, node.line)
        return positions

    def ends(self, node: syntax.Range, frame: Frame) -> tuple[Column, Column]:
        first, last = (self.number(end, frame) for end in node.operands)
        for end in (first, last):
            whole = np.abs(end - np.rint(end)) <= WHOLE_TOLERANCE
            frame.require(whole, "a range's ends must be finite whole numbers: use floor or ceil", node.line)
        return np.rint(first), np.rint(last)

    def members(self, node: Node, frame: Frame) -> Members:
        """A set that is the same for every row of the frame."""
        if isinstance(node, syntax.Range):
            first, last = (np.ravel(end)[0] for end in self.ends(node, frame)) if frame.size else (1.0, 0.0)
            check_size(last - first + 1, "members", "max_set_size", self.limits)
            return Members((first + np.arange(max(last - first + 1, 0)),))
        if isinstance(node, syntax.Enumeration):
            return Members(self.enumerated(node, frame.take(np.arange(min(frame.size, 1)))))
        name = syntax.bare_name(node)
        if name is None or name in frame.indices:
            raise InputError("expected a set: its name, a range such as 1..n, or a list in [...]", line=node.line)
        if name not in self.sets:
            raise self._misused(name, "a set", frame, node.line)
        return self.sets[name]

    def enumerated(self, node: syntax.Enumeration, frame: Frame) -> tuple[Column, ...]:
        """The listed members for the first row, then for the second, and so on. A word that is no name is a label."""

        def resolved(part: Node) -> Node:
            word = syntax.bare_name(part)
            return syntax.Label(part.line, word) if word and not self._is_known(word, frame) else part

        members = [self.columns(map(resolved, syntax.parts_of(item)), frame) for item in node.operands]
        if len({len(member) for member in members}) > 1:
            raise InputError("the members of a set must all have the same number of parts", line=node.line)
        stacked = (np.column_stack([frame.full(part) for part in parts]) for parts in zip(*members, strict=True))
        return tuple(table.ravel() for table in stacked) or (np.zeros(0),)

    def function(self, call: Call) -> str:
        hiding = self.parameters.get(call.function)
        if call.function in self.kinds and (hiding.members.columns if hiding else call.function not in OPERATORS):
            cause = f"{call.function} is {self.kinds[call.function]}, not a function"
            raise InputError(f"{cause}: write products with * and subscripts in [...]", line=call.line)
        return function_of(call)

    def _is_known(self, name: str, frame: Frame) -> bool:
        is_constant = name in CONSTANTS and name not in self.labels.in_sets
        return name in frame.indices or name in self.kinds or is_constant

    def _numeric(self, values: Column, frame: Frame, line: int) -> Column:
        if not np.iscomplexobj(values):
            return values

        def label(row: int) -> str:
            return f"{self.labels.text(frame.full(values)[row])!r} is a label, but a number is needed here"

        frame.require(values.imag == 0, label, line)
        return values.real

    def _reference(self, node: Reference, frame: Frame) -> Column:
        if node.name in frame.indices:
            if node.operands or np.ndim(frame.indices[node.name]) == 2:
                cause = "takes no subscript" if node.operands else "is a tuple: name its parts, as in (i, j)"
                raise InputError(f"the index {node.name} {cause}", line=node.line)
            return frame.indices[node.name]
        if parameter := self.parameters.get(node.name):
            values = parameter.values[self.locate(node, parameter.members, frame)]
            frame.require(~np.isnan(values), f"{node.name} may use only its own earlier members", node.line)
            return values
        if node.name.lower() in CONSTANTS and node.name not in self.kinds and not node.operands:
            return np.float64(CONSTANTS[node.name.lower()])
        raise self._misused(node.name, "a number from the data", frame, node.line)

    def _misused(self, name: str, expected: str, frame: Frame, line: int) -> InputError:
        if name in self.kinds:
            return InputError(f"{name} is {self.kinds[name]}, but {expected} is needed here", line=line)
        if name in self.labels.in_sets:
            return InputError(f"unknown name {name!r}: to mean the label, write it in quotes", line=line)
        remedy = suggestion(name, (*self.kinds, *frame.indices, *CONSTANTS), "declare it, or correct the spelling")
        return InputError(f"unknown name {name!r}: {remedy}", line=line)

    def _choice(self, node: syntax.Choice, frame: Frame) -> Column:
        condition, *branches = node.operands
        holds = self.holds(condition, frame)
        rows = np.flatnonzero(holds), np.flatnonzero(~holds)
        parts = [self.value(branch, frame.take(own)) for branch, own in zip(branches, rows, strict=True)]
        values = np.empty(frame.size, np.result_type(*parts))
        values[rows[0]], values[rows[1]] = parts
        return values

    def _membership(self, node: syntax.Membership, frame: Frame) -> Column:
        member, source = node.operands
        wanted = self.columns(syntax.parts_of(member), frame)
        if isinstance(source, syntax.Range) and len(wanted) == 1:
            (first, last), number = self.ends(source, frame), wanted[0].real
            return (wanted[0] == np.floor(number)) & (first <= number) & (number <= last)
        if isinstance(source, syntax.Enumeration) and source.names & frame.indices.keys():
            owners = np.repeat(np.arange(frame.size), len(source.operands))
            members, asked = Members((owners, *self.enumerated(source, frame))), [np.arange(frame.size), *wanted]
        else:
            members, asked = self.members(source, frame), wanted
        if not len(members):
            return np.False_
        if len(asked) != len(members.columns):
            raise InputError("the two sides of `in` differ in their number of parts", line=node.line)
        return members.find(asked) != MISSING

    def _arithmetic(self, node: Node, frame: Frame) -> Column:
        match node:
            case syntax.Sum():
                terms = zip(node.signs, node.operands, strict=True)
                total = np.float64(0)
                for sign, term in terms:
                    total = (np.add if sign > 0 else np.subtract)(total, self.number(term, frame))
                return total
            case syntax.Product():
                return self.product(zip(node.operands, node.divides, strict=True), frame)
            case Call():
                return self._call(node, frame)
            case syntax.Reduction():
                return self._reduction(node, frame)
        raise InputError("expected a single value, not a set or tuple (decimals take a point)", line=node.line)

    def product(self, factors: Iterable[tuple[Node, bool]], frame: Frame) -> Column:
        """Each factor comes with whether it divides."""
        total = np.float64(1)
        for factor, divides in factors:
            values = self.number(factor, frame)
            if divides:
                frame.require(values != 0, "this divides by zero", factor.line)
            total = total / values if divides else total * values
        return total

    def _call(self, node: Call, frame: Frame) -> Column:
        name = self.function(node)
        if name == "card":
            return self._count(node.operands[0], frame)
        if name in COMPARISONS:
            return self._comparison(node, frame)
        operands = [self.number(operand, frame) for operand in node.operands]
        if name == "random":
            if self.random is None:
                raise InputError("random is allowed only in parameters and start values", line=node.line)
            return operands[0] + (operands[1] - operands[0]) * self.random().random(frame.size)
        operation: Callable[..., Column] = np.mod if name == "%" else ON_ARRAYS[OPERATORS[name]]
        return reduce(operation, operands) if operands[1:] else operation(operands[0])

    def _count(self, source: Node, frame: Frame) -> Column:
        if isinstance(source, syntax.Range):
            first, last = self.ends(source, frame)
            return np.maximum(last - first + 1, 0.0)
        return np.float64(len(self.members(source, frame)))

    def _comparison(self, node: Call, frame: Frame) -> Column:
        sides = [self.value(side, frame) for side in node.operands]
        if node.function not in ("==", "!="):
            if all(np.iscomplexobj(side) and side.imag.all() for side in sides):
                sides = [self.labels.alphabetical_ranks(side) for side in sides]
            sides = [self._numeric(side, frame, node.line) for side in sides]
        return ON_ARRAYS[COMPARISONS[node.function]](*(sides[::-1] if node.function in MIRRORED else sides))

    def _reduction(self, node: syntax.Reduction, frame: Frame) -> Column:
        draws = self.random is not None and any(
            isinstance(part, Call) and part.function.lower() == "random" for part in node.walk()
        )
        if not draws and (projection := frame.projected(node.names)):
            return picked(self._reduction(node, projection[0]), projection[1])
        inner, owners = expand(node.clauses, frame, self, "max_terms")
        operation, neutral = ACCUMULATORS[node.function]
        values = np.full(frame.size, neutral)
        operation.at(values, owners, inner.full(self.number(node.body, inner)))
        return values
