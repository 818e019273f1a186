"""Finding members in large sets, against a dictionary."""

from itertools import product

import numpy as np
import pytest

from cpre.formats.yaml.keys import LONG_COLUMN
from cpre.formats.yaml.members import MISSING, Members, Product, as_product

PAIRS = [(i, j) for i in range(1, 40) for j in (i + 1, i + 30)]
TRIPLES = [(t, *pair) for t in range(5, 25) for pair in PAIRS]
SETS = {
    "ranges": (list(product(range(-3, 9), range(10), range(1, 12))), True),
    "pairs last": (TRIPLES, True),
    "pairs first": ([(*pair, t) for pair in PAIRS for t in range(20)], True),
    "one first value": (list(product([7], range(40), range(30))), True),
    "labels, fractions and gaps": (list(product([2j, 1j, 3], [0.5, 0.25], range(0, 3000, 10))), True),
    "one member short": (TRIPLES[:-1], False),
    "one member changed": ([*TRIPLES[:-1], (24, 39, 41)], False),
    "triangle": ([(i, j) for i in range(50) for j in range(i + 1)], False),
}


@pytest.mark.parametrize("name", SETS)
def test_a_set_has_the_same_members_as_a_product(name):
    listed, is_product = SETS[name]
    members = as_product(Members(tuple(np.array(column) * 1.0 for column in zip(*listed, strict=True))))
    assert isinstance(members, Product) == is_product
    assert [tuple(members[position]) for position in range(len(members))] == listed
    assert list(zip(*members.columns, strict=True)) == listed
    generator, positions = np.random.default_rng(0), {member: k for k, member in enumerate(listed)}
    for count in (50, LONG_COLUMN):
        rows, changes = generator.integers(len(listed), size=count), [0] * 12 + [1, -1, 0.3, -1e30, np.inf, np.nan]
        wanted = [column[rows] + generator.choice(changes, count) for column in members.columns]
        assert members.find(wanted).tolist() == [positions.get(each, MISSING) for each in zip(*wanted, strict=True)]
