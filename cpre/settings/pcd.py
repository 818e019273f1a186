"""Settings of the constraint distribution methods."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ConstraintDistributionSettings:
    pass
