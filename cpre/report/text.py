"""A result in a few lines for the terminal."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from cpre.model import Model
from cpre.result import Result

LISTED_VALUES = 8
NOTABLE_SECONDS = 0.005


def result_text(result: Result, file: Path, reports: Sequence[Path]) -> str:
    shown = zip(result.variable_names[:LISTED_VALUES], result.x, strict=False)
    values = ", ".join(f"{name} = {value:.6g}" for name, value in shown)
    phases = [f"{name} {spent:.2f}" for name, spent in time_spent(result).items() if spent >= NOTABLE_SECONDS]
    rows = [
        ("objective", f"{result.objective:.10g}"),
        *([("values", values)] if 0 < len(result.x) <= LISTED_VALUES else []),
        ("residuals", residuals_text(result.residuals)),
        ("model", size_text(result._problem.model)),
        ("blocks", f"{border_text(result.partition)}; {counted(result.workers, 'worker')}"),
        ("method", f"{result.method}, {counted(result.iterations, 'iteration')}. {result.choice}"),
        ("seconds", f"{result.seconds['total']:.2f} ({', '.join(phases)})"),
        ("report", ", ".join(map(str, reports))),
    ]
    return labelled(f"{file}: {result.status}. {result.message}", rows)


def time_spent(result: Result) -> dict[str, float]:
    """By phase. What is left over is mostly Python's start and its imports."""
    phases = {name: spent for name, spent in result.seconds.items() if name != "total"}
    return {"start-up": max(0.0, result.seconds["total"] - sum(phases.values())), **phases}


def size_text(model: Model) -> str:
    return f"{counted(len(model.variable_names), 'variable')}, {counted(len(model.row_names), 'constraint')}"


def residuals_text(residuals: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {value:.2g}" for name, value in residuals.items())


def border_text(partition: Mapping[str, Any]) -> str:
    if partition["blocks"] == 1:
        return "1 block"
    rows = counted(partition["global_constraints"], "global constraint")
    return f"{partition['blocks']:,} blocks, {rows}, {counted(partition['linking_variables'], 'linking variable')}"


def labelled(heading: str, rows: Iterable[tuple[str, str]]) -> str:
    rows = list(rows)
    width = max(len(label) for label, _ in rows)
    return "\n".join([heading, *(f"  {label:<{width}}  {text}" for label, text in rows)])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
