"""Problems from text in the YAML language."""

import tempfile
from pathlib import Path

from cpre.formats import Request, read_problem

# Hock and Schittkowski's problem 71, with its published solution.
HS71 = """
variables:
  a: {lower: 1, upper: 5, start: 1}
  b: {lower: 1, upper: 5, start: 5}
  c: {lower: 1, upper: 5, start: 5}
  d: {lower: 1, upper: 5, start: 1}
minimize: a * d * (a + b + c) + c
constraints:
  product: d * c * b * a >= 25
  sphere: d^2 + a^2 + c^2 + b^2 == 40
"""
HS71_OBJECTIVE, HS71_X = 17.0140173, [1, 4.7429994, 3.8211503, 1.3794082]


def problem_from(text, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "problem.yaml")
        path.write_text(text)
        return read_problem(path, Request(options))
