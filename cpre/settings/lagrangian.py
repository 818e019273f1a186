"""Settings of the augmented Lagrangian method."""

from dataclasses import dataclass
from typing import Literal

from cpre.settings.declaration import setting


@dataclass(frozen=True)
class LagrangianSettings:
    sweep: Literal["accelerated", "sequential", "parallel"] = setting(
        "accelerated", "How the method cpre goes through its blocks; sequential and parallel are the published sweeps."
    )
    subsolver: str = setting(
        "ipopt",
        "The block solver of the method cpre: one of CasADi's by name, or an AMPL-protocol executable.",
        runs_code=True,
    )
