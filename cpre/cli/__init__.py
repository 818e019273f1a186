"""The command line. Nothing heavy is imported until a command needs it."""

import atexit
import gc
import os
import sys
import time
from typing import NoReturn

from cpre.dropin import version_line

ALLOCATIONS_PER_COLLECTION = 200_000  # Python's 700 has it search the modules being imported again and again


def main() -> NoReturn:
    started = time.monotonic() - time.process_time()
    arguments, as_ipopt = sys.argv[1:], os.path.basename(sys.argv[0]).lower().startswith("ipopt")
    if arguments in (["-v"], ["--version"]):
        print(version_line(as_ipopt))
        sys.exit(0)
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    from cpre.precompiled import Precompiled

    (precompiled := Precompiled()).install()
    from cpre.cli.signals import WATCHDOG
    from cpre.workers import serve_if_helper_rank, tune_process

    given = dict(os.environ)
    tune_process()
    os.environ.update(given)  # a thread count that the user set stands
    # Each rank of a job may run a modelling tool that calls cpre for a problem of its own.
    if serve_if_helper_rank(through_wrappers=not (as_ipopt or is_ampl_call(arguments))):
        sys.exit(0)
    WATCHDOG.start()
    codes: list[int] = []
    atexit.register(_skip_teardown, codes)
    codes.append(execute(arguments, started, as_ipopt))
    precompiled.save()
    sys.exit(codes[0])


def execute(arguments: list[str], started: float, as_ipopt: bool = False) -> int:
    """Run a command line and give its exit code. An AMPL solver's does not wait for the import of click."""
    if as_ipopt or is_ampl_call(arguments):
        from cpre.cli import ampl

        return ampl.execute(arguments, started, as_ipopt)
    from cpre.cli import commands

    return commands.execute(arguments, started)


def is_ampl_call(arguments: list[str]) -> bool:
    first, second = [*arguments, "", ""][:2]
    has_flag = first in ("-=", "-?", "-e", "-s") or first.startswith("-i") or second == "-s"
    return has_flag or second.startswith("wantsol") or any(word.startswith("-AMPL") for word in arguments)


def _skip_teardown(codes: list[int]) -> None:
    """Runs after every later exit handler. Freeing each object in turn would only delay the exit."""
    from cpre.workers import end_process

    if codes:
        end_process(codes[0])
