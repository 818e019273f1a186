"""Settings of the interior point method."""

from dataclasses import dataclass
from typing import Literal

from cpre.settings.declaration import setting


@dataclass(frozen=True)
class SchurSettings:
    barrier_update: Literal["adaptive", "monotone"] = setting(
        "adaptive", "`schur`: choose the barrier parameter by a predictor step, or lower it in fixed stages."
    )
