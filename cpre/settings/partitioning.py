"""Settings of the search for blocks."""

from dataclasses import dataclass
from typing import Literal

from cpre.settings.declaration import setting


@dataclass(frozen=True)
class PartitionSettings:
    quality: Literal["fast", "best"] = setting(
        "fast", "How hard to look for a small border; best repeats KaHyPar with its slow settings and keeps the best."
    )
