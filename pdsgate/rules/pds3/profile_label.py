"""Hold a PDS3 label's names, keywords and times against its profile."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from pdsgate.labels.odl.remarks import excerpt
from pdsgate.labels.odl.values import items_as_written
from pdsgate.model.findings import Severity
from pdsgate.model.product import Product
from pdsgate.rules.pds3.profiled import profiled
from pdsgate.rules.registry import Context, Problem, also, rule

_SOURCE = "the mission's format document"


@also("profile.unknown")
def unknown_type(product: Product, context: Context) -> Iterator[Problem]:
    if not (found := profiled(product, context.options.spec)) or found.type:
        return
    profile, forced = found.profile, context.options.spec == found.profile.name
    stated = found.root.keywords.get(profile.keyword)
    if stated or forced:
        message = f"neither {profile.keyword} nor the file name gives a type of {profile.name}"
        yield Problem(message, (stated or found.table).origin, Severity.ERROR if forced else None)


@rule("profile.name", Severity.WARNING, source=_SOURCE)
def file_name(product: Product, context: Context) -> Iterator[Problem]:
    """The data file's name breaks the mission's pattern, or gives another type or day than the label.

    A product dated outside the time in which its type was made is an info.
    """
    if not (found := profiled(product, context.options.spec)) or not (known := found.type):
        return
    at, name, parts = found.table.place("offset"), excerpt(found.file.name), found.name_parts
    day = _day(parts["day"]) if parts else None
    if not parts or not day or parts["prefix"] not in known.prefixes or parts["extension"] != known.extension:
        form = found.profile.file_name_wording.format(prefix=known.prefixes[0])
        others = f", or begins with {', '.join(known.prefixes[1:])}" if known.prefixes[1:] else ""
        yield Problem(f"{name} is no name for {known.name}, which is {form}.{known.extension}{others}", at)
        return
    start, margin = found.times[0], timedelta(seconds=found.profile.clock.drift)
    if start and not -margin <= start - datetime(day.year, day.month, day.day) < timedelta(1) + margin:
        yield Problem(f"{name} is named for {day}, but START_TIME is on {start.date()}", at)
    elif not known.first_day <= day <= known.last_day:
        life = f"began on {known.first_day}" if day < known.first_day else f"ended on {known.last_day}"
        yield Problem(f"{name} is of {day}, but {known.name} products {life}", at, Severity.INFO)


def _day(text: str) -> date | None:
    year, number = int(text[:4]), int(text[4:])
    if not 1900 <= year < 9000:
        return None
    day = date(year, 1, 1) + timedelta(number - 1)
    return day if day.year == year else None


@also("profile.keyword")
def listed_keywords(product: Product, context: Context) -> Iterator[Problem]:
    if not (found := profiled(product, context.options.spec)) or not (known := found.type):
        return
    words, has = found.name_parts, found.root.keywords
    if not known.keywords.keys() <= has.keys():
        absent = ", ".join(keyword for keyword in known.keywords if keyword not in has)
        yield Problem(f"a label of {known.name} has {absent}; this one does not", found.root.origin)
    for keyword, values in known.keywords.items():
        if "{" in values[0]:
            values = [value.format_map(words) for value in values] if words else []
        statement = has.get(keyword)
        if not statement or not values or statement.words in values:
            continue
        if any(again.key == keyword for again in found.root.repeats):
            continue  # that has a finding already
        stated = items_as_written(statement.text) if statement.text[:1] in "({" else [statement.words]
        if wrong := [value for value in stated if value.strip().upper() not in values]:
            message = f"{keyword} is {excerpt(wrong[0])}; here it should be {' or '.join(values)}"
            yield Problem(message, statement.origin, fix=None if values[1:] else f'{keyword} = "{values[0]}"')


@rule("profile.span", Severity.WARNING, source=_SOURCE)
def label_span(product: Product, context: Context) -> Iterator[Problem]:
    """The label's times, its spacecraft clock counts and the counts in the rows do not tell one story.

    The first and last rows should hold the label's two counts, and the two times should lie as far
    apart as the counts. Exact UTC needs the mission's clock kernel, so an offset of minutes is allowed.
    """
    if not (found := profiled(product, context.options.spec)) or not found.type:
        return
    (first, last), (start, stop), clock = found.counts, found.times, found.profile.clock
    if not first or not last or not start or not stop:
        message = (
            "the label lacks a usable time or clock count for its start or stop, so they are not compared"
        )
        yield Problem(message, found.root.origin)
        return
    by_count, by_time = last.seconds - first.seconds, (stop - start).total_seconds()
    drift = (start - clock.epoch).total_seconds() - first.seconds
    if first.partition == last.partition and abs(by_count - by_time) > clock.slack:
        message = (
            f"STOP_TIME is {by_time:,.0f} s after START_TIME, but the clock counts are {by_count:,} s apart"
        )
        yield Problem(message, found.root.keywords["STOP_TIME"].origin)
    elif first.partition == 1 and abs(drift) > clock.drift:
        message = f"START_TIME is {drift:+,.0f} s from the time that {first.statement.key} gives"
        yield Problem(message, first.statement.origin)
