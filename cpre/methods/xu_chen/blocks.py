"""The coordinator's view of the blocks: it sends each its part of a point, and puts the answers together."""

from collections.abc import Sequence

import numpy as np

from cpre.arrays import Floats
from cpre.methods.method import Task
from cpre.methods.xu_chen.additions import LagrangianAdditions
from cpre.methods.xu_chen.block import Block
from cpre.methods.xu_chen.layout import cut_out
from cpre.methods.xu_chen.measures import Measures, Merit, Norms, Totals, column_sums
from cpre.methods.xu_chen.partitioned import Partitioned
from cpre.methods.xu_chen.subproblem import Deadline
from cpre.model import Point
from cpre.subsolvers.nonlinear import Subsolver


class Blocks:
    def __init__(self, task: Task, problem: Partitioned, subsolver: Subsolver, additions: LagrangianAdditions) -> None:
        self.task, self.problem, self.additions = task, problem, additions
        cuts, deadline = [cut_out(problem, block) for block in range(problem.block_count)], Deadline(task.clock)
        self.layouts = [layout for layout, _ in cuts]
        self.group = task.workers.place(Block, [(part, layout, subsolver, deadline) for layout, part in cuts])
        self.borders = np.concatenate([layout.border for layout in self.layouts])
        self.measured: Point | None = None  # the blocks keep their parts of its evaluation
        self._offsets = problem.model.row_offset[problem.global_rows]
        task.details.update(
            operations_whole=task.evaluator.operations,
            operations_per_block=round(float(np.mean(self.group.call(Block.operations)))),
        )

    def __len__(self) -> int:
        return len(self.layouts)

    def by_global_row(self, parts: Floats) -> Floats:
        """The sums of the blocks' parts, which stand in the order of `borders`."""
        return np.bincount(self.borders, parts, len(self._offsets)).astype(float)

    def global_values(self, x: Floats) -> Floats:
        if not len(self.borders):
            return self._offsets
        return self._global_values(self.group.call_each(Block.global_values, [(x[at.seen],) for at in self.layouts]))

    def _global_values(self, shares: Sequence[Floats]) -> Floats:
        return self._offsets + self.by_global_row(np.concatenate(shares))

    def measure(self, point: Point, barrier: float) -> Measures:
        arguments = [(layout.own(point), point.x[layout.held], barrier) for layout in self.layouts]
        merits, totals, norms, values, magnitudes = zip(*self.group.call_each(Block.measure, arguments), strict=True)
        self.measured = point
        return Measures(
            Merit(*column_sums([*merits, Merit(self.problem.model.offset, 0.0, 0.0)])),
            Totals(*column_sums(totals)),
            Norms(*np.max(norms, axis=0).tolist()),
            self._global_values(values),
            self.by_global_row(np.concatenate(magnitudes)),
        )
