"""From a problem file's bytes to a problem."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from cpre.errors import InputError
from cpre.formats.problem import Problem, Request
from cpre.formats.text import decode, encoding_warnings
from cpre.formats.yaml.builder import Builder
from cpre.formats.yaml.document import load
from cpre.formats.yaml.messages import located
from cpre.formats.yaml.options import read_options
from cpre.formats.yaml.outline import read_outline, read_sections
from cpre.settings import Limits, Settings, with_values

CALLS_PER_LEVEL = 30  # the most Python calls that one level of brackets takes to parse or evaluate
MOST_CALLS = 20_000


def read(data: bytes, path: Path, request: Request) -> Problem:
    limits = request.settings.limits
    with located(path), _resources(limits), np.errstate(all="ignore"):
        sections = read_sections(load(decode(data, path), path, limits))
        own = read_options(sections["solver"], path, trusted=False) if "solver" in sections else {}
        settings = with_values(with_values(Settings(), own), request.options)
        builder = Builder(read_outline(sections, path, settings.limits), path, settings, request.parameters)
        model = builder.model()
    warnings = (*encoding_warnings(data, "the file"), *dict.fromkeys(builder.sources.warnings))
    inputs = (path, *builder.sources.files)
    return Problem(model, settings, inputs, parameters=dict(request.parameters), warnings=warnings)


@contextmanager
def _resources(limits: Limits) -> Iterator[None]:
    """Makes room on Python's stack for the nesting that the limits allow, and explains running out."""
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(usual + min(CALLS_PER_LEVEL * limits.max_nesting, MOST_CALLS))
    try:
        yield
    except RecursionError:
        raise InputError("an expression is nested too deeply: name its inner parts under `define`") from None
    except MemoryError:
        raise InputError("the model does not fit in memory: check the sizes of its sets and sums") from None
    finally:
        sys.setrecursionlimit(usual)
