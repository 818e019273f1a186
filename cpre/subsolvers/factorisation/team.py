"""Threads that work on one tree: they take its tasks in order, and help with large fronts while they wait.

No thread waits for another to turn up, only for work that another has taken. So the result is the same, and nothing
hangs, however few of them the system lets run.
"""

import numpy as np

from cpre.arrays import Floats, Integers
from cpre.native import Record, atomic_add, atomic_read, atomic_write, native, yield_core
from cpre.subsolvers.factorisation.strips import BAND, Product, _aligned, _update_band

SHARED_PRODUCT = 1 << 20  # multiplications, from which a product is offered to other threads
EAGER_POLLS = 500_000  # some tenths of a millisecond; a core that is given up may stay away for much longer
# An offer is a row of numbers: the bands not yet taken, not yet done and taken by helpers, and the product's arguments.
UNTAKEN, UNDONE, HELPED, ENTRIES, WEIGHTS, SIZE, WIDTH, FIRST, LAST, BEGIN = range(10)
OFFER = 16  # numbers in a row, which is two cache lines


class Team(Record):
    memory: Floats  # holds every thread's front
    offers: Integers  # one for each thread
    taken: Integers  # one number: the tasks that have been taken
    awaited: Integers  # for each task, the tasks that have to end first; one more entry for the whole


class Member(Record):
    """One thread's part in the team."""

    team: Team
    offer: Integers
    borrowed: Product  # another thread's


def new_member(team: Team, number: int) -> Member:
    return Member(team, team.offers[OFFER * number :][:OFFER], Product(np.empty(0), np.empty(0)))


@native
def _take_task(member: Member) -> int:
    return atomic_add(member.team.taken, 0, 1)


@native
def _wait_for_zero(counts: Integers, place: int) -> None:
    polls = 0
    while atomic_read(counts, place) > 0:
        polls += 1
        if polls > EAGER_POLLS:
            yield_core()


@native
def _wait_idly(member: Member, task: int) -> None:
    _wait_for_zero(member.team.awaited, task)


@native
def _wait_helping(member: Member, task: int) -> None:
    team, polls = member.team, 0
    while atomic_read(team.awaited, task) > 0:
        for start in range(0, len(team.offers), OFFER):
            polls += 1
            if atomic_read(team.offers, start + UNTAKEN) > 0:
                _work_on(member, team.offers[start:])
                polls = 0
        if polls > EAGER_POLLS:
            yield_core()


@native
def _release(member: Member, task: int) -> None:
    atomic_add(member.team.awaited, task, -1)


@native
def _update_from(member: Member, product: Product, begin: int, last: int) -> None:
    """Apply the product's pivots before `last` to all columns from `begin` on."""
    rows, offer = product.size - begin, member.offer
    if len(member.team.offers) == OFFER or rows * rows * (last - product.first) < 2 * SHARED_PRODUCT:
        for strip in range(begin, product.size, BAND):
            _update_band(product, strip, begin, product.size, product.first, last)
        return
    # Moving entries between cores is slow. So this thread keeps the columns of its next pivots and the last bands,
    # and the others take bands from the top.
    middle = begin + _aligned(min(last - product.first, rows))
    bands = (product.size - middle + BAND - 1) // BAND
    offer[SIZE], offer[WIDTH], offer[HELPED] = product.size, product.width, 0
    offer[FIRST], offer[LAST], offer[BEGIN] = product.first, last, middle
    atomic_write(offer, UNDONE, bands)
    atomic_write(offer, UNTAKEN, bands)
    for strip in range(begin, product.size, BAND):
        _update_band(product, strip, begin, middle, product.first, last)
    while atomic_add(offer, UNTAKEN, -1) > 0:
        bands -= 1
        _update_band(product, middle + BAND * bands, middle, product.size, product.first, last)
        atomic_add(offer, UNDONE, -1)
    _wait_for_zero(offer, UNDONE)
    product.weights[middle * product.width : product.size * product.width] = 0.0  # takes them back in one sweep


@native
def _work_on(member: Member, offer: Integers) -> None:
    """An offer's arguments stand still from the taking of a band until it is done."""
    product, memory = member.borrowed, member.team.memory
    while atomic_add(offer, UNTAKEN, -1) > 0:
        strip = offer[BEGIN] + BAND * atomic_add(offer, HELPED, 1)
        product.entries, product.weights = memory[offer[ENTRIES] :], memory[offer[WEIGHTS] :]
        product.size, product.width, product.first = offer[SIZE], offer[WIDTH], offer[FIRST]
        _update_band(product, strip, offer[BEGIN], product.size, product.first, offer[LAST])
        atomic_add(offer, UNDONE, -1)
