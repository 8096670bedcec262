"""A compiled parser for large files that hold one decimal number per line, and nothing else.

A file is read in pieces that stay in the processor's cache. Digits are taken eight at a time, and
turned into the nearest double by Eisel and Lemire's method: one multiplication by a 128-bit power
of five. Whatever is unusual, such as a header or more than 19 digits, is left to the table reader.
"""

from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types, uint64
from numba.extending import intrinsic

from gpuvis.arrays import Array, Floats
from gpuvis.files.access import readable
from gpuvis.kernels.jit import jit

_PIECE = 2**18
_LONGEST_LINE = 256
_MOST_DIGITS = 19  # that fit in 64 bits
_SMALLEST = 343  # with a lower power of ten than minus this, any number is zero
_LOG2_OF_TEN = 217_706  # times 2 to the 16
_BIAS = 1023 + 54  # of a double's exponent, and the bits of the mantissa

_NEWLINE, _RETURN, _SPACE, _TAB, _PLUS, _MINUS, _POINT, _ZERO, _E = b"\n\r \t+-.0e"
_ZEROS = np.uint64(0x3030303030303030)
_PAST_NINE = np.uint64(0x7676767676767676)  # added to a byte above 9, it sets the top bit
_TOP_BITS = np.uint64(0x8080808080808080)
_NO_NUMBER = np.uint64(2**64 - 1)


def _reciprocal(power: int) -> tuple[int, int]:
    """Return the leading 128 bits of 5 to the minus `power`, as two words."""
    five = 5**power
    bits = (1 << (127 + (five - 1).bit_length())) // five
    if 0 < power <= 27:  # only these can leave a number exactly halfway between two doubles
        bits += 1
    return divmod(bits, 2**64)


_RECIPROCALS = np.array([_reciprocal(power) for power in range(_SMALLEST + 1)], np.uint64)


@intrinsic
def _word_at(_: Any, text: Any, at: Any) -> Any:
    """Load eight bytes from anywhere in an array."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        address = builder.gep(array.data, [arguments[1]])
        return builder.load(builder.bitcast(address, ir.IntType(64).as_pointer()), align=1)

    return types.uint64(text, types.intp), build


@intrinsic
def _upper_product(_: Any, first: Any, second: Any) -> Any:
    """Return the upper word of the product of two words."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(word, wide) for word in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), build


@intrinsic
def _leading_zeros(_: Any, word: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctlz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.uint64), build


@jit(forceinline=True, _nrt=False)
def _byte(text: Array, at: int) -> Any:
    return np.int64(text[uint64(at)])  # unsigned, so that no code for negative indices is made


@jit(forceinline=True, _nrt=False)
def _is_digit(text: Array, at: int) -> Any:
    return uint64(_byte(text, at) - _ZERO) < uint64(10)


@jit(forceinline=True, _nrt=False)
def _is_blank(text: Array, at: int) -> Any:
    byte = _byte(text, at)
    return (byte == _SPACE) | (byte == _TAB) | (byte == _RETURN)


@jit(forceinline=True, _nrt=False)
def _digits(text: Array, at: int, value: Any) -> tuple[int, Any]:
    """Append the digits from `at` on to a value, and return where they end."""
    word = _word_at(text, at) - _ZEROS
    while not (word | (word + _PAST_NINE)) & _TOP_BITS:
        word = (word * uint64(10) + (word >> uint64(8))) & uint64(0x00FF00FF00FF00FF)
        word = (word * uint64(100) + (word >> uint64(16))) & uint64(0x0000FFFF0000FFFF)
        word = (word * uint64(10_000) + (word >> uint64(32))) & uint64(0xFFFFFFFF)
        value = value * uint64(10**8) + word
        at += 8
        word = _word_at(text, at) - _ZEROS
    while _is_digit(text, at):
        value = value * uint64(10) + uint64(_byte(text, at) - _ZERO)
        at += 1
    return at, value


