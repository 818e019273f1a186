"""Quadratic sections as families of squares and products."""

from collections.abc import Mapping

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.formats.mps.records import Section
from cpre.model import Family, Operator, Shape, Step

# The function is this factor times x'Qx.
FACTORS = {"QUADOBJ": 0.5, "QSECTION": 0.5, "QMATRIX": 0.5, "QCMATRIX": 1.0}
TRIANGULAR = ("QUADOBJ", "QSECTION")
SQUARE = Shape((Step(Operator.VARIABLE, 0), Step(Operator.SQUARE, 0)))
PRODUCT = Shape((Step(Operator.VARIABLE, 0), Step(Operator.VARIABLE, 1), Step(Operator.MULTIPLY, 0, 1)))


def quadratic_families(
    section: Section, columns: Mapping[bytes, int], row: int, sign: float, warnings: list[str]
) -> list[Family]:
    records = section.records.after(1).pairs()
    owners = section.records.take(np.searchsorted(section.records.lines, records.lines))
    first, second = owners.look_up(0, columns, "COLUMNS"), records.look_up(0, columns, "COLUMNS")
    values = records.numbers(1)
    keys = np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second)
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    sums = np.bincount(places, values, len(firsts))
    if section.title in TRIANGULAR:
        # Some writers give both triangles here too; that is clear only if every entry has its mirror image.
        counts, off_diagonal = np.bincount(places)[places], first != second
        mirrored = (counts == 2) & (np.bincount(places, first < second)[places] == 1) & (sums[places] == 2 * values)
        cause = f"this entry comes twice, but {section.title} holds one triangle of the matrix: remove one"
        if mirrored[off_diagonal].all():
            records.require(off_diagonal | (counts == 1), cause)
        else:
            records.require(counts == 1, cause)
            sums[off_diagonal[firsts]] *= 2
    elif (first < second).any() != (first > second).any():
        cause = f"{section.title} on line {section.line} holds the whole matrix, but only one triangle is given"
        warnings.append(f"{cause}: the other is taken as zero")
    pairs, weights = np.column_stack((first, second))[firsts], sign * FACTORS[section.title] * sums
    is_square = pairs[:, 0] == pairs[:, 1]
    return [
        _family(SQUARE, pairs[is_square, :1], row, weights[is_square]),
        _family(PRODUCT, pairs[~is_square], row, weights[~is_square]),
    ]


def _family(shape: Shape, variables: Indices, row: int, weights: Floats) -> Family:
    count = len(weights)
    return Family(shape, variables, np.empty((count, 0)), np.full(count, row, np.int32), weights).take(weights != 0)
