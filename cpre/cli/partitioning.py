"""`cpre partition`."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cpre.api import found_blocks, given_blocks
from cpre.cli import console
from cpre.cli.reading import read_and_warn
from cpre.formats import Request
from cpre.formats.dec import dec_text
from cpre.formats.files import check_destinations, check_extension, write_whole
from cpre.partition import Partition, Structure, find_partition, summarise
from cpre.report.blocks import comparison_text, partition_text, picture_text
from cpre.report.document import json_text
from cpre.report.text import size_text
from cpre.settings import Settings

COMPARED_COUNTS = (2, 4, 8, 16, 32, 64)


@dataclass(frozen=True)
class Outputs:
    as_json: bool
    compare: bool
    save: Path | None
    plot: Path | None


def show_partition(file: Path, request: Request, given: Path | None, outputs: Outputs, configs: Sequence[Path]) -> None:
    check_extension(outputs.save, ".dec")
    check_extension(outputs.plot, ".png", ".svg")
    problem = read_and_warn(file, request)
    check_destinations(filter(None, [outputs.save, outputs.plot]), [*problem.inputs, *configs, *filter(None, [given])])
    structure = Structure(problem.model)
    blocks = given_blocks(problem, given, console.warn) or found_blocks(structure, problem)
    _write_files(structure, blocks, outputs)
    summary = summarise(blocks, structure)
    others = _comparison(structure, problem.settings, summary) if outputs.compare else []
    if outputs.as_json:
        console.emit([json_text({**summary, "comparison": others} if others else summary)])
        return
    picture = picture_text(structure, blocks, unicode=sys.stdout is not None and "utf" in sys.stdout.encoding.lower())
    figures = partition_text(f"{file}: {size_text(problem.model)}", summary)
    console.say("\n\n".join(filter(None, [figures, picture, comparison_text(others) if others else ""])))


def _write_files(structure: Structure, blocks: Partition, outputs: Outputs) -> None:
    if outputs.save:
        text = dec_text(structure.model, blocks.row_block, blocks.variable_block)
        write_whole(outputs.save, [text.encode(errors="replace")])
    if outputs.plot:
        from cpre.report.plots import image, structure_figure

        kind = "svg" if outputs.plot.suffix.lower() == ".svg" else "png"
        write_whole(outputs.plot, [image(structure_figure(structure, blocks), kind)])


def _comparison(structure: Structure, settings: Settings, shown: dict[str, Any]) -> list[dict[str, Any]]:
    counts = [count for count in COMPARED_COUNTS if count <= shown["variables"] and count != shown["blocks"]]
    summaries = [summarise(find_partition(structure, count, settings), structure) for count in counts]
    return sorted([shown, *summaries], key=lambda summary: summary["blocks"])
