"""Prepare workers and memory first, so that other cores do that while this one imports and reads."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

from cpre.settings import Settings, with_values
from cpre.workers import Workers, open_workers, usable_cores
from cpre.workers.early import early_workers
from cpre.workers.heap import page_in_ahead
from cpre.workers.host import is_own_process

LARGE_FILE_BYTES = 1 << 20
PACKING_RATIO, BYTES_PER_ENTRY = 5, 30
LEAST_HEAP_BYTES, HEAP_PER_FILE_BYTE = 24 << 20, 6  # about the least that the solve of a large file takes
INHERITED = ("cpre.cli.job", "cpre.methods.interior_point", "cpre.report.document")  # this process needs them anyway
PRELOAD = ("cpre.pipeline.shared_model", "cpre.report.sharing", "cpre.methods.interior_point:prepare")


def workers_for(files: Sequence[Path], options: Mapping[str, Any]) -> AbstractContextManager[Workers]:
    size, cores = max(map(_unpacked_size, files)), usable_cores()
    if size > LARGE_FILE_BYTES and cores > 1 and is_own_process():
        page_in_ahead(LEAST_HEAP_BYTES + HEAP_PER_FILE_BYTE * size)
    early = early_workers(with_values(Settings(), options), size // BYTES_PER_ENTRY, cores)
    return open_workers(PRELOAD, early=early, inherited=INHERITED)


def _unpacked_size(file: Path) -> int:
    with suppress(OSError):
        return file.stat().st_size * (PACKING_RATIO if file.suffix.lower() == ".gz" else 1)
    return 0
