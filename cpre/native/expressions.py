"""Python expressions to LLVM text."""

import ast
import builtins
import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

from cpre.native import intrinsics
from cpre.native.emitter import ELEMENTS, NOTHING, VECTOR, Emitter, Place, Unit, Value, constant, llvm_type
from cpre.native.function import NativeFunction
from cpre.native.intrinsics import LANES, Lanes
from cpre.native.record import fields_of

INTEGER_ARITHMETIC = {
    ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.FloorDiv: "sdiv", ast.Mod: "srem",
    ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor", ast.LShift: "shl", ast.RShift: "ashr",
}  # fmt: skip
FLOAT_ARITHMETIC = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
COMPARISONS = {
    ast.Lt: ("slt", "olt"), ast.LtE: ("sle", "ole"), ast.Gt: ("sgt", "ogt"),
    ast.GtE: ("sge", "oge"), ast.Eq: ("eq", "oeq"), ast.NotEq: ("ne", "une"),
}  # fmt: skip
MATH_INSTRUCTIONS = {"sqrt", "fabs", "floor", "ceil", "trunc", "copysign"}


class Expressions(Emitter):
    def __init__(self, unit: Unit, function: NativeFunction) -> None:
        super().__init__(unit)
        self.function = function
        self.locals: dict[str, Place] = {}

    def value(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant():
                return constant(node.value)
            case ast.Name() | ast.Attribute() if self._is_global(node):
                return constant(self._global(node))
            case ast.Subscript(slice=ast.Slice() as limits):
                array = self.value(node.value)
                start = self.value(limits.lower) if limits.lower else constant(0)
                return self.view(array, start, self.value(limits.upper) if limits.upper else self.length(array))
            case ast.Name() | ast.Attribute() | ast.Subscript():
                return self.read(self.place(node))
            case ast.BinOp():
                return self.arithmetic(type(node.op), self.value(node.left), self.value(node.right))
            case ast.UnaryOp():
                return self._unary(node.op, self.value(node.operand))
            case ast.BoolOp():
                tests = [partial(self.value, operand) for operand in node.values]
                return self._short_circuit(isinstance(node.op, ast.And), tests)
            case ast.Compare():
                return self._comparisons(node)
            case ast.IfExp():
                return self._conditional(node)
            case ast.Call(keywords=[]):
                return self._call(self._global(node.func), [self.value(argument) for argument in node.args])
        raise TypeError(f"{ast.unparse(node)} is outside the native subset")

    def place(self, node: ast.expr) -> Place:
        match node:
            case ast.Name():
                return self.locals[node.id]
            case ast.Subscript():
                return self.element(self.value(node.value), self.value(node.slice))
            case ast.Attribute():
                record = self.value(node.value)
                slot = fields_of(record.type)[node.attr]
                return self.word(record.operand, slot.offset, slot.annotation, f"field {node.attr}")
        raise TypeError(f"cannot assign to {ast.unparse(node)}")

    def arithmetic(self, operator: Any, left: Value, right: Value) -> Value:
        if left.type is Lanes:
            return self.emit(Lanes, f"{FLOAT_ARITHMETIC[operator]} contract {left}, {right.operand}")
        left, right = self._common(left, right, float if operator is ast.Div else int)
        table: dict[Any, str] = FLOAT_ARITHMETIC if left.type is float else INTEGER_ARITHMETIC
        return self.emit(left.type, f"{table[operator]} {left}, {right.operand}")

    def compare(self, operator: Any, left: Value, right: Value) -> Value:
        left, right = self._common(left, right)
        integer, floating = COMPARISONS[operator]
        instruction = f"fcmp {floating}" if left.type is float else f"icmp {integer}"
        return self.emit(bool, f"{instruction} {left}, {right.operand}")

    def _is_global(self, node: ast.expr) -> bool:
        while isinstance(node, ast.Attribute):
            node = node.value
        return isinstance(node, ast.Name) and node.id not in self.locals

    def _global(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Attribute):
            return getattr(self._global(node.value), node.attr)
        name, names = ast.unparse(node), self.function.source.__globals__
        return names[name] if name in names else getattr(builtins, name)

    def _common(self, left: Value, right: Value, least: type = int) -> tuple[Value, Value]:
        common = float if float in (left.type, right.type) else least
        return self.convert(left, common), self.convert(right, common)

    def _unary(self, operator: ast.unaryop, operand: Value) -> Value:
        if isinstance(operator, ast.Not):
            return self.emit(bool, f"xor {self.convert(operand, bool)}, true")
        if isinstance(operator, ast.Invert):
            return self.emit(int, f"xor {operand}, -1")
        if not isinstance(operator, ast.USub):
            return operand
        if operand.type is float:
            return self.emit(float, f"fneg {operand}")
        return self.arithmetic(ast.Sub, constant(0), operand)

    def _short_circuit(self, needs_all: bool, tests: Sequence[Callable[[], Value]]) -> Value:
        result, done = self.local(bool), self.fresh()
        for test in tests:
            outcome, onward = self.convert(test(), bool), self.fresh()
            self.write(result, outcome)
            self.branch(outcome, *((onward, done) if needs_all else (done, onward)))
            self.label(onward)
        self.jump(done, then=done)
        return self.read(result)

    def _comparisons(self, node: ast.Compare) -> Value:
        operands = [self.value(node.left)]

        def link(operator: ast.cmpop, right: ast.expr) -> Value:
            if isinstance(operator, ast.In | ast.NotIn) and isinstance(right, ast.Tuple):
                matches = [self.compare(ast.Eq, operands[-1], self.value(choice)) for choice in right.elts]
                found = reduce(lambda first, second: self.emit(bool, f"or {first}, {second.operand}"), matches)
                return found if isinstance(operator, ast.In) else self._unary(ast.Not(), found)
            operands.append(self.value(right))
            return self.compare(type(operator), *operands[-2:])

        pairs = zip(node.ops, node.comparators, strict=True)
        tests = [partial(link, operator, right) for operator, right in pairs]
        return tests[0]() if len(tests) == 1 else self._short_circuit(True, tests)

    def _conditional(self, node: ast.IfExp) -> Value:
        if_true, if_false, done = self.fresh(), self.fresh(), self.fresh()
        self.branch(self.value(node.test), if_true, if_false)
        self.label(if_true)
        first = self.value(node.body)
        result = self.local(first.type)
        self.write(result, first)
        self.jump(done, then=if_false)
        self.write(result, self.value(node.orelse))
        self.jump(done, then=done)
        return self.read(result)

    def call_native(self, callee: NativeFunction, arguments: list[Value]) -> Value:
        if callee not in self.unit.functions:
            self.unit.functions.append(callee)
        slots, result = callee.signature
        passed = [self.convert(value, slot.annotation) for value, slot in zip(arguments, slots.values(), strict=True)]
        return self.emit(result, f'call {llvm_type(result)} @"{callee.symbol}"({", ".join(map(str, passed))})')

    def _call(self, callee: Any, arguments: list[Value]) -> Value:
        if isinstance(callee, NativeFunction):
            return self.call_native(callee, arguments)
        if callee.__module__ == "math":
            return self._math(callee.__name__, [self.convert(argument, float) for argument in arguments])
        if callee.__module__ == intrinsics.__name__:
            return self._intrinsic(callee.__name__, *arguments)
        first = arguments[0]
        if callee is len and first.type in ELEMENTS:
            return self.length(first)
        if callee is int and first.type is float:
            return self.external("llvm.fptosi.sat.i64.f64", int, first)
        if callee in (int, float, bool):
            return self.convert(first, callee)
        if callee is abs and first.type is float:
            return self._math("fabs", arguments)
        if callee is abs:
            return self._extreme(ast.Gt, first, self._unary(ast.USub(), first))
        if callee in (min, max):
            return reduce(partial(self._extreme, ast.Lt if callee is min else ast.Gt), arguments)
        raise TypeError(f"{callee} is not a native function")

    def _extreme(self, operator: Any, held: Value, other: Value) -> Value:
        held, other = self._common(held, other)
        return self.emit(held.type, f"select {self.compare(operator, other, held)}, {other}, {held}")

    def _math(self, name: str, arguments: list[Value]) -> Value:
        """As in C: `floor`, `ceil` and `trunc` give floats, and a domain error gives NaN."""
        if name == "isnan":
            return self.compare(ast.NotEq, arguments[0], arguments[0])
        if name in ("isfinite", "isinf"):
            relation = ast.Lt if name == "isfinite" else ast.Eq
            return self.compare(relation, self._math("fabs", arguments), constant(math.inf))
        return self.external(f"llvm.{name}.f64" if name in MATH_INSTRUCTIONS else name, float, *arguments)

    def _intrinsic(self, name: str, first: Value, *rest: Value) -> Value:
        match name:
            case "load":
                return self.read(self.lanes(first, rest[0]))
            case "store":
                self.write(self.lanes(first, rest[0]), rest[1])
                return Value(NOTHING, "")
            case "spread":
                lane = self.emit(Lanes, f"insertelement {VECTOR} undef, {self.convert(first, float)}, i32 0")
                return self.emit(Lanes, f"shufflevector {lane}, {VECTOR} undef, <{LANES} x i32> zeroinitializer")
            case "total":
                lanes = [self.emit(float, f"extractelement {first}, i32 {lane}") for lane in range(LANES)]
                return reduce(partial(self.arithmetic, ast.Add), lanes)
            case "bits_of":
                return self.emit(int, f"bitcast {first} to i64")
            case "float_from":
                return self.emit(float, f"bitcast {first} to double")
        return self.external("strtod", float, self.address(first, constant(0)), Value(object, "null"))
