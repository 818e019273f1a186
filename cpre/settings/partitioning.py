"""Settings of the search for blocks."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PartitionSettings:
    pass
