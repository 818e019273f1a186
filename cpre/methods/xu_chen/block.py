"""A block on its worker, and all that the coordinator can ask of it."""

from cpre.arrays import Floats, Indices
from cpre.methods.xu_chen.block_iterate import BlockIterate
from cpre.methods.xu_chen.block_newton import BlockNewton
from cpre.methods.xu_chen.functions import BlockFunctions
from cpre.methods.xu_chen.layout import Layout
from cpre.methods.xu_chen.measures import Measures, Merit
from cpre.methods.xu_chen.subproblem import BlockSolver, Deadline, Subproblem
from cpre.model import Model, Point
from cpre.subsolvers.nonlinear import Solution, Subsolver


class Block:
    iterate: BlockIterate  # the latest that was measured
    newton: BlockNewton

    def __init__(self, part: Model, layout: Layout, subsolver: Subsolver, deadline: Deadline) -> None:
        self.functions = BlockFunctions(part, layout)
        self.solver = BlockSolver(self.functions, subsolver, deadline.clock)

    def operations(self) -> int:
        return self.functions.restriction.evaluator.operations

    def solve(self, subproblem: Subproblem) -> tuple[Solution, Floats] | None:
        return self.solver.solve(subproblem)

    def global_values(self, seen: Floats) -> Floats:
        return self.functions.share(seen)[1][self.functions.border]

    def measure(self, point: Point, held: Floats, barrier: float) -> Measures:
        self.iterate = BlockIterate(self.functions, point, held, barrier)
        return self.iterate.measures()

    def dual_infeasibility(self, global_duals: Floats) -> float:
        return self.iterate.dual_infeasibility(global_duals)

    def curvature(self, global_duals: Floats) -> float:
        return self.iterate.curvature(global_duals)

    def change_to(self, point: Point) -> tuple[Merit, Floats]:
        return self.iterate.change_to(point)

    def prepare_newton(self, exposed: Indices) -> None:
        self.newton = BlockNewton(self.functions, exposed)

    def begin_newton(
        self, barrier: float, global_duals: Floats, inverse_curvature: Floats, least_inverse: float
    ) -> Floats:
        return self.newton.begin(self.iterate, barrier, global_duals, inverse_curvature, least_inverse)

    def advance_newton(self, alpha: float, beta: float, weights: Floats) -> Floats:
        return self.newton.advance(alpha, beta, weights)

    def newton_target(self, fraction: float, extent: float) -> tuple[Floats, Floats]:
        return self.newton.target(fraction, extent)

    def newton_model(self, fraction: float, seen: Floats) -> tuple[float, float]:
        return self.newton.model_at(fraction, seen)
