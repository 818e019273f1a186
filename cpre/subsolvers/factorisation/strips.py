"""The layout of a dense front, and the matrix product that does most of the work on it.

A front's lower triangle is stored in strips of LANES rows. A strip holds one vector for each column, up to the end of
its diagonal block. That is the packed form which a matrix product wants, as in BLASFEO (Frison and others, 2018), so
nothing is copied for it. A strip is named by its first row. Rows beyond the front's size hold zeros, and what stands
above the diagonal is never used.
"""

import math

from cpre.arrays import Floats
from cpre.native import LANES, Lanes, Record, has_wide_registers, load, native, spread, store

BAND = 2 * LANES  # rows that are updated together
TILE = 4  # columns that are updated together
AHEAD = 512  # floats of the factor that are fetched before their use


class Product(Record):
    """L D L' of some consecutive pivots, to be subtracted from later columns of their front."""

    entries: Floats
    weights: Floats  # L D, in strips of `width` vectors
    size: int = 0
    width: int = 0
    first: int = 0  # the pivot that the weights start with


@native
def _aligned(row: int) -> int:
    """The strip of this row."""
    return row & -LANES


@native
def _padded(count: int) -> int:
    return (count + LANES - 1) & -LANES


@native
def _strip_start(strip: int) -> int:
    return strip * (strip + LANES) >> 1


@native
def _at(row: int, column: int) -> int:
    return _strip_start(_aligned(row)) + LANES * column + (row & LANES - 1)


@native
def _factor_length(size: int, eliminated: int) -> int:
    """Two entries of D for each pivot, and those of L below it."""
    return eliminated * (2 * size - eliminated + 3) >> 1


@native
def _trimmed_start(strip: int, dropped: int) -> int:
    """Where a strip starts in a front whose first columns, and the strips above the others, have been dropped."""
    first = _aligned(dropped)
    return _strip_start(strip) - _strip_start(first) - (strip - first) * dropped


@native
def _trimmed_length(size: int, dropped: int) -> int:
    return _trimmed_start(_padded(size), dropped)


@native
def _shifted(place: int, shift: int) -> int:
    """From _at(row, column) to _at(row + shift, column + shift)."""
    strip = _aligned(int(math.sqrt(2 * place + LANES * LANES // 4)) - LANES // 2)
    return _at(strip + (place & LANES - 1) + shift, (place - _strip_start(strip)) // LANES + shift)


@native
def _update_band(product: Product, strip: int, begin: int, end: int, first: int, last: int) -> None:
    """Apply the pivots first..last-1 to the columns begin..end-1 of this strip and the next."""
    lower = strip + LANES
    if has_wide_registers() and lower < product.size:
        _update_two_strips(product, strip, begin, min(end, lower), first, last)
        begin = lower
    else:
        _update_strip(product, strip, begin, min(end, lower), first, last)
    if lower < product.size and begin < end:
        _update_strip(product, lower, begin, min(end, lower + LANES), first, last)


@native
def _weights_of(product: Product, column: int, first: int) -> Floats:
    return product.weights[_aligned(column) * product.width + LANES * (first - product.first) + (column & LANES - 1) :]


@native
def _subtract(target: Floats, start: int, values: Lanes) -> None:
    store(target, start, load(target, start) - values)


@native
def _update_strip(product: Product, strip: int, begin: int, end: int, first: int, last: int) -> None:
    """Where registers hold 4 or 2 floats, these four sums fill 8 or 16 of them."""
    entries = product.entries[_strip_start(strip) :]
    factor = entries[LANES * first :]
    for column in range(begin, end, TILE):
        weights = _weights_of(product, column, first)
        sum0 = sum1 = sum2 = sum3 = spread(0.0)
        for place in range(0, LANES * (last - first), LANES):
            values = load(factor, place)
            sum0, sum1 = sum0 + values * spread(weights[place]), sum1 + values * spread(weights[place + 1])
            sum2, sum3 = sum2 + values * spread(weights[place + 2]), sum3 + values * spread(weights[place + 3])
        _subtract_tile(entries[LANES * column :], sum0, sum1, sum2, sum3)


@native
def _update_two_strips(product: Product, strip: int, begin: int, end: int, first: int, last: int) -> None:
    """Eight independent sums keep the multipliers busy. Each is the same sum as in `_update_strip`."""
    upper, lower = product.entries[_strip_start(strip) :], product.entries[_strip_start(strip + LANES) :]
    upper_factor, lower_factor = upper[LANES * first :], lower[LANES * first :]
    for column in range(begin, end, TILE):
        weights = _weights_of(product, column, first)
        top0 = top1 = top2 = top3 = low0 = low1 = low2 = low3 = spread(0.0)
        for place in range(0, LANES * (last - first), LANES):
            top, low = load(upper_factor, place), load(lower_factor, place)
            weight0, weight1 = spread(weights[place]), spread(weights[place + 1])
            weight2, weight3 = spread(weights[place + 2]), spread(weights[place + 3])
            top0, low0, top1, low1 = (
                top0 + top * weight0,
                low0 + low * weight0,
                top1 + top * weight1,
                low1 + low * weight1,
            )
            top2, low2, top3, low3 = (
                top2 + top * weight2,
                low2 + low * weight2,
                top3 + top * weight3,
                low3 + low * weight3,
            )
        _subtract_tile(upper[LANES * column :], top0, top1, top2, top3)
        _subtract_tile(lower[LANES * column :], low0, low1, low2, low3)


@native
def _subtract_tile(target: Floats, first: Lanes, second: Lanes, third: Lanes, fourth: Lanes) -> None:
    _subtract(target, 0, first)
    _subtract(target, LANES, second)
    _subtract(target, 2 * LANES, third)
    _subtract(target, 3 * LANES, fourth)
