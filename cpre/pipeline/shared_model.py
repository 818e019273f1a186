"""The user's model in pieces on the workers, which find its units, presolve and scale their own pieces, and verify.

They run the code that the whole model would get. Where that comes to a rare step, the first worker does it alone.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from cpre.arrays import Floats, Indices, Mask
from cpre.model import Point, Sizes
from cpre.model.parts import renumbering
from cpre.model.whole import NeedsWholeModel
from cpre.partition import Partition, Structure
from cpre.pieces import Piece, Pieces
from cpre.pipeline.context import Context
from cpre.pipeline.formulation import Formulation
from cpre.reformulations.auxiliary import without_objective
from cpre.reformulations.presolve import Presolved, smaller_model
from cpre.reformulations.scaling import Scaled
from cpre.reformulations.shares import Share, kept_places
from cpre.reformulations.units import Scales, scales_at
from cpre.termination.doubts import doubt_about
from cpre.termination.improvement import find_improvement
from cpre.termination.optimality import OptimalityTest, Verdict

NO_SIZES = Sizes(np.empty(0), np.empty(0), np.nan)  # the first worker has them


class _UsersPiece(Piece):
    """What it gives back is of its own variables and rows."""

    def scales(self, x: Floats, fixed: Mask, scaling: str) -> Scales:
        self.local.fixed = fixed
        if not self.joint.is_defined(self.joint.evaluate(x)):
            raise NeedsWholeModel
        found = scales_at(self.joint, x, scaling)
        return Scales(self.share.own_sizes(found.units), self.share.own_sizes(found.typical))

    def take_sizes(self, sizes: Sizes, fixed: Mask) -> None:
        self.local.fixed = self.joint.fixed = fixed
        self.test = OptimalityTest(self.joint, sizes, fixed)

    def for_method(self, presolved: tuple[Floats, Floats, Mask] | None, units: Sizes | None, objective: bool) -> Piece:
        model, share, places = self.local.model, self.share, self.places
        if presolved is not None:
            lower, upper, active = presolved
            model, share = smaller_model(model, lower, upper, active), share.kept(lower < upper, active)
            places = kept_places(places, np.append(lower < upper, active))
        model = model if units is None else Scaled(model, units).model
        model = model if objective else without_objective(model)
        return self if model is self.local.model else Piece(model, share, places)

    def judge(self, point: Point, enough: float) -> Verdict:
        self.latest, share = (verdict := self.test.judge(point, enough=enough)), self.share
        own = share.own_point(verdict.point), verdict.rows[: share.own_rows]
        return Verdict(*own, verdict.residuals, NO_SIZES, verdict.objective_magnitude, verdict.negligible_effect)

    def is_beyond_doubt(self, tol: float) -> bool:
        test, verdict = self.test, self.latest
        return not (doubt_about(test, verdict, tol) or find_improvement(test, verdict, tol, is_convex_here=True))


class SharedModel:
    """For one run, with whose objects the pieces are dropped. `structure` and `partition` are the presolved model's."""

    def __init__(self, presolved: Presolved, structure: Structure, partition: Partition, context: Context) -> None:
        self.presolved, self.structure, self.partition, self.context = presolved, structure, partition, context
        self._test: OptimalityTest | None = None  # whose sizes the pieces have

    @cached_property
    def _pieces(self) -> Pieces[_UsersPiece]:
        presolved, structure, partition = self.presolved, self.structure, self.partition
        if presolved.changed:
            structure = Structure(model := presolved.original.model)
            partition = partition.extended(presolved.variables, presolved.rows, model.variable_count, model.row_count)
        with self.context.clock.phase("compile"):
            return Pieces.place(_UsersPiece, structure, partition, self.context.workers)

    def scales_at(self, x: Floats, scaling: str) -> Scales | None:
        """None if the whole model is needed, as where it is undefined at x."""
        fixed, pieces = self.presolved.original.fixed, self._pieces
        try:
            found = pieces.run(_UsersPiece.scales, lambda share: (x[share.variables], fixed[share.variables], scaling))
        except NeedsWholeModel:
            return None
        units, typical = [each.units for each in found], [each.typical for each in found]
        return Scales(pieces.order.joined_sizes(units), pieces.order.joined_sizes(typical))

    def for_method(self, formulation: Formulation, has_objective: bool) -> Pieces[Piece]:
        """Those of the formulation's model."""
        presolved, pieces = self.presolved, self._pieces
        shares = {node: self._presolved_share(share) for node, share in pieces.shares.items()}

        def changes(share: Share) -> tuple[tuple[Floats, Floats, Mask] | None, Sizes | None, bool]:
            units = shares[share.node].sizes(formulation.units) if formulation.is_scaled else None
            if not presolved.changed:
                return None, units, has_objective
            bounds = presolved.lower[share.variables], presolved.upper[share.variables]
            return (*bounds, presolved.active[share.rows]), units, has_objective

        return Pieces(pieces.tree_of(_UsersPiece.for_method, changes), shares)

    def judge(self, test: OptimalityTest, point: Point, enough: float) -> Verdict:
        """As `test.judge` would."""
        pieces, order = self._pieces, self._pieces.order
        if test is not self._test:
            pieces.run(_UsersPiece.take_sizes, lambda share: (share.sizes(test.sizes), test.fixed[share.variables]))
            self._test = test
        found = pieces.run(_UsersPiece.judge, lambda share: (share.part(point), enough))
        point, rows = order.joined([each.point for each in found]), order.by_row([each.rows for each in found])
        return replace(found[-1], point=point, rows=rows, sizes=test.sizes)

    def is_beyond_doubt(self, tol: float) -> bool:
        """Of the point judged last, where the Newton matrix has shown no saddle. If not, the whole model decides."""
        try:
            return all(self._pieces.run(_UsersPiece.is_beyond_doubt, lambda share: (tol,)))
        except NeedsWholeModel:
            return False

    def _presolved_share(self, share: Share) -> Share:
        if not self.presolved.changed:
            return share
        variables, rows = self._numbers[0].take(share.variables), self._numbers[1].take(share.rows)
        return replace(share, variables=variables, rows=rows).kept(variables >= 0, rows >= 0)

    @cached_property
    def _numbers(self) -> tuple[Indices, Indices]:
        presolved, model = self.presolved, self.presolved.original.model
        return renumbering(presolved.variables, model.variable_count), renumbering(presolved.rows, model.row_count)
