"""How time and memory change with workers and with size, and what starting up costs."""

import os
import shutil
import statistics
import sys
from collections.abc import Iterator
from typing import Any

from benchmarks.running import PROBLEMS, SCRATCH, Example, Run, solve, table, timed

SPLIT = (Example("opf", "hours", 96), Example("fit", "experiments", 1000), Example("burgers", "steps", 2000))
SHARED, MANY = (Example("burgers", "steps", 12500), Example("opf", "hours", 480)), 16
MESH = "ex4_2"
SIZES = (
    *(Example("opf", "hours", hours) for hours in (24, 240)),
    *(Example("burgers", "steps", steps) for steps in (500, 5000, 12500)),
    *(Example("elec", "n", charges) for charges in (1000, 3000)),
)


def _solve_seconds(run: Run) -> float:
    return run.report["seconds"]["solve"]


def _worker_rows() -> Iterator[list[Any]]:
    for example in SPLIT:
        arguments = [*example.arguments, "--blocks", 2]
        one, two = (_solve_seconds(solve(*arguments, "--workers", count, repeats=3)) for count in (1, 2))
        ranks: float | str = "no mpiexec"
        if shutil.which("mpiexec"):
            ranks = _solve_seconds(solve(*arguments, launcher=["mpiexec", "-n", "2"], repeats=3))
        yield [example, one, two, ranks, one / two]


def with_workers() -> None:
    table("Solve phase on two blocks, seconds", ["Model", "1 worker", "2 workers", "2 ranks", "Gain"], _worker_rows())


def _bound_row(name: object, *arguments: Any) -> list[Any]:
    one, many = (solve(*arguments, "--workers", count, "--blocks", count, repeats=3, usage=True) for count in (1, MANY))
    shares = one.cpu_seconds / many.cpu_seconds, many.megabytes / one.megabytes
    return [
        name,
        one.cpu_seconds,
        many.cpu_seconds,
        shares[0],
        round(one.megabytes),
        round(many.megabytes),
        shares[1],
    ]


def bound() -> None:
    """No run ends before its busiest process, however many cores there are."""
    from benchmarks.public_models import written

    header = [
        "Model",
        "One worker, CPU s",
        f"Busiest of {MANY}",
        "Bound",
        "One worker, MB",
        f"Largest of {MANY}",
        "Share",
    ]
    mesh, path = next(written(SCRATCH, MESH))
    rows = [*(_bound_row(example, *example.arguments) for example in SHARED), _bound_row(f"`{mesh}`", path)]
    table("A bound on the gain of a whole run", header, rows)


def _size_row(example: Example) -> list[Any]:
    run = solve(*example.arguments, limit=600, usage=True)
    seconds = run.report["seconds"]
    preparation = f"{(seconds['read'] + seconds['compile']) / run.seconds:.0%}"
    per_iteration = 1000 * _solve_seconds(run) / run.iterations
    return [
        example,
        f"{run.report['variables']:,}",
        run,
        run.iterations,
        per_iteration,
        round(run.megabytes),
        preparation,
    ]


def with_size() -> None:
    header = [
        "Model",
        "Variables",
        "Seconds",
        "Iterations",
        "ms an iteration",
        "MB, largest process",
        "Reading, compiling",
    ]
    table("Growth with size, from the YAML files", header, map(_size_row, SIZES))


def start_up() -> None:
    imports = statistics.median(timed([sys.executable, "-c", "import scipy.sparse, casadi"], 60)[0] for _ in range(7))
    usual = solve(PROBLEMS / "corner.yaml", repeats=7)
    os.environ["CPRE_CACHE"] = str(SCRATCH / "empty-cache")
    first = solve(PROBLEMS / "corner.yaml")
    del os.environ["CPRE_CACHE"]
    header = ["`import scipy.sparse, casadi`", "Two variables", "The same, first run after installing"]
    table("Start-up, seconds", header, [[imports, usual, first]])