@jit(forceinline=True, _nrt=False)
def _nearest_double(digits: Any, places: int, reciprocals: Array) -> Any:
    """Return the bits of the double nearest to `digits` over 10 to the `places`."""
    if not digits or places > _SMALLEST:
        return uint64(0)
    if places < 0:
        return _NO_NUMBER

    shift = _leading_zeros(digits)
    digits <<= uint64(shift)
    upper = _upper_product(digits, reciprocals[uint64(places), 0])
    lower = digits * reciprocals[uint64(places), 0]
    # The rest of the power may carry into the result. For printed doubles it often does, so a test
    # of whether it could would be guessed wrongly.
    rest = _upper_product(digits, reciprocals[uint64(places), 1])
    lower += rest
    upper += uint64(lower < rest)

    spare = uint64(9) + (upper >> uint64(63))
    mantissa = upper >> spare  # with one more bit, for rounding
    exponent = ((-_LOG2_OF_TEN * places) >> 16) + np.int64(spare) - shift + _BIAS
    if exponent < 1:  # subnormal
        mantissa >>= uint64(min(63, 1 - exponent))
        exponent = 1
    elif places <= 4 and lower <= uint64(1) and mantissa << spare == upper:
        mantissa -= uint64(mantissa & uint64(3) == uint64(1))  # halfway, so to the even one
    return (uint64(exponent - 1) << uint64(52)) + ((mantissa + uint64(1)) >> uint64(1))


@jit(_nrt=False)
def _parse(text: Array, end: int, bits: Array, row: int, reciprocals: Array) -> int:
    """Parse the whole lines before `end` into `bits` from `row` on. Return the next row, or -1."""
    at = 0
    while at < end:
        while _is_blank(text, at):
            at += 1
        negative = _byte(text, at) == _MINUS
        if negative:
            at += 1

        start = at
        digits = uint64(0)
        while _is_digit(text, at):
            digits = digits * uint64(10) + uint64(_byte(text, at) - _ZERO)
            at += 1
        count = at - start
        if not 0 < count <= _MOST_DIGITS:
            return -1

        places = 0
        if _byte(text, at) == _POINT:
            start = at = at + 1
            if not digits:
                while _byte(text, at) == _ZERO:
                    at += 1
                count = start - at
            at, digits = _digits(text, at, digits)
            places = at - start
            count += places

        if _byte(text, at) | 0x20 == _E:
            sign = _byte(text, at + 1)
            at += 1 + ((sign == _PLUS) | (sign == _MINUS))
            if not _is_digit(text, at):
                return -1
            power = _byte(text, at) - _ZERO
            at += 1
            for _ in range(2):  # without a branch, since the length of an exponent is hard to guess
                goes_on = np.int64(_is_digit(text, at))
                power += goes_on * (9 * power + _byte(text, at) - _ZERO)
                at += goes_on
            places += power if sign == _MINUS else -power

        while _byte(text, at) != _NEWLINE:
            if not _is_blank(text, at):
                return -1
            at += 1
        found = _nearest_double(digits, places, reciprocals)
        if count > _MOST_DIGITS or found == _NO_NUMBER or row == len(bits):
            return -1
        bits[uint64(row)] = found | (uint64(negative) << uint64(63))
        row += 1
        at += 1
    return row


def read_number_lines(path: Path, out: Floats) -> bool:
    """Fill `out` from a file, and tell whether that has just so many lines, each a plain number."""
    buffer = bytearray(_LONGEST_LINE + _PIECE + 16)  # words are loaded past the last line's end
    text = np.frombuffer(buffer, np.uint8)
    bits = out.view(np.uint64)
    row = 0
    left = 0  # bytes of a line that the last piece began
    try:
        with readable(path).open("rb", buffering=0) as file:
            while got := file.readinto(memoryview(buffer)[left : left + _PIECE]):
                filled = left + got
                end = buffer.rfind(b"\n", 0, filled) + 1
                row = _parse(text, end, bits, row, _RECIPROCALS)
                left = filled - end
                if row < 0 or left > _LONGEST_LINE:
                    return False
                text[:left] = text[end:filled]
    except OSError:
        return False

    if left:
        buffer[left] = _NEWLINE
        row = _parse(text, left + 1, bits, row, _RECIPROCALS)
    return row == len(out)
