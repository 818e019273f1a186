"""Models of Mittelmann's AMPL-NLP benchmark, COPS 3, CUTE and PGLib-OPF, written with Pyomo.

They follow those collections' mathematical definitions and starts, and a size is the number in the benchmark's own
name. The qcqp kinds draw their own random numbers, so they have no published optimum.
"""

import gc
from collections.abc import Iterator
from pathlib import Path

from benchmarks.public_models import collocation, grids, power_flow, programs, trajectories

SUITE = (
    (grids.bearing, 400),
    (trajectories.clnlbeam, 20000),
    (grids.cont5_1, 300),
    (grids.cont5_2_1, 300),
    (grids.cube, 26),
    (trajectories.dtoc2, 1300),
    (grids.ex1, 160),
    (grids.ex4_2, 320),
    (collocation.gasoil, 3200),
    (trajectories.glider, 1600),
    (grids.lane_emden, 20),
    (trajectories.optmass, 10000),
    (power_flow.pglib, 1354),
    (power_flow.pglib, 2869),
    (power_flow.pglib, 6468),
    (power_flow.pglib, 9241),
    (collocation.pinene, 3200),
    (programs.qcqp, 1000),
    (programs.qcqp_dense, 200),
    (trajectories.robot, 1600),
    (trajectories.rocket, 12800),
    (programs.svanberg, 50000),
)


def written(folder: Path, only: str | None = None) -> Iterator[tuple[str, Path]]:
    """Each model's name, and its .nl file."""
    for build, size in SUITE:
        if only not in (None, build.__name__):
            continue
        path = folder / f"{build.__name__}{size}.nl"
        gc.disable()  # nothing is garbage yet, and looking for it doubles the time
        build(size).write(str(path), format="nl")
        gc.enable()
        yield f"{build.__name__}:{size}", path
