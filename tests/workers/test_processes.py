import ctypes
import os
import platform
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import held
import numpy as np
import pytest
from held import PATIENCE, Probe

import cpre
from cpre.errors import Breakdown, InputError
from cpre.settings import Settings
from cpre.termination.stopping import Stop
from cpre.workers import LocalWorkers, WorkerLost, heap, open_workers
from cpre.workers.early import early_workers

TESTS = str(Path(held.__file__).parent)
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="processes are observed through /proc")


@pytest.fixture(scope="module")
def shared():
    with open_workers(["colorsys", "no_such_module"]) as workers:
        yield workers


@pytest.fixture
def workers(shared):
    shared.use(3)
    yield shared
    shared.clear()


def probes(workers, count):
    return workers.place(Probe, [(label,) for label in range(count)])


def processes_of(group):
    return [process for _, process in group.call(held.Probe.place)]


def script(text, **options):
    opening = f"import sys; sys.path.append({TESTS!r})\nimport held\nfrom cpre.workers import open_workers\n"
    return subprocess.Popen([sys.executable, "-c", opening + text], stderr=subprocess.PIPE, text=True, **options)


@pytest.mark.parametrize(("count", "size", "runs"), [(3, 7, [2, 2, 3]), (3, 2, [1, 1]), (2, 4, [2, 2]), (1, 3, [3])])
def test_consecutive_objects_share_a_worker_and_the_first_is_this_process(workers, count, size, runs):
    workers.use(count)
    labels, processes = zip(*probes(workers, size).call(held.Probe.place), strict=True)
    distinct = list(dict.fromkeys(processes))
    assert labels == tuple(range(size))
    assert distinct[0] == os.getpid()
    assert list(processes) == np.repeat(distinct, runs).tolist()


def test_groups_keep_their_state_and_skip_objects_without_arguments(workers):
    first, second = probes(workers, 3), probes(workers, 4)
    workers.use(1)
    assert first.call_some(held.Probe.count, {1: ()}) == {1: 1}
    assert first.call(held.Probe.count) == [1, 2, 1]
    assert second.call(held.Probe.count) == [1, 1, 1, 1]
    assert probes(workers, 0).call(held.Probe.count) == []


def test_arrays_arrive_equal_writable_and_aligned(workers):
    random = np.random.default_rng(0)
    arrays = [np.empty((0, 3)), np.array(2.5), np.array(["a", "bc"]), np.array([{}, None])]
    for size in (3, 700):
        square = random.normal(size=(size, size))
        frozen = np.frombuffer(square.tobytes())
        arrays += [square > 0, square, square.T, square[::2, 1], frozen, square.astype(">i4")]
        arrays.append(np.frombuffer(bytearray(b"x" + square.tobytes()), offset=1))
    arrays += [random.normal(size=4200) for _ in range(1100)]  # more frames than one system call takes
    group = probes(workers, 2)
    assert set(group.call(held.Probe.apply, held.flags_of, arrays)[1]) == {(True, True)}
    for sent, returned in zip(arrays, group.call(held.Probe.echo, arrays)[1], strict=True):
        np.testing.assert_array_equal(returned, sent, strict=True)
        assert returned.flags.writeable and returned.flags.aligned
        assert returned.flags.f_contiguous or not sent.flags.f_contiguous


def test_this_process_works_while_a_child_is_not_reading(workers):
    group = probes(workers, 2)
    child = processes_of(group)[1]
    os.kill(child, signal.SIGSTOP)
    sums = group.call_each(held.Probe.apply, [(os.kill, child, signal.SIGCONT), (np.sum, np.ones(4_000_000))])
    assert sums == [None, 4_000_000]


@pytest.mark.parametrize(
    "error", [Stop("stalled", "no step"), InputError("bad", "a.nl", 3), Breakdown("broke"), MemoryError(), KeyError(7)]
)
@pytest.mark.parametrize("local", [False, True])
def test_the_first_error_is_raised_intact_after_all_have_answered(workers, local, error):
    group = probes(LocalWorkers() if local else workers, 6)
    with pytest.raises(type(error)) as caught:
        group.call_each(held.Probe.count, [(), (), (error,), (), (ValueError("later"),), ()])
    assert (caught.value.args, str(caught.value)) == (error.args, str(error))
    assert group.call(held.Probe.count) == [2] * 6


