"""`cpre solve`: each file in turn, whatever became of the ones before."""

import gc
import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from cpre.cli import console
from cpre.cli.job import Job
from cpre.cli.progress import showing_progress
from cpre.cli.signals import WATCHDOG, Outcome, attempt
from cpre.errors import InputError
from cpre.formats import Request
from cpre.formats.files import check_destinations, check_extension
from cpre.formats.problem import extension_of, stem_of
from cpre.report import distinct_stems
from cpre.report.document import json_line, json_report
from cpre.report.summary import Summary, failure_row, result_row
from cpre.report.text import result_text
from cpre.result import Result
from cpre.termination.stopping import Clock
from cpre.workers import Workers


@dataclass(frozen=True)
class Display:
    as_json: bool
    quiet: bool
    log: bool


@dataclass(frozen=True)
class Batch:
    files: Sequence[Path]
    request: Request
    reports: Sequence[Path]
    summary: Path | None
    start: Path | None
    partition: Path | None
    configs: Sequence[Path]
    starts: int | None = None
    tables: Path | None = None

    def solve(self, workers: Workers, started: float, display: Display) -> int:
        """Gives the first exit code that is not 0."""
        stems = distinct_stems(map(stem_of, self.files))
        labels = stems if len(stems) > 1 else [""]
        jobs = [self.job(file, self.request, *names) for file, *names in zip(self.files, stems, labels, strict=True)]
        self.check_outputs(jobs)
        summary, code = Summary(self.summary), 0
        for job in jobs:
            clock, progress = Clock(started if job is jobs[0] else None), ExitStack()
            conclude = partial(self._conclude, job, clock, progress, summary, display, code)
            watch = WATCHDOG.watch(clock, conclude, more_to_come=job is not jobs[-1])
            on_iteration = progress.enter_context(showing_progress(job.file, clock, display.quiet, display.log))
            outcome = attempt(partial(job.solve, workers, watch, on_iteration))
            watch.settle()
            code = conclude(outcome, workers)
            if code == console.INTERRUPTED or clock.interrupted:
                return console.INTERRUPTED
            if watch.more_to_come:
                del outcome
                watch.snapshot = None
                gc.collect()  # a run's large arrays hang in cycles, which the next run would carry along
        return code

    def _conclude(
        self,
        job: Job,
        clock: Clock,
        progress: ExitStack,
        summary: Summary,
        display: Display,
        code: int,
        end: Outcome,
        workers: Workers | None = None,
    ) -> int:
        """Report how a file's run ended. Gives the command's exit code, which was `code` before.

        The watchdog gives no workers, since they may be in mid-call.
        """
        progress.close()
        status: str
        try:
            if isinstance(end, Exception):
                raise end
            job.write(end, workers)
        except Exception as error:
            status, message = job.complain(error)
            summary.add(failure_row(job.file, status, message, clock.elapsed))
        else:
            status = end.status
            summary.add(result_row(job.file, end, job.reports[0]))
            self._show(job, end, display)
        return console.INTERRUPTED if status == "interrupted" else code or console.EXIT_CODES[status]

    def job(self, file: Path, request: Request, stem: str, label: str) -> Job:
        """`stem` names the default report. Among several runs, `label` keeps the named outputs apart."""
        named = [
            path.with_name(f"{label}.{path.name}") if label and path.suffix else path
            for path in dict.fromkeys(self.reports)
        ]
        tables = self.tables and self.tables / label
        protected = [*self.configs, *filter(None, [self.partition, self.summary])]
        reports = named or [Path(f"{stem}.report.json")]
        return Job(file, request, reports, self.start, self.partition, self.starts, tables, protected)

    def check_outputs(self, jobs: Sequence[Job]) -> None:
        """A problem's tables are known only once it is read, and by then the summary could have replaced one."""
        values = {str(value) for job in jobs for value in job.request.parameters.values()}
        tables = {path for file in self.files for value in values for path in (Path(value), file.parent / value)}
        inputs = [*self.files, *self.configs, *filter(None, [self.partition]), *filter(os.path.isfile, tables)]
        outputs = [path for job in jobs for path in job.reports]
        check_destinations([*outputs, *filter(None, [self.summary])], inputs)
        check_extension(self.summary, ".csv")
        if self.summary is not None and self.summary.is_file():
            for file in self.files:
                if extension_of(file) in (".yaml", ".yml") and _mentions(file, self.summary.name, self.request):
                    raise InputError(
                        f"{file} names this file, and it would be overwritten: choose another", self.summary
                    )

    def _show(self, job: Job, result: Result, display: Display) -> None:
        if display.as_json:
            console.emit(json_report(result) if len(self.files) == 1 else [json_line(result)])
        elif not display.quiet:
            console.say(result_text(result, job.file, job.reports))


def _mentions(file: Path, name: str, request: Request) -> bool:
    from cpre.formats.text import read_text

    try:
        lines = read_text(file, request.settings.limits).splitlines()
    except InputError:
        return False
    return any(name in line.partition(" #")[0] for line in lines if not line.lstrip().startswith("#"))
