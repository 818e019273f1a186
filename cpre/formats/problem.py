"""What every reader is given and gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cpre.model import Model
from cpre.settings import Settings


@dataclass(frozen=True)
class Request:
    """`options` are the caller's settings by key, which win over a file's own; `parameters` come from --set."""

    options: Mapping[str, Any] = field(default_factory=dict)
    parameters: Mapping[str, str | float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Problem:
    """A model and where it came from."""

    model: Model
    settings: Settings  # the defaults, then the file's `solver` section, then the request's options
    inputs: tuple[Path, ...] = ()  # the problem file, then every other file that was read
    checksum: str = ""  # SHA-256 of the problem file as stored
    parameters: Mapping[str, str | float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    ampl_options: tuple[str, ...] = ()  # the words after the format letter on an .nl file's first line
