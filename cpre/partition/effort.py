"""How hard a cut is looked for."""

import math
from dataclasses import dataclass, replace

from cpre.settings import Settings


@dataclass(frozen=True)
class KahyparRun:
    quality: str  # the name of its settings file
    vertices: int  # the most that it is given at the root; each half gets half as many
    levels: int  # of the tree, from the root, at which it runs


FEWEST_VERTICES = 600
QUICK_RUNS = (KahyparRun("fast", FEWEST_VERTICES, 2),)
THOROUGH_RUNS = (KahyparRun("fast", FEWEST_VERTICES, 3), KahyparRun("fast", 20_000, 2))
BEST_RUNS = (KahyparRun("best", 20_000, 6),) * 3


class TooWide(Exception):
    """The search was given up, since the top cut would have more entries than `Effort.widest`."""


@dataclass(frozen=True)
class Effort:
    runs: tuple[KahyparRun, ...]
    corridor_pins: int  # a flow's time grows faster than its corridor, which is not widened past this
    stops_early: bool  # at a cut that is small, or that two orders agree on
    seed: int = 0
    widest: float = math.inf  # entries of the top cut, past which the partition is of no use
    overstated: float = 1.0  # the cost of a cut in a coarse graph over that of the border which it leads to

    @classmethod
    def of(cls, settings: Settings, thorough: bool = False) -> "Effort":
        """A solve pays for its partition in every run. `cpre partition` is thorough, since its result can be saved."""
        if settings.partitioning.quality == "best":
            return cls(THOROUGH_RUNS + BEST_RUNS, 1_000_000, False, settings.seed)
        if thorough:
            return cls(THOROUGH_RUNS, 150_000, False, settings.seed)
        return replace(QUICK, seed=settings.seed)

    def without_kahypar(self) -> "Effort":
        return replace(self, runs=(), stops_early=True)

    def at_depth(self, depth: int) -> "Effort":
        """Cuts low in the tree are many, and their borders are eliminated in parallel, so they get less."""
        due = [run for run in self.runs if depth < run.levels]
        runs = tuple(replace(run, vertices=max(run.vertices >> depth, FEWEST_VERTICES)) for run in due)
        return replace(
            self, runs=runs, corridor_pins=self.corridor_pins >> depth, stops_early=self.stops_early or not runs
        )


QUICK = Effort(QUICK_RUNS, 20_000, True)
