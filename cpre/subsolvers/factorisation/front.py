"""Partial L D L' of one dense front, with 1x1 and 2x2 threshold pivots.

The lower triangle is stored by columns, `stride` apart. Loops start at a multiple of LANES and run to `stride`, so
they need no remainders; what they leave above the diagonal is never read.
"""

import math

from cpre.arrays import Floats, Indices
from cpre.native import LANES, Lanes, Record, load, native, spread, store

PANEL = 32  # pivots whose update is applied to the later columns at once
SAFE_GROWTH = 100.0  # a 1x1 pivot this good is taken without looking for a better one
NEGLIGIBLE = 1e-40
CANCELLATION = 0.01  # the least determinant of a 2x2 pivot, relative to its two products


class Front(Record):
    entries: Floats
    rows: Indices
    couplings: Floats  # by column: the off-diagonal entry of a 2x2 pivot that starts there, else 0
    packed: Floats
    size: int = 0
    stride: int = 0
    growth_limit: float = 0.0
    negative: int = 0
    zero: int = 0


@native
def _aligned(row: int) -> int:
    return row & -LANES


@native
def _eliminate(front: Front, summed: int) -> int:
    """Eliminate what is stable of the first `summed` rows, moving those to the front. Returns how many."""
    done = end = 0
    while end < summed:
        begin, end = done, _next_panel(front, done, end, summed)
        candidate, failures = done, 0
        while failures < end - done:
            taken = _try_pivot(front, candidate, done, end)
            done += taken
            failures = 0 if taken else failures + 1
            candidate = candidate + 1 if done <= candidate + 1 < end else done
        if end < front.size:
            for first in range(begin, done, PANEL):
                _update_beyond(front, first, min(first + PANEL, done), end)
    return done


@native
def _next_panel(front: Front, done: int, end: int, summed: int) -> int:
    """The panel's new end. Columns that failed in the last one stay in it, and their best partners join them."""
    wider = min(summed, end + PANEL)
    for column in range(end - min(end - done, wider - end), end):
        below, best = front.entries[column * front.stride :], end
        for row in range(end + 1, summed):
            best = row if abs(below[row]) > abs(below[best]) else best
        _swap(front, end, best)
        end += 1
    return wider


@native
def _try_pivot(front: Front, column: int, done: int, end: int) -> int:
    diagonal = abs(_entry(front, column, column))
    largest = _largest_beside(front, column, done, column)
    if max(diagonal, largest) <= NEGLIGIBLE:
        _swap(front, done, column)
        front.entries[done * front.stride + done : (done + 1) * front.stride] = 0.0
        front.couplings[done] = 0.0
        front.zero += 1
        return 1
    growth = largest / diagonal
    if growth > SAFE_GROWTH:
        partner, strongest = column, 0.0
        for row in range(done, end):
            if row != column and abs(_entry(front, row, column)) > strongest:
                partner, strongest = row, abs(_entry(front, row, column))
        if partner != column and _pair_growth(front, column, partner, done) < min(growth, front.growth_limit):
            _swap(front, done, min(column, partner))
            _swap(front, done + 1, max(column, partner))
            _take_pair(front, done, end)
            return 2
        if growth > front.growth_limit:
            return 0
    _swap(front, done, column)
    _take_single(front, done, end)
    return 1


@native
def _entry(front: Front, row: int, column: int) -> float:
    return front.entries[min(row, column) * front.stride + max(row, column)]


@native
def _largest(values: Floats) -> float:
    even = odd = 0.0
    for position in range(1, len(values), 2):
        even, odd = max(even, abs(values[position - 1])), max(odd, abs(values[position]))
    return max(even, odd, abs(values[len(values) - 1])) if len(values) & 1 else max(even, odd)


@native
def _largest_beside(front: Front, column: int, done: int, skipped: int) -> float:
    """The largest off-diagonal entry of a column, but for row `skipped`."""
    largest = 0.0
    for row in range(done, column):
        if row != skipped:
            largest = max(largest, abs(front.entries[row * front.stride + column]))
    below = front.entries[column * front.stride :][: front.size]
    if skipped > column:
        return max(largest, _largest(below[column + 1 : skipped]), _largest(below[skipped + 1 :]))
    return max(largest, _largest(below[column + 1 :]))


@native
def _pair_growth(front: Front, first: int, second: int, done: int) -> float:
    """A bound on the entries of L under this 2x2 pivot (Duff and Reid, 1983)."""
    upper, lower, beside = _entry(front, first, first), _entry(front, second, second), abs(_entry(front, first, second))
    determinant = abs(upper * lower - beside * beside)
    if determinant <= CANCELLATION * max(abs(upper * lower), beside * beside):
        return math.inf
    one, other = _largest_beside(front, first, done, second), _largest_beside(front, second, done, first)
    return max(abs(lower) * one + beside * other, beside * one + abs(upper) * other) / determinant


@native
def _swap(front: Front, first: int, second: int) -> None:
    """Exchange two rows and their columns; first <= second."""
    if first == second:
        return
    entries, stride = front.entries, front.stride
    front.rows[first], front.rows[second] = front.rows[second], front.rows[first]
    for column in range(first):
        _exchange(entries, column * stride + first, column * stride + second)
    _exchange(entries, first * stride + first, second * stride + second)
    for between in range(first + 1, second):
        _exchange(entries, first * stride + between, between * stride + second)
    for row in range(second + 1, front.size):
        _exchange(entries, first * stride + row, second * stride + row)


@native
def _exchange(entries: Floats, first: int, second: int) -> None:
    entries[first], entries[second] = entries[second], entries[first]


