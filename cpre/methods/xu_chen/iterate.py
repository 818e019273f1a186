"""An iterate as the coordinator has it: the point, and what the blocks report of it."""

from collections.abc import Callable, Mapping

import numpy as np

from cpre.arrays import Floats, largest
from cpre.methods.xu_chen.block import Block
from cpre.methods.xu_chen.blocks import Blocks
from cpre.methods.xu_chen.measures import Merit, column_sums
from cpre.model import Point
from cpre.workers import Group


class Iterate:
    """A point that satisfies the local constraints, as blocks solved with this `barrier` parameter left it.

    A global row has the dual of the last block that moved it.
    """

    def __init__(self, blocks: Blocks, point: Point, barrier: float) -> None:
        self.blocks, self.point, self.barrier = blocks, point, barrier
        self.merit, self.totals, self.norms, self.global_values, self.global_magnitudes = blocks.measure(point, barrier)
        self.violation = blocks.problem.global_violation(self.global_values)
        self._dual_infeasibilities: dict[bytes, Floats] = {}

    def group(self) -> Group[Block]:
        """The blocks, which return here if they have measured another point since."""
        if self.blocks.measured is not self.point:
            self.blocks.measure(self.point, self.barrier)
        return self.blocks.group

    def dual_infeasibility(self, global_duals: Floats) -> float:
        """The largest entry of the gradient of the model's Lagrangian, with these duals for the global rows."""
        return largest(self.dual_infeasibilities(global_duals)) if len(global_duals) else self.norms.dual_infeasibility

    def dual_infeasibilities(self, global_duals: Floats) -> Floats:
        """The same for each block."""
        known, key = self._dual_infeasibilities, global_duals.tobytes()
        if key not in known:
            known[key] = self._of_each_block(Block.dual_infeasibility, global_duals)
        return known[key]

    def gradient_size(self, global_duals: Floats) -> float:
        """What the dual infeasibility is measured against."""
        return max(self.blocks.problem.objective_scale, self.norms.slope, self.norms.local_dual, largest(global_duals))

    def curvature(self, global_duals: Floats) -> float:
        return largest(self._of_each_block(Block.curvature, global_duals))

    def _of_each_block(self, method: Callable[[Block, Floats], float], global_duals: Floats) -> Floats:
        return np.array(self.group().call_each(method, [(global_duals[at.border],) for at in self.blocks.layouts]))

    def after_single_moves(self, targets: Mapping[int, Point]) -> dict[int, tuple[Merit, Floats]]:
        """For each block, the merit and the global rows' values if it alone goes to its target."""
        found, changes = {}, self.group().call_some(Block.change_to, {t: (point,) for t, point in targets.items()})
        for block, (of_merit, of_rows) in changes.items():
            values = self.global_values.copy()
            values[self.blocks.layouts[block].border] += of_rows
            found[block] = Merit(*column_sums([self.merit, of_merit])), values
        return found
