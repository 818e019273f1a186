"""Settings of the augmented Lagrangian method."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LagrangianSettings:
    pass
