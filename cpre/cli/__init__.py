"""The command line. Nothing heavy is imported until a command needs it."""

import atexit
import gc
import os
import sys
import time
from typing import NoReturn

from cpre.version import VERSION

ALLOCATIONS_PER_COLLECTION = 10_000  # Python's 700 has it search the modules being imported again and again


def main() -> NoReturn:
    started = time.monotonic() - time.process_time()
    if sys.argv[1:] in (["-v"], ["--version"]):
        print(f"cpre {VERSION}")
        sys.exit(0)
    from cpre.cli.signals import WATCHDOG
    from cpre.workers import serve_if_helper_rank, tune_process

    given = dict(os.environ)
    tune_process()
    os.environ.update(given)  # a thread count that the user set stands
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    # Each rank of a job may run a modelling tool that calls cpre for a problem of its own.
    if serve_if_helper_rank(through_wrappers="-AMPL" not in sys.argv):
        sys.exit(0)
    WATCHDOG.start()
    codes: list[int] = []
    atexit.register(_skip_teardown, codes)
    from cpre.cli.commands import execute

    codes.append(execute(sys.argv[1:], started))
    sys.exit(codes[0])


def _skip_teardown(codes: list[int]) -> None:
    """Runs after every later exit handler. Freeing each object in turn would only delay the exit."""
    from cpre.workers import end_process

    if codes:
        end_process(codes[0])
