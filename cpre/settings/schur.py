"""Settings of the interior point method."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SchurSettings:
    pass
