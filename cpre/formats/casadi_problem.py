"""A CasADi problem {x, f, g, p}, as `casadi.nlpsol` takes it, to a model."""

from collections.abc import Mapping
from enum import IntEnum, auto
from itertools import chain
from typing import Any

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.errors import InputError
from cpre.formats.checks import checked
from cpre.formats.graph.assembly import with_expressions
from cpre.formats.graph.nodes import ZERO, Graph, apply, capacities, empty_graph, if_else, number
from cpre.model import Linear, Model, NumberedNames, Operator
from cpre.native import Record, native
from cpre.settings import Limits


class Special(IntEnum):
    """CasADi's instructions that are not one of the model's operators."""

    INPUT = max(Operator) + 1
    OUTPUT = auto()
    CONST = auto()
    ASSIGN = auto()
    TWICE = auto()
    INV = auto()
    LOG1P = auto()
    EXPM1 = auto()
    HYPOT = auto()
    COPYSIGN = auto()


SAME_NAMES = (
    "SQRT EXP LOG SIN COS TAN ASIN ACOS ATAN SINH COSH TANH ASINH ACOSH ATANH ERF SIGN FLOOR CEIL NOT ADD ATAN2 AND OR"
)
INSTRUCTIONS: dict[str, int] = {
    **Special.__members__, **{name: Operator[name] for name in SAME_NAMES.split()},
    "NEG": Operator.NEGATE, "SQ": Operator.SQUARE, "FABS": Operator.ABS, "SUB": Operator.SUBTRACT,
    "MUL": Operator.MULTIPLY, "DIV": Operator.DIVIDE, "POW": Operator.POWER, "CONSTPOW": Operator.POWER,
    "FMOD": Operator.REMAINDER, "FMIN": Operator.MIN, "FMAX": Operator.MAX, "LT": Operator.LESS,
    "LE": Operator.LESS_EQUAL, "EQ": Operator.EQUAL, "NE": Operator.NOT_EQUAL, "IF_ELSE_ZERO": Operator.WHEN,
}  # fmt: skip


class Program(Record):
    """Instructions on registers. Their inputs and outputs are listed one after another, as CasADi gives them."""

    codes: Indices
    inputs: Indices
    outputs: Indices
    constants: Floats
    parameters: Floats


def from_casadi(
    nlp: Mapping[str, Any],
    *,
    x0: Any = 0.0,
    lbx: Any = -np.inf,
    ubx: Any = np.inf,
    lbg: Any = -np.inf,
    ubg: Any = np.inf,
    p: Any = 0.0,
    lam_x0: Any = None,
    lam_g0: Any = None,
) -> Model:
    """Keywords, defaults and the duals' signs are those of a CasADi solver; a scalar stands for every entry."""
    function = _function_of(nlp)
    variables, rows = function.nnz_in(0), function.nnz_out(0) - 1
    model = Model(
        lower=_vector("lbx", lbx, variables),
        upper=_vector("ubx", ubx, variables),
        start=_vector("x0", x0, variables),
        cost=np.zeros(variables),
        offset=0.0,
        row_lower=_vector("lbg", lbg, rows),
        row_upper=_vector("ubg", ubg, rows),
        row_offset=np.zeros(rows),
        linear=Linear(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0)),
        families=(),
        variable_names=NumberedNames("x", variables),
        row_names=NumberedNames("c", rows),
        name="nlp",
        start_duals=None if lam_g0 is None else _vector("lam_g0", lam_g0, rows),
        start_bound_duals=None if lam_x0 is None else _vector("lam_x0", lam_x0, variables),
    )
    program = _program_of(function, _vector("p", p, function.nnz_in(1)))
    roots, registers = np.empty(rows + 1, np.int32), np.empty(function.sz_w(), np.int32)
    for capacity in capacities(len(program.codes) + len(program.parameters), Limits()):
        replay(program, graph := empty_graph(variables, capacity), registers, roots)
        if not graph.full:
            break
    return checked(with_expressions(model, graph, roots, Limits()))


