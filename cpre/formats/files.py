"""Output files: checked before the work, and written whole or not at all."""

import contextlib
import os
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

from cpre.errors import InputError

Chunks: TypeAlias = Iterable[bytes | memoryview]
OPEN_FILES = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")


def is_stream(path: Path) -> bool:
    """A device, a pipe or a file that this process has open: written to, never replaced."""
    try:
        mode = path.stat().st_mode
    except OSError:
        return False
    return str(path).startswith(OPEN_FILES) or not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def check_destinations(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse an output that cannot be written, or that is an input or another output under any name."""
    read, written = set(map(_identity, inputs)), set()
    for path in outputs:
        if is_stream(path):
            continue
        identity = _identity(path)
        if identity in read:
            raise InputError("this is an input, and it would be overwritten: choose another name", path)
        if identity in written:
            raise InputError("two outputs have this name: give each its own", path)
        written.add(identity)
        _check_writable(path)


def check_extension(path: Path | None, *extensions: str) -> None:
    """This also keeps a slip such as `--summary *.yaml` from replacing a model."""
    if path is not None and path.suffix.lower() not in extensions and not is_stream(path):
        raise InputError(f"the name does not fit the kind of output: end it with {' or '.join(extensions)}", path)


def write_whole(path: Path, chunks: Chunks) -> None:
    try:
        with path.open("ab") if is_stream(path) else replacing(path) as file:
            file.writelines(chunks)
    except BrokenPipeError:
        pass
    except OSError as error:
        raise _unwritable(path, error) from None


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file, which takes the name once it is whole. A symbolic link stays, and its target is replaced."""
    target = Path(os.path.realpath(path))
    partial = _partial(target)
    try:
        with partial.open("xb") as file:
            yield file
        with contextlib.suppress(OSError):
            partial.chmod(stat.S_IMODE(target.stat().st_mode))
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _check_writable(path: Path) -> None:
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir():
            raise InputError("this is a folder: name a file in it", path)
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError("the file is read-only: choose another name", path)
        probe = _partial(target)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None


def _partial(target: Path) -> Path:
    return target.with_name(f".cpre-{os.urandom(6).hex()}.partial")


def _identity(path: Path) -> tuple[int, int] | str:
    try:
        found = path.stat()
    except OSError:
        return os.path.realpath(path)
    return found.st_dev, found.st_ino


def _unwritable(path: Path, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError("cannot write the file, since its folder does not exist: create the folder", path)
    return InputError(f"cannot write the file ({error.strerror}): choose another place", path)
