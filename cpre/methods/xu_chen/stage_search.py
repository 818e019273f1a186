"""The stage search of section 3: lower L by solving each block's subproblem (3.22), (3.23) with the others held."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from cpre.methods.xu_chen.barrier import Penalty
from cpre.methods.xu_chen.block_solves import BlockSolves, Centre, Move
from cpre.methods.xu_chen.blocks import Blocks
from cpre.methods.xu_chen.iterate import Iterate
from cpre.methods.xu_chen.lagrangian import Lagrangian
from cpre.methods.xu_chen.layout import concurrent_blocks, rounds_of
from cpre.model import Point

Omega = Callable[[Lagrangian, Penalty], float]


class StageSearch(ABC):
    shares_rows = False  # whether blocks of one global constraint move at the same time within a sweep
    is_second_order = False
    is_cut_short_by_bounds = False  # of the latest step

    def __init__(self, blocks: Blocks) -> None:
        self.blocks, self.problem, self.solves = blocks, blocks.problem, BlockSolves(blocks)
        self.rounds = rounds_of(self.problem, blocks.layouts, may_share_rows=self.shares_rows)
        self.concurrent = concurrent_blocks(blocks.layouts, self.rounds, len(self.problem.global_rows))

    def sweep(self, lagrangian: Lagrangian, start: Point, centre: Centre | None = None, warm: bool = True) -> Iterate:
        """The blocks one by one, each seeing the results of those before it. Those that share nothing run at once.

        A block holds the others' variables at the `centre`. Only an addition makes that differ from the start.
        """
        point, centre = start, centre or Centre(start.x, self.blocks.global_values(start.x))
        for members in self.rounds:
            moves = self.solves.solve(members, lagrangian, centre, point, warm)
            point, centre = self.solves.merged(point, moves), self.solves.moved(centre, moves)
        return Iterate(self.blocks, point, lagrangian.barrier)

    def minimum(self, lagrangian: Lagrangian, iterate: Iterate, omega: Omega) -> Penalty | None:
        """The global constraints' terms, if |grad L| <= omega. The gradient includes the local constraints' duals."""
        penalty = lagrangian.penalty(iterate.global_values)
        is_stationary = iterate.dual_infeasibility(penalty.next_multipliers) <= omega(lagrangian, penalty)
        return penalty if is_stationary else None

    @abstractmethod
    def step(self, lagrangian: Lagrangian, iterate: Iterate) -> Iterate:
        """A point at which L is lower."""


class SequentialSearch(StageSearch):
    def step(self, lagrangian: Lagrangian, iterate: Iterate) -> Iterate:
        return self.sweep(lagrangian, iterate.point, Centre(iterate.point.x, iterate.global_values))


class ParallelSearch(StageSearch):
    def step(self, lagrangian: Lagrangian, iterate: Iterate) -> Iterate:
        """All blocks from the same x_0. Block t moves by d_t."""
        x_0, centre = iterate.point, Centre(iterate.point.x, iterate.global_values)
        d = self.solves.solve(range(len(self.blocks)), lagrangian, centre, x_0, warm=True)

        def after(moves: dict[int, Move]) -> Iterate:
            return Iterate(self.blocks, self.solves.merged(x_0, moves), lagrangian.barrier)

        # x_0 + d_1 + ... + d_N if that lowers L. Under a new barrier parameter all must move, to reach its path.
        together = after(d)
        if lagrangian.value(together) < lagrangian.value(iterate) or iterate.barrier != lagrangian.barrier:
            return together
        # Otherwise the best x_0 + d_t.
        singles = iterate.after_single_moves({t: d[t].point for t in d})
        least, best = min((lagrangian.value_from(*singles[t]), t) for t in d)
        if not least < lagrangian.value(iterate) - lagrangian.noise(iterate):
            # Where rounding hides every gain, L cannot tell the best. It is taken to be that of the steepest block.
            best = int(iterate.dual_infeasibilities(lagrangian.global_duals(iterate)).argmax())
        return after({best: d[best]})
