"""A priority queue of vertices for native code."""

import numpy as np

from cpre.arrays import Indices, Integers
from cpre.native import Record, native
from cpre.partition.lists import filled


class Heap(Record):
    """A binary heap with the largest key first."""

    vertices: Indices
    keys: Integers
    places: Indices  # of each vertex, or -1
    size: int = 0


def empty_heap(capacity: int) -> Heap:
    return Heap(np.empty(capacity, np.int32), np.empty(capacity, np.int64), filled(capacity, -1))


@native
def _put(heap: Heap, place: int, vertex: int, key: int) -> None:
    heap.vertices[place], heap.keys[place], heap.places[vertex] = vertex, key, place


@native
def _settle(heap: Heap, place: int, vertex: int, key: int) -> None:
    while place > 0 and heap.keys[(place - 1) >> 1] < key:
        parent = (place - 1) >> 1
        _put(heap, place, heap.vertices[parent], heap.keys[parent])
        place = parent
    while 2 * place + 1 < heap.size:
        child = 2 * place + 1
        if child + 1 < heap.size and heap.keys[child + 1] > heap.keys[child]:
            child += 1
        if heap.keys[child] <= key:
            break
        _put(heap, place, heap.vertices[child], heap.keys[child])
        place = child
    _put(heap, place, vertex, key)


@native
def _set_key(heap: Heap, vertex: int, key: int) -> None:
    place = heap.places[vertex]
    if place < 0:
        place = heap.size
        heap.size += 1
    _settle(heap, place, vertex, key)


@native
def _pop(heap: Heap) -> int:
    first = heap.vertices[0]
    heap.size -= 1
    _settle(heap, 0, heap.vertices[heap.size], heap.keys[heap.size])
    heap.places[first] = -1
    return first


@native
def _clear(heap: Heap) -> None:
    for vertex in heap.vertices[: heap.size]:
        heap.places[vertex] = -1
    heap.size = 0
