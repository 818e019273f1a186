"""A partition for the terminal: figures, a picture, and a table of block counts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cpre.partition import Partition, Structure, density_grid
from cpre.report.text import labelled

PICTURE_SIZE = 32  # columns; a character holds two rows
HALF_BLOCKS, PLAIN_MARKS = " ▀▄█", " '.#"


def partition_text(heading: str, summary: Mapping[str, Any]) -> str:
    rows = [
        ("components", f"{summary['components']:,}"),
        ("blocks", f"{summary['blocks']:,}"),
        ("variables per block", _spread(summary["block_variables"])),
        ("constraints per block", _spread(summary["block_constraints"])),
        ("balance", f"{summary['balance']:.2f} (the heaviest block's work over the mean)"),
        ("global constraints", f"{summary['global_constraints']:,} ({summary['global_share']:.2%})"),
        ("linking variables", f"{summary['linking_variables']:,}"),
    ]
    return labelled(heading, rows)


def picture_text(structure: Structure, partition: Partition, unicode: bool) -> str:
    """Constraints down and variables across. Empty for a model without constraints."""
    if not len(structure.model.row_names):
        return ""
    marks = np.array(list(HALF_BLOCKS if unicode else PLAIN_MARKS))
    panels = []
    for title, order in (("as written", None), ("by block, border last", partition)):
        filled = density_grid(structure, order, PICTURE_SIZE).counts > 0
        inside = ["".join(line) for line in marks[filled[0::2] + 2 * filled[1::2]]]
        top, bottom = f"+{f' {title} ':-^{PICTURE_SIZE}}+", f"+{'-' * PICTURE_SIZE}+"
        panels.append([top, *(f"|{line}|" for line in inside), bottom])
    return "\n".join(f"  {left}  {right}" for left, right in zip(*panels, strict=True))


def comparison_text(summaries: Sequence[Mapping[str, Any]]) -> str:
    lines = ["  blocks  global constraints   share  linking variables  largest block  balance"]
    for each in summaries:
        border = f"{each['global_constraints']:20,}{each['global_share']:8.2%}{each['linking_variables']:19,}"
        lines.append(f"{each['blocks']:8,}{border}{each['block_variables']['max']:15,}{each['balance']:9.2f}")
    return "\n".join(lines)


def _spread(sizes: Mapping[str, float]) -> str:
    return f"{sizes['min']:,}" if sizes["min"] == sizes["max"] else f"{sizes['min']:,} to {sizes['max']:,}"
