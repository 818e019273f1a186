import math
import os
import signal
import sys
import weakref

import held
import numpy as np
import pytest
from held import Bracket
from threaded import threaded_workers
from yaml_problems import example

from cpre.partition import Structure, dissection, find_partition, from_labels
from cpre.pipeline import Context, cuts, run
from cpre.reformulations.split import whole_tree
from cpre.workers import LocalWorkers, Plan, WorkerLost, open_workers


def plan_of(first, last):
    """Lopsided, so that its halves are not those of the workers."""
    if last - first == 1:
        return Plan((first, 0))
    middle = first + max((last - first) // 3, 1)
    return Plan((None, 2), [plan_of(first, middle), plan_of(middle, last)])


SEVEN = "((0ll 1lr) (2rl (3rrl (4rrrl (5rrrrl 6rrrrr)))))"


@pytest.mark.parametrize("count", [1, 2, 3, 5, 7, 9])
def test_a_tree_answers_alike_on_any_number_of_workers_and_outlasts_an_error(count):
    with threaded_workers(count) as (workers, _):
        tree = workers.place_tree(Bracket, plan_of(0, 7))
        for path in ("", "r", "rrr", "rrrrr"):
            with pytest.raises(ZeroDivisionError):
                tree.call(Bracket.spell, "", (path, divmod, 1, 0))
        assert tree.call(Bracket.spell) == SEVEN


@pytest.mark.parametrize("leaves", [1, 2])
def test_clearing_frees_a_tree_of_any_size(leaves):
    workers, made = LocalWorkers(), weakref.WeakSet()
    tree = workers.place_tree(lambda *arguments: made.add(node := Bracket(*arguments)) or node, plan_of(0, leaves))
    assert len(made) == 2 * leaves - 1
    workers.clear()
    assert not made
    with pytest.raises(WorkerLost):
        tree.call(Bracket.spell)


@pytest.mark.parametrize("path", ["rrr", "rrrrr"])
def test_the_death_of_a_leader_or_of_a_worker_below_it_is_noticed_and_made_good(path):
    with open_workers() as workers:
        workers.use(7)
        with pytest.raises(WorkerLost, match=f"worker {4 if path == 'rrr' else 6} exited with code 7"):
            workers.place_tree(Bracket, plan_of(0, 7)).call(Bracket.spell, "", (path, os._exit, 7))
        assert workers.place_tree(Bracket, plan_of(0, 7)).call(Bracket.spell) == SEVEN
        processes = [process for _, process in workers.place(held.Probe, [()] * 7).call(held.Probe.place)]
    assert all(map(held.ends, processes[1:]))


def test_the_busiest_workers_messages_grow_as_the_logarithm_and_no_bit_changes():
    results, busiest = {}, {}
    for count in (1, 4, 16, 64):
        options = {"method": "schur", "blocks": 64, "workers": count, "max_iterations": 2}
        with threaded_workers(count) as (workers, messages):
            results[count] = result = run(example("burgers", options, steps=64, cells=4), Context(workers))
        assert (result.workers, result.stages[0].iterations) == (count, 2)
        assert np.array_equal(result.x, results[1].x)
        assert np.array_equal(result.duals, results[1].duals)
        busiest[count] = max(messages.values(), default=0)
    for count in (16, 64):
        assert busiest[4] < busiest[count] <= 1.1 * math.log(count, 4) * busiest[4]


def test_an_iteration_takes_four_rounds_and_one_for_the_point():
    problem, counts = example("burgers", {"method": "schur", "blocks": 2, "workers": 2}, steps=8, cells=4), []
    with threaded_workers(2) as (workers, messages):
        run(problem, Context(workers, on_iteration=lambda _: counts.append(messages[0])))
    assert np.median(np.diff(counts)) == 2 * 5


@pytest.mark.parametrize(("blocks", "fewest_dissected"), [(11, 10**6), (19, 0)])
def test_workers_find_the_blocks_that_one_process_finds(monkeypatch, blocks, fewest_dissected):
    monkeypatch.setattr(dissection, "FEWEST_VARIABLES", fewest_dissected)
    monkeypatch.setattr(dissection, "SMALLEST_CLUSTER", 4)
    monkeypatch.setattr(cuts, "WORTH_SENDING", 0)
    problem = example("burgers", steps=40, cells=4)
    structure, settings = Structure(problem.model), problem.settings
    with threaded_workers(3) as (workers, messages), cuts.cuts_shared(workers, 3):
        shared = find_partition(structure, blocks, settings)
    assert messages[2] > 0
    assert np.array_equal(shared.variable_block, find_partition(structure, blocks, settings).variable_block)


def test_blocks_in_any_order_give_narrow_nodes_and_the_same_answer():
    problem = example("burgers", {"method": "schur"}, steps=80, cells=12)
    shuffled = from_labels(Structure(problem.model), np.repeat(np.random.default_rng(0).permutation(40), 2 * 12))
    root = whole_tree(Structure(problem.model), shuffled).split().share
    assert root.own_variables + root.own_rows <= 2 * 12  # of about 240 in the order given
    assert run(problem, blocks=shuffled).objective == pytest.approx(run(problem).objective, rel=1e-8)


@pytest.mark.skipif(sys.platform != "linux", reason="only there are workers forked")
def test_several_workers_are_forked_from_one_import_and_outlive_its_loss():
    with open_workers() as workers:
        workers.use(3)
        group = workers.place(held.Probe, [()] * 3)
        _, server, same = group.call(held.Probe.apply, os.getppid)
        assert server == same != os.getpid()
        os.kill(server, signal.SIGKILL)
        assert held.ends(server)
        with pytest.raises(WorkerLost):
            group.call_some(held.Probe.apply, {2: (os._exit, 1)})
        assert workers.place(held.Probe, [()] * 3).call(held.Probe.apply, os.getppid)[1:] == [os.getpid()] * 2
