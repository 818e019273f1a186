"""The intrinsics for vectors and for threads, as LLVM instructions."""

import ast
from collections.abc import Callable
from functools import partial

from cpre.native.emitter import NOTHING, VECTOR, Value, constant
from cpre.native.intrinsics import LANES, Lanes
from cpre.native.operators import Operators
from cpre.native.processor import identity

FLAGS = f"<{LANES} x i1>"
PICKS = f"<{LANES} x i64>"


def _has_avx512() -> bool:
    return "avx512f" in identity() and "-avx512f" not in identity()


class Vectors(Operators):
    def vector_intrinsic(self, name: str, arguments: list[Value]) -> Value:
        match name, arguments:
            case "load", [values, start]:
                return self.read(self.lanes(values, start))
            case "gather", [values, start, distance, picks]:
                return self._gather(values, start, distance, picks)
            case "store", [values, start, lanes]:
                self.write(self.lanes(values, start), lanes)
                return Value(NOTHING, "")
            case "spread", [value]:
                return self._shuffled(self.emit(Lanes, f"insertelement {VECTOR} undef, {value}, i32 0"), [0] * LANES)
            case "keep", [lanes, bits]:
                cut = self.emit(object, f"trunc {bits} to i{LANES}")
                flags = self.emit(object, f"bitcast i{LANES} {cut.operand} to {FLAGS}")
                return self.emit(Lanes, f"select {FLAGS} {flags.operand}, {lanes}, {VECTOR} zeroinitializer")
            case "larger", [held, other]:
                return self._larger(held, self.external(f"llvm.fabs.v{LANES}f64", Lanes, other))
            case "total", [lanes]:
                return self._folded(partial(self.arithmetic, ast.Add), lanes)
            case "largest_lane", [lanes]:
                return self._folded(self._larger, lanes)
            case "prefetch", [values, index]:
                self.unit.declarations["prefetch"] = "declare void @llvm.prefetch.p0(ptr, i32, i32, i32)"
                place = self.address(values, index)  # for reading, into every level of the cache, as data
                return self.emit(NOTHING, f"call void @llvm.prefetch.p0({place}, i32 0, i32 3, i32 1)")
            case "has_wide_registers", []:
                return constant(_has_avx512())
        return self._thread_intrinsic(name, arguments)

    def _thread_intrinsic(self, name: str, arguments: list[Value]) -> Value:
        match name, arguments:
            case "atomic_read", [values, index]:
                return self.emit(int, f"load atomic i64, ptr {self.element(values, index).pointer} seq_cst, align 8")
            case "atomic_write", [values, index, value]:
                pointer = self.element(values, index).pointer
                return self.emit(NOTHING, f"store atomic {value}, ptr {pointer} seq_cst, align 8")
            case "atomic_add", [values, index, value]:
                return self.emit(int, f"atomicrmw add ptr {self.element(values, index).pointer}, {value} seq_cst")
            case "yield_core", []:
                return self.external("sched_yield", NOTHING)
        raise TypeError(f"{name} is not a native function")

    def _gather(self, values: Value, start: Value, distance: Value, picks: Value) -> Value:
        """One permutation of two registers with AVX-512, and elsewhere a load for each lane."""
        if _has_avx512():
            first, second = (self.read(self.lanes(values, at)) for at in (start, self._sum(start, distance)))
            packed = self.emit(object, f"bitcast {picks} to <{LANES} x i8>").operand
            order = self.emit(object, f"zext <{LANES} x i8> {packed} to {PICKS}").operand
            name = "@llvm.x86.avx512.vpermi2var.pd.512"
            self.unit.declarations[name] = f"declare {VECTOR} {name}({VECTOR}, {PICKS}, {VECTOR})"
            return self.emit(Lanes, f"call {VECTOR} {name}({first}, {PICKS} {order}, {second})")
        lanes = Value(Lanes, "undef")
        for lane in range(LANES):
            pick = self.emit(int, f"lshr {picks}, {8 * lane}")
            is_second = self.truth(self.emit(int, f"and {pick}, {LANES}"))
            jump = self.emit(int, f"select {is_second}, {distance}, i64 0")
            offset = self._sum(jump, self.emit(int, f"and {pick}, {LANES - 1}"))
            value = self.read(self.element(values, self._sum(start, offset)))
            lanes = self.emit(Lanes, f"insertelement {lanes}, {value}, i32 {lane}")
        return lanes

    def _sum(self, left: Value, right: Value) -> Value:
        return self.arithmetic(ast.Add, left, right)

    def _shuffled(self, lanes: Value, order: list[int]) -> Value:
        listed = ", ".join(f"i32 {lane}" for lane in order)
        return self.emit(Lanes, f"shufflevector {lanes}, {VECTOR} undef, <{LANES} x i32> <{listed}>")

    def _larger(self, held: Value, other: Value) -> Value:
        flags = self.emit(object, f"fcmp ogt {other}, {held.operand}")
        return self.emit(Lanes, f"select {FLAGS} {flags.operand}, {other}, {held}")

    def _folded(self, combine: Callable[[Value, Value], Value], lanes: Value) -> Value:
        """Half with half, until one lane holds them all."""
        distance = LANES
        while distance := distance // 2:
            lanes = combine(lanes, self._shuffled(lanes, [lane ^ distance for lane in range(LANES)]))
        return self.emit(float, f"extractelement {lanes}, i32 0")
