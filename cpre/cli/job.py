"""One file from its name to its reports."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from cpre.api import given_blocks, start_point
from cpre.cli import console
from cpre.cli.reading import read_and_warn
from cpre.cli.signals import Watch, check_reading
from cpre.errors import Breakdown, InputError
from cpre.formats import Problem, Request
from cpre.formats.deadline import checking
from cpre.formats.files import check_destinations, is_stream
from cpre.model import Point
from cpre.partition import Partition
from cpre.pipeline import Context, run
from cpre.report import report_format, write_report
from cpre.result import Iteration, Result
from cpre.termination.stopping import Stop
from cpre.workers import Workers

LEAST_SHARED_VALUES = 200_000  # variables and constraints; a smaller report is written before a worker has its imports


@dataclass(frozen=True)
class Job:
    file: Path
    request: Request
    reports: Sequence[Path]
    start: Path | None = None
    partition: Path | None = None
    starts: int | None = None
    tables: Path | None = None
    protected: Sequence[Path] = ()  # the command's other inputs and outputs

    def __post_init__(self) -> None:
        for path in self.reports:
            report_format(path)

    def save(self, result: Result, path: Path) -> None:
        write_report(result, path)

    def solve(self, workers: Workers, watch: Watch, on_iteration: Callable[[Iteration], None] | None) -> Result:
        """Raises Stop if the run ends before there is a model."""
        watch.clock.limit = self.request.settings.time_limit
        with watch.clock.phase("read"), checking(partial(check_reading, watch.clock)):
            problem = self.read(console.warn)
            start = start_point(problem, self.start, console.warn)
            blocks = given_blocks(problem, self.partition, console.warn)
        context = Context(workers, watch.clock, on_iteration, partial(self._save_watched, watch), watch.offer)
        return self.run(problem, context, start, blocks)

    def read(self, warn: Callable[[str], None]) -> Problem:
        """Also tries the outputs, which must spare the problem's tables."""
        problem = read_and_warn(self.file, self.request, warn)
        check_destinations(self.reports, problem.inputs)
        if self.tables is not None:
            from cpre.report.tables import check_tables

            check_tables(problem, self.tables, [*self.reports, *self.protected], warn)
        return problem

    def run(self, problem: Problem, context: Context, start: Point | None, blocks: Partition | None) -> Result:
        try:
            if self.starts is None:
                return run(problem, context, start, blocks)
            from cpre.studies.starts import solve_from_starts

            return solve_from_starts(problem, self.starts, context, start, blocks)
        except InputError as error:
            raise InputError(error.message, error.file or self.file, error.line) from None

    def complain(self, error: Exception) -> tuple[str, str]:
        """Say why there is no report. Gives the status and the message."""
        if not isinstance(error, Stop):
            return console.complain(error)
        console.note(f"cpre: {self.file}: {error.message} There is no report, since the file was not read yet.")
        return error.status, error.message

    @property
    def _checkpoint(self) -> Path | None:
        """The JSON report itself, or without one a file beside another report."""
        files = [path for path in self.reports if not is_stream(path)]
        spare = files[0].with_name(f"{files[0].name}.checkpoint.json") if files else None
        return next((path for path in files if report_format(path) == ".json"), spare)

    def _save_watched(self, watch: Watch, result: Result) -> None:
        with watch.writing():
            self.save_checkpoint(result)

    def save_checkpoint(self, result: Result) -> None:
        try:
            if self._checkpoint is not None:
                write_report(result, self._checkpoint)
        except InputError as error:
            console.warn(f"the current point was not saved: {error}")

    def write(self, result: Result, workers: Workers | None = None) -> None:
        """One report that cannot be written costs neither the others nor the result. Idle `workers` may help."""
        faults = []
        for path in sorted(self.reports, key=lambda path: report_format(path) == ".html"):
            try:
                if not (workers and _written_by(workers, result, path)):
                    self.save(result, path)
            except InputError as error:
                faults.append(str(error))
        if self.tables is not None:
            from cpre.report.tables import write_tables

            try:
                write_tables(result, self.tables)
            except InputError as error:
                faults.append(str(error))
        if faults:
            raise Breakdown("; ".join([*faults, _rescued(result)]))
        if self._checkpoint is not None and self._checkpoint not in self.reports:
            self._checkpoint.unlink(missing_ok=True)


def _written_by(workers: Workers, result: Result, path: Path) -> bool:
    if workers.count == 1 or len(result.x) + len(result.duals) < LEAST_SHARED_VALUES:
        return False
    from cpre.report.sharing import write_shared

    return report_format(path) == ".json" and write_shared(result, path, workers)


def _rescued(result: Result) -> str:
    import tempfile

    try:
        descriptor, name = tempfile.mkstemp(".report.json", "cpre-")
        os.close(descriptor)
        write_report(result, Path(name))
    except (OSError, InputError):
        return f"the status was {result.status} and the objective {result.objective!r}"
    return f"the result is saved in {name}"
