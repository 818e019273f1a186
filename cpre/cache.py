"""Compiled code kept on disk between runs.

It goes to `$CPRE_CACHE`, or else to `cpre` in the user's cache folder. Where that cannot be written, what it holds is
still read, and new code goes to a private folder among the temporary files.
"""

import contextlib
import os
import stat
import sys
from collections.abc import Callable, Iterator
from functools import cache
from importlib.util import source_hash

CHECKSUM_SIZE = len(source_hash(b""))  # the hash that Python checks its own compiled files with


def cached(name: str, key: bytes, build: Callable[[], bytes]) -> bytes:
    """The code stored under this name and key, built and stored if it is missing or damaged."""
    file_name = f"{name}-{source_hash(key).hex()}.o"
    if (stored := load(file_name)) is not None:
        return bytes(stored)
    used = store(file_name, code := build())
    chosen = os.environ.get("CPRE_CACHE")
    if used is None:
        _warn("no cache folder can be written, so every run compiles its loops again. Set CPRE_CACHE to a folder")
    elif chosen and used != chosen:
        _warn(f"CPRE_CACHE names {chosen}, which cannot be written. Compiled loops are kept in {used}")
    return code


def load(file_name: str) -> memoryview | None:
    """None if it is missing or damaged."""
    contents = (_read(os.path.join(folder, file_name)) for folder in _folders(create=False))
    return next((content for content in contents if content is not None), None)


def store(file_name: str, content: bytes) -> str | None:
    """Gives the folder that took it, if one did."""
    return next((folder for folder in _folders(create=True) if _write(folder, file_name, content)), None)


def _folders(create: bool) -> Iterator[str]:
    if usual := os.environ.get("CPRE_CACHE") or _user_folder():
        yield usual
    if private := _temporary_folder(create):
        yield private


def _user_folder() -> str | None:
    # A user without a home keeps the `~`, and the XDG specification says to ignore a relative path.
    candidates = os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache")
    return next((os.path.join(path, "cpre") for path in candidates if os.path.isabs(path)), None)


def _temporary_folder(create: bool) -> str | None:
    """Code from this folder is run, so it must be this user's own and closed to everyone else."""
    if not hasattr(os, "geteuid"):
        return None
    folder = os.path.join(os.environ.get("TMPDIR") or "/tmp", f"cpre-cache-{os.geteuid()}")
    with contextlib.suppress(OSError):
        if create:
            with contextlib.suppress(FileExistsError):
                os.mkdir(folder, 0o700)
        found = os.lstat(folder)
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.geteuid() and not found.st_mode & 0o077:
            return folder
    return None


def _read(path: str) -> memoryview | None:
    with contextlib.suppress(OSError), open(path, "rb", buffering=0) as file:
        content = memoryview(file.read())
        if source_hash(content[CHECKSUM_SIZE:]) == content[:CHECKSUM_SIZE]:
            return content[CHECKSUM_SIZE:]
    return None


def _write(folder: str, file_name: str, code: bytes) -> bool:
    path = os.path.join(folder, file_name)
    partial = f"{path}.{os.urandom(6).hex()}"  # machines that share a folder may share a process number
    try:
        for each in dict.fromkeys((folder, os.path.dirname(path))):
            os.makedirs(each, 0o700, exist_ok=True)
        with open(partial, "xb") as file:
            file.write(source_hash(code) + code)
        os.replace(partial, path)
    except OSError:
        with contextlib.suppress(OSError):
            os.remove(partial)
        return False
    return True


@cache
def _warn(message: str) -> None:
    """Once in a process."""
    print(f"cpre: warning: {message}", file=sys.stderr)
