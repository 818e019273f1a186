"""The processes of one command: which back end it has, and how they all end."""

import atexit
import ctypes
import gc
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from typing import TYPE_CHECKING, NoReturn

from cpre.errors import InputError
from cpre.workers.host import can_fork_workers, ignore_interrupts, tune_process
from cpre.workers.interface import Workers
from cpre.workers.launcher import Launch, launch
from cpre.workers.on_demand import ChildrenOnDemand
from cpre.workers.pool import Pool
from cpre.workers.serving import import_ahead

if TYPE_CHECKING:
    from cpre.workers.ranks import Ranks

_ranks: "Ranks | InputError | None" = None  # on rank 0 of several: the others, or why they cannot be reached


def serve_if_helper_rank(*, through_wrappers: bool = True) -> bool:
    """Join the MPI job, if a launcher started one. Ranks above 0 serve until rank 0 ends, and get True.

    Without `through_wrappers`, only a process that the launcher itself started is a rank.
    A program that does not call this keeps its ranks to itself: `open_workers` then gives each rank child processes.
    """
    global _ranks
    if _ranks is not None or (place := launch(through_wrappers)) is None:
        return False
    tune_process()
    if place.rank > 0:
        ignore_interrupts()
    try:
        ranks = _join(place)
    except InputError as error:
        _ranks = error  # only rank 0 says so
        return place.rank > 0
    if place.rank > 0:
        from cpre.workers.ranks import serve_rank

        serve_rank()
        return True
    _ranks = ranks
    atexit.register(ranks.release, 1)
    return False


def _join(place: Launch) -> "Ranks":
    started = f"cpre was started on {place.size} MPI ranks, but"
    alone = "or set CPRE_MPI=0 to run each task on its own"
    try:
        from cpre.workers.ranks import Ranks, unname_shared_memory
    except (ImportError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        remedy = "install cpre's `mpi` extra (pip install mpi4py) and an MPI library"
        raise InputError(f"{started} cannot load MPI ({cause}): {remedy}, {alone}") from None
    unname_shared_memory()
    ranks = Ranks()
    if ranks.capacity != place.size:
        remedy = "use the launcher of the MPI library that mpi4py loads (for srun, see its --mpi option)"
        raise InputError(f"{started} the MPI library sees {ranks.capacity}: {remedy}, {alone}")
    return ranks


@contextmanager
def open_workers(preload: Sequence[str] = (), *, early: int = 1, inherited: Sequence[str] = ()) -> Iterator[Workers]:
    """The ranks of the MPI job, or else child processes, which start on `use`. Each imports `preload` at once.

    So many workers are prepared `early`. Where the process is cpre's own, they will be copies of it as it is now,
    once it has imported the modules `inherited`.
    """
    if isinstance(_ranks, InputError):
        raise _ranks
    if _ranks is None:
        with closing(ChildrenOnDemand(preload)) as children:
            if early > 1 and can_fork_workers():
                import_ahead(inherited)
                gc.freeze()  # a collection writes to each object, which would copy its page
                children.fork_server_now()
            else:
                children.start(early)
            yield Pool(children)
    else:
        _ranks.preload(preload)
        pool = Pool(_ranks)
        try:
            yield pool
        finally:
            pool.clear()


def end_process(code: int, *, forced: bool = False) -> NoReturn:
    """Exit without the interpreter's clean-up, and end all workers. `forced` is for when they may be in mid-call."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
    if _ranks is not None and not isinstance(_ranks, InputError):
        from cpre.workers.ranks import abort

        (abort if forced else _ranks.release)(code)
        ctypes.PyDLL(None).exit(code)  # MPICH signs off in a C exit handler; without it the launcher kills the rest
    os._exit(code)
