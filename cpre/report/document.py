"""The JSON report."""

import os
import sys
from functools import cache
from typing import Any

import orjson

from cpre.arrays import Floats
from cpre.formats.declarations import Declaration
from cpre.formats.files import Chunks
from cpre.report.columns import encodable
from cpre.report.entries import Entries, Part, constant, formatted
from cpre.report.keyed import SMALL, declared_keys, json_object, keys_of
from cpre.result import Result
from cpre.settings import as_values
from cpre.version import VERSION

FORMAT = 1
LIBRARIES = ("casadi", "kahypar", "llvmlite", "numpy", "scipy")


def json_report(result: Result) -> Chunks:
    return formatted(json_parts(result))


def json_parts(result: Result) -> list[Part]:
    """The verdict comes first and each value has a line, for `head` and `grep`."""
    history = b",\n    ".join(orjson.dumps(line, option=orjson.OPT_SERIALIZE_NUMPY) for line in result.history)
    declarations = result._problem.declarations() if len(result.x) + len(result.duals) > SMALL else ()
    variables, rows = (
        keys_of(names, [each for each in declarations if each.kind == kind])
        for kind, names in (("variable", result.variable_names), ("constraint", result.constraint_names))
    )
    return [
        json_text(overview(result)).removesuffix(b"\n}\n"),
        b',\n  "history": [\n    %b\n  ]' % history,
        *json_object(b"variables", variables, result.x),
        *json_object(b"duals", rows, result.duals),
        *json_object(b"bound_duals", variables, result.bound_duals),
        b',\n  "sizes": ',
        *_sizes(result),
        *_epigraphs(result),
        *_defined(result, [each for each in declarations if each.kind == "defined"]),
    ]


def json_line(result: Result) -> bytes:
    """Several reports make JSON Lines."""
    return b"".join(json_report(result)).replace(b"\n", b"") + b"\n"


def json_text(value: Any) -> bytes:
    return orjson.dumps(_plain(value), option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)


def overview(result: Result) -> dict[str, Any]:
    """All of the report that does not grow with the model or the iterations."""
    problem = result._problem
    return {
        "format": FORMAT,
        "status": result.status,
        "message": result.message,
        "objective": result.objective,
        "residuals": result.residuals,
        **{key: value for key in ("conflict", "ray", "starts") if (value := getattr(result, key))},
        "method": result.method,
        "choice": result.choice,
        "stages": [vars(stage) for stage in result.stages],
        "workers": result.workers,
        "worker_seconds": result.worker_seconds,
        "seconds": result.seconds,
        "partition": result.partition,
        "input": {
            "name": problem.model.name,
            "file": str(problem.inputs[0]) if problem.inputs else None,
            "sha256": problem.checksum or None,
            "other_files": [str(path) for path in problem.inputs[1:]],
            "sense": "maximize" if problem.model.maximize else "minimize",
        },
        "warnings": problem.warnings,
        "parameters": dict(problem.parameters),
        "settings": as_values(problem.settings),
        "versions": versions(),
    }


@cache
def versions() -> dict[str, str]:
    """From the names of the installed packages' folders: importing them, or importlib.metadata, is slow."""
    found: dict[str, str] = {}
    for folder in filter(os.path.isdir, reversed(sys.path)):
        for entry in os.listdir(folder) if os.access(folder, os.R_OK) else ():
            if entry.endswith(".dist-info"):
                name, _, version = entry.removesuffix(".dist-info").partition("-")
                found[name.lower()] = version
    libraries = {name: found[name] for name in LIBRARIES if name in found}
    return {"cpre": VERSION, "python": sys.version.split()[0], **libraries}


def _sizes(result: Result) -> list[Part]:
    """On one line and by position, since only `cpre check` reads them."""
    if (sizes := result._sizes) is None:
        return [b"null"]
    opening = b'{"objective":%b,"variables":[' % orjson.dumps(float(sizes.objective))
    return [opening, Entries([constant(b",")], sizes.variables, True), b"]}"]


def _defined(result: Result, declarations: list[Declaration]) -> list[Part]:
    """With the report's closing brace."""
    if (keys := declared_keys(declarations)) and (numbers := result._problem.defined_numbers):
        return [*json_object(b"defined", keys, numbers(result.x)), b"\n}\n"]
    try:
        text = orjson.dumps({"defined": result.defined}, option=orjson.OPT_INDENT_2)
    except orjson.JSONEncodeError:
        text = json_text({"defined": result.defined}).rstrip()
    return [b",\n", text[len(b"{\n") :], b"\n"]


def _epigraphs(result: Result) -> list[Part]:
    """The multipliers at the kinks, for `cpre check` and warm starts."""
    values = added_values(result)
    return [b',\n  "epigraphs": ', orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)] if values else []


def added_values(result: Result) -> dict[str, Floats]:
    added = result._added
    return {"variables": added.x, "duals": added.duals, "bound_duals": added.bound_duals} if added else {}


def _plain(value: Any) -> Any:
    """Without what orjson refuses: numpy's types, keys that are not text, stray code points, huge integers."""
    if isinstance(value, dict):
        return {encodable(str(key)): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, str):
        return encodable(value)
    if isinstance(value, int) and value.bit_length() > 63:
        return str(value)
    return _plain(value.tolist()) if hasattr(value, "tolist") else value
