"""Give a product the units, descriptions and times that its mission's profile knows and it lacks."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from pdsgate.decoding.tables import table_batches
from pdsgate.labels.profiles.comparison import Match, TimeScale
from pdsgate.labels.profiles.matching import match_of
from pdsgate.labels.profiles.profile import ProductType, PublishedField
from pdsgate.labels.profiles.supplement import with_fields, with_units
from pdsgate.migrate.parts import Notes, NoteTaker, attribute_change
from pdsgate.migrate.plan.meaning import paragraphs
from pdsgate.migrate.write.elements import meaningful
from pdsgate.model.changes import Aspect, Change
from pdsgate.model.layout import Field, Layout
from pdsgate.model.objects import Array, Table
from pdsgate.model.product import DataFile, Identity, Product
from pdsgate.rules.codes.migration import INFERRED

# Seconds. The known time lies within the observation, so a count further from it is a filler or damaged.
MAX_FROM_REFERENCE = 86_400


def with_profile(product: Product, spec: str | None, notes: Notes) -> Product:
    if not (match := match_of(product, spec)) or not (known := match.fitting) or not (item := match.item):
        return product
    note_taker, source = notes.about(item.name), f"from the profile {match.profile.name}"
    new = with_units(item, match) if isinstance(item, Array) else item
    if isinstance(item, Table):
        layout = _completed_layout(item.layout, match, known, note_taker)
        new = item if layout is item.layout else replace(item, layout=layout)
    elif isinstance(item, Array) and known.unit and not item.element.unit:
        note_taker.add(
            INFERRED,
            f"the source states no unit, so it is taken {source}",
            Change(Aspect.UNIT, None, known.unit),
        )
    if guess := known.guess():
        note_taker.add(INFERRED, f"the published layout is in part a guess: {guess}")
        remark = f"The published layout of {known.code}, which this one matches, is in part a guess: {guess}"
        new = replace(new, description=paragraphs(new.description, remark))
    files, identity = [], product.identity
    for file in product.files:
        objects = tuple(
            new if (old.name, old.offset) == (item.name, item.offset) else old for old in file.objects
        )
        files.append(replace(file, objects=objects) if new in objects else file)
        if new in objects and isinstance(new, Table) and not (identity.start_time and identity.stop_time):
            identity = _with_times(identity, files[-1], new, match, note_taker)
    return replace(product, files=tuple(files), identity=identity)


def _completed_layout(layout: Layout, match: Match, known: ProductType, note_taker: NoteTaker) -> Layout:
    def complete(apart: NoteTaker) -> Layout:
        return with_fields(
            match, lambda field, published: _completed(field, published, match, known, apart)
        ).layout

    scales = [match.time_scale(key) for key in match.profile.time_keys if key.reference]
    return note_taker.reusing(layout.compiled, with_profile, (known, scales), complete)


def _completed(
    field: Field, published: PublishedField, match: Match, known: ProductType, note_taker: NoteTaker
) -> Field:
    note_taker, source = note_taker.about(field.name), f"from the profile {match.profile.name}"
    unit, texts = field.unit, [meaningful(field.description)]
    if published.unit and not meaningful(unit):
        unit = published.unit
        note_taker.add(
            INFERRED,
            f"the source states no unit, so it is taken {source}",
            Change(Aspect.UNIT, field.unit, unit),
        )
    if not texts[0] and (about := known.about(field.name)):
        texts = [about]
        note_taker.add(
            INFERRED,
            f"the source has no description, so it is taken {source}",
            attribute_change("description", about),
        )
    guesses = [known.guess(field.name)]
    if (key := known.time_key(field.name)) and key.reference and (scale := match.time_scale(key)):
        formula = f"{scale.utc.isoformat()}Z + (value - {scale.reference}) * {scale.tick:.12g} s"
        texts.append(f"By {key.reference} and the keywords beside it, UTC is about {formula}.")
        guesses.append(key.guess)
    for guess in filter(None, guesses):
        note_taker.add(INFERRED, f"this reading is a guess: {guess}")
        texts.append(f"This reading is a guess: {guess}")
    is_same = unit == field.unit and texts == [meaningful(field.description)]
    return field if is_same else replace(field, unit=unit, description=paragraphs(*texts))


def _with_times(
    identity: Identity, file: DataFile, table: Table, match: Match, note_taker: NoteTaker
) -> Identity:
    """Take the times that are not stated from the table's time keys."""
    assert match.type
    keys = {column: match.type.time_key(column.name) for column in table.layout.columns}
    scales = {column: scale for column, key in keys.items() if key and (scale := match.time_scale(key))}
    ends: list[tuple[TimeScale, float]] = []
    for batch in table_batches(file, table) if scales else ():
        for column, scale in scales.items():
            seconds = (np.asarray(batch.values(column), np.float64) - scale.reference) * scale.tick
            if len(seconds := seconds[abs(seconds) <= MAX_FROM_REFERENCE]):
                ends += [(scale, seconds.min()), (scale, seconds.max())]
    if not (times := sorted(scale.utc + timedelta(seconds=seconds) for scale, seconds in ends)):
        return identity
    start, stop = (time.isoformat(timespec="milliseconds") for time in (times[0], times[-1]))
    words = "a start or stop time that is not stated is worked out from the rows' time keys"
    for which, stated, time in (("start", identity.start_time, start), ("stop", identity.stop_time, stop)):
        if not stated:
            note_taker.add(INFERRED, words, attribute_change(f"{which}_date_time", time))
    return replace(identity, start_time=identity.start_time or start, stop_time=identity.stop_time or stop)
