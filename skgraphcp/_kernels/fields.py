"""Cut plain delimited text into fields, and read them as names, numbers and ISO dates.

`data` has `PADDING` zero bytes after its last line, and no other zero. Field i lies between the
positions `ends[i]` and `ends[i + 1]`. Positions are unsigned, which spares numba's check for
negative indices. A kernel gives up at anything unusual, and leaves the text to pandas.
"""

from functools import partial
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, register_jitable

from skgraphcp._kernels.jit import ONE, ZERO, kernel, lowest_bit, popcount

PADDING = 64
NO_ZONE, BLANK = 10**6, -1
_U = np.uint64
_FEED, _QUOTE = np.uint8(10), np.uint8(34)
_NOT_A_TIME = np.iinfo(np.int64).min
_MIX = _U(0x9E3779B97F4A7C15)
_DAYS_BEFORE = np.array([0, 0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365])


def _load(context: Any, builder: Any, signature: Any, args: Any, kind: Any) -> Any:
    start = context.make_array(signature.args[0])(context, builder, args[0]).data
    pointer = builder.bitcast(builder.gep(start, [args[1]]), kind.as_pointer())
    return builder.load(pointer, align=1)


def _word(_context: Any, data: Any, _position: Any) -> Any:
    """The eight bytes at a position, the first of them lowest."""
    return numba.uint64(data, numba.uint64), partial(_load, kind=ir.IntType(64))


def _matches(_context: Any, data: Any, _position: Any, _byte: Any) -> Any:
    """A bit for each of the 64 bytes at a position that equals the given one."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, lanes = (ir.VectorType(ir.IntType(bits), 64) for bits in (8, 32))
        one = builder.insert_element(kind(ir.Undefined), args[2], ir.IntType(32)(0))
        wanted = builder.shuffle_vector(one, one, lanes([0] * 64))
        equal = builder.icmp_unsigned("==", _load(context, builder, signature, args, kind), wanted)
        return builder.bitcast(equal, ir.IntType(64))

    return numba.uint64(data, numba.uint64, numba.uint8), generate


word: Any = intrinsic(_word)
matches: Any = intrinsic(_matches)


@register_jitable
def _bounds(data: Any, ends: Any, field: Any) -> Any:
    """Where a field's content starts, and its length."""
    start = _U(ends[field]) + ONE
    quoted = _U(data[start] == _QUOTE)
    return start + quoted, _U(ends[field + ONE]) - start - quoted - quoted


@register_jitable
def _first_bytes(value: Any, count: Any) -> Any:
    """A word without the bytes after so many."""
    return value & ((ONE << (count << _U(3))) - ONE) if count < _U(8) else value


@register_jitable
def _slot(first: Any, second: Any, mask: Any) -> Any:
    mixed = (first ^ (first >> _U(29)) ^ (second * _MIX)) * _MIX
    return (mixed >> _U(36)) & mask


@register_jitable
def _pair(digits: Any, place: Any) -> Any:
    """The number that two neighbouring bytes spell, if all the bytes are below ten."""
    return np.int64(((digits * _U(10) + (digits >> _U(8))) >> _U(8 * place)) & _U(255))


