"""A result as text, JSON, CSV, .sol or HTML."""

from importlib import import_module
from pathlib import Path

from cpre.errors import InputError
from cpre.report.files import is_stream, write_whole
from cpre.result import Result

# Each gives the file's content in pieces, and is imported only when it is needed.
WRITERS = {
    ".json": "document:json_report",
    ".html": "page:html_report",
    ".csv": "table:csv_report",
    ".sol": "sol:sol_report",
}


def report_format(path: Path) -> str:
    if path.suffix.lower() in WRITERS:
        return path.suffix.lower()
    if is_stream(path):
        return ".json"
    raise InputError(f"the name does not tell the kind of report: end it with one of {', '.join(WRITERS)}", path)


def write_report(result: Result, path: Path) -> None:
    module, _, writer = WRITERS[report_format(path)].partition(":")
    write_whole(path, getattr(import_module(f"cpre.report.{module}"), writer)(result))
