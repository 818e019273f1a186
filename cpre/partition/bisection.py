"""One cut of the tree, searched among all of a part's variables."""

import numpy as np

from cpre.arrays import Indices, Mask
from cpre.partition.blocks import BORDER, UNPLACED
from cpre.partition.columns import busiest_columns, dense_columns
from cpre.partition.effort import Effort
from cpre.partition.part import Part
from cpre.partition.propagation import claims_of, row_blocks
from cpre.partition.separator import imbalance_of, score
from cpre.partition.sides import sides_of
from cpre.sparse.rows import connected, filled, occurrences

PROMISING = 0.15  # if this share of the busiest variables became linking unasked, all of them are tried
SURELY_SHARED = 0.25  # of a half's rows and terms: a variable in more is not tried inside it


def bisected(part: Part, effort: Effort) -> Indices:
    """0, 1 or BORDER for each variable."""
    effort = effort.at_depth(part.depth)
    nothing = np.zeros(len(part.work), bool)
    found = _with_linking(part, effort) if part.linking else [_attempt(part, nothing, effort)]
    return found[0] if len(found) == 1 else min(found, key=lambda sides: _score(part, sides))


def _with_linking(part: Part, effort: Effort) -> list[Indices]:
    """The cut with the dense columns set aside, and those with fewer or more where it hints at a gain."""
    size, blocks = len(part.work), part.node.size
    degrees = occurrences(part.rows.columns, size) + occurrences(part.terms.columns, size)
    dense = dense_columns(degrees)
    dense &= size - np.count_nonzero(dense) >= blocks
    shared = dense & (degrees > SURELY_SHARED * (part.rows.row_count + part.terms.row_count) / 2)
    found = [_attempt(part, dense, effort)]
    linked = found[0] == BORDER
    if (linked & dense & ~shared).any():
        found.append(_attempt(part, shared, effort))
    elif (linked & dense).any() and connected([part.rows], size)[1] >= 2:
        found.append(_attempt(part, np.zeros(size, bool), effort))
    if (linked & ~dense).any():
        busiest = busiest_columns(degrees, min(_border_size(part, found[0]) - 1, size - blocks))
        if (busiest & ~dense).any() and linked[busiest & ~dense].mean() >= PROMISING:
            found.append(_attempt(part, busiest, effort))
    return found


def _attempt(part: Part, aside: Mask, effort: Effort) -> Indices:
    return _with_enough_variables(part, _released(part, sides_of(part, aside, effort), aside))


def _released(part: Part, sides: Indices, aside: Mask) -> Indices:
    """A linking variable returns to a side unless both use it.

    A term that joins the sides counts as one of side 1 (see `tree.nodes_of`). So for the border it is the same if a
    variable that side 1 has only in terms returns to side 0, and it does unless it is dense.
    """
    if BORDER not in sides:
        return sides
    by_rows = claims_of(part.rows, sides, filled(len(sides), UNPLACED))
    claims = claims_of(part.terms, sides, by_rows.copy())
    stays = (by_rows == BORDER) | ((claims == BORDER) & (aside | (by_rows == 1)))
    return np.where((sides == BORDER) & ~stays, np.maximum(claims, 0), sides)


def _with_enough_variables(part: Part, sides: Indices) -> Indices:
    """Each side needs a variable for each of its blocks. If one lacks some, it takes the linking ones first."""
    first, second = (child.size for child in part.node.children)
    _, in_first, in_second = np.bincount(sides + 1, minlength=3)
    if in_first >= first and in_second >= second:
        return sides
    order = np.argsort(np.where(sides == BORDER, 0.5, sides), kind="stable")
    sides = filled(len(sides), 1)
    sides[order[: first if in_first < first else len(sides) - second]] = 0
    return sides


def _border_size(part: Part, sides: Indices) -> int:
    crossing = np.repeat(row_blocks(part.terms, sides) == BORDER, part.terms.sizes)
    linked, members = sides == BORDER, part.terms.columns[crossing]
    linked[members[sides[members] == 0]] = True
    return int(np.count_nonzero(linked) + np.count_nonzero(row_blocks(part.rows, sides) == BORDER))


def _score(part: Part, sides: Indices) -> float:
    """No imbalance rules a cut out here, since a cut that evens the predicted work may be uneven in nonzeros."""
    share = part.node.children[0].size / part.node.size
    return score(_border_size(part, sides), imbalance_of(sides, part.work, share))[1]
