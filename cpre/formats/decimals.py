"""Decimal numbers read from bytes in native code, correctly rounded."""

import math

import numpy as np

from cpre.arrays import Bytes, Integers
from cpre.native import Record, bits_of, float_from, native, parse_float

MINUS, PLUS, POINT, DIGIT_ZERO, LETTER_E, LETTER_I = b"-+.0ei"
LOWER_CASE = 32
MOST_PLACES = 18  # digits that fit in 63 bits
MOST_DIGITS = 10 ** (MOST_PLACES - 1)  # below this, there is room for one more
EACH_BYTE = 0x0101010101010101
POWERS_OF_FIVE = 5 ** np.arange(26, dtype=np.int64)
HIDDEN_BIT = 1 << 52
EXPONENT_OF_ONE_ULP = 1075  # the biased exponent at which a float's last bit is worth 1


class Cursor(Record):
    """A place in a text whose last byte is a line feed, so that no run of digits reaches the end."""

    data: Bytes
    powers_of_five: Integers
    position: int = 0


@native
def _digit(byte: int) -> int:
    """The digit's value, or more than 9."""
    return (byte - DIGIT_ZERO) & 255


@native
def _word(data: Bytes) -> int:
    """The first eight bytes, with the first one lowest. This compiles to one load."""
    low = data[0] | data[1] << 8 | data[2] << 16 | data[3] << 24
    return low | data[4] << 32 | data[5] << 40 | data[6] << 48 | data[7] << 56


@native
def _bytes_before(marks: int) -> int:
    """Before the first 1 in a word whose bytes are 0 or 1. The product moves that count to the top byte."""
    return (marks & -marks) * 0x0001020304050607 >> 56 if marks else 8


@native
def _value_of(digits: int) -> int:
    """Of a word with a digit in each byte. Neighbours are joined to pairs, fours and the whole."""
    digits = (10 * digits + (digits >> 8)) & 0x00FF00FF00FF00FF
    digits = (100 * digits + (digits >> 16)) & 0x0000FFFF0000FFFF
    return (10_000 * digits + (digits >> 32)) & 0xFFFFFFFF


@native
def _decimal(cursor: Cursor) -> float:
    """Read a number or an infinity and move past it. NaN if there is none."""
    data, at, fives = cursor.data, cursor.position, cursor.powers_of_five
    sign = -1.0 if data[at] == MINUS else 1.0
    at += data[at] in (MINUS, PLUS)
    start, digits, exponent, points, exact = at, 0, 0, 0, True
    while True:
        digit = _digit(data[at])
        if digit <= 9:
            exact = exact and digits < MOST_DIGITS
            digits = 10 * digits + digit
            exponent -= points
        elif data[at] == POINT and not points:
            points, count = 1, 8
            while count == 8 and at + 9 < len(data):
                word = _word(data[at + 1 :]) ^ DIGIT_ZERO * EACH_BYTE
                count = _bytes_before((word | word + (128 - 10) * EACH_BYTE) >> 7 & EACH_BYTE)
                if digits >= fives[MOST_PLACES - count] << MOST_PLACES - count:
                    break
                gap = 32 - 4 * count  # shifted twice, since a shift by 64 bits is undefined
                digits = (digits * fives[count] << count) + _value_of(word << gap << gap)
                exponent, at = exponent - count, at + count
        else:
            break
        at += 1
    if at - start == points:
        return sign * _infinity(cursor, start)
    if data[at] | LOWER_CASE == LETTER_E:
        direction, power = -1 if data[at + 1] == MINUS else 1, 0
        at += 1 + (data[at + 1] in (MINUS, PLUS))
        if _digit(data[at]) > 9:
            return math.nan
        while _digit(data[at]) <= 9:
            power = min(10 * power + _digit(data[at]), 1 << 40)
            at += 1
        exponent += direction * power
    cursor.position = at
    if exact and exponent == 0:
        return sign * digits
    value = _scaled(digits, exponent, fives) if exact else math.nan
    return sign * (parse_float(data[start:]) if math.isnan(value) else value)


@native
def _infinity(cursor: Cursor, start: int) -> float:
    end = start
    while cursor.data[end] | LOWER_CASE >= LETTER_E:
        end += 1
    if cursor.data[start] | LOWER_CASE != LETTER_I or end - start not in (3, 8):
        return math.nan
    cursor.position = end
    return math.inf if math.isinf(parse_float(cursor.data[start:])) else math.nan


@native
def _scaled(digits: int, exponent: int, powers_of_five: Integers) -> float:
    """digits * 10^exponent, or NaN where that needs long arithmetic."""
    places = abs(exponent)
    if places >= len(powers_of_five):
        return math.nan
    five = powers_of_five[places]
    if digits < 2 * HIDDEN_BIT and five < 2 * HIDDEN_BIT:  # both are exact floats, so one operation rounds once
        ten = float(five) * float(1 << places)
        return digits / ten if exponent < 0 else digits * ten
    if exponent > 0 or digits == 0:
        return math.nan
    # digits / five is within three last bits of mantissa / 2^shift. The remainder is small, so wrapping spares it.
    bits = bits_of(digits / five)
    mantissa, shift = bits & HIDDEN_BIT - 1 | HIDDEN_BIT, EXPONENT_OF_ONE_ULP - (bits >> 52)
    if shift < 0 or not HIDDEN_BIT + 4 < mantissa < 2 * HIDDEN_BIT - 4:
        return math.nan
    remainder = (digits << shift if shift < 64 else 0) - mantissa * five
    # Rounding the quotient, made positive for `int`, nearly always spares the loop and its mispredicted branches.
    step = int(remainder / five + 8.5) - 8
    bits, remainder = bits + step, remainder - step * five
    while 2 * abs(remainder) > five:
        step = 1 if remainder > 0 else -1
        bits += step
        remainder -= step * five
    return float_from(bits - (places << 52))
