"""Which profile and layout a FITS file follows."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from pdsgate.labels.fits.cards import Header
from pdsgate.labels.fits.identity import first_text
from pdsgate.labels.fits.units import FitsFile, Unit
from pdsgate.labels.profiles.catalog import profiles
from pdsgate.labels.profiles.comparison import Slot, agreement
from pdsgate.labels.profiles.fits_layouts import FitsLayout, FitsProfile, fits_profile
from pdsgate.model.product import Family, Identity


class Choice(NamedTuple):
    profile: FitsProfile
    layout: FitsLayout | None  # None: the file is the mission's, but of no known type
    forced: bool


def choose(fits: FitsFile, spec: str | None) -> Choice | None:
    if not fits.units or fits.units[0].number:
        return None
    names = [name for name, entry in profiles().items() if entry.family is Family.FITS]
    for name in [spec] if spec in names else names:
        profile = fits_profile(name)
        code = profile.code_of(first_text(_headers(fits), profile.keyword) or "")
        layout = max(profile.layouts[code], key=lambda known: _likeness(fits, known)) if code else None
        if name == spec or _belongs(fits, profile, layout):
            return Choice(profile, layout, name == spec)
    return None


def _headers(fits: FitsFile) -> list[Header]:
    return [unit.header for unit in fits.units[:2]]


def main_unit(fits: FitsFile) -> Unit:
    """The first unit that is a table or holds data; in a bare header, the primary."""
    return next((unit for unit in fits.units if unit.is_table or unit.data_bytes), fits.units[0])


def slots(unit: Unit) -> list[Slot]:
    return [Slot((column.name,), column.form, column.offset) for column in unit.columns]


def _likeness(fits: FitsFile, layout: FitsLayout) -> tuple[bool, float, bool]:
    unit = main_unit(fits)
    same_length = unit.axes[:1] == (layout.row_bytes,)
    return unit.is_table == bool(layout.columns), agreement(slots(unit), layout.columns), same_length


def _belongs(fits: FitsFile, profile: FitsProfile, layout: FitsLayout | None) -> bool:
    """Other missions have such a keyword too, and its value may begin with a code by chance."""
    headers = _headers(fits)
    marks = [(first_text(headers, keyword), value) for keyword, value in profile.data["marker"].items()]
    if all(found and found.upper() == value for found, value in marks):
        return True
    if layout is None:
        return False
    if len(layout.columns) > 1 and agreement(slots(main_unit(fits)), layout.columns) > 0.5:
        return True
    rest = (first_text(headers, profile.keyword) or "")[len(layout.code) :]
    is_plain = re.fullmatch(r"[\d_]*", rest) and len(layout.code + rest) <= profile.data["longest"]
    return bool(is_plain) and not any(found for found, _ in marks)


def profiled_identity(identity: Identity, headers: Sequence[Header], layout: FitsLayout) -> Identity:
    data = layout.profile.data
    start, stop = (_ordinal_time(first_text(headers, data[end])) for end in ("start", "stop"))
    return replace(
        identity,
        title=f"{data['mission']} {layout.code}: {layout.title} ({identity.product_id})",
        missions=(data["mission"],),
        hosts=(data["mission"],),
        start_time=start or identity.start_time,
        stop_time=stop or identity.stop_time,
    )


def _ordinal_time(text: str | None) -> str | None:
    if not text or len(digits := text.replace(" ", "")) != len("yydddhhmmss"):
        return None
    try:
        return datetime.strptime(digits, "%y%j%H%M%S").isoformat()
    except ValueError:
        return None
