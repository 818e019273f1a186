"""Results with chosen names and values, for the writers."""

from dataclasses import replace

import numpy as np

from cpre.formats import Problem
from cpre.model import Linear, Model
from cpre.pipeline import run
from cpre.settings import Settings


def result_with(variables, rows, **fields):
    """Of a model in which row k is variable k, at most 1; stopped before its first iteration."""
    count, height = len(variables), len(rows)
    diagonal = np.arange(height, dtype=np.int32)
    model = Model(
        lower=np.zeros(count),
        upper=np.full(count, np.inf),
        start=np.arange(count, dtype=float),
        cost=np.ones(count),
        offset=0.0,
        row_lower=np.full(height, -np.inf),
        row_upper=np.ones(height),
        row_offset=np.zeros(height),
        linear=Linear(diagonal, diagonal, np.ones(height)),
        families=(),
        variable_names=variables,
        row_names=rows,
        name=variables[0],
    )
    return replace(run(Problem(model, Settings(time_limit=1e-12))), **fields)
