"""The methods `cpre` and `auto`, and IPOPT, on files from a public collection."""

import gzip
from collections.abc import Sequence
from pathlib import Path

from benchmarks import peers
from benchmarks.running import SCRATCH, Run, solve, table

LIMIT = 60


def _cell(run: Run) -> str:
    return f"{run.objective + 0:.7g} in {run.seconds:.2g} s" if run.status == "optimal" else f"*{run.status}*"


def _row(file: Path) -> list[str]:
    model = SCRATCH / file.name.removesuffix(".gz")
    model.write_bytes(gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes())
    namesake = solve(model, "--relax", "--method", "cpre", "--blocks", 4, limit=LIMIT)
    default = solve(model, "--relax", limit=LIMIT)
    chosen = f" ({default.report['method']})" if default.report.get("method", "schur") != "schur" else ""
    size = f"{default.report['variables']} x {default.report['duals']}"
    return [model.stem, size, _cell(namesake), _cell(default) + chosen, _cell(peers.ipopt(model, LIMIT))]


def measure(files: Sequence[Path]) -> None:
    table("Objective and time", ["Problem", "Size", "`cpre`, 4 blocks", "`auto`", "IPOPT"], map(_row, files))
