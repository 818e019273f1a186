"""Settings of the variable distribution methods."""

from dataclasses import dataclass


@dataclass(frozen=True)
class VariableDistributionSettings:
    pass
