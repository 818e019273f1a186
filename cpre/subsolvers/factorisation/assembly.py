"""Into a front and out of it: the matrix's entries, the children's updates, and what the elimination leaves.

Delayed rows come first in a front, so a child's rows keep their order. An update is what the elimination leaves of its
front, in the same strips, with or without the eliminated columns.
"""

from cpre.arrays import Floats, Indices
from cpre.native import LANES, gather, keep, load, native, prefetch, spread, store
from cpre.subsolvers.factorisation.front import Front
from cpre.subsolvers.factorisation.storage import Factor, Workspace
from cpre.subsolvers.factorisation.strips import (
    AHEAD,
    Product,
    _aligned,
    _at,
    _padded,
    _shifted,
    _strip_start,
    _trimmed_start,
)
from cpre.subsolvers.factorisation.tree import Tree, _pivot_count, _update_count

LOOK_AHEAD = 96  # entries of the matrix, whose values lie scattered


@native
def _assemble_entries(tree: Tree, values: Floats, front: Front, node: int, delayed: int) -> None:
    entries, pivots, rows = front.product.entries, _pivot_count(tree, node), front.rows
    first, updates = tree.pivot_starts[node], tree.update_rows[tree.update_starts[node] :]
    for row in range(pivots):
        rows[delayed + row] = first + row
    for row in range(delayed + pivots, len(rows)):
        rows[row] = updates[row - delayed - pivots]
    for place in range(0, _strip_start(_padded(len(rows))), LANES):
        store(entries, place, spread(0.0))
    sources, places = tree.entry_sources, tree.entry_places
    for entry in range(tree.entry_starts[node], tree.entry_starts[node + 1]):
        prefetch(values, sources[min(entry + LOOK_AHEAD, len(sources) - 1)])
        entries[_shifted(places[entry], delayed) if delayed else places[entry]] += values[sources[entry]]
    triangles = values[len(sources) :]
    for clique in range(len(tree.clique_fronts)):
        members = tree.clique_places[tree.clique_starts[clique] : tree.clique_starts[clique + 1]]
        if tree.clique_fronts[clique] == node:
            _add_triangle(entries, triangles, members, delayed)
        triangles = triangles[len(members) * (len(members) + 1) >> 1 :]


@native
def _add_triangle(entries: Floats, triangle: Floats, places: Indices, delayed: int) -> None:
    source = 0
    for column in range(len(places)):
        own = delayed + places[column]
        for place in places[column:]:
            entries[_at(max(delayed + place, own), min(delayed + place, own))] += triangle[source]
            source += 1


@native
def _assemble_child(tree: Tree, factor: Factor, workspace: Workspace, child: int, first: int, delayed: int) -> int:
    """The child's delayed rows become the front's from `first` on. Returns where they end."""
    front, places = workspace.front, workspace.places
    size, eliminated = factor.sizes[child], factor.eliminated[child]
    summed = size - _update_count(tree, child)
    for row in range(eliminated, summed):
        front.rows[first] = factor.rows[factor.row_starts[child] + row]
        places[row] = first
        first += 1
    planned = tree.update_places[tree.update_starts[child] :]
    for row in range(summed, size):
        places[row] = delayed + planned[row - summed]
    update = factor.memory[factor.update_starts[child] :]
    _extend_add(front.product.entries, update, places[:size], eliminated, factor.dropped[child])
    return first


@native
def _extend_add(entries: Floats, update: Floats, places: Indices, eliminated: int, dropped: int) -> None:
    """The rows that go to one strip of the front come from at most two strips of the update."""
    row = eliminated
    while row < len(places):
        strip, upper, picks, lanes = _aligned(places[row]), _aligned(row), 0, 0
        while row < len(places) and places[row] < strip + LANES:
            lane = places[row] & LANES - 1
            picks, lanes, row = picks | row - upper << 8 * lane, lanes | 1 << lane, row + 1
        target, start = entries[_strip_start(strip) :], _trimmed_start(upper, dropped) + LANES * (eliminated - dropped)
        distance = LANES * (upper + LANES - dropped) if row > upper + LANES else 0
        for column in places[eliminated:row]:
            added = keep(gather(update, start, distance, picks), lanes)
            store(target, LANES * column, load(target, LANES * column) + added)
            start += LANES


@native
def _store_factor(front: Front, eliminated: int, target: Floats) -> None:
    """The inverse of D, and then L strip by strip, without the lanes that hold no entry: solves wait for memory.

    Whole vectors are written, each over the unused end of the one before.
    """
    size, end = front.product.size, 2 * eliminated
    for place in range(0, end, LANES):
        store(target, place, load(front.inverses, place))
    for strip in range(0, size, LANES):
        source, height = front.product.entries[_strip_start(strip) :], min(LANES, size - strip)
        for column in range(min(strip, eliminated)):
            prefetch(target, end + AHEAD)
            store(target, end, load(source, LANES * column))
            end += height
        for lane in range(min(LANES, eliminated - strip)):
            prefetch(target, end + AHEAD)
            store(target, end, load(source, LANES * (strip + lane) + lane + 1))
            end += height - lane - 1


@native
def _trim(product: Product, dropped: int, target: Floats) -> None:
    """Copy the front without its first columns. The target may be the front itself."""
    end = 0
    for strip in range(_aligned(dropped), product.size, LANES):
        for place in range(_strip_start(strip) + LANES * dropped, _strip_start(strip + LANES), LANES):
            store(target, end, load(product.entries, place))
            end += LANES


@native
def unpack_update(update: Floats, size: int, eliminated: int, factors: Floats, triangle: Floats) -> None:
    """As a lower triangle, column by column, with each row and column multiplied by its factor.

    Whole vectors are moved, so the last two arrays need LANES spare entries.
    """
    end = 0
    for column in range(eliminated, size):
        row, factor = column, spread(factors[column - eliminated])
        while row < size:
            strip, following = _aligned(row), min(_aligned(row) + LANES, size)
            values = load(update, _trimmed_start(strip, eliminated) + LANES * (column - eliminated) + row - strip)
            store(triangle, end, values * load(factors, row - eliminated) * factor)
            row, end = following, end + following - row
