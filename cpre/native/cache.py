"""Machine code kept on disk between runs. A cache that cannot be used only costs time."""

import contextlib
import hashlib
import os
from collections.abc import Callable
from pathlib import Path

DIGEST_SIZE = 32


def _folder() -> Path:
    if chosen := os.environ.get("CPRE_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "cpre"


def cached(name: str, key: bytes, build: Callable[[], bytes]) -> bytes:
    """The code stored under this name and key, built and stored if it is missing or damaged."""
    path = _folder() / f"{name}-{hashlib.sha256(key).hexdigest()[:24]}.o"
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[DIGEST_SIZE:]).digest() == stored[:DIGEST_SIZE]:
            return stored[DIGEST_SIZE:]
    code = build()
    with contextlib.suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_bytes(hashlib.sha256(code).digest() + code)
        partial.replace(path)
    return code
