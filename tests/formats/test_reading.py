import gzip
import hashlib

import numpy as np
import pytest
from nl_samples import as_text, with_expressions

from cpre.errors import InputError
from cpre.formats import Request, read_problem


@pytest.mark.parametrize(("name", "pack"), [("a.b.nl", bytes), ("a.b.NL.GZ", gzip.compress)])
def test_the_checksum_is_of_the_file_as_stored(tmp_path, name, pack):
    (tmp_path / name).write_bytes(stored := pack(as_text()))
    problem = read_problem(str(tmp_path / name))
    assert (problem.checksum, problem.model.name) == (hashlib.sha256(stored).hexdigest(), "a.b")


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.mod", b"var x;", "write gmodel"),
        ("a.lp", b"", r"end it with one of \.yaml"),
        ("a.nl", b"", "empty"),
        ("a.nl", as_text()[:-2], "no line end"),
        ("a.mps", b"NAME\nENDATA\n", "no variables"),
        ("a.nl", with_expressions(1, "n0", ["o2 o43 n-1 v0"]), r"a\.nl: c1 has a constant or coefficient"),
        ("a.nl", as_text().replace(b"2 0.0\n3", b"2 inf\n3"), "x1 has the bounds inf and inf"),
    ],
)
def test_refusals(tmp_path, name, data, message):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_problem(tmp_path / name)


def test_set_needs_parameters(tmp_path):
    (tmp_path / "a.nl").write_bytes(as_text())
    with pytest.raises(InputError, match="--set"):
        read_problem(tmp_path / "a.nl", Request(parameters={"n": 3}))


def test_huge_bounds_are_no_bounds(tmp_path):
    (tmp_path / "a.nl").write_bytes(as_text().replace(b"0 -1.0 4.25", b"0 -1e20 1e18"))
    model = read_problem(tmp_path / "a.nl").model
    assert (model.row_lower[0], model.row_upper[0]) == (-np.inf, 1e18)
