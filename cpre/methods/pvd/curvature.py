"""The block quasi-Newton update: a positive definite matrix M_l for each block.

A block's gradient change y_l also reflects the moves of the other blocks, and BFGS would take that for its own
curvature. So all matrices follow one scale factor, and get BFGS updates only while the pairs look uncoupled.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpre.arrays import Floats
from cpre.methods.pvd.stacks import Answer, Layout, Stacks
from cpre.subsolvers.quadratic import times

FACTOR_RANGE = 0.2, 1e3
DIAGONAL_RANGE = 1e-6, 1e10
COUPLING_LIMIT = 0.1
FADING = 0.2  # the share of M_l that a coupled pair replaces by a multiple of the identity
DAMPING = 0.2  # Powell's
SHORTEST_STEP = 1e-14
LEAST_EIGENVALUE, WORST_CONDITION = 1e-8, 1e8
RESTART_RANGE = 1e-4, 1e8


class CurvedStack:
    """The workers' side."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.identity = np.eye(layout.variables.shape[1])
        self.reset()

    def reset(self) -> Answer:
        self.matrices = np.tile(self.identity, (len(self.layout.blocks), 1, 1))
        self.pair = np.zeros(self.layout.variables.shape), np.zeros(self.layout.variables.shape)
        return Answer()

    def measure(self, step: Floats, change: Floats) -> Answer:
        """Take the new pair, and give each block's s'M s, y'inv(M) y and asymmetry with the previous pair."""
        old_s, old_y = self.pair
        s, y = self.pair = step[self.layout.variables], change[self.layout.variables]
        inverse_y = np.linalg.solve(self.matrices, y[..., None])[..., 0]
        asymmetry = np.abs(inner(old_s, y) - inner(s, old_y))
        return Answer(figures=np.column_stack([inner(s, times(self.matrices, s)), inner(y, inverse_y), asymmetry]))

    def update(self, factor: float, uncoupled: bool) -> Answer:
        diagonal = np.trace(self.matrices, axis1=1, axis2=2)[:, None, None] / len(self.identity)
        scaled = np.clip(factor * diagonal, *DIAGONAL_RANGE)
        self.matrices *= scaled / diagonal
        if uncoupled:
            s, y = self.pair
            moved = np.linalg.norm(s, axis=1) > SHORTEST_STEP
            self.matrices[moved] = self._damped_bfgs(self.matrices[moved], s[moved], y[moved])
        else:
            self.matrices = (1 - FADING) * self.matrices + FADING * scaled * self.identity
        return Answer()

    def _damped_bfgs(self, matrices: Floats, s: Floats, y: Floats) -> Floats:
        image = times(matrices, s)
        modelled, seen = inner(s, image), inner(s, y)
        trust = np.where(seen < DAMPING * modelled, (1 - DAMPING) * modelled / (modelled - seen), 1.0)[:, None]
        y = trust * y + (1 - trust) * image
        matrices = matrices - _outer(image, modelled) + _outer(y, inner(s, y))
        eigenvalues = np.linalg.eigvalsh(np.where(np.isfinite(matrices), matrices, 0.0))
        sound = eigenvalues[:, 0] >= np.maximum(LEAST_EIGENVALUE, eigenvalues[:, -1] / WORST_CONDITION)
        restart = np.clip(inner(s, y) / inner(s, s), *RESTART_RANGE)[:, None, None] * self.identity
        return np.where(sound[:, None, None], matrices, restart)


class Curvature:
    """The coordinator's side, for stacks that are CurvedStacks."""

    def __init__(self, stacks: Stacks) -> None:
        self.stacks = stacks
        self.is_fresh = True
        self._previous = 0.0  # s'y

    def reset(self) -> None:
        self.stacks.call("reset")
        self.is_fresh, self._previous = True, 0.0

    def update(self, step: Floats, change: Floats) -> None:
        modelled, inverse, asymmetry = self.stacks.call("measure", step, change).figures.sum(axis=0)
        seen = product(step, change)
        if not (modelled > 0 and math.isfinite(modelled + inverse)):
            return
        factor = seen / modelled  # of Oren and Luenberger
        if 0 < factor < 0.5 * inverse / seen:
            factor = inverse / seen
        uncoupled = self._previous != 0 and asymmetry <= COUPLING_LIMIT * math.sqrt(abs(seen * self._previous))
        self.stacks.call("update", float(np.clip(factor, *FACTOR_RANGE)), uncoupled or self.stacks.count == 1)
        self.is_fresh, self._previous = False, seen


def inner(left: Floats, right: NDArray[Any]) -> Floats:
    """Along the last axis. BLAS would sum in an order that depends on its thread count."""
    return np.add.reduce(left * right, axis=-1)


def _outer(vectors: Floats, divisors: Floats) -> Floats:
    return vectors[:, :, None] * vectors[:, None, :] / divisors[:, None, None]


def product(left: Floats, right: Floats) -> float:
    return float(inner(left, right))


def norm(vector: Floats) -> float:
    return math.sqrt(product(vector, vector))
