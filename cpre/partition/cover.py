"""Trading global rows for fewer linking variables.

Each cut row gets a home block, and an edge to each of its variables elsewhere. The border must hold an end of every
edge, so the smallest is a minimum vertex cover, which a maximum matching gives (Koenig's theorem). Of the minimum
covers this finds the one with the fewest variables, since a block that loses variables may be left overdetermined.
"""

import numpy as np

from cpre.arrays import Floats, Indices, Mask, indices_of
from cpre.native import Record, native
from cpre.partition.blocks import BORDER
from cpre.partition.lists import Lists, _members_of, filled, occurrences, without

LONGEST_SEARCH = 20_000  # edges; a row whose search takes more just stays global


class Matching(Record):
    rows: Lists
    variable_block: Indices
    homes: Indices
    row_partner: Indices
    variable_partner: Indices
    searched_by: Indices  # the row whose search last reached each variable
    reached_from: Indices
    queue: Indices
    covering: Mask


def covering_variables(rows: Lists, variable_block: Indices, row_block: Indices, blocks: int) -> Mask:
    """The variables to make linking, besides those that already are."""
    size, cut = len(variable_block), indices_of(row_block == BORDER)
    covering = np.zeros(size, bool)
    if len(cut):
        rows = without(rows, emptied=row_block != BORDER, dropped=variable_block == BORDER)
        homes = filled(len(rows))
        choose_homes(rows, cut, variable_block, occurrences(rows, size), np.zeros(blocks), homes)
        state = Matching(
            rows, variable_block, homes, filled(len(rows), -1), filled(size, -1), filled(size, -1),
            np.empty(size, np.int32), filled(len(cut) + 1), covering,
        )  # fmt: skip
        match_rows(state, cut)
    return covering


@native
def choose_homes(rows: Lists, cut: Indices, blocks: Indices, degrees: Indices, costs: Floats, homes: Indices) -> None:
    """A row stays with the variables that would be dearest to link: those that few cut rows share."""
    for row in cut:
        for variable in _members_of(rows, row):
            costs[blocks[variable]] += 1.0 / degrees[variable]
        dearest = 0.0
        for variable in _members_of(rows, row):
            if costs[blocks[variable]] > dearest:
                homes[row], dearest = blocks[variable], costs[blocks[variable]]
            costs[blocks[variable]] = 0.0


@native
def _augment(state: Matching, variable: int) -> None:
    while variable >= 0:
        row = state.reached_from[variable]
        released = state.row_partner[row]
        state.row_partner[row], state.variable_partner[variable] = variable, row
        variable = released


@native
def _search(state: Matching, start: int) -> None:
    """Match the row by an alternating path. Failing that, the variables reached cover more rows than their number."""
    state.queue[0] = start
    head, tail, edges = 0, 1, 0
    while head < tail:
        if edges > LONGEST_SEARCH:
            return
        row = state.queue[head]
        head += 1
        for variable in _members_of(state.rows, row):
            edges += 1
            at_home = state.variable_block[variable] == state.homes[row]
            if at_home or state.covering[variable] or state.searched_by[variable] == start:
                continue
            state.searched_by[variable], state.reached_from[variable] = start, row
            if state.variable_partner[variable] < 0:
                _augment(state, variable)
                return
            state.queue[tail] = state.variable_partner[variable]
            tail += 1
    for row in state.queue[1:tail]:
        state.covering[state.row_partner[row]] = True


@native
def match_rows(state: Matching, cut: Indices) -> None:
    for row in cut:
        _search(state, row)
