"""The loop of every worker but the first."""

import pickle
import traceback
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib import import_module

from cpre.workers.holder import Answer, Holder
from cpre.workers.messages import decode, encode
from cpre.workers.transport import Frames


def import_ahead(modules: Iterable[str]) -> None:
    """A name of the form `module:function` also has the function called."""
    for module, _, function in (name.partition(":") for name in modules):
        with suppress(Exception):  # the error comes again, and is passed on, if an object needs the module
            imported = import_module(module)
            if function:
                getattr(imported, function)()


def serve(receive: Callable[[], Frames], send: Callable[[Frames], None]) -> None:
    """Answer requests until `receive` or `send` raises EOFError."""
    import numpy as np

    holder = Holder()
    with np.errstate(all="ignore"), suppress(EOFError):
        while True:
            if frames := _answer(holder, receive()):
                send(frames)


def _answer(holder: Holder, request: Frames) -> Frames:
    try:
        action, *arguments = decode(request)
        answer: Answer | None = getattr(holder, action)(*arguments)
        if answer is None:
            return []
        if answer.error is not None:
            answer = Answer([], _portable(answer.error), answer.seconds)
        return encode(tuple(answer))
    except Exception as error:
        return encode(([], _portable(error), 0.0))


def _portable(error: Exception) -> Exception:
    """The error with a note of where it arose, or a stand-in if it would not survive pickling."""
    origin = "".join(traceback.format_tb(error.__traceback__))
    try:
        copy: Exception = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note(f"Raised in a worker:\n{origin}")
    return copy
