import _thread

import pytest

from cpre.formats.background import Background


def test_the_work_is_done_once():
    calls = []
    work = Background(lambda: calls.append(1) or 7)
    assert (work.result(), work.result(), calls) == (7, 7, [1])


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        Background(lambda: 1 / 0).result()


def test_without_threads_the_caller_does_the_work(monkeypatch):
    def refuse(*_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(_thread, "start_new_thread", refuse)
    assert Background(_thread.get_ident).result() == _thread.get_ident()
