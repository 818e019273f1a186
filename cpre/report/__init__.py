"""A result as text, JSON, CSV, .sol or HTML."""

from importlib import import_module
from pathlib import Path

from cpre.formats.files import check_extension, write_whole
from cpre.result import Result

# Each gives the file's content in pieces, and is imported only when it is needed.
WRITERS = {
    ".json": "document:json_report",
    ".html": "page:html_report",
    ".csv": "table:csv_report",
    ".sol": "sol:sol_report",
}


def report_format(path: Path) -> str:
    check_extension(path, *WRITERS)
    return path.suffix.lower() if path.suffix.lower() in WRITERS else ".json"


def write_report(result: Result, path: Path) -> None:
    module, _, writer = WRITERS[report_format(path)].partition(":")
    write_whole(path, getattr(import_module(f"cpre.report.{module}"), writer)(result))
