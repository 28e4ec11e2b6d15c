"""The types of the spec language, and the PDS4 types that their values are given out in."""

from collections.abc import Mapping
from typing import NamedTuple

from pdsgate.labels.specs.source import MAX_NUMBER, Section
from pdsgate.model.types import DataType, Kind

MAX_CHOICES = 16  # ways to settle all of a spec's open types

_INTEGER_SIZES = range(1, 9)
TYPES: dict[str, tuple[Kind, range | tuple[int, ...]]] = {
    "unsigned": (Kind.UNSIGNED, _INTEGER_SIZES),
    "signed": (Kind.SIGNED, _INTEGER_SIZES),
    "bcd": (Kind.BCD, range(1, 10)),
    "ieee_real": (Kind.IEEE_REAL, (4, 8)),
    "vax_real": (Kind.VAX_REAL, (4, 8)),
    "vaxg_real": (Kind.VAXG_REAL, (8,)),
    "ibm_real": (Kind.IBM_REAL, (4, 8)),
    "text": (Kind.STRING, range(1, MAX_NUMBER + 1)),
    "ebcdic": (Kind.EBCDIC, range(1, MAX_NUMBER + 1)),
    "text_integer": (Kind.TEXT_INTEGER, range(1, 19)),
    "text_real": (Kind.TEXT_REAL, range(1, 65)),
    "spare": (Kind.SPARE, range(1, MAX_NUMBER + 1)),
}


class Output(NamedTuple):
    type: DataType
    size: int


SINGLE = Output(DataType("IEEE754MSBSingle", Kind.IEEE_REAL), 4)
DOUBLE = Output(DataType("IEEE754MSBDouble", Kind.IEEE_REAL), 8)
DATE = Output(DataType("ASCII_Date_YMD", Kind.DATE_YMD), 10)
TIME = Output(DataType("ASCII_Date_Time_YMD_UTC", Kind.DATE_TIME_YMD_UTC), 24)


def integer_output(kind: Kind, bits: int) -> Output:
    size = next(size for size in (1, 2, 4, 8) if bits <= 8 * size)
    sign = "Signed" if kind is Kind.SIGNED else "Unsigned"
    return Output(DataType(f"{sign}Byte" if size == 1 else f"{sign}MSB{size}", kind), size)


def output_of(kind: Kind, bits: int) -> Output:
    if kind in (Kind.SIGNED, Kind.UNSIGNED):
        return integer_output(kind, bits)
    if kind in (Kind.BCD, Kind.TEXT_INTEGER):
        return integer_output(Kind.SIGNED, 64)
    if kind in (Kind.STRING, Kind.EBCDIC):
        return Output(DataType("ASCII_String", Kind.STRING), bits // 8)
    return SINGLE if kind is Kind.IEEE_REAL and bits == 32 else DOUBLE


def read_choices(spec: Section, little_endian: bool) -> Mapping[str, tuple[DataType, ...]]:
    """Types that a document leaves open, each with the kinds of real that it may be."""
    section, choices, ways = spec.section("choices"), {}, 1
    reals = [name for name, (kind, _) in TYPES.items() if kind.is_binary_real]
    for name in section.data:
        options = section.listed(name, str)
        ways *= len(options)
        if name in TYPES or not options or not set(options) <= set(reals):
            section.refuse(f"{name} must be a new name for a list of some of {', '.join(reals)}", name)
        if ways > MAX_CHOICES:
            section.refuse(f"the choices are past the limit of {MAX_CHOICES} combinations", name)
        choices[name] = tuple(DataType(option, TYPES[option][0], little_endian) for option in options)
    return choices
