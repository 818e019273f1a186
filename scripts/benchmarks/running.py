"""Time whole processes, and print tables."""

import atexit
import json
import os
import shutil
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

PROBLEMS = Path(__file__).parents[2] / "problems"
SCRATCH = Path(tempfile.mkdtemp(prefix="cpre-benchmark-"))
atexit.register(shutil.rmtree, SCRATCH, ignore_errors=True)


@dataclass(frozen=True)
class Example:
    name: str
    parameter: str
    size: int

    def __str__(self) -> str:
        return f"`{self.name}`, {self.parameter} = {self.size}"

    @property
    def arguments(self) -> list[str]:
        return [str(PROBLEMS / f"{self.name}.yaml"), "--set", f"{self.parameter}={self.size}"]

    def as_nl(self) -> Path:
        """Without name files, as a modelling tool hands a problem over."""
        path = SCRATCH / f"{self.name}{self.size}.nl"
        if not path.exists():
            subprocess.run(
                ["cpre", "convert", self.arguments[0], path, *self.arguments[1:]], check=True, capture_output=True
            )
            for suffix in (".row", ".col"):
                path.with_suffix(suffix).unlink()
        return path


@dataclass(frozen=True)
class Run:
    seconds: float
    status: str
    objective: float | None = None
    cpu_seconds: float = 0.0  # of the busiest process
    megabytes: float = 0.0  # of the largest
    report: dict[str, Any] = field(default_factory=dict)

    @property
    def iterations(self) -> int:
        return sum(stage["iterations"] for stage in self.report["stages"])

    def __str__(self) -> str:
        return f"{self.seconds:.3g}" if self.status == "optimal" else f"{self.status} ({self.seconds:.3g})"


def timed(command: Sequence[Any], limit: float) -> tuple[float, str | None]:
    """The seconds, and the output unless the time ran out."""
    start, output = time.perf_counter(), None
    with suppress(subprocess.TimeoutExpired):
        output = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=limit).stdout
    return time.perf_counter() - start, output


def solve(
    *arguments: Any, limit: float = 300, launcher: Sequence[str] = (), repeats: int = 1, usage: bool = False
) -> Run:
    """The run of median time."""
    runs = []
    for _ in range(repeats):
        path = SCRATCH / "report.json"
        path.unlink(missing_ok=True)
        with Usage(usage) as used:
            command = [*launcher, "cpre", "solve", *arguments, "--quiet", "--report", path, "--time-limit", limit]
            seconds, _ = timed(command, limit + 30)
        report = json.loads(path.read_text()) if path.exists() else {"status": "no report", "objective": None}
        for large in ("variables", "duals", "bound_duals"):
            report[large] = len(report.get(large, ()))
        runs.append(Run(seconds, report["status"], report["objective"], used.cpu_seconds, used.megabytes, report))
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


class Usage:
    """The most CPU time and resident memory of any one of this process's descendants, from Linux's /proc."""

    def __init__(self, active: bool) -> None:
        self.cpu_seconds = self.megabytes = 0.0
        self.done = threading.Event()
        self.thread = threading.Thread(target=self._watch if active else None)

    def __enter__(self) -> "Usage":
        self.thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.done.set()
        self.thread.join()

    def _watch(self) -> None:
        while not self.done.wait(0.05):
            pending = ["self"]
            while pending:
                with suppress(OSError, IndexError):
                    folder = Path("/proc") / pending.pop()
                    for children in folder.glob("task/*/children"):
                        pending += children.read_text().split()
                    if folder.name != "self":
                        ticks = (folder / "stat").read_text().rpartition(")")[2].split()[11:13]
                        self.cpu_seconds = max(self.cpu_seconds, sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"))
                        peak = (folder / "status").read_text().split("VmHWM:")[1].split()[0]
                        self.megabytes = max(self.megabytes, int(peak) / 1024)


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(f'{cell:.3g}' if isinstance(cell, float) else str(cell) for cell in row)} |", flush=True)
