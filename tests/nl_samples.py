"""Small .nl files, written out record by record."""

import struct
from pathlib import Path

from cpre.formats import Request, nl

# maximise x1^2 + 3 x2 + 7  subject to  -1 <= v x3 + 2 x1 <= 4.25,  x2 - x3 = 1,  with v = 2 x1 + sin(x2)
SEGMENTS = [
    ("S", 4, 1, "ipopt_zL_in"), ("", 0, -0.5),
    ("S", 4, 1, "ipopt_zU_in"), ("", 2, 0.25),
    ("S", 1, 1, "stage"), ("", 1, -3),
    ("V", 3, 1, 0), ("", 0, 2.0), ("o", 41), ("v", 1),
    ("C", 0), ("o", 2), ("v", 3), ("v", 2),
    ("C", 1), ("n", 0.0),
    ("O", 0, 1), ("o", 54), ("", 3), ("o", 5), ("v", 0), ("s", 2), ("l", 100007), ("l", -100000),
    ("d", 1), ("", 1, 1.5),
    ("x", 2), ("", 0, 0.5), ("", 2, -2.0),
    ("r",), ("0", -1.0, 4.25), ("4", 1.0),
    ("b",), ("2", 0.0), ("3",), ("1", 9.0),
    ("k", 2), ("", 1), ("", 3),
    ("J", 0, 3), ("", 0, 2.0), ("", 1, 0.0), ("", 2, 0.0),
    ("J", 1, 2), ("", 1, 1.0), ("", 2, -1.0),
    ("G", 0, 2), ("", 0, 0.0), ("", 1, 3.125),
]  # fmt: skip
HEADER = "{}3 1 1 0\n 3 2 1 1 1\n 1 1\n 0 0\n 3 1 1\n 0 0 {} 1\n 0 0 0 0 0\n 5 2\n 0 0\n 1 0 0 0 0\n"


def as_text():
    lines = (letter + " " * letter.isdigit() + " ".join(map(str, fields)) + "\n" for letter, *fields in SEGMENTS)
    return (HEADER.format("g", 0) + "".join(lines)).encode()


def as_binary(order, letter="b"):
    def packed(record, field):
        if isinstance(field, str):
            return struct.pack(order + "i", len(field)) + field.encode()
        is_short = record == "s" or (record, letter) == ("o", "z")
        return struct.pack(order + ("d" if isinstance(field, float) else "h" if is_short else "i"), field)

    records = (record.encode() + b"".join(packed(record, field) for field in fields) for record, *fields in SEGMENTS)
    return HEADER.format(letter, 1 if order == "<" else 2).encode() + b"".join(records)


def with_expressions(variables, objective, rows=(), definitions=()):
    """Free variables and free rows; expressions are records with spaces between."""
    header = (
        f"g3 1 1 0\n{variables} {len(rows)} 1 0 0\n0 1\n0 0\n0 0 0\n0 0\n0 0\n0 0\n0 0\n{len(definitions)} 0 0 0 0\n"
    )
    titled = [(f"V{variables + k} 0 0", body) for k, body in enumerate(definitions)]
    titled += [*((f"C{k}", body) for k, body in enumerate(rows)), ("O0 0", objective)]
    titled += [("r", "3 " * len(rows)), ("b", "3 " * variables)]
    return (header + "".join("\n".join([title, *body.split(), ""]) for title, body in titled)).encode()


def model_of(data, **options):
    return nl.read(data, Path("no such folder/sample.nl"), Request(options)).model
