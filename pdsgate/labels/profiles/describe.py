"""A profile as lines of text, for ``pdsgate specs``."""

from collections.abc import Iterator, Mapping, Sequence
from textwrap import wrap

from pdsgate.labels.profiles.catalog import profiles
from pdsgate.labels.profiles.comparison import Slot
from pdsgate.labels.profiles.fits_layouts import FitsLayout, fits_profile
from pdsgate.labels.profiles.pds3_layouts import TableType, pds3_profile
from pdsgate.model.errors import UsageError
from pdsgate.model.product import Family

_KINDS = {None: "header only", "IMAGE": "array", "TABLE": "ASCII table", "BINTABLE": "binary table"}


def describe(name: str, part: str | None = None) -> Iterator[str]:
    """The product types of a profile, or the layout of one of them."""
    parts: Mapping[str, Sequence[FitsLayout | TableType]]
    if profiles()[name].family is Family.FITS:
        parts = fits_profile(name).layouts
    else:
        parts = {known.name: [known] for known in pds3_profile(name).types.values()}
    if part is not None and part.upper() not in parts:
        raise UsageError(f"{name} has no type {part}; `pdsgate specs {name}` lists its types")
    yield f"{name}: {profiles()[name].title}"
    width = max(map(len, parts))
    for code in parts if part is None else [part.upper()]:
        for layout in parts[code]:
            yield f"  {code:{width}}  {_summary(layout)}"
            if part is not None:
                yield from _details(layout)


def _summary(layout: FitsLayout | TableType) -> str:
    if isinstance(layout, TableType):
        size = f"{len(layout.columns)} columns in {' or '.join(map(str, layout.row_bytes))} bytes"
        return f"{'ASCII' if layout.text else 'binary'} table, {size}; files {', '.join(layout.prefixes)}"
    size = f", {len(layout.columns)} columns in {layout.row_bytes or 'N'} bytes" if layout.columns else ""
    if layout.axes:
        size = f", {' x '.join(str(axis or 'N') for axis in layout.axes)}, BITPIX {layout.bitpix}"
    return f"{layout.title}: {_KINDS[layout.kind]}{size}"


def _details(layout: FitsLayout | TableType) -> Iterator[str]:
    if layout.columns:
        yield from _columns(layout.columns, layout.value_lists if isinstance(layout, TableType) else {})
    if isinstance(layout, FitsLayout) and (names := [key.name for key in layout.keywords if key.required]):
        yield from wrap(
            "keywords: " + " ".join(names), 100, initial_indent="    ", subsequent_indent="      "
        )


def _columns(slots: Sequence[Slot], value_lists: Mapping[int, str]) -> Iterator[str]:
    names = [" or ".join(slot.names) if len(slot.names) == 2 else slot.name for slot in slots]
    width = max(map(len, names))
    yield f"    offset  {'name':{width}}  type"
    is_placed = True  # until a column of any length has gone by
    for position, (slot, name) in enumerate(zip(slots, names, strict=True)):
        notes = [f"[{slot.unit}]"] if slot.unit else []
        notes += [f"values {value_lists[position]}"] if position in value_lists else []
        form = "N" * slot.any_count + slot.form
        yield "  ".join([f"    {slot.offset if is_placed else '':>6}", f"{name:{width}}", form, *notes])
        is_placed = is_placed and not slot.any_count
