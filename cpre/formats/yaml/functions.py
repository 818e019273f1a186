"""The language's built-in names, and the operators that they stand for."""

import math

from cpre.errors import InputError
from cpre.formats.yaml.messages import suggestion
from cpre.formats.yaml.syntax import Call
from cpre.model import Operator

CONSTANTS = {"pi": math.pi, "inf": math.inf, "true": 1.0, "false": 0.0}
REDUCTIONS = {"sum": Operator.ADD, "prod": Operator.MULTIPLY, "min": Operator.MIN, "max": Operator.MAX}
COMPARISONS = {
    "<": Operator.LESS,
    "<=": Operator.LESS_EQUAL,
    ">": Operator.LESS,
    ">=": Operator.LESS_EQUAL,
    "==": Operator.EQUAL,
    "!=": Operator.NOT_EQUAL,
}
MIRRORED = (">", ">=")  # their operators take the operands in reverse
FUNCTIONS = (
    "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh",
    "asinh", "acosh", "atanh", "erf", "abs", "min", "max", "floor", "ceil",
)  # fmt: skip
OPERATORS = (
    {name: Operator[name.upper()] for name in FUNCTIONS} | COMPARISONS | {"^": Operator.POWER, "not": Operator.NOT}
)
ARGUMENTS = {name: operator.operands for name, operator in OPERATORS.items()} | {"%": 2, "card": 1, "random": 2}
FOREIGN = {  # what other languages have, and what stands for it here
    "ln": "write log",
    "len": "write card(SET)",
    "range": "write first..last, with both ends included",
    **dict.fromkeys(("pow", "power"), "write a^b"),
}
DATA_ONLY = ("floor", "ceil", "card", "random")


def function_of(call: Call) -> str:
    """The function's name in lower case, once the call is known to fit it."""
    name, count = call.function.lower(), len(call.operands)
    if name in REDUCTIONS and (count == 1 or name not in ARGUMENTS):
        raise InputError(f"{name} needs a `for` clause, as in {name}(x[i] for i in 1..n)", line=call.line)
    if name not in ARGUMENTS:
        known = (*FUNCTIONS, *REDUCTIONS, *DATA_ONLY)
        remedy = FOREIGN.get(name) or suggestion(name, known, "write products with * and subscripts in [...]")
        raise InputError(f"unknown function {call.function!r}: {remedy}", line=call.line)
    if count != ARGUMENTS[name] and name not in REDUCTIONS:
        expected = "one argument" if ARGUMENTS[name] == 1 else "two arguments"
        raise InputError(f"{name} takes {expected}, not {count}", line=call.line)
    return name
