"""Seeded MESSENGER EPPS products: a table, its detached label and its format file."""

import hashlib
import os
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from tests.support.epps_layouts import CODES, KINDS, Kind

CLOCK_ZERO = datetime(2004, 8, 3, 5, 59, 16)
CLOCK_DRIFT = -135  # seconds: UTC is not quite the epoch plus the count
CELLS_A_BLOCK = 1 << 20
INSTRUMENTS = {
    "EPS": "ENERGETIC PARTICLE SPECTROMETER",
    "FIPS": "FAST IMAGING PLASMA SPECTROMETER",
    "EPPS": "ENERGETIC PARTICLE AND PLASMA SPECTROMETER",
}
DATA_SETS = {sensor: f"MESS-E/V/H/SW-EPPS-2-{sensor}-RAWDATA-V2.0" for sensor in ("EPS", "FIPS")}
CREATED = "2015-07-01T12:00:00"


@dataclass(frozen=True)
class Written:
    """One product. Its values are made again from the seed, so a large one costs no memory."""

    kind: Kind
    folder: str
    rows: int
    seed: int
    day: date
    version: int

    @cached_property
    def stem(self):
        return f"{self.kind.prefix}{self.day:%Y%j}EDR_V{self.version}"

    @property
    def product_id(self):
        return f"{self.stem}_{self.kind.extension}"

    @property
    def label(self):
        return Path(self.folder, f"{self.stem}.LBL")

    @property
    def data(self):
        return Path(self.folder, f"{self.stem}.{self.kind.extension}")

    @property
    def fmt(self):
        """Where ``write_product`` puts the format file. A volume keeps it in LABEL."""
        return Path(self.folder, self.kind.format_file)

    @cached_property
    def values(self):
        """Each column by name, shaped (rows,) or (rows, items). A second SPARE is SPARE_2."""
        cells, values, at = np.concatenate(list(self.blocks())), {}, 0
        for column in self.kind.columns:
            name = column.name + "_2" * (column.name in values)
            values[name] = cells[:, at : at + column.items] if column.items else cells[:, at]
            at += column.items or 1
        return values

    def clock(self, row):
        """Rows are spread over the day. Pulse heights share a count, three by three."""
        group = 3 if "PULSE" in self.kind.name else 1
        groups = -(-self.rows // group)
        midnight = int((datetime.combine(self.day, time()) - CLOCK_ZERO).total_seconds()) - CLOCK_DRIFT
        span = min(300, 86_000 // groups) * groups or 86_000
        return midnight + 60 + row // group * span // groups

    def utc(self, row):
        return (CLOCK_ZERO + timedelta(seconds=self.clock(row) + CLOCK_DRIFT)).isoformat()

    def blocks(self):
        limits = _limits(self.kind)
        random = np.random.default_rng([self.seed, len(limits)])
        step = CELLS_A_BLOCK // len(limits)
        for first in range(0, self.rows, step):
            count = min(step, self.rows - first)
            cells = random.integers(0, 1 << 32, (count, len(limits))) * limits >> 32
            for at, codes in _coded(self.kind):
                cells[:, at] = codes[cells[:, at] % len(codes)]
            cells[:, 0] = self.clock(np.arange(first, first + count))
            yield cells


def write_product(folder, kind, *, rows=12, seed=0, day=None, version=1, md5=True):
    """Write one product, with its format file, into ``folder``. ``kind`` is a key of ``KINDS``."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    product = Written(KINDS[kind], os.fspath(folder), rows, seed, day or KINDS[kind].first_day, version)
    digest = write_table(product, product.data)
    product.label.write_bytes(label_bytes(product, digest if md5 else None))
    product.fmt.write_bytes(format_bytes(product.kind))
    return product


def write_every_kind(folder, *, rows=12, seed=0):
    return [write_product(folder, kind, rows=rows, seed=seed) for kind in KINDS]


def write_table(product, path):
    """Write the data file and return its MD5."""
    encode = _as_text if product.kind.text else _as_binary
    digest = hashlib.md5()
    with path.open("wb") as stream:
        for cells in product.blocks():
            block = encode(product.kind, cells).tobytes()
            digest.update(block)
            stream.write(block)
    return digest.hexdigest()


@cache
def _cells(kind):
    return [(c, c.start + item * c.step) for c in kind.columns for item in range(c.items or 1)]


@cache
def _limits(kind):
    # At most 2**31, so that a limit times a 32-bit draw stays within 63 bits.
    return np.array([min(column.below, 1 << 31) for column, _ in _cells(kind)])


@cache
def _coded(kind):
    return [(at, np.array(CODES[c.name])) for at, (c, _) in enumerate(_cells(kind)) if c.name in CODES]


@cache
def _places(kind):
    """For each byte of a value: its place in the row, its cell, and its rank from the right."""
    cells = enumerate(_cells(kind))
    places = [(start + i, at, c.size - 1 - i) for at, (c, start) in cells for i in range(c.size)]
    return np.array(places).T


def _as_binary(kind, cells):
    _, cell, rank = _places(kind)
    return cells.astype(">u4").view(np.uint8).take(4 * cell + 3 - rank, axis=1)


def _as_text(kind, cells):
    place, cell, rank = _places(kind)
    leading = cells.astype(np.uint32).take(cell, axis=1) // np.minimum(10**rank, 4 * 10**9).astype(np.uint32)
    rows = np.full((len(cells), kind.row_bytes), ord(" "), np.uint8)
    rows[:, place] = np.where((leading > 0) | (rank == 0), ord("0") + leading % 10, ord(" "))
    rows[:, [start + column.size for column, start in _cells(kind)]] = ord(",")
    rows[:, -2:] = list(b"\r\n")
    return rows


def odl(text):
    """Label text with the line ends that PDS3 asks for."""
    return text.replace("\n", "\r\n").encode("ascii")


def data_set_value(sensor):
    if sensor in DATA_SETS:
        return f'"{DATA_SETS[sensor]}"'
    return f'{{"{DATA_SETS["EPS"]}",\n  "{DATA_SETS["FIPS"]}"}}'


def label_bytes(product, md5):
    kind, last = product.kind, product.rows - 1
    checksum = f'MD5_CHECKSUM = "{md5}"\n' if md5 else ""
    return odl(f"""\
PDS_VERSION_ID = "PDS3"

/*** FILE FORMAT ***/
FILE_RECORDS = {product.rows}
RECORD_TYPE = FIXED_LENGTH
RECORD_BYTES = {kind.row_bytes}

/*** IDENTIFICATION ***/
PRODUCT_ID = "{product.product_id}"
PRODUCT_VERSION_ID = "V{product.version}"
PRODUCT_CREATION_TIME = {CREATED}
PRODUCT_TYPE = "{"ANCILLARY" if kind.text else "DATA"}"
STANDARD_DATA_PRODUCT_ID = "{kind.name}"
SOFTWARE_NAME = "PIPE-EPPS2EDR"
SOFTWARE_VERSION_ID = "2.1"
{checksum}INSTRUMENT_HOST_NAME = "MESSENGER"
INSTRUMENT_NAME = "{INSTRUMENTS[kind.sensor]}"
INSTRUMENT_ID = "{kind.sensor}"
DATA_SET_ID = {data_set_value(kind.sensor)}
MISSION_PHASE_NAME = "MERCURY 1 CRUISE"
TARGET_NAME = "MERCURY"
START_TIME = {product.utc(0)}
STOP_TIME = {product.utc(last)}
SPACECRAFT_CLOCK_START_COUNT = "{product.clock(0)}"
SPACECRAFT_CLOCK_STOP_COUNT = "{product.clock(last)}"
^TABLE = "{product.stem}.{kind.extension}"

OBJECT = TABLE
  COLUMNS = {len(kind.columns)}
  INTERCHANGE_FORMAT = {"ASCII" if kind.text else "BINARY"}
  ROW_BYTES = {kind.row_bytes}
  ROWS = {product.rows}
  DESCRIPTION = "
    One day of made-up {kind.name} values.
    The format file gives the columns."
  ^STRUCTURE = "{kind.format_file}"
END_OBJECT = TABLE
END
""")


@cache
def format_bytes(kind):
    return odl("\n".join(_column_text(kind, *numbered) for numbered in enumerate(kind.columns, 1)))


def _column_text(kind, number, column):
    statements = {
        "NAME": column.name,
        "COLUMN_NUMBER": number,
        "START_BYTE": column.start + 1,
        "BYTES": column.length,
        "DATA_TYPE": "ASCII_INTEGER" if kind.text else "MSB_UNSIGNED_INTEGER",
        "ITEMS": column.items,
        "ITEM_BYTES": column.items and column.size,
        "ITEM_OFFSET": column.items and kind.text and column.step,
        "UNIT": column.name in ("MET", "INT_TIME") and "SECOND",
        "DESCRIPTION": f'"Made-up values of {column.name.lower().replace("_", " ")}."',
    }
    body = "".join(f"  {keyword} = {value}\n" for keyword, value in statements.items() if value)
    return f"OBJECT = COLUMN\n{body}END_OBJECT = COLUMN\n"
