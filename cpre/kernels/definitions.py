"""A model's defined quantities, computed from the user's variables."""

from dataclasses import replace

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.kernels.evaluator import Evaluation, Evaluator
from cpre.model import Model
from cpre.model.parts import part_of
from cpre.native import native


class Definitions:
    def __init__(self, model: Model) -> None:
        self.first_variable, self.first_row = model.variable_count - model.defined, model.row_count - model.defined
        linear = model.linear
        own = linear.columns - self.first_variable == linear.rows - self.first_row
        part = part_of(
            model,
            np.arange(model.variable_count, dtype=np.int32),
            np.arange(self.first_row, model.row_count, dtype=np.int32),
            linear.take((linear.rows >= self.first_row) & ~own),
            (family.take(family.rows >= self.first_row) for family in model.families),
        )
        self._expressions = Evaluator(replace(part, cost=np.zeros(model.variable_count)))

    def settled(self, x: Floats) -> Floats:
        """`x` with each defined variable equal to its expression. Each pass settles one more level."""
        x = x.copy()
        for _ in range(len(x) - self.first_variable):
            values = self._expressions.values(x)[1]
            if np.array_equal(values, x[self.first_variable :], equal_nan=True):
                break
            x[self.first_variable :] = values
        return x

    def chained_duals(self, evaluator: Evaluator, evaluation: Evaluation, duals: Floats) -> Floats:
        """`duals` with those of the defining rows set by the chain rule, so that the Lagrangian is the user's."""
        duals = duals.copy()
        duals[self.first_row :] = 0
        gradient, pattern = evaluator.lagrangian_gradient(evaluation, duals), evaluator.jacobian_pattern
        back_propagate(
            pattern.starts[self.first_row :], pattern.columns, evaluation.jacobian, gradient, duals[self.first_row :]
        )
        return duals


@native
def back_propagate(starts: Indices, columns: Indices, jacobian: Floats, gradient: Floats, duals: Floats) -> None:
    first = len(gradient) - len(duals)
    for row in range(len(duals) - 1, -1, -1):
        duals[row] = gradient[first + row]
        if duals[row] != 0:
            for entry in range(starts[row], starts[row + 1]):
                gradient[columns[entry]] += duals[row] * jacobian[entry]
