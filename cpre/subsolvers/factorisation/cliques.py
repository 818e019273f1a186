"""Full symmetric blocks of a matrix, such as the Schur complements of other matrices, known by their rows alone."""

from collections.abc import Sequence

import numpy as np

from cpre.arrays import Indices

Cliques = Sequence[Indices]


def with_cliques(rows: Indices, columns: Indices, cliques: Cliques) -> tuple[Indices, Indices]:
    """The entries, followed by the lower triangle of each clique, column by column."""
    if not cliques:
        return rows, columns
    pairs = [(rows, columns)]
    for clique in cliques:
        earlier, later = np.triu_indices(len(clique))
        pairs.append((clique[later], clique[earlier]))
    return np.concatenate([each for each, _ in pairs]), np.concatenate([each for _, each in pairs])
