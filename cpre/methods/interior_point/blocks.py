"""The tree of blocks and separators on the workers, operated as one problem."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, TypeVarTuple

from cpre.arrays import Floats
from cpre.ingredients.kkt.solver import REFINEMENT, KktSolver
from cpre.ingredients.kkt.system import NOTHING, KktSystem, Regularisation
from cpre.methods.interior_point.block import Block, StepTarget
from cpre.methods.interior_point.measures import Errors, Merit, Step
from cpre.methods.interior_point.node import BlockNode
from cpre.methods.interior_point.start import StartRule, UndefinedInside, defined_inside
from cpre.methods.method import Task
from cpre.model import Point
from cpre.partition import Structure
from cpre.workers import Plan, Tree

if TYPE_CHECKING:
    from cpre.pieces import Piece, Pieces
    from cpre.reformulations.shares import Share

Arguments = TypeVarTuple("Arguments")
# Dependent rows can leave a pivot that is only rounding. The duals then grow by more than this in one step.
DEPENDENT_DUAL_GROWTH = 1e8
FREE_GROWTH = 1e14  # the same for the variables, along a direction that nothing depends on


def _node(piece: "Piece", rule: StartRule, point: Point, inside: Floats | None, threads: int) -> BlockNode:
    own, start = (piece.share.own_variables, piece.share.own_rows), rule.start(piece.joint, point, inside)
    return BlockNode(piece.local, own, start, threads, piece.places)


def _nodes(task: Task, pieces: "Pieces[Piece]", rule: StartRule, inside: Floats | None) -> Tree[BlockNode]:
    def arguments(share: "Share") -> tuple[StartRule, Point, Floats | None, int]:
        # A node's factorisation may use the cores of the workers below it, which wait for it.
        threads = max(task.cores * share.node.size // task.partition.block_count, task.cores // task.workers.count, 1)
        return rule, share.part(task.start), None if inside is None else inside[share.variables], threads

    return pieces.tree_of(_node, arguments)


def _whole(task: Task, rule: StartRule, inside: Floats | None) -> Tree[BlockNode]:
    own, start = (task.model.variable_count, task.model.row_count), rule.start(task.evaluator, task.start, inside)
    return task.workers.place_tree(BlockNode, Plan((task.evaluator, own, start, task.cores)))


def _pieces(task: Task) -> "Pieces[Piece]":
    from cpre.pieces import Piece, Pieces

    return task.pieces() if task.pieces else Pieces.place(Piece, Structure(task.model), task.partition, task.workers)


class Blocks:
    def __init__(self, task: Task, rule: StartRule) -> None:
        self.model, self.count, self.order = task.model, task.count, None
        place = partial(_whole, task, rule)
        if task.partition.block_count > 1:
            pieces = _pieces(task)
            place, self.order, task.details["border"] = (
                partial(_nodes, task, pieces, rule),
                pieces.order,
                pieces.border_size,
            )
        try:
            self.tree = place(None)
        except UndefinedInside:
            self.tree = place(defined_inside(task, rule.push))
        self.objective_scale = self.tree.call(BlockNode.scale_of_objective)
        self.system = KktSystem[StepTarget | None](self.tree, self.model.row_count)
        self.solver = KktSolver(self.system, task.clock, task.count)
        self.has_hessian = False

    def call(self, change: Callable[[Block, *Arguments], None], *arguments: *Arguments) -> None:
        self.tree.call(BlockNode.apply, change, arguments)

    def errors_after(self, change: Callable[[Block, *Arguments], None], *arguments: *Arguments) -> Errors:
        """Change the iterate or the problem, and linearise, in one round of messages."""
        self.count("gradient_evaluations")
        self.has_hessian = False
        return self.tree.call(BlockNode.errors_after, change, arguments)[0]

    def main_merit(self) -> Merit:
        self.count("evaluations")
        return self.tree.call(BlockNode.merit_in_main)[0]

    def try_step(self, length: float) -> Merit:
        self.count("evaluations")
        return self.tree.call(BlockNode.try_step, length, NOTHING)[0]

    def model_point(self) -> Point:
        pieces = self.tree.call(BlockNode.point_below)
        if self.order is None:
            return Point(pieces[0].x.copy(), pieces[0].duals, pieces[0].bound_duals)
        return self.order.joined(pieces)

    def factorise(self, barrier: float, expected: StepTarget | None = None) -> Regularisation:
        """`expected` is the step that will probably be asked for next, if not the plain one."""
        self.count("hessian_evaluations", not self.has_hessian)
        self.has_hessian = True
        self.system.expected = None if self.order is None else expected or StepTarget(barrier)
        try:
            self.solver.factorise(barrier)
        finally:
            self.system.expected = None
        return self.solver.regularisation

    def rough_step(self, target: StepTarget) -> Step:
        """Good enough to choose parameters by."""
        self.solver.solve_roughly(target)
        return self._step

    def corrected_step(self, target: StepTarget) -> Step:
        self.solver.solve_refined(target)
        return self._step

    def newton_step(self, target: StepTarget) -> Step:
        while True:
            self.solver.solve(target)
            regularisation, step = self.solver.regularisation, self._step
            has_free_direction = not regularisation.primal and step.relative_size > FREE_GROWTH
            if not (has_free_direction or (not regularisation.dual and step.dual_growth > DEPENDENT_DUAL_GROWTH)):
                return step
            self.solver.treat_as_singular()

    @property
    def _step(self) -> Step:
        step: Step = self.system.figures
        return step

    def solve_for_duals(self) -> bool:
        """Leave in the blocks the change of the duals that best balances the gradient, if there is only one."""
        return self.solver.has_right_inertia(None) and self.solver.solve_refined(None) <= REFINEMENT.usable
