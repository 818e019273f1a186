"""A shape's value or derivatives as a list of instructions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.model import Operator, Step

VALUE, GRADIENT, HESSIAN = range(3)
WIDTH = 8  # terms at a time in compiled code: two registers hide the latency of roots and divisions
KERNEL_PARAMETERS = ("variables", "constants", "rows", "weights", "positions", "x", "by_row", "derivatives")
POLYNOMIAL = (Operator.NEGATE, Operator.SQUARE, Operator.ADD, Operator.SUBTRACT, Operator.MULTIPLY)
ELEMENTARY = {Operator.POWER, *(operator for operator in Operator if Operator.EXP <= operator <= Operator.ERF)}


@dataclass(eq=False)
class Program:
    """`outputs` are steps: the value; the value and the gradient; or the Hessian's entries at the column `pairs`."""

    order: int
    variable_columns: int
    constant_columns: int
    steps: tuple[Step, ...]
    outputs: tuple[int, ...]
    pairs: tuple[tuple[int, int], ...] = ()

    @cached_property
    def may_fail(self) -> bool:
        """Whether moderate numbers can give a result that is not finite."""
        return any(step.inputs and step.operator not in POLYNOMIAL for step in self.steps)

    @property
    def is_costly(self) -> bool:
        """An elementary function takes some twenty times as long as a product."""
        return any(step.operator in ELEMENTARY for step in self.steps)

    @cached_property
    def code(self) -> "Code":
        """For the interpreter. Registers are reused, so that they stay in the processor's cache."""
        inputs = [step.inputs for step in self.steps]
        last_use = {source: position for position, sources in enumerate(inputs) for source in sources}
        last_use.update(dict.fromkeys(self.outputs, len(self.steps)))
        registers: list[int] = []
        free: list[int] = []
        count = 0
        instructions = []
        for position, step in enumerate(self.steps):
            if not free:
                free.append(count)
                count += 1
            registers.append(free.pop())
            sources = [registers[source] for source in inputs[position]] or [step.left]
            instructions.append((step.operator, registers[position], sources[0], sources[-1]))
            free += {registers[source] for source in inputs[position] if last_use[source] == position}
        return Code(
            np.array(instructions, np.int32).reshape(-1),
            np.array([step.number for step in self.steps]),
            np.array([registers[output] for output in self.outputs], np.int32),
            count,
        )


@dataclass(frozen=True)
class Code:
    instructions: Indices  # operator, target, left, right
    numbers: Floats  # one for each instruction; only NUMBER reads it
    outputs: Indices
    register_count: int