def test_what_cannot_travel_is_an_error_and_the_worker_goes_on(workers):
    group = probes(workers, 2)
    with pytest.raises(RuntimeError, match="Unpicklable: this and that"):
        group.call_some(held.Probe.apply, {1: (held.raise_unpicklable,)})
    with pytest.raises(TypeError, match="cannot pickle"):
        group.call_some(held.Probe.apply, {1: (held.new_lock,)})
    with pytest.raises(Breakdown, match="cannot build"):
        workers.place(Probe, [(0,), (Breakdown("cannot build"),)])
    assert group.call(held.Probe.count) == [1, 1]


def test_children_are_prepared(workers):
    group = probes(workers, 2)
    assert group.call(held.Probe.apply, held.is_loaded, "colorsys")[1]
    assert group.call(held.Probe.apply, os.getenv, "OPENBLAS_NUM_THREADS")[1] == "1"
    assert set(group.call(held.Probe.apply, np.geterr)[1].values()) == {"ignore"}
    assert group.call_some(held.Probe.apply, {1: (os.read, 0, 1)})[1] == b""
    for number in (signal.SIGINT, signal.SIGTERM):
        os.kill(processes_of(group)[1], number)
    assert group.call(held.Probe.count) == [1, 1]


def test_busy_time_is_booked_to_the_worker_that_spent_it(workers):
    group = probes(workers, 3)
    before = workers.busy_seconds()
    group.call_some(held.Probe.apply, {2: (time.sleep, 0.05)})
    spent = np.subtract(workers.busy_seconds(), before)
    assert spent[1] == 0
    assert spent[2] >= 0.05


@pytest.mark.parametrize(("fault", "cause"), [((held.crash,), "was ended by SIGSEGV"), ((os._exit, 7), "code 7")])
def test_a_death_is_noticed_while_another_worker_is_stuck(workers, fault, cause):
    group = probes(workers, 3)
    before = processes_of(group)
    with pytest.raises(WorkerLost, match=f"worker 2 .*{cause}"):
        group.call_some(held.Probe.apply, {1: (held.block,), 2: fault})
    with pytest.raises(WorkerLost):
        group.call(held.Probe.count)
    assert set(processes_of(probes(workers, 3))) & set(before) == {os.getpid()}


def test_a_worker_that_died_idle_is_noticed_on_a_large_message(workers):
    workers.use(2)
    os.kill(processes_of(probes(workers, 2))[1], signal.SIGKILL)
    with pytest.raises(WorkerLost, match="SIGKILL"):
        workers.place(Probe, [(np.zeros(2_000_000),)] * 2)
    assert probes(workers, 2).call(held.Probe.count) == [1, 1]


@linux_only
def test_children_start_on_use_outlive_their_starting_thread_and_end_with_the_context():
    before = set(held.children_of(os.getpid()))
    with open_workers() as workers:
        assert set(held.children_of(os.getpid())) == before
        starter = threading.Thread(target=lambda: (workers.use(2), probes(workers, 2)))
        starter.start()
        starter.join()
        group = probes(workers, 2)
        child = processes_of(group)[1]
        with pytest.raises(KeyboardInterrupt):
            group.call_each(held.Probe.apply, [(signal.default_int_handler, 2, None), (held.block,)])
        assert held.ends(child)
    assert set(held.children_of(os.getpid())) == before


@linux_only
def test_a_child_and_its_own_child_die_with_a_killed_parent_even_in_native_code():
    text = """
import os
with open_workers() as workers:
    workers.use(2)
    group = workers.place(held.Probe, [(), ()])
    spawned = group.call_some(held.Probe.apply, {1: (os.spawnlp, os.P_NOWAIT, "sleep", "sleep", "300")})
    print(spawned[1], file=sys.stderr)
    group.call_some(held.Probe.apply, {1: (held.block, True)})
"""
    with script(text) as parent:
        descendants = [int(parent.stderr.readline().split()[-1]) for _ in range(2)]
        parent.kill()
    assert all(map(held.ends, descendants))


