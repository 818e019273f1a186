"""Reading a problem for a command."""

from pathlib import Path

from cpre.cli import console
from cpre.formats import Problem, Request, read_problem


def read_and_warn(file: Path, request: Request) -> Problem:
    problem = read_problem(file, request)
    for warning in problem.warnings:
        console.warn(f"{file}: {warning}")
    return problem
