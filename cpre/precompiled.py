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
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import MAGIC_NUMBER, source_hash
from types import CodeType, ModuleType
from typing import Any

from cpre import cache

PACKAGE = os.path.dirname(__file__)
MOST_TEXTS = 5000  # those of older versions add up


class Precompiled:
    """A finder of cpre's modules. As for Python's own compiled files, the source's time and size tell if it changed."""

    def __init__(self) -> None:
        self.name = f"python-{source_hash(MAGIC_NUMBER + os.fsencode(PACKAGE)).hex()}-{sys.flags.optimize}"
        self.modules: dict[str, tuple[str, tuple[int, int], bytes]]
        self.texts: dict[str, bytes]
        self.modules, self.texts = marshal.loads(stored) if (stored := cache.load(self.name)) else ({}, {})
        self.has_changed = False

    def install(self) -> None:
        sys.meta_path.insert(0, self)
        vars(dataclasses)["exec"] = self._execute  # the module finds this before the built-in one

    def save(self) -> None:
        if self.has_changed:
            self.has_changed = False
            cache.store(self.name, marshal.dumps((self.modules, self.texts if len(self.texts) < MOST_TEXTS else {})))

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith("cpre."):
            return None
        stem = os.path.join(PACKAGE, *name.split(".")[1:])
        file, stamp, code = self.modules.get(name, ("", None, b""))
        if not file or _stamp(file) != stamp:
            file = next(filter(os.path.isfile, (os.path.join(stem, "__init__.py"), f"{stem}.py")), "")
            if (stamp := _stamp(file)) is None:
                return None
            code = marshal.dumps(SourceFileLoader(name, file).get_code(name))
            self.modules[name], self.has_changed = (file, stamp, code), True
        spec = ModuleSpec(name, _Loader(name, file, code), origin=file)
        spec.has_location, spec.submodule_search_locations = True, [stem] if file.endswith("__init__.py") else None
        return spec

    def _execute(self, text: Any, *namespaces: Any) -> None:
        if isinstance(text, str):
            if text not in self.texts:
                self.texts[text], self.has_changed = marshal.dumps(compile(text, "<string>", "exec")), True
            text = marshal.loads(self.texts[text])
        builtins.exec(text, *namespaces)


class _Loader(SourceFileLoader):
    def __init__(self, name: str, file: str, code: bytes) -> None:
        super().__init__(name, file)
        self._code = code

    def get_code(self, fullname: str) -> CodeType:
        return marshal.loads(self._code)


def _stamp(file: str) -> tuple[int, int] | None:
    try:
        found = os.stat(file)
    except OSError:
        return None
    return found.st_mtime_ns, found.st_size
