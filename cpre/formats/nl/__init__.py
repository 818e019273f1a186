"""AMPL's .nl files, text and binary."""

from typing import TYPE_CHECKING

from cpre.formats.nl.reader import read

if TYPE_CHECKING:
    from cpre.formats.nl.writer import write

__all__ = ["read", "write"]


def __getattr__(name: str) -> object:
    """A solve does not wait for the writer's imports."""
    if name != "write":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from cpre.formats.nl.writer import write

    return write
