"""The command line. Nothing heavy is imported until a command needs it."""

import atexit
import gc
import os
import sys
import time
from typing import NoReturn

from cpre.version import VERSION

BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS")
ALLOCATIONS_PER_COLLECTION = 100_000  # Python's 700 has it search the modules being imported again and again


def main() -> NoReturn:
    started = time.monotonic() - time.process_time()
    if sys.argv[1:] in (["-v"], ["--version"]):
        print(f"cpre {VERSION}")
        sys.exit(0)
    for name in BLAS_THREADS:
        os.environ.setdefault(name, "1")
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    codes: list[int] = []
    atexit.register(_skip_teardown, codes)
    try:
        from cpre.cli.commands import execute

        codes.append(execute(sys.argv[1:], started))
    except KeyboardInterrupt:
        codes.append(130)
    sys.exit(codes[0])


def _skip_teardown(codes: list[int]) -> None:
    """Runs after every later exit handler. Freeing each object in turn would only delay the exit."""
    if codes and "mpi4py" not in sys.modules:  # MPI is finalised during the teardown
        os._exit(codes[0])
