"""A whole sound PDS3 volume of seeded MESSENGER EPPS products."""

import hashlib
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

from tests.support.epps import (
    CREATED,
    DATA_SETS,
    INSTRUMENTS,
    Written,
    data_set_value,
    format_bytes,
    label_bytes,
    odl,
    write_table,
)
from tests.support.epps_layouts import KINDS

VOLUME_ID = "MESSEPPS_EDR"
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_OPENING = "PDS_VERSION_ID = PDS3\nRECORD_TYPE = STREAM\n"


class Volume(NamedTuple):
    root: Path
    products: list[Written]


class _Files:
    """Writes files below the root and remembers their digests for the checksum list."""

    def __init__(self, root):
        self.root = root
        self.digests = {}
        self.folders = set()

    def path(self, name):
        if (folder := name.rpartition("/")[0]) not in self.folders:
            (self.root / folder).mkdir(parents=True, exist_ok=True)
            self.folders.add(folder)
        return self.root / name

    def write(self, name, content):
        self.path(name).write_bytes(content)
        self.digests[name] = hashlib.md5(content).hexdigest()


def write_volume(root, products=16, *, rows=4, seed=0, kinds=tuple(KINDS)):
    """The kinds take turns, a day at a time; a kind that runs out of days starts a new version."""
    files = _Files(Path(root))
    written, index = [], []
    for number in range(products):
        turn, position = divmod(number, len(kinds))
        kind = KINDS[kinds[position]]
        version, days = divmod(turn, (kind.last_day - kind.first_day).days + 1)
        day = kind.first_day + timedelta(days)
        folder = f"DATA/{kind.name}/{day.year}/{MONTHS[day.month - 1]}"
        product = Written(kind, f"{root}/{folder}", rows, seed + number, day, version + 1)
        data, label = (f"{folder}/{product.stem}.{extension}" for extension in (kind.extension, "LBL"))
        files.digests[data] = write_table(product, files.path(data))
        files.write(label, label_bytes(product, files.digests[data]))
        written.append(product)
        index.append((VOLUME_ID, label, product.product_id, CREATED, product.utc(0), product.utc(rows - 1)))
    for name in kinds:
        files.write(f"LABEL/{KINDS[name].format_file}", format_bytes(KINDS[name]))
    _write_notes(files)
    _write_catalogs(files)
    _write_index(files, index)
    _write_checksums(files)
    return Volume(Path(root), written)


def refresh_checksums(root):
    """Make the checksum list true again after a test has changed, added or removed files."""
    files = _Files(Path(root))
    for path in files.root.rglob("*"):
        if path.is_file() and path.stem != "MD5":
            files.digests[path.relative_to(root).as_posix()] = hashlib.md5(path.read_bytes()).hexdigest()
    _write_checksums(files)


def _write_notes(files):
    notes = {
        "AAREADME.TXT": "A made-up volume of MESSENGER EPPS tables.",
        "ERRATA.TXT": "No errors are known.",
        "CATALOG/CATINFO.TXT": "This folder describes the mission, instrument and data sets.",
        "INDEX/INDXINFO.TXT": "INDEX.TAB lists the products and MD5.TAB the checksums.",
        "LABEL/LABINFO.TXT": "This folder holds one format file for each product type.",
    }
    for name, note in notes.items():
        text = _block("TEXT", "PUBLICATION_DATE = 2015-07-01", f'NOTE = "{note}"')
        files.write(name, odl(f"{_OPENING}{text}\nEND\n\n{note}\n"))


def _block(name, *statements):
    body = "".join(f"  {line}\n" for statement in statements for line in statement.split("\n"))
    return f"OBJECT = {name}\n{body}END_OBJECT = {name}"


def _data_set(sensor):
    return _block(
        "DATA_SET",
        f'DATA_SET_ID = "{DATA_SETS[sensor]}"',
        _block(
            "DATA_SET_INFORMATION",
            f'DATA_SET_NAME = "MESSENGER E/V/H/SW EPPS UNCALIBRATED {sensor} EDR V2.0"',
            "START_TIME = 2005-05-01T00:00:00",
            "STOP_TIME = 2013-01-08T00:00:00",
            f'DATA_SET_TERSE_DESC = "Made-up {sensor} counts."',
            f'DATA_SET_DESC = "Seeded values in the layouts of the {sensor} sensor."',
        ),
        _block("DATA_SET_TARGET", "TARGET_NAME = MERCURY"),
        _block("DATA_SET_HOST", "INSTRUMENT_HOST_ID = MESS", "INSTRUMENT_ID = EPPS"),
        _block("DATA_SET_MISSION", "MISSION_NAME = MESSENGER"),
    )


