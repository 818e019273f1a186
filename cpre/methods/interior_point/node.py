"""A block's or a separator's part in each round of calls: what it hands down, and what it adds to the answers."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.ingredients.kkt.border import BorderSystem
from cpre.kernels import Evaluator
from cpre.methods.interior_point.block import Block
from cpre.methods.interior_point.measures import Errors, Measure, Merit, Step, combined
from cpre.methods.interior_point.start import Start
from cpre.model import Point
from cpre.workers import Visit

Change = Callable[..., None]  # a method of Block
SMALL_PIECES = 30_000  # variables; copying so many costs less than sending them apart


class BlockNode(Block):
    """`places` say, for each child, where its shared variables and rows stand among those of this node."""

    def __init__(
        self, evaluator: Evaluator, own: tuple[int, int], start: Start, threads: int, places: Sequence[Indices] = ()
    ) -> None:
        super().__init__(evaluator, *own, start, threads)
        self.children, self.border = len(places), BorderSystem(self.kkt, places) if places else None
        self._variables_below = [each[each < self.variables] for each in places]

    def _with_own(
        self, below: list[tuple[Measure, Floats]], measure: Callable[[Floats | None], tuple[Measure, Floats]]
    ) -> tuple[Measure, Floats]:
        if self.border is None:
            return measure(None)
        own, shared = measure(self.border.summed([part for _, part in below]))
        measures: list[Measure] = [each for each, _ in below]
        measures.append(own)
        return combined(measures), shared

    def apply(self, change: Change, arguments: tuple[Any, ...]) -> Visit[None]:
        yield [(change, arguments)] * self.children
        change(self, *arguments)

    def errors_after(self, change: Change, arguments: tuple[Any, ...]) -> Visit[tuple[Errors, Floats]]:
        below = yield [(change, arguments)] * self.children
        change(self, *arguments)
        return self._with_own(below, self.linearise)

    def scale_of_objective(self) -> Visit[float]:
        yield [()] * self.children
        return self.objective_scale

    def merit_in_main(self) -> Visit[tuple[Merit, Floats]]:
        return self._with_own((yield [()] * self.children), self.main_merit)

    def try_step(self, length: float, shared_variables: Floats) -> Visit[tuple[Merit, Floats]]:
        """Only its own node knows a variable's bounds, so the values of the shared ones come from above."""
        x = self.advance(length)
        x[self.own_variables :] = shared_variables
        return self._with_own((yield [(length, x[each]) for each in self._variables_below]), self.trial_merit)

    def take_solution(self, of_children: Sequence[Step]) -> Step | None:
        return None if self.is_for_duals else combined([*of_children, self.take_direction()])

    def point_below(self) -> Visit[list[Point]]:
        """The own entries of the nodes below and then of this one, in few pieces."""
        below = yield [()] * self.children
        pieces = [*(piece for each in below for piece in each), self.model_point()]
        if below and sum(len(piece.x) for piece in pieces) < SMALL_PIECES * len(pieces):
            columns = zip(*((piece.x, piece.duals, piece.bound_duals) for piece in pieces), strict=True)
            x, duals, bound_duals = map(np.concatenate, columns)
            return [Point(x, duals, bound_duals)]
        return pieces
