"""A damaged file is read or refused, and never crashes a parser."""

import random
import re

import numpy as np
import pytest
from format_samples import GAMS, MPS
from model_values import values_at
from nl_samples import as_binary, as_text, with_expressions

from cpre.errors import InputError
from cpre.formats import Request, read_problem

ROUNDS = 300
SAMPLES = {
    "text.nl": as_text(),
    "binary.nl": as_binary(">"),
    "lists.nl": with_expressions(2, "o64 2 n1 n0 n2 v2", ["o35 o22 v0 v1 o11 2 v0 v2 o57 v1 n1"], ["o54 3 v0 v1 n1"]),
    "a.mps": MPS.encode(),
    "a.gms": GAMS.encode(),
}
ODD_PIECES = [b"", b"0", b"-1", b"2147483647", b"9" * 30, b"1e999", b"-inf", b"nan", b"\xff", b"{", b"\n", "²".encode()]


def mutated(data, generator):
    pieces = re.findall(rb"(?s)" + generator.choice([rb".", rb"\d+|[a-zA-Z]+|.", rb"[^\n]*\n|.+"]), data)
    for _ in range(generator.randint(1, 3)):
        place = generator.randrange(len(pieces))
        choices = generator.choice([pieces, ODD_PIECES, [generator.randbytes(1)]])
        pieces[place : place + generator.randint(0, 2)] = [generator.choice(choices)]
    return b"".join(pieces)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_mutated_files(name, tmp_path):
    generator, refused = random.Random(0), 0
    for _ in range(ROUNDS):
        (tmp_path / name).write_bytes(mutated(SAMPLES[name], generator))
        try:
            model = read_problem(tmp_path / name, Request({"relax": True})).model
        except InputError:
            refused += 1
            continue
        assert len(values_at(model, np.ones(len(model.variable_names)))[1]) == len(model.row_names)
    assert 0 < refused < ROUNDS
