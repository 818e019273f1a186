"""One node's piece of a model, on its worker."""

from collections.abc import Sequence

from cpre.arrays import Indices
from cpre.kernels import Evaluator
from cpre.model import Model
from cpre.model.whole import JointProperty
from cpre.pieces.joint import Joint, JointEvaluator
from cpre.pieces.lockstep import Lockstep
from cpre.reformulations.shares import Share


class Piece(Lockstep):
    """`local` evaluates this node's terms alone, and `joint` those of all nodes. The arguments are a Subtree's."""

    def __init__(self, model: Model, share: Share, places: Sequence[Indices]) -> None:
        self.local, self.share, self.places = Evaluator(model), share, places

    @JointProperty
    def joint(self) -> Evaluator:
        return JointEvaluator(self.local, Joint(self.share, self.places))
