"""What every reader is given and gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cpre.arrays import Floats
from cpre.formats.declarations import Declaration
from cpre.model import Model
from cpre.settings import Settings, with_values


@dataclass(frozen=True)
class Request:
    """`options` are the caller's settings by key, which win over a file's own; `parameters` come from --set."""

    options: Mapping[str, Any] = field(default_factory=dict)
    parameters: Mapping[str, str | float] = field(default_factory=dict)

    @property
    def settings(self) -> Settings:
        """The settings for a file that has none of its own."""
        return with_values(Settings(), self.options)


@dataclass(frozen=True, eq=False)
class Problem:
    """A model and where it came from."""

    model: Model
    settings: Settings  # the defaults, then the file's `solver` section, then the request's options
    inputs: tuple[Path, ...] = ()  # the problem file, then every other file that was read
    digest: str | bytes = ""  # SHA-256 of the problem file as stored, or the content of a small one
    parameters: Mapping[str, str | float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    ampl_options: tuple[str, ...] = ()  # the words after the format letter on an .nl file's first line
    defined_values: Callable[[Floats], dict[str, float]] | None = None  # of the `define` entries, from the variables
    defined_numbers: Callable[[Floats], Floats] | None = None  # the same without their names
    declarations: Callable[[], tuple[Declaration, ...]] = tuple  # none unless the format has indexed names

    @property
    def checksum(self) -> str:
        """A small file is hashed only for a report, since loading hashlib is a part of a small solve."""
        return self.digest if isinstance(self.digest, str) else sha256(self.digest)


def sha256(data: bytes) -> str:
    import hashlib

    return hashlib.sha256(data).hexdigest()


def extension_of(path: Path) -> str:
    """In lower case, and that of the content if the file is packed."""
    return _unpacked_name(path).suffix.lower()


def stem_of(path: Path) -> str:
    return _unpacked_name(path).stem


def _unpacked_name(path: Path) -> Path:
    return Path(path.stem) if path.suffix.lower() == ".gz" else path
