"""Start workers first, so that they import while this process imports and reads."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cpre.workers import LocalWorkers, Workers


@contextmanager
def workers_for(files: Sequence[Path], flags: Mapping[str, Any]) -> Iterator[Workers]:
    yield LocalWorkers()
