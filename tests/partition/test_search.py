from dataclasses import replace

import numpy as np
import pytest
from structures import assert_valid, chain_rows, grid_rows, model_of, product_family, random_model, shuffled

from cpre.partition import (
    BORDER,
    Structure,
    choose_partition,
    dissection,
    find_partition,
    separable_partition,
    summarise,
    tree_summary,
)
from cpre.partition.effort import TooWide
from cpre.partition.tree import level_widths
from cpre.settings import Settings, with_values


def partitioned(model, blocks, linking=True, **options):
    partition = find_partition(Structure(model), blocks, with_values(Settings(), options), linking=linking)
    assert_valid(model, partition)
    return partition


def balance(partition, model):
    return summarise(partition, model)["balance"]


def scenarios(count, shared, length):
    """Chains that each meet every one of the first `shared` variables once."""
    rows, generator = [], np.random.default_rng(0)
    for first in range(shared, shared + count * length, length):
        rows += chain_rows(length, first) + [[v, first + generator.integers(length)] for v in range(shared)]
    return model_of(shared + count * length, rows)


@pytest.mark.parametrize("blocks", [2, 3, 8])
def test_a_shuffled_chain_is_cut_once_between_blocks(blocks):
    model = model_of(5000, shuffled(5000, chain_rows(5000), 1))
    partition = partitioned(model, blocks)
    assert (len(partition.global_rows), len(partition.linking_variables)) == (blocks - 1, 0)
    assert balance(partition, model) < 1.04


def test_a_long_band_loses_no_net_in_coarsening():
    model = model_of(400_000, [], nonlinear=np.arange(399_998)[:, None] + np.arange(3))
    assert find_partition(Structure(model), 2, Settings()).border_size == 2


@pytest.mark.parametrize(("quality", "limit"), [("fast", 66), ("best", 60)])
def test_a_grid_is_cut_across_its_short_side(quality, limit):
    model = model_of(30 * 70, shuffled(30 * 70, grid_rows(30, 70), 2))
    partition = partitioned(model, 2, quality=quality)
    assert partition.border_size <= limit  # a straight cut meets two stencils in each of 30 lines
    assert balance(partition, model) < 1.04


def test_periods_are_cut_at_their_short_linking_rows():
    rows = [[period * 400 + v for v in row] for period in range(24) for row in grid_rows(20, 20)]
    rows += [[period * 400 + v, period * 400 + 400 + v] for period in range(23) for v in (21, 150, 222, 310, 378)]
    assert partitioned(model_of(9600, rows), 4).border_size == 3 * 5


def network_over_time(side, periods):
    """Each line of a square network has a flow, which its ends decide. Every third node has a supply with a ramp."""
    nodes = side * side
    lines = [(i, j) for i in range(nodes) for j in (i + 1, i + side) if j < nodes and (j - i == side or j % side)]
    supplies = range(0, nodes, 3)
    size = nodes + len(lines) + len(supplies)
    laws = [[*line, nodes + number] for number, line in enumerate(lines)]
    balances = [[nodes + number for number, line in enumerate(lines) if node in line] for node in range(nodes)]
    for number, node in enumerate(supplies):
        balances[node].append(nodes + len(lines) + number)
    rows = [[period * size + v for v in row] for period in range(periods) for row in laws + balances]
    rows += [[v, v + size] for v in range(size * (periods - 1)) if v % size >= size - len(supplies)]
    return size * periods, rows, len(supplies)


@pytest.mark.parametrize(("side", "periods", "seed"), [(6, 24, 0), (8, 16, 1), (10, 48, 2)])
def test_a_network_over_time_is_cut_between_periods_in_any_order(side, periods, seed):
    size, rows, ramps = network_over_time(side, periods)
    for written in (rows, shuffled(size, rows, seed)):
        assert partitioned(model_of(size, written), 2).border_size == ramps


def test_the_terms_of_a_dense_row_stay_within_blocks():
    model = model_of(2000, [list(range(2000))])
    chain = np.random.default_rng(0).permutation(2000)[np.array(chain_rows(2000))]
    model = replace(model, families=(product_family(chain, 0),))
    assert level_widths(Structure(model), partitioned(model, 2)) == [2]  # the row, and a variable of the chain


