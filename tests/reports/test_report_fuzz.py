import csv
import io
from pathlib import Path
from xml.etree import ElementTree

from hypothesis import given
from hypothesis import strategies as st

from pdsgate.reports.csv_report import write_csv
from pdsgate.reports.junit_report import write_junit
from pdsgate.reports.picture import Picture
from tests.support.deliveries import finding, report_of, written

_SIZES = st.integers(-5, 300) | st.integers(-(10**12), 10**12)
_COLUMNS = st.fixed_dictionaries(
    {"name": st.text(max_size=60), "start": _SIZES, "size": _SIZES, "faulty": st.booleans()}
)


@given(
    st.binary(min_size=1, max_size=300), _SIZES, st.sampled_from([0, 100]), st.lists(_COLUMNS, max_size=30)
)
def test_any_layout_gives_a_picture_of_bounded_size(data, row_bytes, skip, columns):
    details = {"offset": 0, "skip": skip, "bytes": data.hex(), "row_bytes": row_bytes, "columns": columns}
    strips = Picture(details).strips()
    assert len(strips) <= 3
    for strip in strips:
        assert strip.height < 250
        assert all(0 <= box.x < box.x + box.width <= strip.width for box in strip.boxes)


@given(st.text(st.characters() | st.sampled_from('=+-@;," \t\r\n<&'), min_size=1))
def test_any_text_stays_one_cell_and_one_test_case(text):
    report = report_of(Path(), {"A.LBL": [finding(message=text, file=text, fix=text)]})
    _, row = csv.reader(io.StringIO(written(write_csv, report), newline=""))
    assert not [cell for cell in row if cell.lstrip().startswith(("=", "+", "-", "@"))]
    assert len(list(ElementTree.fromstring(written(write_junit, report).encode()).iter())) == 4
