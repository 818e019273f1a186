"""The model in the form (3.17) to (3.19): blocks with local constraints H_1^t of their own, and global ones H_2."""

from functools import cached_property

import numpy as np

from cpre.arrays import Floats, indices_of, largest
from cpre.kernels import Evaluator
from cpre.methods.method import Task
from cpre.methods.xu_chen.additions import LagrangianAdditions
from cpre.model import Point, Sizes
from cpre.partition import BORDER
from cpre.reformulations.chain import Chain, Reformulation
from cpre.reformulations.consensus import Consensus
from cpre.reformulations.scaling import Scaled
from cpre.termination.violation import violation


class Partitioned:
    """A general constraint partition (Definition 1.3). `chain` leads from the task's points to those of `model`."""

    def __init__(self, task: Task, additions: LagrangianAdditions) -> None:
        evaluator, links = task.evaluator, list[Reformulation]()
        at = evaluator.evaluate(task.start.x)
        slopes = np.append(evaluator.jacobian_pattern.largest_by_row(at.jacobian), largest(at.gradient))
        factors = additions.gradient_scaling.factors(slopes) if additions.gradient_scaling else np.ones(len(slopes))
        if (factors != 1).any():
            links.append(Scaled(task.model, Sizes(np.ones(len(task.start.x)), 1 / factors[:-1], 1 / factors[-1])))
            evaluator = Evaluator(links[0].model)
        consensus = Consensus(evaluator, task.partition, additions.consensus_copies)
        self.chain, self.model = Chain(*links, consensus), consensus.model
        self.block_count, self.variable_block = task.partition.block_count, consensus.partition.variable_block
        self.row_block = consensus.partition.row_block.copy()
        if additions.rows_made_global:
            self._release_surplus_equalities()
        self.global_rows = indices_of(self.row_block == BORDER)
        self.global_bounds = self.model.row_lower[self.global_rows], self.model.row_upper[self.global_rows]
        self.objective_scale = float(factors[-1])
        # The gradients' maximum norms at the start, after scaling
        self.objective_slope = float(slopes[-1] * factors[-1])
        self.row_slopes = np.append((slopes * factors)[:-1], np.ones(len(consensus.copied)))

    @cached_property
    def inequality_count(self) -> int:
        """Of variables and rows that have a barrier; at least 1."""
        model = self.model
        bounded = np.count_nonzero(np.isfinite(model.lower) | np.isfinite(model.upper))
        return max(1, int(bounded + np.count_nonzero(model.row_lower < model.row_upper)))

    def global_violation(self, values: Floats) -> float:
        """The largest, from the global rows' values."""
        return largest(violation(values, *self.global_bounds))

    def with_global_duals(self, point: Point, global_duals: Floats) -> Point:
        duals = point.duals.copy()
        duals[self.global_rows] = global_duals
        return Point(point.x, duals, point.bound_duals)

    def _release_surplus_equalities(self) -> None:
        """A block keeps fewer equalities than variables, or it could not move. The others become global."""
        equalities = indices_of((self.model.row_lower == self.model.row_upper) & (self.row_block != BORDER))
        blocks = self.row_block[equalities]
        sizes = np.bincount(self.variable_block, minlength=self.block_count)
        for block in np.flatnonzero(np.bincount(blocks, minlength=self.block_count) >= sizes):
            self.row_block[equalities[blocks == block][sizes[block] - 1 :]] = BORDER
