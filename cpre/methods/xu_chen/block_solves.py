"""The coordinator's side of the block solves: it poses the subproblems, and merges their solutions."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cpre.arrays import Floats, largest
from cpre.methods.xu_chen.block import Block
from cpre.methods.xu_chen.blocks import Blocks
from cpre.methods.xu_chen.lagrangian import BLOCK_TOLERANCE, Lagrangian
from cpre.methods.xu_chen.subproblem import Subproblem
from cpre.model import Point
from cpre.subsolvers.nonlinear import Goal, Solution

WARM_ITERATIONS, COLD_ITERATIONS = 100, 1000  # a warm solve that takes longer is done again from cold
TIGHTEST_TOLERANCE = 1e-11  # rounding allows no better
# IPOPT's jacobian_regularization_value. Unless it is below the least eigenvalue of J inv(H) J', a step removes only
# part of the local rows' error. H grows with the penalties, and a long chain of rows makes J nearly singular.
DUAL_REGULARISATION = 1e-12
PENALTY_MARGIN = 1e7  # the regularisation stays this far below the inverse of the penalties


class BlockFailure(Exception):
    def __init__(self, block: int, solution: Solution, point: Point) -> None:
        super().__init__(block, solution.message)
        self.block, self.solution, self.point = block, solution, point


@dataclass(frozen=True, eq=False)
class Centre:
    """The point at which each block holds the others' variables, and from which it measures its global rows' changes.

    After a Newton step, `expected_changes` has each block's part of the step's linear effect on those rows.
    """

    x: Floats
    global_values: Floats
    expected_changes: dict[int, Floats] = field(default_factory=dict)


class Move(NamedTuple):
    point: Point  # the block's own part
    global_change: Floats  # of its global rows, from the centre


class BlockSolves:
    def __init__(self, blocks: Blocks) -> None:
        self.group, self.layouts, self.task, self.additions = (
            blocks.group,
            blocks.layouts,
            blocks.task,
            blocks.additions,
        )
        self.proximal_weights = np.zeros(len(blocks))
        for counter in ("block_solves", "subsolver_iterations"):
            self.task.count(counter, 0)

    def solve(
        self, members: Iterable[int], lagrangian: Lagrangian, centre: Centre, start: Point, warm: bool
    ) -> dict[int, Move]:
        """Minimise L over each of these blocks at once, the others held at the centre.

        Where k blocks move a global row at once, each sees 1/k of the row's penalty after k times its own move.
        The penalty is convex in the row's value, so the moves together lower L by at least the sum of their gains.
        In the paper's stage searches k is 1.
        """
        problem, k, goal = lagrangian.problem, lagrangian.concurrent, self._goal(lagrangian, warm)
        values = centre.global_values.copy()
        for block, change in centre.expected_changes.items():
            values[self.layouts[block].border] += change
        with_duals = problem.with_global_duals(start, lagrangian.penalty(values).next_multipliers)
        least, most = ((bound - values) / k for bound in problem.global_bounds)

        def subproblem(block: int) -> Subproblem:
            layout, expected = self.layouts[block], centre.expected_changes.get(block, 0.0)
            return Subproblem(
                centre=centre.x[layout.seen],
                start=layout.own(with_duals),
                least=least[layout.border] + expected,
                most=most[layout.border] + expected,
                multipliers=lagrangian.multipliers[layout.border],
                penalties=k[layout.border] * lagrangian.penalties[layout.border],
                proximal_weight=self.proximal_weights[block],
                goal=goal,
            )

        solutions = self.group.call_some(Block.solve, {block: (subproblem(block),) for block in members})
        self.task.clock.check()
        return self._accepted({block: each for block, each in solutions.items() if each is not None}, start)

    def _goal(self, lagrangian: Lagrangian, warm: bool) -> Goal:
        """Without dual regularisation, the duals of dependent rows grow from sweep to sweep."""
        warm = warm and self.additions.warm_block_solves
        # A power of ten, since each new goal costs the set-up of a solver.
        ceiling = 10.0 ** -math.ceil(math.log10(PENALTY_MARGIN * max(1.0, largest(lagrangian.penalties))))
        return Goal(
            tolerance=max(BLOCK_TOLERANCE * lagrangian.barrier, TIGHTEST_TOLERANCE),
            warm=warm,
            barrier=lagrangian.barrier,
            iterations=WARM_ITERATIONS if warm else COLD_ITERATIONS,
            dual_regularisation=min(DUAL_REGULARISATION, ceiling) if self.additions.dual_regularisation else 0.0,
        )

    def _accepted(self, solutions: dict[int, tuple[Solution, Floats]], start: Point) -> dict[int, Move]:
        self.task.count("block_solves", len(solutions))
        self.task.count("subsolver_iterations", sum(solution.iterations for solution, _ in solutions.values()))
        moves = {block: Move(solution.point, change) for block, (solution, change) in solutions.items()}
        for block, (solution, _) in solutions.items():
            if solution.ending != "solved":
                raise BlockFailure(block, solution, self.merged(start, {block: moves[block]}))
        return moves

    def merged(self, point: Point, moves: dict[int, Move]) -> Point:
        x, duals, bound_duals = point.x.copy(), point.duals.copy(), point.bound_duals.copy()
        for block, (found, _) in moves.items():
            layout = self.layouts[block]
            x[layout.variables], bound_duals[layout.variables] = found.x, found.bound_duals
            duals[layout.rows] = found.duals
        return Point(x, duals, bound_duals)

    def moved(self, centre: Centre, moves: dict[int, Move]) -> Centre:
        """After moves of blocks that share no nonlinear term, so that their changes of the global rows add up."""
        x, values = centre.x.copy(), centre.global_values.copy()
        for block, (found, change) in moves.items():
            x[self.layouts[block].variables] = found.x
            values[self.layouts[block].border] += change
        return Centre(x, values, {block: each for block, each in centre.expected_changes.items() if block not in moves})
