"""A program as a native loop over its family's tables that gathers, computes in vector registers, and scatters.

It does the interpreter's arithmetic in the interpreter's order, so the two give the same bits.
"""

from collections.abc import Callable

from cpre.kernels.program import HESSIAN, KERNEL_PARAMETERS, WIDTH, Program
from cpre.model import Operator, Step
from cpre.native.emitter import float_literal
from cpre.native.machine import compile_object

VECTOR = f"<{WIDTH} x double>"
TRUTH = f"<{WIDTH} x i1>"
ARITHMETIC = {Operator.ADD: "fadd", Operator.SUBTRACT: "fsub", Operator.MULTIPLY: "fmul", Operator.DIVIDE: "fdiv"}
COMPARISONS = {Operator.LESS: "olt", Operator.LESS_EQUAL: "ole", Operator.EQUAL: "oeq", Operator.NOT_EQUAL: "une"}
VECTOR_FUNCTIONS = {Operator.SQRT: "sqrt", Operator.ABS: "fabs", Operator.FLOOR: "floor", Operator.CEIL: "ceil"}
LIBRARY_NAMES = {Operator.POWER: "pow", Operator.REMAINDER: "fmod"}


def machine_code(program: Program, objective_only: bool) -> bytes:
    """A kernel for the objective alone keeps its sum in a register, and one for a gradient alone needs no positions."""
    return compile_object(_Loop(program, objective_only).text(), optimise=False)


def _spread(number: float) -> str:
    return f"<{', '.join([f'double {float_literal(number)}'] * WIDTH)}>"


