"""Units in PDS4's style: km, deg, W/m**2 (Standards Reference, 7)."""

import re
from functools import lru_cache

from pdsgate.migrate.xml.text import meaningful, short_text

_PREFIXES = {"": "", "NANO": "n", "MILLI": "m", "CENTI": "c", "KILO": "k", "MEGA": "M", "GIGA": "G"}
_PREFIXED = {
    "AMPERE": "A",
    "GRAM": "g",
    "HERTZ": "Hz",
    "JOULE": "J",
    "METER": "m",
    "METRE": "m",
    "PASCAL": "Pa",
    "RADIAN": "rad",
    "SECOND": "s",
    "TESLA": "T",
    "VOLT": "V",
    "WATT": "W",
}
# Only spellings with one meaning: in capitals, MV may be millivolt or megavolt, and S second or siemens.
_SYMBOLS = {
    **{
        prefix + name: start + symbol
        for prefix, start in _PREFIXES.items()
        for name, symbol in _PREFIXED.items()
    },
    **{"DEGREE": "deg", "DEG": "deg", "KELVIN": "K", "STERADIAN": "sr", "MINUTE": "min", "HOUR": "hr"},
    **{"DAY": "day", "SEC": "s", "KM": "km", "CM": "cm", "KG": "kg", "HZ": "Hz", "KHZ": "kHz", "KEV": "keV"},
}
_WORD = re.compile(r"[A-Za-z]+")
_FORMULA = re.compile(r"[A-Za-z]+(?:\*\*\d)?(?:[*/][A-Za-z]+(?:\*\*\d)?)*")


@lru_cache(maxsize=1024)
def pds4_unit(stated: str | None) -> str | None:
    """Respelled if every word of it is known, else as it is stated. None for N/A and the like."""
    unit = short_text(meaningful(stated) or "")
    if not _FORMULA.fullmatch(unit):
        return unit or None
    symbols = {word: _symbol(word) for word in _WORD.findall(unit)}
    return _WORD.sub(lambda word: symbols[word[0]], unit) if all(symbols.values()) else unit


def _symbol(word: str) -> str:
    """A short word in mixed case, such as Km or cM, may be a symbol that means something else."""
    if len(word) < 3 and not word.isupper():
        return ""
    return _SYMBOLS.get(word.upper()) or (
        _SYMBOLS.get(word.upper().removesuffix("S"), "") if word[3:] else ""
    )