def _function_of(nlp: Mapping[str, Any]) -> Any:
    """The scalar function from x and p to g followed by f."""
    import casadi

    if not isinstance(nlp, Mapping) or not isinstance(nlp.get("x"), casadi.SX | casadi.MX):
        raise InputError(
            "the problem needs 'x', a CasADi SX or MX symbol: pass a dict such as {'x': x, 'f': f, 'g': g}"
        )
    if unknown := [key for key in nlp if key not in ("x", "f", "g", "p")]:
        raise InputError(f"the problem has the unknown key {unknown[0]!r}: use x, f, g and p")
    kind = type(nlp["x"])
    try:
        f, g, p = (kind(nlp.get(key, kind(0, 1))) for key in "fgp")
        if f.numel() > 1:
            raise InputError(f"f has {f.numel()} entries: the objective must be a scalar")
        values = casadi.densify(casadi.vertcat(casadi.vec(g), f if f.numel() else 0))
        function = casadi.Function("nlp", [nlp["x"], p], [values])
        return function.expand() if kind is casadi.MX else function
    except (RuntimeError, NotImplementedError) as error:
        cause = next(
            (line for line in reversed(str(error).splitlines()) if ".cpp:" in line or ".hpp:" in line), str(error)
        )
        remedy = "use SX or MX throughout, symbols only from x and p, and no callback, integrator or other solver"
        raise InputError(f"CasADi cannot expand the problem ({cause.split(': ', 1)[-1].strip()}): {remedy}") from None


def _vector(name: str, given: Any, size: int) -> Floats:
    try:
        values = np.array(given, float).ravel(order="F")
    except (TypeError, ValueError):
        remedy = f"from Opti, pass opti.value(opti.{name})" if name in ("lbg", "ubg", "p") else "pass an array"
        raise InputError(f"{name} must hold numbers: {remedy}") from None
    if len(values) not in (1, size) or np.isnan(values).any():
        raise InputError(f"{name} must be one number or {size:,} of them, and none NaN; it has {len(values):,}")
    return np.resize(values, size)


def _program_of(function: Any, parameters: Floats) -> Program:
    import casadi

    instructions = range(function.n_instructions())
    kinds, places = np.unique(list(map(function.instruction_id, instructions)), return_inverse=True)
    names = {getattr(casadi, name): name[3:] for name in dir(casadi) if name.startswith("OP_")}
    if unknown := [names.get(kind, str(kind)) for kind in kinds if names.get(kind) not in INSTRUCTIONS]:
        raise InputError(f"CasADi's operation {unknown[0].lower()} is not supported: restate the problem without it")
    codes = np.array([INSTRUCTIONS[names[kind]] for kind in kinds], np.int32)[places]
    inputs, outputs = (
        np.fromiter(chain.from_iterable(map(listing, instructions)), np.int32)
        for listing in (function.instruction_input, function.instruction_output)
    )
    constants = np.fromiter(map(function.instruction_constant, np.flatnonzero(codes == Special.CONST).tolist()), float)
    return Program(codes, inputs, outputs, constants, parameters)


@native
def replay(program: Program, graph: Graph, registers: Indices, roots: Indices) -> None:
    """Run the program with expressions of the graph as its values."""
    inputs, outputs, constants = program.inputs, program.outputs, program.constants
    for code in program.codes:
        if code == Special.OUTPUT:
            roots[outputs[1]] = registers[inputs[0]]
            inputs, outputs = inputs[1:], outputs[2:]
            continue
        if code == Special.CONST:
            result, constants = number(graph, constants[0]), constants[1:]
        elif code == Special.INPUT:
            result, inputs = number(graph, program.parameters[inputs[1]]) if inputs[0] else inputs[1], inputs[2:]
        elif Operator.ADD <= code < Special.INPUT or code >= Special.HYPOT:
            result, inputs = _operation(graph, code, registers[inputs[0]], registers[inputs[1]]), inputs[2:]
        else:
            result, inputs = _operation(graph, code, registers[inputs[0]], ZERO), inputs[1:]
        registers[outputs[0]], outputs = result, outputs[1:]


@native
def _operation(graph: Graph, code: int, left: int, right: int) -> int:
    if code < Special.INPUT:
        return apply(graph, code, left, right)
    if code == Special.TWICE:
        return apply(graph, Operator.MULTIPLY, number(graph, 2.0), left)
    if code == Special.INV:
        return apply(graph, Operator.DIVIDE, number(graph, 1.0), left)
    if code == Special.LOG1P:
        return apply(graph, Operator.LOG, apply(graph, Operator.ADD, number(graph, 1.0), left), ZERO)
    if code == Special.EXPM1:
        return apply(graph, Operator.SUBTRACT, apply(graph, Operator.EXP, left, ZERO), number(graph, 1.0))
    if code == Special.HYPOT:
        first, second = apply(graph, Operator.SQUARE, left, ZERO), apply(graph, Operator.SQUARE, right, ZERO)
        return apply(graph, Operator.SQRT, apply(graph, Operator.ADD, first, second), ZERO)
    if code == Special.COPYSIGN:
        size = apply(graph, Operator.ABS, left, ZERO)
        return if_else(graph, apply(graph, Operator.LESS, right, ZERO), apply(graph, Operator.NEGATE, size, ZERO), size)
    return left