@pytest.mark.parametrize("is_mesh", [True, False])
def test_a_mesh_weighs_more_than_its_nonzeros_and_a_tree_does_not(is_mesh):
    # A chain with as many nonzeros hangs on it. The tree is as wide from its root, but has no fill.
    size = 170 * 170
    rows = grid_rows(170, 170) if is_mesh else [[v, (v - 1) // 2] for v in range(1, size) for _ in range(2)]
    length = (size + sum(map(len, rows))) // 3
    blocks = partitioned(model_of(size + length, rows + chain_rows(length + 1, size - 1)), 2).variable_block
    with_the_chain = np.mean(blocks[:size] == blocks[-1])
    assert 0.15 < with_the_chain < 0.5 if is_mesh else with_the_chain < 0.02


@pytest.mark.parametrize("blocks", [5, 16, 37])
def test_a_large_network_over_time_is_cut_between_periods_at_every_level(blocks):
    size, rows, ramps = network_over_time(6, 8 * 37)
    model = model_of(size, shuffled(size, rows, 0))
    partition = partitioned(model, blocks)
    assert partition.border_size == (blocks - 1) * ramps and balance(partition, model) < 1.1


def test_a_thorough_search_is_no_worse_than_a_quick_one():
    size, rows, ramps = network_over_time(15, 24)
    assert find_partition(Structure(model_of(size, rows)), 4, Settings(), thorough=True).border_size == 3 * ramps


def test_a_large_mesh_is_cut_along_its_diagonals():
    # A cut meets two stencils in each line or column that it passes: 2 n for a diagonal, and n for half of one.
    side = 130
    model = model_of(side**2, shuffled(side**2, grid_rows(side, side), 0))
    partition = partitioned(model, 8)
    assert partition.border_size <= 1.03 * (2 + 2 + 4 * 0.5**0.5) * side and balance(partition, model) < 1.04


def test_a_large_chain_links_only_the_parameter_that_several_blocks_use():
    rows = [[*row, 0, 1] if row[0] < 1000 else [*row, 0] for row in chain_rows(20_000, 2)]
    partition = partitioned(model_of(20_002, rows), 4)
    assert (partition.linking_variables.tolist(), len(partition.global_rows)) == ([0], 3)


def test_only_one_cut_of_a_grid_reaches_the_root():
    model = model_of(3600, shuffled(3600, grid_rows(60, 60), 0))
    root = tree_summary(Structure(model), partitioned(model, 32))[0]
    assert root["global_constraints"] + root["linking_variables"] <= 2 * 60 + 5


def test_shared_parameters_become_linking_variables():
    rows = [[*row, 0, 1, 2] for first in range(3, 1203, 60) for row in chain_rows(60, first)]
    model = model_of(1203, rows)
    partition = partitioned(model, 4)
    assert (partition.linking_variables.tolist(), len(partition.global_rows)) == ([0, 1, 2], 0)
    unlinked = partitioned(model, 4, linking=False)
    assert len(unlinked.linking_variables) == 0 and len(unlinked.global_rows) > len(rows) / 2


@pytest.mark.parametrize("count", [6, 10, 40, 100])
def test_first_stage_variables_are_the_border_however_few_the_scenarios(count):
    partition = partitioned(scenarios(count, 20, 400), 2)
    assert (partition.linking_variables.tolist(), len(partition.global_rows)) == (list(range(20)), 0)


def test_a_parameter_of_one_half_stays_inside_its_block():
    rows = [[*row, half] for half in (0, 1) for row in chain_rows(300, 2 + 300 * half)]
    assert partitioned(model_of(602, rows), 2).border_size == 0


def test_a_variable_in_every_objective_term_is_linking():
    model = model_of(400, chain_rows(399, 1), [[0, variable] for variable in range(1, 400)])
    partition = partitioned(model, 2)
    assert (partition.linking_variables.tolist(), len(partition.global_rows)) == ([0], 1)


def test_a_row_of_linking_variables_and_a_dense_row_are_global():
    rows = [[0, 1], list(range(2, 802))] + [[0, 1, variable, variable + 1] for variable in range(2, 802, 2)]
    partition = partitioned(model_of(802, rows), 4)
    assert (partition.linking_variables.tolist(), partition.global_rows.tolist()) == ([0, 1], [0, 1])


def test_small_components_are_packed_whole_even_if_unevenly():
    partition = partitioned(model_of(84, [[2 * pair, 2 * pair + 1] for pair in range(42)]), 8)
    assert (partition.border_size, partition.components) == (0, 42)
    assert sorted(np.bincount(partition.row_block)) == [5] * 6 + [6] * 2


def test_only_the_component_that_is_too_large_is_cut():
    rows = chain_rows(3000) + [row for first in range(3000, 4000, 10) for row in chain_rows(10, first)]
    model = model_of(4000, rows)
    partition = partitioned(model, 2)
    assert partition.border_size == 1 and partition.global_rows[0] < 2999
    assert balance(partition, model) < 1.04


def test_components_that_the_objective_couples_stay_together():
    order = np.random.default_rng(3).permutation(200)
    terms = 2 * order[np.array(chain_rows(200))]
    model = model_of(400, [[2 * pair, 2 * pair + 1] for pair in range(200)], terms)
    for partition in (partitioned(model, 4), separable_partition(Structure(model), 4)):
        ends = partition.variable_block[terms]
        assert (partition.border_size, np.count_nonzero(ends[:, 0] != ends[:, 1])) == (0, 3)


def test_many_blocks_are_even():
    model = model_of(13_400, chain_rows(13_400))
    partition = partitioned(model, 67)
    assert partition.block_count == 67 and partition.border_size <= 70
    assert balance(partition, model) < 1.1


def test_the_count_is_clamped_and_one_block_has_no_border():
    model = model_of(3, [[0, 1, 2], []])
    assert sorted(partitioned(model, 50).variable_block) == [0, 1, 2]
    assert partitioned(model, 1).row_block.tolist() == [0, 0]
    assert find_partition(Structure(model_of(0, [[]])), 4, Settings()).row_block.tolist() == [0]


def test_a_seed_repeats_its_partition():
    model = model_of(500, np.random.default_rng(0).integers(500, size=(900, 3)).tolist())
    first, again, other = (partitioned(model, 3, seed=seed).variable_block for seed in (7, 7, 2**40))
    assert (first == again).all() and (first != other).any()


@pytest.mark.parametrize("seed", range(40))
def test_any_model_gets_a_valid_partition(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(dissection, "FEWEST_VARIABLES", 0)
    generator = np.random.default_rng(seed)
    model = random_model(generator)
    for blocks, linking in ((2, True), (generator.integers(3, 20), True), (3, False)):
        partition = partitioned(model, int(blocks), linking)
        assert partition.block_count == min(blocks, model.variable_count)
        assert linking or BORDER not in partition.variable_block


def test_a_separable_partition_never_cuts_a_component():
    model = model_of(104, [*chain_rows(100), [100, 101], []])
    each, two, many = (separable_partition(Structure(model), blocks) for blocks in (None, 2, 9))
    assert each.variable_block.tolist() == many.variable_block.tolist() == [0] * 100 + [1, 1, 2, 3]
    assert sorted(np.bincount(two.variable_block)) == [4, 100]
    assert each.border_size == two.border_size == 0


def bounded(model):
    return replace(model, lower=np.zeros(model.variable_count))


def chosen(model, *workers):
    structure = Structure(model)
    return [choose_partition(structure, count, Settings()).block_count for count in workers]


def long_chain(size):
    return model_of(size, [], nonlinear=np.arange(size - 1)[:, None] + np.arange(2))


def test_the_choice_splits_only_large_models_with_narrow_borders():
    tangled = model_of(20_000, [], nonlinear=np.random.default_rng(0).integers(20_000, size=(90_000, 2)))
    assert tangled.is_large and not long_chain(1000).is_large
    assert chosen(bounded(long_chain(1000)), 3) == chosen(bounded(tangled), 2) == [1]
    assert chosen(bounded(long_chain(110_000)), 1, 3) == [1, 3]


def test_a_model_without_bounds_must_be_larger_to_repay_its_blocks():
    model = long_chain(100_000)
    assert (chosen(model, 2), chosen(bounded(model), 2)) == ([1], [2])


def test_many_workers_get_many_blocks_but_not_tiny_ones():
    assert 16 <= chosen(bounded(long_chain(500_000)), 1024)[0] <= 64


def square_mesh(side):
    nodes = np.arange(side * side).reshape(side, side)
    stencils = np.stack([nodes[1:-1, 1:-1], nodes[:-2, 1:-1], nodes[2:, 1:-1], nodes[1:-1, :-2], nodes[1:-1, 2:]], -1)
    return model_of(nodes.size, stencils.reshape(-1, 5).tolist())


def test_a_mesh_is_left_to_two_threads_but_shared_among_more_workers():
    assert chosen(bounded(square_mesh(300)), 2, 4) == [1, 4]


def test_the_search_gives_up_on_a_top_cut_that_is_too_wide():
    structure = Structure(square_mesh(130))  # its best cut has about 260 entries
    assert find_partition(structure, 2, Settings(), widest=260).block_count == 2
    with pytest.raises(TooWide):
        find_partition(structure, 2, Settings(), widest=130)


def test_the_choice_counts_objective_terms_as_border():
    terms = np.random.default_rng(0).integers(90_000, size=(126_000, 2))
    tangled, banded = (
        bounded(model_of(90_000, [], pairs, nonlinear=np.arange(90_000)[:, None].repeat(2, 0)))
        for pairs in (terms, (terms[:, :1] + np.arange(2)) % 90_000)
    )
    assert (chosen(tangled, 2), chosen(banded, 2)) == ([1], [2])
