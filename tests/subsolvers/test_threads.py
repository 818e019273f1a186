import _thread
import threading
import time

from cpre.subsolvers.factorisation import threads


def test_helpers_serve_many_calls_and_end_when_idle(monkeypatch):
    helpers, meeting, seen = threads.Helpers(), threading.Barrier(3), set()

    def meet():
        seen.add(threading.get_native_id())
        meeting.wait(30)

    for _ in range(5):
        helpers.run_together(meet, [()] * 3)
    assert len(seen) == 3
    monkeypatch.setattr(threads, "IDLE_SECONDS", 0.01)
    helpers.run_together(meet, [()] * 3)
    deadline = time.monotonic() + 30
    while helpers.count and time.monotonic() < deadline:
        time.sleep(0.01)
    assert helpers.count == 0


def test_the_caller_works_alone_where_no_thread_can_start(monkeypatch):
    def refuse(*_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(_thread, "start_new_thread", refuse)
    done = []
    threads.Helpers().run_together(done.append, [("caller",), ("helper",)])
    assert done == ["caller"]
