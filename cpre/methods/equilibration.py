"""The addition "equilibration": a run that is slow or stuck in ill-suited units asks for a rerun in better ones."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import wraps
from typing import TypeVar

import numpy as np

from cpre.arrays import largest
from cpre.errors import NotApplicable
from cpre.methods.method import Method, Progress
from cpre.model import Sizes
from cpre.termination.stopping import Stop

NAME, KEY = "equilibration", "equilibrations"  # of the addition, and of the reruns' count in the stage's details
Owner = TypeVar("Owner", bound=Method)


class UnsuitableUnits(Stop):
    """`units` are better ones, for the model that the method was given."""

    def __init__(self, units: Sizes) -> None:
        super().__init__("stalled", "The model's units do not suit this method.")
        self.units = units


@dataclass(frozen=True)
class Equilibration:
    first: int = 20  # iterations before the first check, by which an easy model is solved
    ratio: float = 30.0  # of a unit to 1. The estimates are rough, and a rerun loses the quasi-Newton matrices
    most: int = 3  # reruns

    def is_due(self, iterations: int) -> bool:
        """After `first` iterations, and then whenever their number has doubled."""
        return iterations % self.first == 0 and (iterations // self.first).bit_count() == 1

    def check(self, method: Method) -> None:
        from cpre.reformulations.units.curvature import equilibrating_units

        if method.task.settings.scaling != "auto" or method.task.details.get(KEY, 0) >= self.most:
            return
        units = equilibrating_units(method.task.test, method.point())
        # The objective's unit acts like the square of a variable's.
        if largest(np.log(np.concatenate([units.variables, units.rows, [units.objective**0.5]]))) > np.log(self.ratio):
            raise UnsuitableUnits(units)


EQUILIBRATION = Equilibration()


def equilibrated(iterations: Callable[[Owner], Iterator[Progress]]) -> Callable[[Owner], Iterator[Progress]]:
    """For `Method.iterations`. It changes nothing unless additions and automatic scaling are on."""

    @wraps(iterations)
    def checked(method: Owner) -> Iterator[Progress]:
        settings, details = method.task.settings, method.task.details
        if not (settings.additions and settings.scaling == "auto"):
            yield from iterations(method)
            return
        details["additions"] = [*details["additions"], NAME]
        try:
            for count, progress in enumerate(iterations(method)):
                yield progress
                if EQUILIBRATION.is_due(count):
                    EQUILIBRATION.check(method)
        except (Stop, NotApplicable) as end:
            # A refusal that comes this late is that of a failed search for an interior point.
            if isinstance(end, NotApplicable) or (type(end) is Stop and end.status == "stalled"):
                EQUILIBRATION.check(method)
            raise

    return checked