@linux_only
def test_only_cpres_own_process_is_forked_and_its_copies_hold_none_of_its_files():
    text = """
import os, sys
from cpre.workers import tune_process
def inherited():
    with open_workers(early=2) as workers:
        workers.use(2)
        group = workers.place(held.Probe, [(), ()])
        return [group.call(held.Probe.apply, *call)[1] for call in checks]
os.dup2(2, 77)
import colorsys
checks = (held.is_loaded, "colorsys"), (os.path.exists, "/proc/self/fd/77"), (os.readlink, "/proc/self/fd/1")
print(*inherited())
tune_process()
print(*inherited())
os.environ["OPENBLAS_NUM_THREADS"] = "2"
print(*inherited(), held.children_of(os.getpid()))
"""
    with script(text, stdout=subprocess.PIPE) as parent:
        lines = parent.communicate(timeout=PATIENCE)[0].splitlines()
    assert lines == ["False False /dev/null", "True False /dev/null", "False False /dev/null []"]


@linux_only
def test_a_copied_fork_server_and_its_workers_die_with_a_killed_parent():
    text = """
import os
from cpre.workers import tune_process
tune_process()
with open_workers(early=2) as workers:
    workers.use(2)
    print(*held.children_of(os.getpid()), file=sys.stderr)
    workers.place(held.Probe, [(), ()]).call_some(held.Probe.apply, {1: (held.block, True)})
"""
    with script(text) as parent:
        server, worker = (int(parent.stderr.readline().split()[-1]) for _ in range(2))
        parent.kill()
    assert server != worker
    assert held.ends(server) and held.ends(worker)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only its heap is set")
def test_memory_that_was_paged_in_ahead_is_used_and_kept():
    text = """
import threading
from cpre.workers import heap
def resident():
    return int(open("/proc/self/status").read().partition("VmRSS:")[2].split()[0]) >> 10
heap.keep_freed_memory()
before = resident()
heap.page_in_ahead(64 << 20)
for thread in set(threading.enumerate()) - {threading.current_thread()}:
    thread.join()
paged = resident()
array = b"x" * (40 << 20)
used = resident()
del array
print(paged - before, used - paged, resident() - used)
"""
    with script(text, stdout=subprocess.PIPE) as parent:
        megabytes = [*map(int, parent.communicate(timeout=PATIENCE)[0].split())]
    assert megabytes == pytest.approx([64, 0, 0], abs=8)


def test_paging_ahead_follows_a_block_that_the_allocator_moves(monkeypatch):
    blocks, live = [], {}

    def allocate(size):
        blocks.append(block := ctypes.create_string_buffer(size))
        live[ctypes.addressof(block)] = block
        return ctypes.addressof(block)

    def move(address, size):
        ctypes.memset(address, 1, len(live.pop(address)))
        return allocate(size)

    monkeypatch.setattr(heap, "PAGING_STEP", 16)
    monkeypatch.setattr(heap, "_glibc", lambda: SimpleNamespace(malloc=allocate, realloc=move, free=live.pop))
    before = set(threading.enumerate())
    heap.page_in_ahead(64)
    for thread in set(threading.enumerate()) - before:
        thread.join()
    assert not live
    assert [set(block.raw) for block in blocks] == [{1}, {1}, {1}, {0}]


@pytest.mark.parametrize(
    ("changes", "entries", "count"),
    [
        ({}, 50_000, 1),
        ({}, 10**6, 4),
        ({"method": "cpre"}, 50_000, 4),
        ({"blocks": 3}, 50_000, 3),
        ({"workers": 20}, 10, 8),
        ({"workers": 2, "method": "ipopt"}, 10**6, 1),
    ],
)
def test_workers_are_prepared_only_where_they_are_likely_to_be_used(changes, entries, count):
    assert early_workers(Settings(**changes), entries, 4) == count


def test_a_script_needs_no_main_guard_and_children_ignore_the_current_folder(tmp_path):
    (tmp_path / "colorsys.py").write_text("raise SystemExit(9)")
    text = """
assert not {"numpy", "multiprocessing", "mpi4py"} & set(sys.modules)
with open_workers(["colorsys"]) as workers:
    workers.use(2)
    group = workers.place(held.Probe, [(), ()])
    group.call_some(held.Probe.apply, {1: (print, "noise")})
    print(group.call(held.Probe.apply, eval, "__import__('cpre').__file__")[1])
"""
    with script(text, cwd=tmp_path, stdout=subprocess.PIPE) as parent:
        assert parent.communicate(timeout=PATIENCE) == (f"{cpre.__file__}\n", "")
