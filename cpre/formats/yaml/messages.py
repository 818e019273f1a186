"""The parts that error messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

from cpre.errors import InputError


@contextmanager
def located(path: Path | None, line: int | None = None, subject: str = "") -> Iterator[None]:
    """Fills in what an error leaves open, unless it already names a file."""
    try:
        yield
    except InputError as error:
        if error.file is not None:
            raise
        message = f"in {subject}: {error.message}" if subject else error.message
        raise InputError(message, path, error.line or line) from None


def suggestion(word: str, known: Iterable[str], otherwise: str) -> str:
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), by_lower_case, 1)
    return f"did you mean {by_lower_case[nearest[0]]!r}?" if nearest else otherwise
