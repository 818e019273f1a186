"""The parts that error messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

from cpre.errors import InputError
from cpre.settings import Limits


@contextmanager
def located(path: Path, line: int | None = None, subject: str = "") -> Iterator[None]:
    """Completes errors that do not yet name a file."""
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


def check_limit(count: float, what: str, limits: Limits, key: str, line: int | None = None) -> None:
    if count > (limit := getattr(limits, key)):
        remedy = f"if that is intended, raise it with --option {key}=N"
        raise InputError(f"{count:,.0f} {what} pass the limit of {limit:,}: {remedy}", line=line)
