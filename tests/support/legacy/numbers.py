"""Number and text encodings of the VAX and the IBM System/360, in exact arithmetic."""

from fractions import Fraction

VAX_RESERVED_OPERAND = bytes.fromhex("0080000000000000")


def _normalise(value: float, radix: int, bits: int) -> tuple[int, int]:
    """Return the exponent and the fraction of ``bits`` bits, in [1/radix, 1), nearest to ``abs(value)``."""
    rest, exponent = abs(Fraction(value)), 0
    while rest >= 1:
        rest, exponent = rest / radix, exponent + 1
    while rest < Fraction(1, radix):
        rest, exponent = rest * radix, exponent - 1
    fraction = round(rest * 2**bits)
    if fraction == 2**bits:
        return exponent + 1, fraction // radix
    return exponent, fraction


def _vax(value: float, size: int, exponent_bits: int) -> bytes:
    if value == 0:
        return bytes(size)
    stored_bits = 8 * size - 1 - exponent_bits
    exponent, fraction = _normalise(value, 2, stored_bits + 1)
    exponent += 2 ** (exponent_bits - 1)
    if not 0 < exponent < 2**exponent_bits:
        raise OverflowError(f"{value} is outside the range of this VAX real")
    number = ((value < 0) << exponent_bits | exponent) << stored_bits | fraction - 2**stored_bits
    # The 16-bit words run from most to least significant, but each word is little-endian.
    straight = number.to_bytes(size, "big")
    return bytes(straight[index ^ 1] for index in range(size))


def vax_f(value: float) -> bytes:
    return _vax(value, 4, 8)


def vax_d(value: float) -> bytes:
    return _vax(value, 8, 8)


def vax_g(value: float) -> bytes:
    return _vax(value, 8, 11)


def ibm_real(value: float, size: int) -> bytes:
    """Encode a hexadecimal floating-point number of 4 or 8 bytes."""
    if value == 0:
        return bytes(size)
    exponent, fraction = _normalise(value, 16, 8 * (size - 1))
    if not -64 <= exponent < 64:
        raise OverflowError(f"{value} is outside the range of an IBM real")
    return bytes([(value < 0) << 7 | exponent + 64]) + fraction.to_bytes(size - 1, "big")


def bcd(value: int, digits: int) -> int:
    """Return the integer whose nibbles are the decimal digits of ``value``."""
    if not 0 <= value < 10**digits:
        raise OverflowError(f"{value} does not fit {digits} decimal digits")
    return int(str(value), 16)


def ebcdic(text: str, size: int) -> bytes:
    if len(text) > size:
        raise OverflowError(f"{text!r} is longer than {size} characters")
    return text.ljust(size).encode("cp037")


def pack_bits(parts: list[tuple[int, int]]) -> int:
    """Join ``(width, value)`` pairs into one integer, the first pair most significant."""
    number = 0
    for width, value in parts:
        if not 0 <= value < 1 << width:
            raise OverflowError(f"{value} does not fit {width} bits")
        number = number << width | value
    return number