def _write_catalogs(files):
    catalogs = {
        "MISSION.CAT": _block(
            "MISSION",
            "MISSION_NAME = MESSENGER",
            _block("MISSION_INFORMATION", 'MISSION_DESC = "An orbiter of Mercury."'),
        ),
        "INSTHOST.CAT": _block(
            "INSTRUMENT_HOST",
            "INSTRUMENT_HOST_ID = MESS",
            _block("INSTRUMENT_HOST_INFORMATION", "INSTRUMENT_HOST_NAME = MESSENGER"),
        ),
        "INST.CAT": _block(
            "INSTRUMENT",
            "INSTRUMENT_HOST_ID = MESS",
            "INSTRUMENT_ID = EPPS",
            _block("INSTRUMENT_INFORMATION", f'INSTRUMENT_NAME = "{INSTRUMENTS["EPPS"]}"'),
        ),
        "EPS_DS.CAT": _data_set("EPS"),
        "FIPS_DS.CAT": _data_set("FIPS"),
    }
    for name, text in catalogs.items():
        files.write(f"CATALOG/{name}", odl(f"{_OPENING}{text}\nEND\n"))
    volume = _block(
        "VOLUME",
        f"VOLUME_ID = {VOLUME_ID}",
        'VOLUME_NAME = "MADE-UP EPPS TABLES"',
        'VOLUME_SERIES_NAME = "MISSION TO MERCURY"',
        "VOLUME_SET_ID = USA_NASA_PDS_MESSEPPS_EDR",
        'VOLUME_SET_NAME = "MADE-UP EPPS TABLES"',
        'VOLUME_VERSION_ID = "VERSION 1"',
        "VOLUMES = 1",
        'VOLUME_FORMAT = "ISO-9660"',
        "MEDIUM_TYPE = ELECTRONIC",
        f"DATA_SET_ID = {data_set_value('EPPS')}",
        "PUBLICATION_DATE = 2015-07-01",
        'DESCRIPTION = "Seeded values in the layouts of both EPPS sensors."',
        _block(
            "DATA_PRODUCER",
            *(f'{key} = "N/A"' for key in ("INSTITUTION_NAME", "FACILITY_NAME", "FULL_NAME", "ADDRESS_TEXT")),
        ),
        _block(
            "CATALOG",
            '^MISSION_CATALOG = "MISSION.CAT"',
            '^INSTRUMENT_HOST_CATALOG = "INSTHOST.CAT"',
            '^INSTRUMENT_CATALOG = "INST.CAT"',
            '^DATA_SET_CATALOG = {"EPS_DS.CAT", "FIPS_DS.CAT"}',
        ),
    )
    files.write("VOLDESC.CAT", odl(f"{_OPENING}{volume}\nEND\n"))


def _write_index(files, rows):
    names = ("VOLUME_ID", "FILE_SPECIFICATION_NAME", "PRODUCT_ID", "PRODUCT_CREATION_TIME")
    _write_list(files, "INDEX", "INDEX_TABLE", (*names, "START_TIME", "STOP_TIME"), rows)


def _write_checksums(files):
    rows = [(digest, name) for name, digest in sorted(files.digests.items())]
    _write_list(files, "MD5", "CHECKSUM_TABLE", ("CHECKSUM", "FILE_SPECIFICATION_NAME"), rows)


def _write_list(files, stem, name, columns, rows):
    """An index quotes its values and parts them with commas; a checksum list does neither."""
    is_index = name == "INDEX_TABLE"
    quote, between = ('"', ",") if is_index else ("", " ")
    widths = [max(map(len, values)) for values in zip(*rows, strict=True)]
    form = between.join(f"{quote}%-{width}s{quote}" for width in widths) + "\n"
    files.write(f"INDEX/{stem}.TAB", odl("".join(form % row for row in rows)))
    start, blocks = 1 + len(quote), []
    for number, (column, width) in enumerate(zip(columns, widths, strict=True), 1):
        blocks.append(
            _block(
                "COLUMN",
                f"NAME = {column}",
                f"COLUMN_NUMBER = {number}",
                f"START_BYTE = {start}",
                f"BYTES = {width}",
                f"DATA_TYPE = {'TIME' if column.endswith('_TIME') else 'CHARACTER'}",
                f'DESCRIPTION = "The {column.lower().replace("_", " ")}."',
            )
        )
        start += width + 2 * len(quote) + 1
    row_bytes = len(form % rows[0]) + 1
    sizes = (f"ROWS = {len(rows)}", f"COLUMNS = {len(columns)}", f"ROW_BYTES = {row_bytes}")
    extra = ("INDEX_TYPE = SINGLE",) if is_index else ()
    label = f"""\
PDS_VERSION_ID = PDS3
RECORD_TYPE = FIXED_LENGTH
RECORD_BYTES = {row_bytes}
FILE_RECORDS = {len(rows)}
^{name} = "{stem}.TAB"
VOLUME_ID = {VOLUME_ID}
DATA_SET_ID = {data_set_value("EPPS")}
{_block(name, "INTERCHANGE_FORMAT = ASCII", *sizes, *extra, *blocks)}
END
"""
    files.write(f"INDEX/{stem}.LBL", odl(label))
