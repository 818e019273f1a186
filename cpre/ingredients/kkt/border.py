"""The Newton system at an inner node of the tree: its own entries plus its children's Schur complements."""

from collections.abc import Sequence

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.ingredients.kkt.matrix import Elimination, Kkt
from cpre.subsolvers.factorisation import Factorisation, Inertia

SPARE_ROWS = 8
# Each level of the tree would add its own growth of rounding errors, and in a dense matrix a good pivot costs little.
LEAST_THRESHOLD = 1e-2


class BorderSystem:
    """A row for which a child found no stable pivot is eliminated here, so a singular block needs no regularisation.

    Each child has spare rows for those, filled with the identity while unused, so that the pattern seldom changes.
    """

    def __init__(self, kkt: Kkt, shared_places: Sequence[Indices]) -> None:
        self.kkt, self.shared_places = kkt, shared_places
        self.spare = [-1] * len(shared_places)

    def summed(self, shared_parts: Sequence[Floats]) -> Floats:
        """A vector of this node, from one on each child's shared rows."""
        total = np.zeros(self.kkt.size)
        for places, part in zip(self.shared_places, shared_parts, strict=True):
            total[places] += part
        return total

    def factorise(self, eliminations: Sequence[Elimination], threshold: float) -> Elimination:
        """The inertias of the children and of this node's own rows add up (Haynsworth)."""
        needed = [each.delayed for each in eliminations]
        is_short = any(count > spare for count, spare in zip(needed, self.spare, strict=True))
        if is_short or sum(self.spare) > 4 * sum(needed) + 2 * SPARE_ROWS * len(needed):
            self._analyse([count + count // 2 + min(max(needed), SPARE_ROWS) for count in needed])
        parts, self.places = [self.kkt.values], []
        for each, places, spare in zip(eliminations, self.all_places, self.spare, strict=True):
            if unused := spare - each.delayed:
                lengths = len(places) - np.arange(unused)
                parts.append(np.zeros(lengths.sum()))
                parts[-1][np.cumsum(lengths) - lengths] = 1
            parts.append(each.complement)
            self.places.append(places[unused:])
        own = self.factorisation.factorise(np.concatenate(parts), max(threshold, LEAST_THRESHOLD))
        inertia = Inertia(*map(sum, zip(own, *(each.inertia for each in eliminations), strict=True)))
        delayed = len(self.factorisation.remaining) - len(self.kkt.shared)
        return Elimination(inertia, self.factorisation.complement, delayed)

    def _analyse(self, spare: list[int]) -> None:
        self.spare, ends = spare, self.kkt.size + np.cumsum(spare)
        self.all_places = [
            np.append(np.arange(end - count, end, dtype=np.int32), shared)
            for end, count, shared in zip(ends, spare, self.shared_places, strict=True)
        ]
        children = np.zeros(ends[-1], np.int64)  # a bit for each that touches the row
        for child, places in enumerate(self.all_places):
            children[places] |= 1 << child
        # Rows that the same children touch have the same pattern, and are ordered as one.
        children[self.kkt.shared] *= -1
        _, first, group = np.unique(children, return_index=True, return_inverse=True)
        partners = np.where(children == 0, np.arange(ends[-1]), first[group]).astype(np.int32)
        kkt = self.kkt
        self.factorisation = Factorisation(
            kkt.rows, kkt.columns, len(partners), kkt.shared, partners, kkt.threads, self.all_places
        )

    def forward(self, reduced_sides: Sequence[Floats]) -> Floats:
        """From the right-hand sides of the children's complements to that of this node's."""
        self.vector = vector = np.zeros(self.factorisation.size)
        vector[: self.kkt.size] = self.kkt.residual
        for places, side in zip(self.places, reduced_sides, strict=True):
            vector[places] += side
        self.factorisation.forward(vector)
        return vector[self.factorisation.remaining]

    def backward(self, remaining: Floats) -> list[Floats]:
        """Correct this node's solution, and give each child that of its remaining rows."""
        vector = self.vector
        vector[self.factorisation.remaining] = remaining
        self.factorisation.backward(vector)
        self.kkt.solution += vector[: self.kkt.size]
        return [vector[places] for places in self.places]
