"""Carrying block numbers from variables to rows, and from rows to variables."""

import numpy as np

from cpre.arrays import Indices
from cpre.native import native
from cpre.partition.blocks import BORDER, UNPLACED
from cpre.sparse import Pattern
from cpre.sparse.rows import _columns_of


def row_blocks(rows: Pattern, variable_block: Indices) -> Indices:
    """The one block of each row's variables, linking ones aside, or else BORDER. A row without variables is in 0."""
    row_block = np.empty(rows.row_count, np.int32)
    label_rows(rows, variable_block, row_block)
    return row_block


def claims_of(rows: Pattern, variable_block: Indices, claims: Indices) -> Indices:
    """The `claims`, once each row that lies in one block has added its own."""
    claim_variables(rows, 0, row_blocks(rows, variable_block), claims)
    return claims


@native
def label_rows(rows: Pattern, variable_block: Indices, row_block: Indices) -> None:
    for row in range(len(row_block)):
        variables = _columns_of(rows, row)
        block = BORDER if len(variables) > 0 else 0
        for variable in variables:
            other = variable_block[variable]
            if other != block and other != BORDER:
                if block != BORDER:
                    block = BORDER
                    break
                block = other
        row_block[row] = block


@native
def _claim(variables: Indices, block: int, variable_block: Indices) -> None:
    if block >= 0:
        for variable in variables:
            held = variable_block[variable]
            variable_block[variable] = block if held in (UNPLACED, block) else BORDER


@native
def claim_variables(rows: Pattern, defined: int, row_block: Indices, variable_block: Indices) -> None:
    """Each row of a block claims its variables, and one that two blocks claim is linking.

    An unplaced defined row first joins the block that claimed its variable.
    """
    for row in range(len(row_block) - defined):
        _claim(_columns_of(rows, row), row_block[row], variable_block)
    for back in range(1, defined + 1):
        row, block = len(row_block) - back, variable_block[len(variable_block) - back]
        if row_block[row] == UNPLACED and block >= 0:
            row_block[row] = block
        _claim(_columns_of(rows, row), row_block[row], variable_block)


@native
def follow_definitions(rows: Pattern, defined: int, variable_block: Indices) -> None:
    """Unplaced variables of a defined row join a placed one."""
    for row in range(len(rows.starts) - 1 - defined, len(rows.starts) - 1):
        block = UNPLACED
        for variable in _columns_of(rows, row):
            block = max(block, variable_block[variable])
        for variable in _columns_of(rows, row):
            if block >= 0 and variable_block[variable] == UNPLACED:
                variable_block[variable] = block