@kernel
def split(data: np.ndarray, sep: int, ends: np.ndarray) -> tuple[int, int, int]:
    """Fill in `ends`. Gives the numbers of fields, of records and of lines; or no fields.

    `data` begins with a line feed. Quotes must enclose whole fields, and all must be closed.
    """
    count = records = lines = 0
    inside = closed = edge = ZERO
    for block in range((len(data) - PADDING + 63) // 64):
        base = _U(block * 64)
        feeds, quotes = matches(data, base, _FEED), matches(data, base, _QUOTE)
        marks = feeds | matches(data, base, np.uint8(sep))
        lines += popcount(feeds)
        edges = marks | quotes
        if quotes | inside | closed:
            within = quotes  # After the loop, each bit is the parity of the quotes up to it.
            for power in range(6):
                within ^= within << _U(1 << power)
            within ^= inside
            opening, closing = quotes & within, quotes & ~within
            if opening & ~(edges << ONE | edge) | (closing << ONE | closed) & ~edges:
                return 0, 0, 0
            inside, closed = ZERO - (within >> _U(63)), closing >> _U(63)
            marks &= ~within
        edge = edges >> _U(63)
        records += popcount(marks & feeds)
        while marks:
            ends[_U(count)] = base + _U(lowest_bit(marks))
            count += 1
            marks &= marks - ONE
    return 0 if inside else count - 1, records - 1, lines - 1


@kernel
def name_codes(
    data: np.ndarray,
    ends: np.ndarray,
    column: int,
    width: int,
    codes: np.ndarray,
    slots: np.ndarray,
    keys: np.ndarray,
    pool: np.ndarray,
    places: np.ndarray,
    count: int,
    row: int,
) -> tuple[int, int]:
    """Number the names of a column from `row` on, in a hash table that holds `count` already.

    Name i is `pool[places[i]:places[i + 1]]`, with its quotes. Its key is its first 16 bytes, or a
    hash of a longer name. A slot holds a name's number plus one; at row -1 they are filled anew.
    Gives the new count, and the row at which the table is full or the rows end.
    """
    mask = _U(len(slots) - 1)
    for name in range(count if row < 0 else 0):
        slot = _slot(keys[2 * name], keys[2 * name + 1], mask)
        while slots[slot]:
            slot = (slot + ONE) & mask
        slots[slot] = name + 1
    for at in range(max(row, 0), len(codes)):
        field = _U(at * width + column)
        start, stop = _U(ends[field]) + ONE, _U(ends[field + ONE])
        size = stop - start
        first = _first_bytes(word(data, start), size)
        second = _first_bytes(word(data, start + _U(8)), max(size, _U(8)) - _U(8))
        long = size > _U(15)
        if long:
            for part in range(np.int64(size - ONE) // 8):
                second = (second ^ word(data, stop - _U(8 * part + 8))) * _MIX
                second ^= second >> _U(32)
            second |= ONE << _U(63)
        slot = _slot(first, second, mask)
        while True:
            name = slots[slot] - 1
            if name < 0:
                name, place = count, places[count]
                if 2 * count == len(keys) or place + np.int64(size) + 8 > len(pool):
                    return count, at
                for offset in range(np.int64(size)):
                    pool[place + offset] = data[start + _U(offset)]
                keys[2 * name], keys[2 * name + 1] = first, second
                count += 1
                places[count], slots[slot] = place + np.int64(size), count
                break
            same = (keys[_U(2 * name)] == first) & (keys[_U(2 * name + 1)] == second)
            if same and long:
                after = _U(places[name + 1])
                same = after - _U(places[name]) == size
                for part in range(np.int64(size - ONE) // 8 if same else 0):
                    back = _U(8 * part + 8)
                    same &= word(data, stop - back) == word(pool, after - back)
            if same:
                break
            slot = (slot + ONE) & mask
        codes[_U(at)] = name
    return count, len(codes)


@kernel
def numbers(
    data: np.ndarray,
    ends: np.ndarray,
    column: int,
    width: int,
    mark: int,
    digits: np.ndarray,
    decimals: np.ndarray,
) -> bool:
    """Read each number as its `digits`, and how many of those follow the `mark` (or BLANK)."""
    for row in range(len(digits)):
        at, size = _bounds(data, ends, _U(row * width + column))
        stop, negative = at + size, data[at] == 45
        at += _U(negative)
        first, point, value = at, stop, ZERO
        eight = word(data, at) ^ _U(0x3030303030303030)
        if not (eight | (eight + _U(0x7676767676767676))) & _U(0x8080808080808080):
            eight = (eight * _U(10) + (eight >> _U(8))) & _U(0x00FF00FF00FF00FF)
            eight = (eight * _U(100) + (eight >> _U(16))) & _U(0x0000FFFF0000FFFF)
            value, at = (eight * _U(10_000) + (eight >> _U(32))) & _U(0xFFFFFFFF), at + _U(8)
        while at < stop:
            digit = _U(data[at]) - _U(48)
            if digit < _U(10):
                value = value * _U(10) + digit
            elif data[at] == mark and point == stop and first < at < stop - ONE:
                point = at
            else:
                return False
            at += ONE
        if at > stop or stop - first > _U(19) or value >> _U(63) or (negative and first == stop):
            return False
        digits[_U(row)] = -np.int64(value) if negative else np.int64(value)
        decimals[_U(row)] = max(np.int64(stop - point) - 1, 0) if size else BLANK
    return True


@kernel
def iso_dates(
    data: np.ndarray, ends: np.ndarray, column: int, width: int, ticks: np.ndarray
) -> tuple[bool, int, int]:
    """Read dates as microseconds of UTC. Gives success, and the least and the greatest offset.

    Offsets are in minutes, or NO_ZONE.
    """
    least, greatest, days, known = NO_ZONE + 1, -NO_ZONE, 0, ~ZERO
    for row in range(len(ticks)):
        at, size = _bounds(data, ends, _U(row * width + column))
        if not size:
            ticks[_U(row)] = _NOT_A_TIME
            continue
        # Against "0000-00-" and "00T00:00", a digit becomes its value and any other match a zero.
        month, day = word(data, at) ^ _U(0x2D30302D30303030), word(data, at + _U(8))
        day ^= _U(0x30303A3030203030) if data[at + _U(10)] == 32 else _U(0x30303A3030543030)
        day = day & _U(0xFFFF) if size == _U(10) else day
        odd = month | (month + _U(0x7F76767F76767676)) | day | (day + _U(0x76767F76767F7676))
        if odd & _U(0x8080808080808080) or (size != _U(10) and size < _U(16)):
            return False, 0, 0
        date = month | (day & _U(0xFFFF)) << _U(4)
        if date != known:
            y, m, d = 100 * _pair(month, 0) + _pair(month, 2), _pair(month, 5), _pair(day, 0)
            leap = np.int64((y % 4 == 0) & ((y % 100 != 0) | (y % 400 == 0)))
            if not (1678 <= y <= 2261 and 1 <= m <= 12):
                return False, 0, 0
            if not 1 <= d <= _DAYS_BEFORE[m + 1] - _DAYS_BEFORE[m] + leap * (m == 2):
                return False, 0, 0
            days = 365 * y + (y - 1) // 4 - (y - 1) // 100 + (y - 1) // 400 - 719_528
            days, known = days + _DAYS_BEFORE[m] + leap * (m > 2) + d, date
        hour, minute, second, fraction, offset = _pair(day, 3), _pair(day, 6), 0, 0, NO_ZONE
        stop, at = at + size, at + min(size, _U(16))
        rest = (word(data, at) & _U(0xFFFFFF)) ^ _U(0x30303A)
        if stop - at >= _U(3) and not (rest | (rest + _U(0x76767F))) & _U(0x808080):
            second, at = _pair(rest, 1), at + _U(3)
            if at < stop and data[at] == 46:
                scale, at = 100_000, at + ONE
                while scale and _U(data[at]) - _U(48) < _U(10):
                    fraction, scale, at = fraction + scale * (data[at] - 48), scale // 10, at + ONE
                if scale == 100_000:
                    return False, 0, 0
        if at != stop:
            rest = (word(data, at + ONE) & _U(0xFFFFFFFFFF)) ^ _U(0x30303A3030)
            signed = stop - at == _U(6) and (data[at] == 43 or data[at] == 45)
            if stop - at == ONE and data[at] == 90:
                offset = 0
            elif signed and not (rest | (rest + _U(0x767A7F767E))) & _U(0x8080808080):
                offset = (60 * _pair(rest, 0) + _pair(rest, 3)) * (44 - np.int64(data[at]))
            else:
                return False, 0, 0
        if hour > 23 or minute > 59 or second > 59:
            return False, 0, 0
        least, greatest = min(least, offset), max(greatest, offset)
        minute -= 0 if offset == NO_ZONE else offset
        ticks[_U(row)] = (((days * 24 + hour) * 60 + minute) * 60 + second) * 10**6 + fraction
    return True, least, greatest
