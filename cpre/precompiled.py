"""The command's Python code, compiled once and kept in one file of the cache.

Without it, a small solve spends most of its time on finding two hundred modules and on compiling the methods that
`dataclasses` writes for each class. Only the command and the workers do this: a user's own process is left as it is.
"""

import builtins
import dataclasses
import marshal
import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import MAGIC_NUMBER, source_hash
from types import CodeType, ModuleType
from typing import Any

from cpre import cache

PACKAGE = os.path.dirname(__file__)
MOST_ENTRIES = 5000  # those of older versions add up

Stamp = tuple[str, int, int]  # a source file, its time and its size


class Precompiled:
    """A finder of cpre's modules. As for Python's own compiled files, the source's time and size tell if it changed.

    The file holds a table of each entry's stamp and place, counted from the file's end, and then the entries.
    """

    def __init__(self) -> None:
        self.name = f"bytecode-{source_hash(MAGIC_NUMBER + os.fsencode(PACKAGE)).hex()}-{sys.flags.optimize}"
        stored = cache.load(self.name)
        table = marshal.loads(stored) if stored else {}
        # By a module's path without its extension, or by the hash of a text
        self.entries: dict[str | bytes, tuple[Stamp | None, bytes | memoryview]] = {
            key: (stamp, stored[start : end or None]) for key, (stamp, start, end) in table.items() if stored
        }
        self.has_changed = False

    def install(self) -> None:
        sys.meta_path.insert(0, self)
        vars(dataclasses)["exec"] = self._execute  # the module finds this before the built-in one

    def save(self) -> None:
        if self.has_changed:
            self.has_changed = False
            entries = dict(self.entries) if len(self.entries) < MOST_ENTRIES else {}
            table, start = {}, -sum(len(code) for _, code in entries.values())
            for key, (stamp, code) in entries.items():
                table[key] = stamp, start, (start := start + len(code))
            cache.store(self.name, b"".join([marshal.dumps(table), *(code for _, code in entries.values())]))

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not (name.startswith("cpre.") and path):
            return None
        stem = f"{path[0]}{os.sep}{name.rpartition('.')[2]}"
        stamp, code = self.entries.get(stem, (None, b""))
        if stamp is None or _stamp(stamp[0]) != stamp:
            found = PathFinder.find_spec(name, path)
            if not (found and isinstance(found.loader, SourceFileLoader) and (stamp := _stamp(found.loader.path))):
                return found
            code = marshal.dumps(found.loader.get_code(name))
            self.entries[stem], self.has_changed = (stamp, code), True
        file = stamp[0]
        spec = ModuleSpec(name, _Loader(name, file, code), origin=file)
        spec.has_location, spec.submodule_search_locations = True, [stem] if file.endswith("__init__.py") else None
        return spec

    def _execute(self, text: Any, *namespaces: Any) -> None:
        if isinstance(text, str):
            if (key := source_hash(text.encode())) not in self.entries:
                self.entries[key], self.has_changed = (None, marshal.dumps(compile(text, "<string>", "exec"))), True
            text = marshal.loads(self.entries[key][1])
        builtins.exec(text, *namespaces)


class _Loader(SourceFileLoader):
    def __init__(self, name: str, file: str, code: bytes | memoryview) -> None:
        super().__init__(name, file)
        self._code = code

    def get_code(self, fullname: str) -> CodeType:
        return marshal.loads(self._code)


def _stamp(file: str) -> Stamp | None:
    try:
        found = os.stat(file)
    except OSError:
        return None
    return file, found.st_mtime_ns, found.st_size
