from dataclasses import replace

import numpy as np
import pytest
from structures import chain_rows, model_of, random_model

from cpre.errors import InputError
from cpre.formats.dec import dec_text, read_dec
from cpre.partition import BORDER, UNPLACED, Structure, find_partition, from_labels
from cpre.settings import Limits, Settings

CHAIN = model_of(6, chain_rows(6))


@pytest.fixture
def read(tmp_path):
    def read(text, model=CHAIN, encoding="utf-8", warn=pytest.fail):
        (tmp_path / "blocks.dec").write_bytes(text.encode(encoding))
        return read_dec(tmp_path / "blocks.dec", model, Limits(), warn)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "\\\\ by GCG\nPRESOLVED\n0\nNBLOCKS\n2\nBLOCK 1\nc1\nc2\nBLOCK 2\nc4\nc5\nMASTERCONSS\nc3\n",
        "NBLOCKS\n2\nBLOCK 0\nc1\nc2\nBLOCK 1\nc4\nc5\nMASTERCONSS\nc3",
        "incomplete 1\r\nConsDefaultMaster\r\n1\r\nnblocks\t2 \r\n\r\n"
        "block\r\n2\r\n c4 c5\r\nBlock 1 \\ a\r\nc1 \\ b\r\nc2",
    ],
)
def test_dialects(read, text, encoding):
    rows, variables = read(text, encoding=encoding)
    assert (rows.tolist(), variables.tolist()) == ([0, 0, BORDER, 1, 1], [UNPLACED] * 6)


def test_a_spare_name_in_a_complete_file_of_scip_only_warns(read):
    warnings = []
    rows, _ = read("NBLOCKS\n1\nBLOCK 0\nc1\nc2\nc6\nMASTERCONSS\nc3\nc4\nc5\n", warn=warnings.append)
    assert rows.tolist() == [0, 0, BORDER, BORDER, BORDER]
    assert "line 6: constraints that the model lacks are ignored (1 in all)" in warnings[0]


def test_sections_of_variables(read):
    _, variables = read("NBLOCKS\n2\nBLOCKVARS 1\nx1\nBLOCKVARS 2\nx6\nMASTERVARS\nx2\nLINKINGVARS\nx3\n")
    assert variables.tolist() == [0, UNPLACED, BORDER, UNPLACED, UNPLACED, 1]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("NBLOCKS\n1\nBLOCK 1\nc1\nc9\n", 5, "no constraint named 'c9'"),
        ("NBLOCKS\n1\nBLOCK 0\nc1\nc2\nc3\nc4\nc55\n", 8, "no constraint named 'c55'"),
        ("NBLOCKS\n1\nBLOCK 1\nc1\nc2\nc3\nc4\nc5\nc6\n", 9, "no constraint named 'c6'"),
        ("NBLOCKS\n1\nBLOCK 1\nx1\n", 4, "it is a variable"),
        ("NBLOCKS\n1\nBLOCK 1\nc1\nMASTERCONSS\nc1\n", 6, "placed elsewhere on line 4"),
        ("NBLOCKS\n1\nBLOCK 1\nc1\nBLOCK 2\nc2\n", 5, "no block 2 of 1"),
        ("NBLOCKS\n3\nBLOCK 1\nc1\n", None, "cut short"),
        ("NBLOCKS\nmany\n", 2, "needs a whole number"),
        ("NBLOCKS\n1\nBLOCK -1\n", 3, "needs a whole number"),
        ("PRESOLVED\n1\n", 2, "presolved"),
        ("c1\n", 1, "where a keyword"),
        ("", None, "NBLOCKS is missing"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(read, text, line, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(text)
    assert refusal.value.line == line


def assert_survives(read, model, blocks):
    structure = Structure(model)
    saved = find_partition(structure, blocks, Settings())
    loaded = from_labels(structure, *read(dec_text(model, saved.row_block, saved.variable_block), model))
    assert loaded.block_count == saved.block_count
    assert loaded.row_block.tolist() == saved.row_block.tolist()
    assert loaded.variable_block.tolist() == saved.variable_block.tolist()


def test_awkward_names_survive_saving(read):
    names = ["a b", "a", "b", "BLOCK 1", '"BLOCK 1"', "masterconss", "\\c", "a \\ b", " a", "", "two\nlines", "7", "é"]
    model = replace(model_of(13, [*chain_rows(13), [0, 12]]), row_names=names, variable_names=names[::-1])
    assert_survives(read, model, 3)


def test_defined_rows_survive_saving(read):
    assert_survives(read, model_of(14, [*chain_rows(12), [0, 1, 11, 12], [5, 6, 12, 13]], defined=2), 3)


@pytest.mark.parametrize("seed", range(15))
def test_any_partition_survives_saving(read, seed):
    assert_survives(read, random_model(np.random.default_rng(seed)), 4)


def test_a_repeated_name_is_refused(read):
    model = replace(CHAIN, row_names=["a", "b", "a", "c", "d"])
    with pytest.raises(InputError, match="two constraints are named 'a'"):
        dec_text(model, np.zeros(5, np.int32), np.zeros(6, np.int32))
    with pytest.raises(InputError, match="two constraints named 'a'"):
        read("NBLOCKS 1\nBLOCK 1\na\n", model)
