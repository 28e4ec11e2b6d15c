"""Hold a FITS file's table or array against the layout that its profile gives it."""

from collections.abc import Iterator

from pdsgate.labels.fits.identity import first_text
from pdsgate.labels.fits.product import FitsSource
from pdsgate.labels.fits.units import FitsFile, Unit
from pdsgate.labels.profiles.comparison import Difference, differences
from pdsgate.labels.profiles.fits_choice import main_unit, slots
from pdsgate.labels.profiles.fits_layouts import FitsLayout
from pdsgate.model.findings import Severity
from pdsgate.model.objects import Table
from pdsgate.model.origin import Origin
from pdsgate.model.product import Product
from pdsgate.rules.profiles.clock import Clock
from pdsgate.rules.registry import Context, Problem, also
from pdsgate.rules.scanning import scans

_KINDS = {None: "a bare header", "IMAGE": "an array", "TABLE": "an ASCII table", "BINTABLE": "a binary table"}


def profiled(product: Product) -> tuple[FitsFile, FitsLayout] | None:
    source = product.source
    if isinstance(source, FitsSource) and source.choice and source.choice.layout:
        return source.fits, source.choice.layout
    return None


@also("profile.unknown")
def unknown_code(product: Product) -> Iterator[Problem]:
    source = product.source
    if isinstance(source, FitsSource) and source.choice and not source.choice.layout:
        profile, header = source.choice.profile, source.fits.units[0].header
        value = first_text([header], profile.keyword)
        cause = f"{profile.keyword} is '{value}'" if value else f"there is no {profile.keyword}"
        yield Problem(
            f"{cause}, so no layout of {profile.name} applies: the file was checked as plain FITS",
            Origin(product.path),
            Severity.ERROR if source.choice.forced else None,
            offset=header.place(profile.keyword),
        )


@also("profile.layout")
def departures(product: Product) -> Iterator[Problem]:
    if not (found := profiled(product)):
        return
    fits, layout = found
    unit = main_unit(fits)
    kind = unit.kind if unit.is_table or unit.axes else None
    if kind != layout.kind:
        if fits.complete:  # or else the unit that is sought may be the one that could not be read
            message = f"{layout.code} is {_KINDS[layout.kind]}, but the file holds {_KINDS.get(kind, kind)}"
            offset = unit.header.offset if kind else fits.units[0].header.place(layout.profile.keyword)
            yield Problem(message, Origin(fits.path), offset=offset)
        return
    for problem in _table_problems(unit, layout) if unit.is_table else _array_problems(unit, layout):
        yield Problem(
            f"in {layout.code}, {problem[0]}", Origin(fits.path), offset=problem[1], column=problem[2]
        )
    if surplus := [other for other in fits.units[1:] if other is not unit]:
        message = f"{surplus[0].title} is no part of {layout.code}, and was checked as plain FITS"
        yield Problem(message, Origin(fits.path), Severity.WARNING, offset=surplus[0].header.offset)


def _array_problems(unit: Unit, layout: FitsLayout) -> Iterator[tuple[str, int, None]]:
    if layout.kind is None:
        return
    place = unit.header.place
    if unit.bitpix != layout.bitpix:
        yield f"BITPIX is {unit.bitpix}, not {layout.bitpix}", place("BITPIX"), None
    if len(unit.axes) != len(layout.axes):
        yield f"NAXIS is {len(unit.axes)}, not {len(layout.axes)}", place("NAXIS"), None
    elif wrong := [n for n, size in enumerate(layout.axes) if size not in (None, unit.axes[n])]:
        sizes = "; ".join(f"NAXIS{n + 1} is {unit.axes[n]}, not {layout.axes[n]}" for n in wrong)
        yield sizes, place(f"NAXIS{wrong[0] + 1}"), None


def _table_problems(unit: Unit, layout: FitsLayout) -> Iterator[tuple[str, int, str | None]]:
    if not unit.columns and not unit.readable:
        return
    found = differences(slots(unit), layout.columns, packed=unit.kind == "BINTABLE")
    for difference in found:
        yield difference.message, unit.header.place(_keyword(difference, unit)), _column(difference, unit)
    if not found and unit.readable and layout.row_bytes not in (None, unit.axes[0]):
        yield f"NAXIS1 is {unit.axes[0]}, not {layout.row_bytes}", unit.header.place("NAXIS1"), None


def _keyword(difference: Difference, unit: Unit) -> str:
    if difference.position >= len(unit.columns):
        return "TFIELDS"
    keyword = {"form": "TFORM", "offset": "TBCOL"}.get(difference.aspect, "TTYPE") + str(
        difference.position + 1
    )
    return keyword if keyword in unit.header.cards else f"TFORM{difference.position + 1}"


def _column(difference: Difference, unit: Unit) -> str:
    if difference.aspect == "missing" and difference.wanted:
        return difference.wanted.names[0]
    return unit.columns[difference.position].name


@scans
def row_clock(table: Table, context: Context) -> Iterator[Clock]:
    if (found := profiled(context.product)) and table.length:
        fits, layout = found
        for column in table.layout.columns[:1]:
            if column.name == layout.clock and column.field.type.name == "J" and not column.shape:
                yield Clock(fits.path, table, column, regular=True, shared=True)


@also("record.sequence")
def rows_out_of_step(clock: Clock) -> Iterator[Problem]:
    return clock.sequence_problems()
