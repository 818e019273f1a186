"""The CSV summary of a batch: a row for each input file."""

import math
from pathlib import Path

from cpre.formats.files import is_stream, write_whole
from cpre.report.table import text_cell
from cpre.result import Result

COLUMNS = (
    "file", "status", "objective", "violation", "stationarity", "gap", "method", "iterations", "variables",
    "constraints", "blocks", "workers", "seconds", "report", "message",
)  # fmt: skip


class Summary:
    """The file is written again with each row, so that it is whole at any moment. Without a path nothing is."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.lines = [",".join(COLUMNS).encode() + b"\n"]

    def add(self, file: Path, result: Result, report: Path) -> None:
        self._add(
            file=file,
            status=result.status,
            objective=result.objective,
            **result.residuals,
            method=result.method,
            iterations=result.iterations,
            variables=len(result.x),
            constraints=len(result.duals),
            blocks=result.partition["blocks"],
            workers=result.workers,
            seconds=round(result.seconds["total"], 3),
            report=report,
            message=result.message,
        )

    def add_failure(self, file: Path, status: str, message: str, seconds: float) -> None:
        self._add(file=file, status=status, message=message, seconds=round(seconds, 3))

    def _add(self, **cells: str | Path | float) -> None:
        if self.path is not None:
            self.lines.append(",".join(_cell(cells.get(name, "")) for name in COLUMNS).encode(errors="replace") + b"\n")
            write_whole(self.path, self.lines)
            if is_stream(self.path):
                self.lines.clear()


def _cell(value: str | Path | float) -> str:
    if isinstance(value, str | Path):
        return text_cell(str(value))
    return str(value) if math.isfinite(value) else ""