class _Loop:
    def __init__(self, program: Program, objective_only: bool) -> None:
        self.program, self.objective_only = program, objective_only
        self.lines: list[str] = []
        self.declarations: set[str] = set()
        self.sum = "%sum"

    def text(self) -> str:
        results: list[str] = []
        for step in self.program.steps:
            results.append(self._step(step, *(results[source] for source in step.inputs)))
        outputs = self._weighted([results[output] for output in self.program.outputs])
        for lane in range(WIDTH):
            self._scatter(lane, outputs)
        keeps_sum = self.objective_only and self.program.order != HESSIAN
        parameters = ", ".join(f"ptr noalias %{name}" for name in KERNEL_PARAMETERS)
        return "\n".join([
            f"define void @kernel(i64 %terms, {parameters}) nounwind {{",
            "start:",
            "%first = load double, ptr %by_row",
            "br label %loop",
            "loop:",
            "%term = phi i64 [0, %start], [%next, %loop]",
            f"%sum = phi double [%first, %start], [{self.sum}, %loop]",
            *self.lines,
            f"%next = add i64 %term, {WIDTH}",
            "%more = icmp slt i64 %next, %terms",
            "br i1 %more, label %loop, label %done",
            "done:",
            f"store double {self.sum}, ptr %by_row" if keeps_sum else "",
            "ret void\n}",
            *self.declarations,
        ])  # fmt: skip

    def _emit(self, instruction: str) -> str:
        self.lines.append(f"%r{len(self.lines)} = {instruction}")
        return f"%r{len(self.lines) - 1}"

    def _cell(self, table: str, element: str, columns: int, lane: int, column: int = 0) -> str:
        address = self._emit(
            f"getelementptr [{columns} x {element}], ptr %{table}, i64 %term, i64 {lane * columns + column}"
        )
        return self._emit(f"load {element}, ptr {address}")

    def _address(self, array: str, index: str, offset: int = 0) -> str:
        wide = self._emit(f"sext i32 {index} to i64")
        return self._emit(f"getelementptr [1 x double], ptr %{array}, i64 {wide}, i64 {offset}")

    def _pack(self, lane_value: Callable[[int], str]) -> str:
        vector = "undef"
        for lane in range(WIDTH):
            vector = self._emit(f"insertelement {VECTOR} {vector}, double {lane_value(lane)}, i32 {lane}")
        return vector

    def _lane(self, vector: str, lane: int) -> str:
        return self._emit(f"extractelement {VECTOR} {vector}, i32 {lane}")

    def _call(self, name: str, kind: str, *arguments: str) -> str:
        self.declarations.add(f"declare {kind} @{name}({', '.join([kind] * len(arguments))}) nounwind")
        return self._emit(f"call {kind} @{name}({', '.join(f'{kind} {argument}' for argument in arguments)})")

    def _test(self, relation: str, left: str, right: str = "zeroinitializer") -> str:
        return self._emit(f"fcmp {relation} {VECTOR} {left}, {right}")

    def _select(self, test: str, if_true: str = _spread(1), if_false: str = "zeroinitializer") -> str:
        return self._emit(f"select {TRUTH} {test}, {VECTOR} {if_true}, {VECTOR} {if_false}")

    def _variable(self, lane: int, column: int) -> str:
        index = self._cell("variables", "i32", self.program.variable_columns, lane, column)
        return self._emit(f"load double, ptr {self._address('x', index)}")

    def _step(self, step: Step, *inputs: str) -> str:
        match operator := step.operator:
            case Operator.VARIABLE:
                return self._pack(lambda lane: self._variable(lane, step.left))
            case Operator.CONSTANT:
                columns = self.program.constant_columns
                return self._pack(lambda lane: self._cell("constants", "double", columns, lane, step.left))
            case Operator.NUMBER:
                return _spread(step.number)
            case Operator.NEGATE:
                return self._emit(f"fneg {VECTOR} {inputs[0]}")
            case Operator.SQUARE:
                return self._emit(f"fmul {VECTOR} {inputs[0]}, {inputs[0]}")
            case Operator.LOGISTIC:
                decay = self._step(Step(Operator.EXP), self._step(Step(Operator.NEGATE), inputs[0]))
                return self._step(Step(Operator.DIVIDE), _spread(1), self._step(Step(Operator.ADD), _spread(1), decay))
            case Operator.SIGN:
                not_positive = self._select(self._test("olt", inputs[0]), _spread(-1), inputs[0])
                return self._select(self._test("ogt", inputs[0]), _spread(1), not_positive)
            case Operator.NOT:
                return self._select(self._test("oeq", inputs[0]))
            case Operator.WHEN:
                return self._select(self._test("une", inputs[0]), inputs[1])
            case Operator.AND | Operator.OR:
                left, right = (self._test("une", operand) for operand in inputs)
                return self._select(self._emit(f"{operator.name.lower()} {TRUTH} {left}, {right}"))
            case Operator.MIN | Operator.MAX:
                left, right = inputs
                chosen = self._select(
                    self._test("olt" if operator == Operator.MIN else "ogt", right, left), right, left
                )
                return self._select(self._test("uno", right), right, chosen)
        if operator in ARITHMETIC:
            return self._emit(f"{ARITHMETIC[operator]} {VECTOR} {inputs[0]}, {inputs[1]}")
        if operator in COMPARISONS:
            return self._select(self._test(COMPARISONS[operator], *inputs))
        if operator in VECTOR_FUNCTIONS:
            return self._call(f"llvm.{VECTOR_FUNCTIONS[operator]}.v{WIDTH}f64", VECTOR, inputs[0])
        name = LIBRARY_NAMES.get(operator, operator.name.lower())
        return self._pack(lambda lane: self._call(name, "double", *(self._lane(operand, lane) for operand in inputs)))

    def _add(self, address: str, value: str) -> None:
        updated = self._emit(f"fadd double {self._emit(f'load double, ptr {address}')}, {value}")
        self.lines.append(f"store double {updated}, ptr {address}")

    def _row(self, lane: int) -> str:
        return "%by_row" if self.objective_only else self._address("by_row", self._cell("rows", "i32", 1, lane), 1)

    def _weighted(self, outputs: list[str]) -> list[str]:
        factor = self._pack(lambda lane: self._cell("weights", "double", 1, lane))
        if self.program.order != HESSIAN:
            return [self._emit(f"fmul {VECTOR} {factor}, {output}") for output in outputs]
        multipliers = self._pack(lambda lane: self._emit(f"load double, ptr {self._row(lane)}"))
        factor = self._emit(f"fmul {VECTOR} {factor}, {multipliers}")
        counts = self._test("une", factor)
        return [self._select(counts, self._emit(f"fmul {VECTOR} {factor}, {output}")) for output in outputs]

    def _scatter(self, lane: int, outputs: list[str]) -> None:
        products, table = [self._lane(output, lane) for output in outputs], "positions"
        if self.program.order != HESSIAN and self.objective_only:
            self.sum, table = self._emit(f"fadd double {self.sum}, {products.pop(0)}"), "variables"
        elif self.program.order != HESSIAN:
            self._add(self._row(lane), products.pop(0))
        indices = [self._cell(table, "i32", len(products), lane, column) for column in range(len(products))]
        for index, product in zip(indices, products, strict=True):
            self._add(self._address("derivatives", index), product)
