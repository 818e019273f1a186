"""How a setting is declared: once, with its type, default, help text and allowed values."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Description:
    help: str
    least: float | None = None
    positive: bool = False
    runs_code: bool = False  # so a problem file, which may come from anyone, cannot change it


def setting(
    default: Any, help: str, *, least: float | None = None, positive: bool = False, runs_code: bool = False
) -> Any:
    """A dataclass field. Its annotation is bool, int, float, str or a Literal of choices, or one of those or None."""
    return field(default=default, metadata={"description": Description(help, least, positive, runs_code)})
