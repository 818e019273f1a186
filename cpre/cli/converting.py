"""`cpre convert`."""

import os
from pathlib import Path

from cpre.cli import console
from cpre.cli.reading import read_and_warn
from cpre.errors import InputError
from cpre.formats import Request, nl
from cpre.formats.files import check_destinations, is_stream
from cpre.report.text import size_text


def convert_file(file: Path, request: Request, target: Path) -> None:
    if target.suffix.lower() != ".nl" or is_stream(target):
        raise InputError("cpre converts to plain .nl files: end the name with .nl", target)
    target = Path(os.path.realpath(target)) if target.is_symlink() else target
    outputs = [target, target.with_suffix(".row"), target.with_suffix(".col")]
    problem = read_and_warn(file, request)
    check_destinations(outputs, problem.inputs)
    nl.write(problem.model, target)
    console.say(f"Wrote {', '.join(map(str, outputs))}: {size_text(problem.model)}.")
