"""The errors that reach users."""

from os import PathLike


class InputError(Exception):
    """A bad file, a bad option, or a method that does not apply. The message gives the cause and a remedy."""

    def __init__(self, message: str, file: str | PathLike[str] | None = None, line: int | None = None) -> None:
        super().__init__(message, file, line)
        self.message, self.file, self.line = message, file, line

    def __str__(self) -> str:
        place = [] if self.file is None else [str(self.file)]
        if self.line is not None:
            place.append(f"line {self.line}")
        return f"{', '.join(place)}: {self.message}" if place else self.message


class NotApplicable(InputError):
    """The model is outside the class of problems that the chosen method solves."""


class Breakdown(Exception):
    """The solve cannot go on, through no fault of the input."""
