import ctypes
import math
import os
import platform
import subprocess
import sys
from importlib.util import module_from_spec

import pytest

from cpre import cache, precompiled
from cpre.cache import cached
from cpre.kernels import derivatives, kept
from cpre.kernels.program import GRADIENT
from cpre.model import Operator, Shape, Step
from cpre.native.function import load_code
from cpre.native.machine import compile_object

PROGRAM = """
import sys
from cpre.native import native
from other import FACTOR, Pair, shifted

@native
def result(pair: Pair) -> float:
    return FACTOR * shifted(pair.second)

print(result(Pair(first=1.0, second=2.0)), "llvmlite" in sys.modules)
"""
OTHER = """
import os
from cpre.native import Record, native
FACTOR = int(os.environ["FACTOR"])

class Pair(Record):
    first: float
    second: float

@native
def shifted(x: float) -> float:
    return x + 0.5
"""


@pytest.fixture
def folders(tmp_path, monkeypatch):
    """A working folder, which is also the temporary one, and a path in it that not even root can write to."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    for name in ("CPRE_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    (tmp_path / "file").touch()
    cache._warn.cache_clear()
    return tmp_path / f"cpre-cache-{os.geteuid()}", str(tmp_path / "file" / "below")


def is_kept():
    return [cached("unit", b"key", lambda code=code: code) for code in (b"first", b"second")] == [b"first"] * 2


def test_damaged_entry_is_rebuilt(tmp_path, monkeypatch):
    monkeypatch.setenv("CPRE_CACHE", str(tmp_path))
    assert is_kept()
    (entry,) = tmp_path.iterdir()
    entry.write_bytes(entry.read_bytes()[:-1])
    assert cached("unit", b"key", lambda: b"third") == b"third"


def test_user_without_a_home_gets_a_private_temporary_folder(folders, monkeypatch):
    private, _ = folders
    monkeypatch.setattr(os.path, "expanduser", lambda path: path)
    assert is_kept()
    assert sorted(os.listdir()) == [private.name, "file"]
    assert private.stat().st_mode & 0o777 == 0o700


def test_unwritable_home_still_compiles_only_once(folders, monkeypatch, capsys):
    monkeypatch.setenv("HOME", folders[1])
    assert is_kept()
    assert not capsys.readouterr().err


def test_unwritable_chosen_folder_is_reported(folders, monkeypatch, capsys):
    monkeypatch.setenv("CPRE_CACHE", folders[1])
    assert is_kept()
    assert folders[1] in capsys.readouterr().err


@pytest.mark.parametrize("fault", ["open to others", "a link"])
def test_unsafe_temporary_folder_is_neither_read_nor_written(folders, monkeypatch, capsys, fault):
    private, unwritable = folders
    monkeypatch.setenv("HOME", unwritable)
    cached("unit", b"key", lambda: b"planted")
    if fault == "a link":
        private.symlink_to(private.rename("elsewhere"))
    else:
        private.chmod(0o777)
    assert [cached("unit", b"key", lambda code=code: code) for code in (b"a", b"b")] == [b"a", b"b"]
    assert capsys.readouterr().err.count("Set CPRE_CACHE") == 1


def test_cached_code_loads_without_llvm_until_what_it_uses_changes(tmp_path):
    def run(other, factor):
        (tmp_path / "other.py").write_text(other)
        environment = {**os.environ, "CPRE_CACHE": str(tmp_path), "FACTOR": str(factor)}
        command = [sys.executable, "-B", tmp_path / "program.py"]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout.split()

    (tmp_path / "program.py").write_text(PROGRAM)
    needs_llvm = (sys.platform, platform.machine()) != ("linux", "x86_64")
    assert run(OTHER, 2) == ["5.0", "True"]
    assert run(OTHER, 2) == ["5.0", str(needs_llvm)]
    assert run(OTHER, 4)[0] == "10.0"
    assert run(OTHER.replace("0.5", "1.5"), 4)[0] == "14.0"


def test_code_with_writable_data_is_left_to_llvm():
    text = """
        @count = global i64 41
        define i64 @next() nounwind {
          %old = load i64, ptr @count
          %new = add i64 %old, 1
          store i64 %new, ptr @count
          ret i64 %new
        }"""
    library = load_code(compile_object(text))
    following = ctypes.CFUNCTYPE(ctypes.c_int64)(library.address("next"))
    assert (following(), following()) == (42, 43)


def test_derivatives_come_back_from_the_cache_and_another_shape_in_their_place_is_not_taken(tmp_path, monkeypatch):
    monkeypatch.setenv("CPRE_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "_temporary_folder", lambda create: None)
    monkeypatch.setattr(kept, "PLACES", 1)
    derived = []

    def slope(operator):
        def derive(*arguments):
            derived.append(operator)
            return derivatives._derived(*arguments)

        program = kept.kept(derive, Shape((Step(Operator.VARIABLE), Step(operator, 0))), 1, 0, GRADIENT)
        return Shape(program.steps).evaluate([0.5], [])[program.outputs[1]]

    slopes = [slope(operator) for operator in (Operator.SIN, Operator.SIN, Operator.EXP)]
    assert slopes == pytest.approx([math.cos(0.5), math.cos(0.5), math.exp(0.5)])
    assert derived == [Operator.SIN, Operator.EXP]


def test_the_command_runs_a_changed_module_and_not_its_kept_code(tmp_path, monkeypatch):
    monkeypatch.setenv("CPRE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "_temporary_folder", lambda create: None)

    def imported():
        finder = precompiled.Precompiled()
        spec = finder.find_spec("cpre.sample", [str(tmp_path)])
        spec.loader.exec_module(module := module_from_spec(spec))
        compiled = finder.has_changed
        finder.save()
        return module.value, compiled

    (tmp_path / "sample.py").write_text("value = 1")
    assert [imported(), imported()] == [(1, True), (1, False)]
    (tmp_path / "sample.py").write_text("value = 22")
    assert imported() == (22, True)
