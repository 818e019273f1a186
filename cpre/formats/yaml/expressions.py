"""Expressions in the variables become forms."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from cpre.arrays import Integers
from cpre.errors import InputError
from cpre.formats.yaml import syntax
from cpre.formats.yaml.assembly import Assembly
from cpre.formats.yaml.curves import curve_form
from cpre.formats.yaml.data import Data
from cpre.formats.yaml.forms import ONE, Form, interleaved, total
from cpre.formats.yaml.frame import Frame
from cpre.formats.yaml.functions import DATA_ONLY, MIRRORED, OF_SETS, OPERATORS
from cpre.formats.yaml.joins import binding
from cpre.formats.yaml.long_sums import doubt_written_out, in_blocks
from cpre.formats.yaml.loops import expand
from cpre.formats.yaml.members import MISSING, Members
from cpre.formats.yaml.nonlinear import LONG, binary, combine, reduced
from cpre.formats.yaml.outline import Statement
from cpre.formats.yaml.sets import members_of
from cpre.formats.yaml.subscripts import locate
from cpre.formats.yaml.syntax import Node
from cpre.formats.yaml.terms import operation_of
from cpre.formats.yaml.windows import Windows, windows_of
from cpre.model import Operator, ShapeBuilder

FEW_MEMBERS = 8
MANY_ROWS = 10_000  # from here on, memory counts for more than the time that each member takes
# Long expressions are copied into linear places until the copies outnumber what the file spells out by this much.
COPIES_PER_REFERENCE, FREE_COPIES = 10, 10_000


@dataclass(frozen=True, eq=False)
class Variables:
    members: Members
    numbers: range | Integers  # an array for a recurrence, with MISSING where it has not arrived yet


class Shared:
    """An expression that is built once and used in many places."""

    def __init__(self, members: Members, form: Form) -> None:
        self.members, self.form = members, form
        self.has_long_rows = form.bulk.max(initial=0) > LONG
        # The variable that stands for a long row, once there is one.
        self.defined = np.full(form.size if self.has_long_rows else 0, MISSING)


class Expressions:
    """`nested` says that the value goes into a nonlinear operation, where a long expression is not written out."""

    def __init__(self, data: Data, assembly: Assembly) -> None:
        self.data, self.assembly = data, assembly
        self.quantities: dict[str, Variables | Shared] = {}
        self.formulas: dict[str, tuple[Statement, Node]] = {}  # of the definitions among those, in order of use
        self._copies_left = FREE_COPIES

    def is_data(self, node: Node, frame: Frame) -> bool:
        return all(name in frame.indices or name not in self.quantities for name in node.names)

    def form(self, node: Node, frame: Frame, nested: bool = False) -> Form:
        if not self.is_data(node, frame):
            match node:
                case syntax.Reference() if node.name in self.quantities and node.name not in frame.indices:
                    return self._reference(node, frame, nested)
                case syntax.Sum():
                    terms = zip(node.operands, np.array(node.signs), strict=True)
                    return total((self.form(term, frame, nested).scaled(sign) for term, sign in terms), frame.size)
                case syntax.Product():
                    return self._product(node, frame, nested)
                case syntax.Call() if node.function.lower() not in OF_SETS:
                    return self._call(node, frame, nested)
                case syntax.Choice():
                    return self._choice(node, frame, nested)
                case syntax.Reduction() if node.function != "count":
                    return self._reduction(node, frame, nested)
        return Form(frame.size, self.data.number(node, frame))

    def _reference(self, node: syntax.Reference, frame: Frame, nested: bool) -> Form:
        quantity = self.quantities[node.name]
        positions = locate(node, quantity.members, frame, self.data)
        self._copies_left += COPIES_PER_REFERENCE * frame.size
        if isinstance(quantity, Shared):
            return self._copied(quantity, frame.full(positions), nested)
        if isinstance(quantity.numbers, range):
            return Form.of_variables(frame.size, np.add(positions, quantity.numbers.start, dtype=np.int32))
        numbers = quantity.numbers[positions]
        frame.require(numbers != MISSING, f"{node.name} may use only its own earlier members", node.line)
        return Form.of_variables(frame.size, numbers)

    def _copied(self, shared: Shared, rows: Integers, nested: bool) -> Form:
        if not shared.has_long_rows:
            return shared.form.take(rows)
        bulk = shared.form.bulk[rows]
        is_long = bulk > LONG
        copies = int(bulk[is_long].sum())
        if not copies or (not nested and copies <= self._copies_left) or not self.assembly.may_define(shared.form):
            self._copies_left -= copies
            return shared.form.take(rows)
        long, short = np.flatnonzero(is_long), np.flatnonzero(~is_long)
        new = np.unique(rows[is_long & (shared.defined[rows] == MISSING)])
        shared.defined[new] = self.assembly.define(shared.form.take(new))
        defined = Form.of_variables(len(long), shared.defined[rows[long]])
        return interleaved([(long, defined), (short, shared.form.take(rows[short]))], len(rows))

    def _product(self, node: syntax.Product, frame: Frame, nested: bool) -> Form:
        factors = list(zip(node.operands, node.divides, strict=True))
        scale = self.data.product((factor for factor in factors if self.is_data(factor[0], frame)), frame)
        varying = [factor for factor in factors if not self.is_data(factor[0], frame)]
        nested = nested or len(varying) > 1 or varying[0][1]
        result = Form(frame.size, ONE) if varying[0][1] else self.form(varying.pop(0)[0], frame, nested)
        for factor, divides in varying:
            operator = Operator.DIVIDE if divides else Operator.MULTIPLY
            result = binary(operator, result, self.form(factor, frame, nested), self.assembly)
        return result.scaled(scale)

    def _call(self, node: syntax.Call, frame: Frame, nested: bool) -> Form:
        name = self.data.function(node, frame)
        if name in DATA_ONLY:
            raise InputError(f"{name} applies only to data, not to variables", line=node.line)
        if name == "interp":
            return curve_form(node, self.form(node.operands[0], frame, nested=True), frame, self.data, self.assembly)
        if name == "^":
            return self._power(node, frame, nested)
        operands = [self.form(operand, frame, nested=True) for operand in node.operands]
        operation = _modulo if name == "%" else operation_of(OPERATORS[name])
        result = combine(operation, operands[1::-1] if name in MIRRORED else operands[:2], self.assembly)
        for operand in operands[2:]:
            result = combine(operation, [result, operand], self.assembly)
        return result

    def _power(self, node: syntax.Call, frame: Frame, nested: bool) -> Form:
        exponent = self.form(node.operands[1], frame, nested=True)
        if not exponent.parts and np.all(exponent.constant == 1):
            return self.form(node.operands[0], frame, nested)
        base = self.form(node.operands[0], frame, nested=True)
        if not exponent.parts and np.all(exponent.constant == 2):
            return combine(operation_of(Operator.SQUARE), [base], self.assembly)
        return combine(operation_of(Operator.POWER), [base, exponent], self.assembly)

    def _choice(self, node: syntax.Choice, frame: Frame, nested: bool) -> Form:
        """Where the data decide, only the branch taken is looked at."""
        condition, branches = self.form(node.operands[0], frame, nested=True), node.operands[1:]
        with self.assembly.guarding(bool(condition.parts)):
            return self._branches(condition, branches, frame, nested)

    def _branches(self, condition: Form, branches: tuple[Node, ...], frame: Frame, nested: bool) -> Form:
        is_open, holds = condition.bulk > 0, frame.full(condition.constant != 0)
        undecided = np.flatnonzero(is_open)
        pieces, operands = [], [condition.take(undecided)]
        for branch, taken in zip(branches, (holds, ~holds), strict=True):
            rows = np.flatnonzero(taken | is_open)
            form = self.form(
                branch, frame if len(rows) == frame.size else frame.take(rows), nested or len(undecided) > 0
            )
            if len(undecided):
                operands.append(form.take(np.flatnonzero(is_open[rows])))
                decided = np.flatnonzero(~is_open[rows])
                rows, form = rows[decided], form.take(decided)
            pieces.append((rows, form))
        pieces.append((undecided, combine(ShapeBuilder.if_else, operands, self.assembly)))
        return interleaved(pieces, frame.size)

    def _reduction(self, node: syntax.Reduction, frame: Frame, nested: bool) -> Form:
        if projection := frame.projected(node.names):
            distinct, rows = projection
            return self._copied(Shared(Members(), self._reduction(node, distinct, nested)), rows, nested)
        if node.function == "sum" and (frames := self._unrolled(node, frame)):
            return total((self.form(node.body, each, nested) for each in frames), frame.size)
        if node.function == "sum" and (form := self._over_windows(node, frame, nested)):
            return form
        inner, owners = expand(node.clauses, frame, self.data, "max_terms")
        body = self.form(node.body, inner, nested or node.function != "sum")
        if node.function == "sum":
            return body.placed(owners, frame.size)
        is_empty = np.bincount(owners, minlength=frame.size) == 0
        if node.function != "prod":
            frame.require(~is_empty, f"this {node.function} has no members: leave this case out with `if`", node.line)
        operator = Operator.MULTIPLY if node.function == "prod" else OPERATORS[node.function]
        result = reduced(operator, body, owners, frame.size, self.assembly)
        return total([result, Form(frame.size, is_empty * 1.0)], frame.size)

    def _over_windows(self, node: syntax.Reduction, frame: Frame, nested: bool) -> Form | None:
        windows = windows_of(node, frame, self.data)
        if not isinstance(windows, Windows):
            doubt_written_out(windows, node.line, self.data.doubts)
            return None
        with suppress(InputError):  # perhaps for a member that no window holds
            entries = self.form(windows.body, windows.frame, nested)
            if self.assembly.may_define(entries):
                sums = in_blocks(windows, entries, self.assembly)
                return Form.of_variables(sums.size, self.assembly.define(sums)) if nested else sums
        return None

    def _unrolled(self, node: syntax.Reduction, frame: Frame) -> list[Frame]:
        """A sum over a few fixed members is taken member by member, which spares a frame several times as long."""
        clause = node.clauses[0]
        is_fixed = not clause.conditions and clause.source.names.isdisjoint(frame.indices)
        is_outermost = all(np.ndim(column) for column in frame.indices.values())
        if node.clauses[1:] or clause.targets[1:] or not (is_fixed and is_outermost) or frame.size <= FEW_MEMBERS:
            return []
        members = members_of(clause.source, frame, self.data)
        if len(members) > (LONG if frame.size >= MANY_ROWS else FEW_MEMBERS) or members.width > 1:
            return []
        return [frame.bound(binding(clause, members[position])) for position in range(len(members))]


def _modulo(builder: ShapeBuilder, left: int, right: int) -> int:
    """As on data, the result has the sign of the right operand."""
    quotient = builder.apply(Operator.FLOOR, builder.apply(Operator.DIVIDE, left, right))
    return builder.apply(Operator.SUBTRACT, left, builder.apply(Operator.MULTIPLY, quotient, right))
