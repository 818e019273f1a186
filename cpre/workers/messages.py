"""Objects to frames and back. The first frame is a pickle; each large array follows it uncopied."""

import copyreg
import io
import pickle
from collections.abc import Callable
from functools import cache
from typing import Any

from cpre.workers.transport import Frames

OWN_FRAME_BYTES = 1 << 15


def encode(message: object) -> Frames:
    stream, buffers = io.BytesIO(), []

    def in_band(buffer: pickle.PickleBuffer) -> bool:
        if (view := buffer.raw()).nbytes < OWN_FRAME_BYTES:
            return True
        buffers.append(view)
        return False

    pickler = pickle.Pickler(stream, 5, buffer_callback=in_band)
    pickler.dispatch_table = {**copyreg.dispatch_table, **_reducers()}
    pickler.dump(message)
    return [stream.getvalue(), *buffers]


def decode(frames: Frames) -> Any:
    """Arrays are writable and aligned, and own their frames, if those came from `new_frame`."""
    return pickle.loads(frames[0], buffers=frames[1:])


def new_frame(size: int) -> Any:
    import numpy as np

    return np.empty(size, np.uint8)


@cache
def _reducers() -> dict[type, Callable[[Any], Any]]:
    """Numpy's own are several times slower on small arrays, and keep an array read-only."""
    import numpy as np

    def array(values: Any) -> Any:
        flags, kind = values.flags, values.dtype
        if kind.kind not in "biufc" or not values.size:
            return values.__reduce__()
        if not (flags.writeable and flags.forc):
            values = values.copy("A")
        arguments = (values.shape, kind.str, pickle.PickleBuffer(values))
        return np.ndarray, arguments if values.flags.c_contiguous else (*arguments, 0, values.strides)

    return {np.ndarray: array, np.float64: lambda value: (np.float64, (float(value),))}
