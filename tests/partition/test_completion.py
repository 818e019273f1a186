import numpy as np
import pytest
from structures import assert_valid, chain_rows, model_of

from cpre.partition import BORDER, UNPLACED, Partition, Structure, from_labels


def completed(model, rows, variables=None):
    partition = from_labels(Structure(model), np.array(rows), variables and np.array(variables))
    assert_valid(model, partition)
    return partition.row_block.tolist(), partition.variable_block.tolist()


def test_variables_follow_their_rows_and_shared_ones_link():
    assert completed(model_of(5, chain_rows(5)), [0, 0, 1, 1]) == ([0, 0, 1, 1], [0, 0, BORDER, 1, 1])


def test_a_global_row_stays_global_and_its_own_variables_fill_the_smallest_block():
    model = model_of(6, [[0, 1, 2], [3], [0, 1], [4, 5]])
    assert completed(model, [0, 1, BORDER, BORDER]) == ([0, 1, BORDER, BORDER], [0, 0, 0, 1, 1, 1])


def test_a_block_of_linking_variables_only_is_dropped():
    assert completed(model_of(4, chain_rows(4)), [0, 3, 7]) == ([0, BORDER, 1], [0, BORDER, BORDER, 1])


def test_a_variable_listed_in_one_block_and_used_by_another_links():
    assert completed(model_of(4, [[0, 1], [2, 3]]), [0, 1], [0, 1, 1, 1]) == ([0, 1], [0, BORDER, 1, 1])


def test_defined_rows_join_the_block_that_uses_them():
    model = model_of(7, [[0], [1, 5], [2, 3, 4], [4, 5], [0, 6]], defined=3)
    assert completed(model, [0, 1] + [UNPLACED] * 3) == ([0, 1, 1, 1, 0], [0, 1, 1, 1, 1, 1, 0])


def test_labels_must_fit_the_model():
    with pytest.raises(ValueError, match="one label for each row"):
        from_labels(Structure(model_of(2, [[0, 1]])), np.array([0, 0]))


def test_restriction_drops_emptied_blocks():
    whole = Partition(3, np.int32([0, 1, BORDER, 2, 2]), np.int32([0, 1, 2, BORDER]), 1)
    part = whole.restricted(np.int32([0, 2, 4]), np.int32([1, 2, 3]))
    assert (part.block_count, part.variable_block.tolist()) == (2, [0, BORDER, 1])
    assert part.row_block.tolist() == [BORDER, 1, BORDER]
    only_linking = whole.restricted(np.int32([2]), np.int32([3]))
    assert (only_linking.block_count, only_linking.border_size) == (1, 0)
