import _thread
import time

import numpy as np
import pytest

from cpre.arrays import Integers
from cpre.native import atomic_add, atomic_read, native, yield_core
from cpre.subsolvers.factorisation import threads


@native
def meet(arrived: Integers, count: int, patience: int) -> None:
    atomic_add(arrived, 0, 1)
    for _ in range(patience):
        if atomic_read(arrived, 0) < count:
            yield_core()


def arrivals(helpers, count, lingers):
    arrived = np.zeros(1, np.int64)
    helpers.run_together(meet, [(arrived, count, 1_000_000)] * count, lingers)
    return arrived[0]


def eventually(condition):
    deadline = time.monotonic() + 30
    while not (is_met := condition()) and time.monotonic() < deadline:
        time.sleep(0.01)
    return is_met


@pytest.mark.parametrize("lingers", [True, False])
def test_helpers_serve_many_calls_and_end_when_idle(monkeypatch, lingers):
    monkeypatch.setattr(threads, "IDLE_SECONDS", 0.2)
    helpers = threads.Helpers()
    for _ in range(5):
        assert eventually(lambda: arrivals(helpers, 3, lingers) == 3)
    assert eventually(lambda: not helpers.alarms)
    assert eventually(lambda: arrivals(helpers, 3, lingers) == 3)


def test_the_caller_works_alone_where_no_thread_can_start(monkeypatch):
    def refuse(*_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(_thread, "start_new_thread", refuse)
    assert arrivals(threads.Helpers(), 2, True) == 1
