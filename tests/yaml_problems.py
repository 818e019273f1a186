"""Reads problems written out in tests."""

from pathlib import Path
from textwrap import dedent

from cpre.formats.problem import Request
from cpre.formats.yaml import read

PROBLEMS = Path(__file__).parents[1] / "problems"


def problem_of(text, folder=Path(), options=None, **parameters):
    return read(dedent(text).lstrip("\n").encode(), folder / "model.yaml", Request(options or {}, parameters))


def model_of(text, folder=Path(), **parameters):
    return problem_of(text, folder, **parameters).model


def example(name, options=None, **parameters):
    return problem_of((PROBLEMS / f"{name}.yaml").read_text(), PROBLEMS, options, **parameters)
