"""Run sections of the benchmark. Nothing else should run on the machine meanwhile."""

import argparse
from pathlib import Path

from benchmarks import collection, factorisation, kernels, projection, races, scaling, small_solves

SECTIONS = {
    "public": races.public_models,
    "race": races.against_peers,
    "losses": races.small_models,
    "kernels": kernels.measure,
    "factorisation": factorisation.measure,
    "workers": scaling.with_workers,
    "bound": scaling.bound,
    "size": scaling.with_size,
    "start": scaling.start_up,
    "small": small_solves.measure,
    "projection": projection.measure,
    "projection-check": projection.check,
}


def main() -> None:
    parser = argparse.ArgumentParser("scripts/benchmark", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; by default all")
    parser.add_argument("--files", nargs="+", type=Path, help="instead, compare methods on these .nl or .nl.gz files")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no section {', '.join(sorted(unknown))}")
    if arguments.files:
        collection.measure(arguments.files)
        return
    for name in arguments.sections or SECTIONS:
        SECTIONS[name]()


main()
