"""Write a small, invented delivery: three days of a magnetometer, one with a faulty label.

Usage: python examples/delivery.py FOLDER
"""

import hashlib
import math
import struct
import sys
from pathlib import Path

ROWS = 24
FORMATS = {
    "FIELD.FMT": [
        ("TIME", "TIME", 1, 19, ""),
        ("FIELD", "ASCII_REAL", 21, 9, "nT"),
        ("SAMPLES", "ASCII_INTEGER", 31, 5, ""),
    ],
    "COUNTS.FMT": [
        ("CLOCK", "MSB_UNSIGNED_INTEGER", 1, 4, "s"),
        ("TEMPERATURE", "IEEE_REAL", 5, 4, "K"),
        ("COUNTS", "MSB_INTEGER", 9, 2, ""),
    ],
}
COLUMN = """\
OBJECT = COLUMN
  NAME = {}
  DATA_TYPE = {}
  START_BYTE = {}
  BYTES = {}
  UNIT = "{}"
END_OBJECT = COLUMN
"""
LABEL = """\
PDS_VERSION_ID = PDS3
RECORD_TYPE = FIXED_LENGTH
RECORD_BYTES = {record_bytes}
FILE_RECORDS = {rows}
MD5_CHECKSUM = "{md5}"
^TABLE = "{data.name}"
DATA_SET_ID = "EXAMPLE-M-MAG-3-RDR-V1.0"
PRODUCT_ID = "{data.stem}"
PRODUCT_CREATION_TIME = 2008-02-01T00:00:00
MISSION_NAME = "EXAMPLE"
INSTRUMENT_HOST_NAME = "EXAMPLE ORBITER"
INSTRUMENT_NAME = "MAGNETOMETER"
TARGET_NAME = "MARS"
START_TIME = 2008-01-{day}T00:00:00
STOP_TIME = 2008-01-{day}T23:00:00
SPACECRAFT_CLOCK_START_COUNT = "N/A"
SPACECRAFT_CLOCK_STOP_COUNT = "N/A"
OBJECT = TABLE
  INTERCHANGE_FORMAT = {interchange}
  ROWS = {rows}
  ROW_BYTES = {row_bytes}
  COLUMNS = 3
  ^STRUCTURE = "{structure}"
END_OBJECT = TABLE
END
"""


def write_text(path: Path, text: str) -> None:
    path.write_text(text, encoding="ascii", newline="\r\n")


def write_product(data: Path, day: int, rows: list[bytes], structure: str, row_bytes: int) -> None:
    data.write_bytes(b"".join(rows))
    label = LABEL.format(
        data=data,
        day=day,
        md5=hashlib.md5(data.read_bytes()).hexdigest(),
        rows=len(rows),
        record_bytes=len(rows[0]),
        row_bytes=row_bytes,
        structure=structure,
        interchange="ASCII" if data.suffix == ".TAB" else "BINARY",
    )
    write_text(data.with_suffix(".LBL"), label)


def write_delivery(folder: Path) -> None:
    for name in ("DATA", "LABEL"):
        (folder / name).mkdir(parents=True)
    for name, columns in FORMATS.items():
        text = "".join(COLUMN.format(*column[:4], column[4] or "N/A") for column in columns)
        write_text(folder / "LABEL" / name, text)
    for day in (14, 15, 16):
        field = [
            f"2008-01-{day}T{hour:02}:00:00,{40 * math.sin(day + hour / 4):9.3f},{3600 - hour:5}\r\n".encode()
            for hour in range(ROWS)
        ]
        # The planted fault: on one day, ROW_BYTES forgets the CR LF.
        write_product(folder / f"DATA/FIELD_0{day}.TAB", day, field, "FIELD.FMT", 35 if day == 15 else 37)
        counts = [struct.pack(">Ifh", day * 86400 + n * 3600, 250 + n / 8, n * n) for n in range(ROWS)]
        write_product(folder / f"DATA/COUNTS_0{day}.DAT", day, counts, "COUNTS.FMT", 10)


if __name__ == "__main__":
    write_delivery(Path(sys.argv[1]))
