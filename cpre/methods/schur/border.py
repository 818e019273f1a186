"""The border's Newton system: its own diagonal plus the blocks' Schur complements."""

from collections.abc import Sequence

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.methods.schur.kkt import Kkt
from cpre.subsolvers.factorisation import Factorisation, Inertia


class BorderSystem:
    """A row for which a block found no stable pivot is eliminated here, so a singular block needs no regularisation."""

    def __init__(self, kkt: Kkt, shared_places: Sequence[Indices]) -> None:
        self.kkt, self.shared_places = kkt, shared_places
        self.delays: Sequence[int] | None = None

    def factorise(self, complements: Sequence[Floats], delays: Sequence[int], threshold: float) -> Inertia:
        if delays != self.delays:
            self._analyse(delays)
        return self.factorisation.factorise(np.concatenate([self.kkt.values, *complements]), threshold)

    def _analyse(self, delays: Sequence[int]) -> None:
        self.delays, ends = delays, self.kkt.size + np.cumsum(delays)
        self.places = [
            np.append(np.arange(end - delayed, end, dtype=np.int32), shared)
            for end, delayed, shared in zip(ends, delays, self.shared_places, strict=True)
        ]
        rows, columns = [self.kkt.rows], [self.kkt.columns]
        for places in self.places:
            earlier, later = np.triu_indices(len(places))
            rows.append(places[later])
            columns.append(places[earlier])
        self.factorisation = Factorisation(np.concatenate(rows), np.concatenate(columns), int(ends[-1]))

    def solve(self, reduced_sides: Sequence[Floats]) -> list[Floats]:
        """Correct the border's solution, and give each block that of its remaining rows."""
        vector = np.zeros(self.factorisation.size)
        vector[: self.kkt.size] = self.kkt.residual
        for places, side in zip(self.places, reduced_sides, strict=True):
            vector[places] += side
        vector = self.factorisation.solve(vector)
        self.kkt.solution += vector[: self.kkt.size]
        return [vector[places] for places in self.places]
