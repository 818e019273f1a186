import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from cpre.arrays import Bytes, Floats, Indices, Integers, Mask
from cpre.native import (
    Record,
    atomic_add,
    bits_of,
    float_from,
    function,
    gather,
    keep,
    larger,
    largest_lane,
    load,
    native,
    parse_float,
    prefetch,
    spread,
    store,
    total,
    vectors,
)
from cpre.native.machine import compile_object
from cpre.native.statements import translate

LIMIT = 7


class Counts(Record):
    values: Floats
    count: int = 0
    mean: float = 0.0
    seen: bool = False


@native
def _collatz_step(number: int) -> int:
    return number // 2 if number % 2 == 0 else 3 * number + 1


@native
def collatz_length(number: int) -> int:
    length = 0
    while True:
        if number == 1:
            break
        number = _collatz_step(number)
        length += 1
    return length


@native
def mixed(values: Floats, order: Indices, skip: Mask) -> float:
    result = 0.0
    for position in range(len(order) - 1, -1, -1):
        if skip[position] or not 0 <= order[position] < LIMIT or order[position] in (2, 5):
            continue
        result = max(result, -1.5) / 2 + math.sin(values[order[position]]) * abs(position - 3)
    values[0], values[1] = values[1], values[0]
    values[2:4] = 9
    values[4:6] = values[:2]
    return result


@native
def count_positive(counts: Counts) -> None:
    for value in counts.values[1:]:
        if value > 0:
            counts.count += 1
            counts.mean += (value - counts.mean) / counts.count
            counts.seen = True


@native
def doubled_sum(values: Floats, text: Bytes) -> float:
    store(values, 1, load(values, 1) * spread(2.0))
    return total(load(values, 0)) + float_from(bits_of(parse_float(text)))


def test_loops_and_calls():
    assert collatz_length(27) == 111


def test_compiled_code_agrees_with_the_interpreter():
    values, order, skip = np.arange(8.0), np.array([3, 9, 2, 0, -1, 6, 1], np.int32), np.arange(7) == 3
    expected = values.copy()
    assert mixed(values, order, skip) == pytest.approx(mixed.source(expected, order, skip))
    assert values.tolist() == expected.tolist()


def test_records_are_shared_and_pickled():
    counts = Counts(np.array([5.0, 1.0, -2.0, 3.0]))
    count_positive(counts)
    copy = pickle.loads(pickle.dumps(counts))
    assert (copy.count, copy.mean, copy.seen) == (2, 2.0, True)


def test_intrinsics():
    assert doubled_sum(np.arange(9.0), np.frombuffer(b"2.5e1\n", np.uint8)) == 2 * 28 + 25


@native
def largest_of_some(values: Floats, bits: int) -> float:
    prefetch(values, 1 << 40)
    return largest_lane(larger(spread(0.5), keep(load(values, 0), bits)))


def test_lanes_are_chosen_by_bits():
    values = np.array([1, -7, np.nan, 2, -9, 3, 4, -5])
    assert [largest_of_some(values, bits) for bits in (-1, 0b0111, 0b0100, -1 << 5)] == [9, 7, 0.5, 5]


@native
def gather_into(values: Floats, picks: int, result: Floats) -> None:
    store(result, 0, gather(values, 3, 20, picks))


@pytest.mark.parametrize("has_avx512", {False, vectors._has_avx512()})
def test_lanes_are_gathered_from_two_places(has_avx512, monkeypatch):
    monkeypatch.setattr(vectors, "_has_avx512", lambda: has_avx512)
    library, result = function.load_code(compile_object(translate([gather_into]))), np.empty(8)
    monkeypatch.setattr(function, "_library", lambda _: library)
    native(gather_into.source)(np.arange(40.0), int.from_bytes([0, 7, 8, 15, 2, 2, 9, 14], "little"), result)
    assert result.tolist() == [3, 10, 23, 30, 5, 5, 24, 29]


@native
def count_up(counts: Integers, times: int) -> None:
    for _ in range(times):
        atomic_add(counts, 1, 1)


def test_atomic_additions_of_threads_all_count():
    counts = np.zeros(2, np.int64)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(count_up, [counts] * 3, [10**6] * 3))
    assert counts.tolist() == [0, 3 * 10**6]


@native
def integer_results(left: int, right: int, results: Integers) -> None:
    results[0], results[1], results[2] = left // right, left % right, left * 0x4000_0000_0000_0000
    results[3], results[4] = int(left * 1e300), int(math.sqrt(left))


def test_the_documented_differences_from_python():
    results = np.zeros(5, np.int64)
    integer_results(-7, 2, results)
    assert results.tolist() == [-3, -1, 2**62, -(2**63), 0]


def test_read_only_empty_and_unpickled_arrays_are_taken():
    frozen = np.array([0.0, 4.0])
    frozen.flags.writeable = False
    for values, mean in ((frozen, 4), (np.empty(0), 0), (pickle.loads(pickle.dumps(np.array([0.0, 3.0]))), 3)):
        count_positive(counts := Counts(values))
        assert counts.mean == mean


@pytest.mark.parametrize("values", [np.zeros(8)[::2], np.zeros(8)[::-1], np.zeros((2, 3)).T])
def test_scattered_arrays_are_refused(values):
    with pytest.raises(TypeError, match="contiguous"):
        Counts(values)


def test_wrong_array_type_is_refused():
    with pytest.raises(TypeError, match="order"):
        mixed(np.zeros(8), np.zeros(7, np.int64), np.zeros(7, bool))
