"""The `native` decorator: compile a module's marked functions on first call, and pass arguments to them."""

import ctypes
import os
import struct
import sys
import threading
from collections.abc import Callable, Sequence
from functools import cache, cached_property, update_wrapper
from importlib.util import source_hash
from typing import Any, Protocol, TypeVar, cast

from cpre.cache import cached
from cpre.native.definition import Definition, file_text, fingerprint
from cpre.native.loader import MappedLibrary, UnsupportedError
from cpre.native.processor import identity
from cpre.native.record import Slot, words_of

Function = TypeVar("Function", bound=Callable[..., Any])
CHECK_BOUNDS = os.environ.get("CPRE_CHECK_BOUNDS") == "1"
RESULT_TYPES = {int: ctypes.c_int64, float: ctypes.c_double, bool: ctypes.c_bool, type(None): None}


class Library(Protocol):
    def address(self, name: str) -> int: ...


class NativeFunction(Definition):
    def __init__(self, source: Callable[..., Any]) -> None:
        update_wrapper(self, source)
        super().__init__(source)

    @cached_property
    def _entry(self) -> tuple[Any, Callable[..., bytes], list[Slot]]:
        address = _library(self.source.__module__).address(f"{self.symbol}.entry")
        if not address:
            raise TypeError(f"{self.symbol} can only be called from native code")
        slots, result = self.signature
        packing = struct.Struct("".join(slot.packing.format for slot in slots.values()))
        return ctypes.CFUNCTYPE(RESULT_TYPES[result], ctypes.c_char_p)(address), packing.pack, list(slots.values())

    def __call__(self, *arguments: Any) -> Any:
        entry, pack, slots = self._entry
        if len(arguments) != len(slots):
            raise ValueError(f"{self.symbol} takes {len(slots)} arguments")
        return entry(pack(*words_of(slots, arguments)))


def native(function: Function) -> Function:
    """Compile this module-level function. Arguments go by position, and the call releases the interpreter lock.

    One whose name starts with an underscore can be called from native code only, which saves compiling it twice.
    """
    return cast(Function, NativeFunction(function))


def prepared_call(function: Callable[..., None], arguments: Sequence[Any]) -> tuple[int, bytes]:
    """A native function's address and these arguments as words, for `call_address`. The caller keeps them alive."""
    entry, pack, slots = cast(NativeFunction, function)._entry
    return ctypes.c_void_p.from_buffer(entry).value or 0, pack(*words_of(slots, arguments))


def load_ahead(*packages: str) -> None:
    """Load, or compile, the imported modules of these packages now and not at their first call."""
    for package in packages:
        for module_name in [name for name in sys.modules if name.startswith(package) and _entries(name)]:
            _library(module_name)


def _entries(module_name: str) -> list[Definition]:
    members = list(vars(sys.modules[module_name]).items())
    own = [(name, value) for name, value in members if isinstance(value, NativeFunction)]
    return [value for name, value in own if value.source.__module__ == module_name and name[0] != "_"]


def load_code(code: bytes) -> Library:
    """An object file's functions, ready to call while the result lives."""
    try:
        return MappedLibrary(code)
    except (UnsupportedError, OSError):
        from cpre.native.machine import Library as LinkedLibrary

        return LinkedLibrary(code)


_LIBRARIES: dict[str, Library] = {}
_LOADING = threading.RLock()


def _library(module_name: str) -> Library:
    with _LOADING:
        if module_name not in _LIBRARIES:
            key = fingerprint(module_name) + compiler_fingerprint()
            _LIBRARIES[module_name] = load_code(cached(module_name, key, lambda: _compile(module_name)))
        return _LIBRARIES[module_name]


def _compile(module_name: str) -> bytes:
    from cpre.native.machine import compile_object
    from cpre.native.statements import translate

    return compile_object(translate(_entries(module_name), CHECK_BOUNDS))


@cache
def compiler_fingerprint() -> bytes:
    folder = os.path.dirname(__file__)
    texts = [file_text(os.path.join(folder, name)) for name in sorted(os.listdir(folder)) if name.endswith(".py")]
    return source_hash(b"\0".join([*texts, f"{identity()} {CHECK_BOUNDS}".encode()]))
