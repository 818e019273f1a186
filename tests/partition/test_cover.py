from itertools import combinations

import numpy as np
import pytest
from structures import model_of

from cpre.partition import BORDER, Structure
from cpre.partition.cover import covering_variables


@pytest.mark.parametrize("seed", range(25))
def test_the_cover_is_the_smallest_and_has_fewest_variables(seed):
    # Each row has three variables of its own in block 0, and some of six shared ones in block 1.
    generator = np.random.default_rng(seed)
    foreign = [set(generator.choice(6, generator.integers(1, 3)).tolist()) for _ in range(generator.integers(3, 9))]
    rows = [[*shared, *range(6 + 3 * row, 9 + 3 * row)] for row, shared in enumerate(foreign)]
    labels = np.repeat(np.int32([1, 0]), [6, 3 * len(rows)])
    incidence = Structure(model_of(len(labels), rows)).incidence

    def cost(linking):
        return len(linking) + sum(not shared <= set(linking) for shared in foreign), len(linking)

    found = covering_variables(incidence, labels, np.full(len(rows), BORDER, np.int32), 2)
    assert cost(np.flatnonzero(found).tolist()) == min(
        cost(c) for size in range(7) for c in combinations(range(6), size)
    )
