"""The analyses of the last few small patterns. Reruns, the checks of a solution and repeated solves meet them again."""

from functools import lru_cache

import numpy as np

from cpre.arrays import Indices
from cpre.subsolvers.factorisation.analysis import analyse
from cpre.subsolvers.factorisation.cliques import Cliques
from cpre.subsolvers.factorisation.schedule import Schedule, plan
from cpre.subsolvers.factorisation.tree import Tree

MOST_ENTRIES = 100_000  # of a pattern that is worth its memory
PATTERNS = 8


def analysed(
    rows: Indices, columns: Indices, size: int, kept: Indices, partners: Indices | None, cliques: Cliques
) -> tuple[Tree, Schedule]:
    """Both are shared, and must not be changed."""
    if len(rows) > MOST_ENTRIES or cliques:
        return _planned(analyse(rows, columns, size, kept, partners, cliques))
    return _recent(size, *(None if each is None else each.tobytes() for each in (rows, columns, kept, partners)))


@lru_cache(maxsize=PATTERNS)
def _recent(size: int, rows: bytes, columns: bytes, kept: bytes, partners: bytes | None) -> tuple[Tree, Schedule]:
    def indices(stored: bytes) -> Indices:
        return np.frombuffer(stored, np.int32).copy()

    paired = None if partners is None else indices(partners)
    return _planned(analyse(indices(rows), indices(columns), size, indices(kept), paired, ()))


def _planned(tree: Tree) -> tuple[Tree, Schedule]:
    return tree, plan(tree)
