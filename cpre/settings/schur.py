"""Settings of the interior point method."""

from dataclasses import dataclass
from typing import Literal

from cpre.settings.declaration import setting


@dataclass(frozen=True)
class SchurSettings:
    barrier_update: Literal["adaptive", "monotone"] | None = setting(
        None, "schur: set the barrier parameter by a predictor step, or lower it in stages; else adaptive if large."
    )