@native
def _take_single(front: Front, pivot: int, end: int) -> None:
    stride = front.stride
    source = front.entries[pivot * stride :]
    diagonal = source[pivot]
    inverse = 1 / diagonal
    front.negative += diagonal < 0
    front.couplings[pivot] = 0.0
    for column in range(pivot + 1, end):
        if source[column] != 0:
            target, factor = front.entries[column * stride :], spread(source[column] * inverse)
            for row in range(_aligned(column), stride, LANES):
                store(target, row, load(target, row) - factor * load(source, row))
    for row in range(_aligned(pivot + 1), stride, LANES):
        store(source, row, load(source, row) * spread(inverse))
    source[pivot] = diagonal


@native
def _take_pair(front: Front, pivot: int, end: int) -> None:
    stride = front.stride
    left, right = front.entries[pivot * stride :], front.entries[(pivot + 1) * stride :]
    upper, beside, lower = left[pivot], left[pivot + 1], right[pivot + 1]
    determinant = upper * lower - beside * beside
    front.negative += 1 if determinant < 0 else 2 * (upper < 0)
    front.couplings[pivot], front.couplings[pivot + 1] = beside, 0.0
    first, mixed, second = lower / determinant, -beside / determinant, upper / determinant
    for column in range(pivot + 2, end):
        if left[column] != 0 or right[column] != 0:
            target = front.entries[column * stride :]
            of_left = spread(first * left[column] + mixed * right[column])
            of_right = spread(mixed * left[column] + second * right[column])
            for row in range(_aligned(column), stride, LANES):
                store(target, row, load(target, row) - of_left * load(left, row) - of_right * load(right, row))
    for row in range(_aligned(pivot + 2), stride, LANES):
        one, other = load(left, row), load(right, row)
        store(left, row, spread(first) * one + spread(mixed) * other)
        store(right, row, spread(mixed) * one + spread(second) * other)
    left[pivot], left[pivot + 1], right[pivot + 1] = upper, 0.0, lower


@native
def _update_beyond(front: Front, first: int, last: int, end: int) -> None:
    """Subtract L D L' of the pivots first..last-1 from the columns from `end` on."""
    stride, start, depth = front.stride, _aligned(end), LANES * (last - first)
    strips = (stride - start) // LANES
    factor, scaled = front.packed, front.packed[strips * depth :]  # L and L D, in strips of LANES rows
    for pivot in range(first, last):
        column, partner = front.entries[pivot * stride :], pivot
        coupling = front.couplings[pivot]
        if coupling != 0:
            partner = pivot + 1
        elif pivot > 0 and front.couplings[pivot - 1] != 0:
            partner, coupling = pivot - 1, front.couplings[pivot - 1]
        other, place = front.entries[partner * stride :], LANES * (pivot - first)
        for strip in range(strips):
            values = load(column, start + LANES * strip)
            store(factor, place + strip * depth, values)
            mixed = spread(column[pivot]) * values + spread(coupling) * load(other, start + LANES * strip)
            store(scaled, place + strip * depth, mixed)
        for row in range(end - start):
            factor[place + row] = scaled[place + row] = 0.0
    for column_strip in range(strips):
        weights, target = (
            scaled[column_strip * depth :][:depth],
            front.entries[(start + LANES * column_strip) * stride :],
        )
        for strip in range(column_strip, strips - 1, 2):
            _update_two_strips(target[start + LANES * strip :], stride, factor[strip * depth :], weights)
        if (strips - column_strip) & 1:
            _update_strip(target[stride - LANES :], stride, factor[(strips - 1) * depth :], weights)


@native
def _subtract(target: Floats, start: int, values: Lanes) -> None:
    store(target, start, load(target, start) - values)


@native
def _update_strip(target: Floats, stride: int, factor: Floats, weights: Floats) -> None:
    sum0 = sum1 = sum2 = sum3 = spread(0.0)
    for place in range(0, len(weights), LANES):
        values = load(factor, place)
        sum0, sum1 = sum0 + values * spread(weights[place]), sum1 + values * spread(weights[place + 1])
        sum2, sum3 = sum2 + values * spread(weights[place + 2]), sum3 + values * spread(weights[place + 3])
    _subtract(target, 0, sum0)
    _subtract(target, stride, sum1)
    _subtract(target, 2 * stride, sum2)
    _subtract(target, 3 * stride, sum3)


@native
def _update_two_strips(target: Floats, stride: int, factor: Floats, weights: Floats) -> None:
    """Eight independent sums keep the processor's multipliers busy."""
    top0 = top1 = top2 = top3 = low0 = low1 = low2 = low3 = spread(0.0)
    for place in range(0, len(weights), LANES):
        top, low = load(factor, place), load(factor, len(weights) + place)
        weight0, weight1 = spread(weights[place]), spread(weights[place + 1])
        weight2, weight3 = spread(weights[place + 2]), spread(weights[place + 3])
        top0, top1, top2, top3 = top0 + top * weight0, top1 + top * weight1, top2 + top * weight2, top3 + top * weight3
        low0, low1, low2, low3 = low0 + low * weight0, low1 + low * weight1, low2 + low * weight2, low3 + low * weight3
    _subtract(target, 0, top0)
    _subtract(target, LANES, low0)
    _subtract(target, stride, top1)
    _subtract(target, stride + LANES, low1)
    _subtract(target, 2 * stride, top2)
    _subtract(target, 2 * stride + LANES, low2)
    _subtract(target, 3 * stride, top3)
    _subtract(target, 3 * stride + LANES, low3)
