"""Whether an MPI launcher started this process, told without loading MPI."""

import os
import re
import stat
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

# Open MPI; MPICH, Intel MPI and Slurm's PMI-2; srun. A Slurm batch script has a task number, but no step size.
VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
MPI_LIBRARY = re.compile(rb"/libmpi[^/\n]*\.so")


class Launch(NamedTuple):
    rank: int
    size: int


def launch(through_wrappers: bool = True) -> Launch | None:
    """None unless this process is one of several ranks."""
    if os.environ.get("CPRE_MPI") == "0":
        return None
    for rank_name, size_name in VARIABLES:
        rank, size = os.environ.get(rank_name, ""), os.environ.get(size_name, "")
        if rank.isdecimal() and size.isdecimal():
            alone = int(size) < 2 or _inherited(rank_name, through_wrappers)
            return None if alone else Launch(int(rank), int(size))
    return None


def _inherited(rank_name: str, through_wrappers: bool) -> bool:
    """Whether the variables were meant for another program, which then started this one."""
    if rank_name == "SLURM_PROCID" and "SLURM_PTY_PORT" in os.environ:  # an interactive shell
        return True
    if rank_name == "PMI_RANK" and "PMI_FD" in os.environ and not _is_socket(os.environ["PMI_FD"]):
        return True
    wrappers = _maps_of_wrappers(f"{rank_name}={os.environ[rank_name]}".encode())
    return any(not through_wrappers or MPI_LIBRARY.search(maps) for maps in wrappers)


def _is_socket(descriptor: str) -> bool:
    with suppress(OSError, ValueError):
        return stat.S_ISSOCK(os.fstat(int(descriptor)).st_mode)
    return False


def _maps_of_wrappers(assignment: bytes) -> Iterator[bytes]:
    """The mapped files of each ancestor below the launcher, which is the first one to lack the variable."""
    process = os.getppid()
    with suppress(OSError):
        while assignment in _about(process, "environ").split(b"\0"):
            yield _about(process, "maps")
            process = int(_about(process, "stat").rpartition(b")")[2].split()[1])


def _about(process: int, topic: str) -> bytes:
    with open(f"/proc/{process}/{topic}", "rb") as file:
        return file.read()
