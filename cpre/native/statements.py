"""Python functions to an LLVM module."""

import ast
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path

from cpre.native.emitter import ELEMENTS, NOTHING, Unit, Value, constant, llvm_type
from cpre.native.expressions import Expressions
from cpre.native.function import NativeFunction
from cpre.native.record import ELEMENT_TYPES


def translate(entries: list[NativeFunction]) -> str:
    """A module with these functions, all that they call, and for each an entry that takes packed arguments."""
    unit = Unit(list(entries))
    parts = [Statements(unit, function).entry() for function in entries]
    parts += (Statements(unit, function).definition() for function in unit.functions)  # the list grows meanwhile
    return "\n".join(parts + unit.footer())


@cache
def _definitions(file: str) -> dict[str, ast.FunctionDef]:
    return {node.name: node for node in ast.parse(Path(file).read_bytes()).body if isinstance(node, ast.FunctionDef)}


class Statements(Expressions):
    def __init__(self, unit: Unit, function: NativeFunction) -> None:
        super().__init__(unit, function)
        self.slots, self.result = function.signature
        self.loops: list[tuple[str, str]] = []

    def entry(self) -> str:
        words = [self.word("%words", slot.offset, slot.annotation, "argument") for slot in self.slots.values()]
        value = self.call_native(self.function, [self.read(word) for word in words])
        self.lines[-1] += " noinline"
        self.lines.append("ret void" if self.result is NOTHING else f"ret {value}")
        result = "zeroext i1" if self.result is bool else llvm_type(self.result)
        return self._wrapped(f'{result} @"{self.function.symbol}.entry"(ptr %words)')

    def definition(self) -> str:
        parameters = [Value(slot.annotation, f"%p.{name}") for name, slot in self.slots.items()]
        for name, parameter in zip(self.slots, parameters, strict=True):
            self._assign(ast.Name(name), parameter)
        self._block(_definitions(inspect.getfile(self.function.source))[self.function.source.__name__].body)
        self.lines.append("ret void" if self.result is NOTHING else "unreachable")
        listed = ", ".join(map(str, parameters))
        return self._wrapped(f'internal {llvm_type(self.result)} @"{self.function.symbol}"({listed})')

    def _wrapped(self, header: str) -> str:
        return "\n".join([f"define {header} nounwind {{", *self.prologue, *self.lines, "}"])

    def _block(self, body: list[ast.stmt]) -> None:
        for node in body:
            self.position = f"{self.function.symbol}, line {node.lineno}"
            try:
                self._statement(node)
            except (TypeError, KeyError, AttributeError, ValueError) as error:
                raise SyntaxError(f"{self.position}: {error!r}") from error

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Pass() | ast.Expr(value=ast.Constant()):
                pass
            case ast.Expr():
                self.value(node.value)
            case ast.Assign(targets=[ast.Tuple() as targets], value=ast.Tuple() as sources):
                for target, value in zip(targets.elts, [self.value(source) for source in sources.elts], strict=True):
                    self._assign(target, value)
            case ast.Assign():
                value = self.value(node.value)
                for target in node.targets:
                    self._assign(target, value)
            case ast.AnnAssign(value=ast.expr() as source):
                self._assign(node.target, self.value(source))
            case ast.AugAssign():
                place = self.place(node.target)
                self.write(place, self.arithmetic(type(node.op), self.read(place), self.value(node.value)))
            case ast.If():
                self._if(node)
            case ast.While(orelse=[]):
                self._loop(lambda: self.value(node.test), lambda: self._block(node.body), lambda: None)
            case ast.For(orelse=[]):
                self._for(node)
            case ast.Break() | ast.Continue():
                self.jump(self.loops[-1][isinstance(node, ast.Break)], then=self.fresh())
            case ast.Return():
                returned = self.convert(self.value(node.value), self.result) if node.value else "void"
                self.lines.append(f"ret {returned}")
                self.label(self.fresh())
            case _:
                raise TypeError(f"{type(node).__name__} is outside the native subset")

    def _assign(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Subscript) and isinstance(target.slice, ast.Slice):
            self._assign_all(self.value(target), value)
            return
        if isinstance(target, ast.Name) and target.id not in self.locals:
            self.locals[target.id] = self.local(value.type)
        place = self.place(target)
        if place.type is bool and value.type is not bool:
            raise TypeError("a number is assigned to a bool")
        self.write(place, value)

    def _assign_all(self, view: Value, value: Value) -> None:
        start, length = constant(0), self.length(view)
        if value.type not in ELEMENTS:
            self._count(start, length, constant(1), lambda index: self.write(self.element(view, index), value))
            return
        value = self.convert(value, view.type)
        self.require("eq", length, self.length(value))
        size = self.arithmetic(ast.Mult, length, constant(ELEMENT_TYPES[view.type].itemsize))
        ends = self.address(view, start), self.address(value, start)
        self.external("llvm.memmove.p0.p0.i64", NOTHING, *ends, size, constant(False))

    def _if(self, node: ast.If) -> None:
        if_true, if_false, done = self.fresh(), self.fresh(), self.fresh()
        self.branch(self.value(node.test), if_true, if_false)
        self.label(if_true)
        self._block(node.body)
        self.jump(done, then=if_false)
        self._block(node.orelse)
        self.jump(done, then=done)

    def _loop(self, test: Callable[[], Value], body: Callable[[], None], advance: Callable[[], None]) -> None:
        head, inside, onward, done = (self.fresh() for _ in range(4))
        self.jump(head, then=head)
        self.branch(test(), inside, done)
        self.label(inside)
        self.loops.append((onward, done))
        body()
        self.loops.pop()
        self.jump(onward, then=onward)
        advance()
        self.jump(head, then=done)

    def _count(self, start: Value, stop: Value, step: Value, body: Callable[[Value], None], down: bool = False) -> None:
        counter = self.local(int)
        self.write(counter, start)
        self._loop(
            lambda: self.compare(ast.Gt if down else ast.Lt, self.read(counter), stop),
            lambda: body(self.read(counter)),
            lambda: self.write(counter, self.emit(int, f"add nsw {self.read(counter)}, {step.operand}")),
        )

    def _for(self, node: ast.For) -> None:
        def visit(value: Value) -> None:
            self._assign(node.target, value)
            self._block(node.body)

        if isinstance(node.iter, ast.Call) and ast.unparse(node.iter.func) == "range":
            limits = [self.convert(self.value(argument), int) for argument in node.iter.args]
            start, stop, step = [*([constant(0)] if len(limits) == 1 else []), *limits, constant(1)][:3]
            # A range counts down only if its step is written with a minus sign.
            self._count(start, stop, step, visit, len(limits) == 3 and isinstance(node.iter.args[2], ast.UnaryOp))
        else:
            array = self.value(node.iter)
            self._count(
                constant(0), self.length(array), constant(1), lambda i: visit(self.read(self.element(array, i)))
            )
