"""Generated files spell out thousands of terms that differ only in numbers and variables. Like ones are read as one."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cpre.arrays import Floats, Integers
from cpre.formats.yaml import syntax
from cpre.formats.yaml.data import Data
from cpre.formats.yaml.expressions import Expressions, Variables
from cpre.formats.yaml.forms import Form, total
from cpre.formats.yaml.frame import Frame
from cpre.formats.yaml.functions import OF_SETS
from cpre.formats.yaml.members import Members
from cpre.formats.yaml.syntax import Call, Node, Reference

MANY = 8  # fewer constraints, or terms of a sum, are read one by one
SINGLE = "single variables"  # not a name that a user can give
VALUE, VARIABLE = "value", "variable"


@dataclass
class _Group:
    """Terms of one pattern, each with its row, its sign and the values that fill the pattern's gaps."""

    example: Node
    rows: list[int] = field(default_factory=list)
    signs: list[float] = field(default_factory=list)
    fillings: list[list[float | complex]] = field(default_factory=list)


class Patterns:
    """An error from here names no line of the user's: read the statements singly to find it."""

    def __init__(self, expressions: Expressions, data: Data) -> None:
        self._expressions, self._data = expressions, data
        self._gaps: dict[str, tuple[str, float | complex]] = {
            name: (VALUE, parameter.values[0].item())
            for name, parameter in data.parameters.items()
            if not parameter.members.width
        }
        singles = {
            name: int(quantity.numbers[0])
            for name, quantity in expressions.quantities.items()
            if isinstance(quantity, Variables) and not quantity.members.width
        }
        self._gaps |= {name: (VARIABLE, float(number)) for name, number in singles.items()}
        numbers: Integers = np.array(list(singles.values()), np.int64)
        expressions.quantities[SINGLE] = Variables(Members((numbers.astype(float),)), numbers)

    def form(self, nodes: Sequence[Node]) -> Form:
        """A row for each expression. None of them may be under an index."""
        groups: dict[Hashable, _Group] = {}
        for row, node in enumerate(nodes):
            for sign, term in signed_terms(node):
                filling: list[float | complex] = []
                key = self._pattern(term, filling)
                group = groups.get(key) or groups.setdefault(key, _Group(term))
                group.rows.append(row)
                group.signs.append(sign)
                group.fillings.append(filling)
        return total((self._group_form(group, len(nodes)) for group in groups.values()), len(nodes))

    def _group_form(self, group: _Group, size: int) -> Form:
        columns = {f"gap {number}": np.array(column) for number, column in enumerate(zip(*group.fillings, strict=True))}
        frame = Frame(self._data.labels, len(group.rows), columns)
        signs: Floats = np.array(group.signs)
        form = self._expressions.form(self._with_gaps(group.example, iter(columns)), frame)
        return form.scaled(signs).placed(np.array(group.rows), size)

    def _gap(self, node: Node) -> tuple[str, float | complex] | None:
        if isinstance(node, syntax.Number):
            return VALUE, node.value
        if isinstance(node, syntax.Label):
            return VALUE, self._data.value(node, self._data.top).item()
        return self._gaps.get(node.name) if isinstance(node, Reference) and not node.operands else None

    def _pattern(self, node: Node, filling: list[float | complex]) -> Hashable:
        """Equal for like terms. What the term has in the gaps is added to `filling`."""
        if gap := self._gap(node):
            filling.append(gap[1])
            return gap[0]
        match node:
            case Reference():
                detail: Hashable = node.name
            case Call(function="^", operands=(_, exponent)):  # these powers are built differently
                detail = "^", *(self._gap(exponent) == (VALUE, power) for power in (1, 2))
            case Call() if node.function.lower() not in OF_SETS:
                detail = node.function
            case syntax.Sum():
                detail = node.signs
            case syntax.Product():
                detail = node.divides
            case _:
                return node
        return type(node).__name__, detail, *[self._pattern(operand, filling) for operand in node.operands]

    def _with_gaps(self, node: Node, names: Iterator[str]) -> Node:
        if gap := self._gap(node):
            index = Reference(node.line, (), next(names))
            return index if gap[0] == VALUE else Reference(node.line, (index,), SINGLE)
        if not isinstance(node, syntax.Compound) or self._pattern(node, []) is node:
            return node
        return replace(node, operands=tuple(self._with_gaps(operand, names) for operand in node.operands))


def signed_terms(node: Node, sign: float = 1.0) -> Iterator[tuple[float, Node]]:
    if isinstance(node, syntax.Sum):
        for own, term in zip(node.signs, node.operands, strict=True):
            yield from signed_terms(term, sign * own)
    else:
        yield sign, node
