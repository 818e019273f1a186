"""The `native` decorator: compile a module's marked functions on first call, and pass arguments to them."""

import ctypes
import os
import struct
import sys
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast, get_type_hints

from cpre.native.record import Slot, lay_out

if TYPE_CHECKING:
    from cpre.native.machine import Library

Function = TypeVar("Function", bound=Callable[..., Any])
CHECK_BOUNDS = os.environ.get("CPRE_CHECK_BOUNDS") == "1"
RESULT_TYPES = {int: ctypes.c_int64, float: ctypes.c_double, bool: ctypes.c_bool, type(None): None}


class NativeFunction:
    def __init__(self, source: Callable[..., Any]) -> None:
        update_wrapper(self, source)
        self.source = source
        self.symbol = f"{source.__module__}.{source.__name__}"

    @cached_property
    def signature(self) -> tuple[dict[str, Slot], Any]:
        annotations = get_type_hints(self.source)
        result = annotations.pop("return")
        return lay_out(annotations), result

    @cached_property
    def _entry(self) -> tuple[Callable[[bytes], Any], Callable[..., bytes], list[Slot]]:
        slots, result = self.signature
        address = _library(self.source.__module__).address(f"{self.symbol}.entry")
        if not address:
            raise TypeError(f"{self.symbol} can only be called from native code")
        packing = struct.Struct("".join(slot.packing.format for slot in slots.values()))
        return ctypes.CFUNCTYPE(RESULT_TYPES[result], ctypes.c_char_p)(address), packing.pack, list(slots.values())

    def __call__(self, *arguments: Any) -> Any:
        entry, pack, slots = self._entry
        words: list[Any] = []
        for slot, argument in zip(slots, arguments, strict=True):
            words += slot.words(argument)
        return entry(pack(*words))


def native(function: Function) -> Function:
    """Compile this module-level function. Arguments go by position, and the call releases the interpreter lock.

    One whose name starts with an underscore can be called from native code only, which saves compiling it twice.
    """
    return cast(Function, NativeFunction(function))


def load_ahead(*packages: str) -> None:
    """Load, or compile, the imported modules of these packages now and not at their first call."""
    for package in packages:
        for module_name in [name for name in sys.modules if name.startswith(package) and _entries(name)]:
            _library(module_name)


def _entries(module_name: str) -> list[NativeFunction]:
    members = list(vars(sys.modules[module_name]).items())
    own = [(name, value) for name, value in members if isinstance(value, NativeFunction)]
    return [value for name, value in own if value.source.__module__ == module_name and name[0] != "_"]


def _sources(module_name: str) -> bytes:
    """All that a module's machine code can depend on: its text, its constants, and those of what it imports."""
    package = module_name.partition(".")[0]
    parts, pending, seen = [], [module_name], {module_name}
    while pending:
        module = sys.modules[pending.pop()]
        parts.append(Path(str(module.__file__)).read_bytes())
        for name, value in list(vars(module).items()):
            if isinstance(value, int | float):
                parts.append(f"{name}={value!r}".encode())
            elif isinstance(value, NativeFunction | type):
                origin = value.__module__
                if origin not in seen and origin.partition(".")[0] == package:
                    seen.add(origin)
                    pending.append(origin)
    return b"\0".join(parts)


@cache
def _compiler_sources() -> bytes:
    return b"\0".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


@cache
def _library(module_name: str) -> "Library":
    from cpre.native import machine
    from cpre.native.cache import cached

    def build() -> bytes:
        from cpre.native.statements import translate

        return machine.compile_object(translate(_entries(module_name)))

    with machine.LOCK:
        key = _sources(module_name) + _compiler_sources() + f"{machine.identity()} {CHECK_BOUNDS}".encode()
        library = machine.Library(cached(module_name, key, build))
    _LOADED.append(library)  # two threads may load one module, and both copies must stay
    return library


_LOADED: list["Library"] = []
