"""Running native code that may crash, print or hang, in a child process."""

import contextlib
import ctypes
import faulthandler
import os
import selectors
import signal
import sys
import warnings
from collections.abc import Callable
from typing import NoReturn

PR_SET_PDEATHSIG = 1  # from linux/prctl.h
SHOWN_OUTPUT = 200  # characters


class ChildFailure(Exception):
    """The text completes a sentence about the child, such as "was ended by SIGSEGV"."""


def run_isolated(task: Callable[[], bytes], seconds: int) -> bytes:
    """What the task returns in a forked copy of this process. Its output is shown only if it fails."""
    parent = os.getpid()
    with contextlib.ExitStack() as stack:
        try:
            answer, output = (
                [stack.enter_context(open(end, mode, 0)) for end, mode in zip(os.pipe(), ("rb", "wb"), strict=True)]
                for _ in range(2)
            )
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)  # the child needs no other thread
                child = os.fork()
        except OSError as error:
            raise ChildFailure(f"could not be started ({error.strerror})") from error
        if child == 0:
            _serve(task, seconds, parent, answer[1].fileno(), output[1].fileno())
        try:
            answer[1].close()
            output[1].close()
            result, printed = _read_all(answer[0].fileno(), output[0].fileno())
        except BaseException:
            os.kill(child, signal.SIGKILL)
            raise
        finally:
            code = _exit_code(child)
    if code or not result:
        raise ChildFailure(_cause(code, seconds, printed))
    return result


def _serve(task: Callable[[], bytes], seconds: int, parent: int, answer: int, output: int) -> NoReturn:
    code = 1
    try:
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
        # Interrupts are the parent's to handle. Crash handlers, such as those of MPI, are the parent's too.
        faulthandler.disable()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        for number in (signal.SIGALRM, signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE, signal.SIGILL):
            signal.signal(number, signal.SIG_DFL)
        signal.alarm(seconds)
        with open(os.dup(answer), "wb") as pipe:
            os.dup2(output, 1)
            os.dup2(output, 2)
            if os.getppid() == parent:
                pipe.write(task())
        code = 0
    except BaseException as error:
        os.write(output, f"\n{type(error).__name__}: {error}".encode(errors="replace"))
    finally:
        os._exit(code)


def _read_all(*pipes: int) -> list[bytes]:
    chunks: dict[int, list[bytes]] = {pipe: [] for pipe in pipes}
    with selectors.PollSelector() as selector:
        for pipe in pipes:
            selector.register(pipe, selectors.EVENT_READ)
        while selector.get_map():
            for key, _ in selector.select():
                chunks[key.fd].append(os.read(key.fd, 1 << 16))
                if not chunks[key.fd][-1]:
                    selector.unregister(key.fd)
    return [b"".join(chunks[pipe]) for pipe in pipes]


def _exit_code(child: int) -> int:
    try:
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    except ChildProcessError:  # a host program that ignores SIGCHLD leaves nothing to wait for
        return 0


def _cause(code: int, seconds: int, printed: bytes) -> str:
    if code == -signal.SIGALRM:
        return f"did not finish within {seconds} s"
    cause = f"was ended by signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exited with code {code}"
    words = " ".join(printed.decode(errors="replace").split())[-SHOWN_OUTPUT:]
    return f"{cause} after printing {words!r}" if words else cause
