from datetime import datetime

import pytest

from pdsgate.records.legacy import reading
from tests.support.legacy import isee3, isee3_log
from tests.support.legacy_tables import assert_edr
from tests.support.specs import decoded, errors, findings, patched, result_of

RECORD = isee3.RECORD_BYTES


@pytest.mark.parametrize(
    "sample",
    [
        isee3.encode(),
        isee3.encode(bit_rates=(16, 256, 64)),
        isee3_log.encode(),
        isee3_log.encode(1, filler=0),
    ],
)
def test_a_sound_file_has_no_findings(tmp_path, sample):
    result = result_of(tmp_path, sample.data)
    assert (result.standard, result.findings) == ("isee3", ())


@pytest.mark.parametrize("encode", [isee3.encode, isee3.encode_lib])
@pytest.mark.parametrize("planter", [*isee3.PLANTERS.values(), *isee3.LIB_PLANTERS.values()])
def test_a_planted_error_in_the_data_is_the_only_finding(tmp_path, encode, planter):
    data, offset, _ = planter(encode())
    assert [(found.severity, found.offset) for found in result_of(tmp_path, data).findings] == [
        ("error", offset)
    ]


@pytest.mark.parametrize("name", isee3_log.PLANTERS)
def test_a_planted_error_in_the_log_is_the_only_one(tmp_path, name):
    data, offset, _ = isee3_log.PLANTERS[name](isee3_log.encode())
    assert [found for _, found in errors(tmp_path, data)] == [offset]


def test_the_year_turns_within_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "BATCH_BYTES", 1)
    sample = isee3.encode(start=datetime(1980, 12, 31, 23, 57), bit_rates=(2048, 1024))
    assert findings(tmp_path, sample.data) == []
    assert_edr(decoded(tmp_path, sample.data), sample)


def test_a_lost_record_is_a_gap_in_time_clock_and_count(tmp_path):
    data = isee3.encode(4).data
    data = data[: 2 * RECORD] + data[3 * RECORD :]
    assert findings(tmp_path, data, severity="warning") == findings(tmp_path, data)
    assert findings(tmp_path, data) == [
        ("record.count", 240),
        ("record.sequence", 2 * RECORD + 4),
        ("record.sequence", 2 * RECORD + 8),
    ]


def test_a_gap_between_the_files_of_a_library_is_an_info(tmp_path):
    first = isee3.encode().data
    data = first + isee3.encode(start=datetime(1978, 12, 20)).data
    assert [(f.code, f.severity) for f in result_of(tmp_path, data).findings] == [("record.sequence", "info")]


def test_checking_goes_on_after_a_short_record(tmp_path):
    sample = isee3.encode(4)
    data, offset, _ = sample.plant(sample.of("logical")[-1], "fill_flag", 2)
    data = data[: RECORD + 1000] + data[RECORD + 1880 :]
    assert errors(tmp_path, data) == [("record.framing", RECORD), ("field.value", offset - 880)]


def test_the_handwritten_example_is_an_edr_block_of_1978(tmp_path):
    sample = isee3_log.encode()
    data = patched(sample.data, sample.of("edr")[0].offset, bytes.fromhex("0D 4E 0C 0F"))
    assert decoded(tmp_path, data)["edr_block"]["CREATED_DATE"][0] == "1978-12-15"


def test_a_date_that_its_month_lacks_is_an_error_even_in_the_directory(tmp_path):
    assert errors(tmp_path, patched(isee3_log.encode().data, 2, bytes([2, 30]))) == [("field.range", 3)]


def test_a_log_cut_between_blocks_is_one_error(tmp_path):
    assert errors(tmp_path, isee3_log.encode().data[: 20 * 64]) == [("record.framing", 20 * 64)]


def test_blocks_after_the_last_allocated_are_not_checked(tmp_path):
    data = isee3_log.encode().data
    (found,) = result_of(tmp_path, patched(data, len(data) - 64, b"\x63stale")).findings
    assert (found.code, found.severity, found.offset) == ("record.unused", "info", len(data) - 64)


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        ("edr", "next", 0),
        ("edr", "slot_status", 0x20),
        ("work", "merge_disposition", 0x27),
        ("encyclopedia", "end_volume", 70_000),
    ],
)
def test_one_sided_links_odd_statuses_and_overlaps_are_warnings(tmp_path, kind, name, value):
    sample = isee3_log.encode()
    (found,) = result_of(tmp_path, sample.plant(sample.of(kind)[1], name, value).data).findings
    assert found.severity == "warning"


@pytest.mark.parametrize(("day", "leaps"), [(30, False), (31, True)])
def test_only_a_day_with_a_leap_second_has_its_milliseconds(tmp_path, day, leaps):
    data = isee3.encode(1, start=datetime(1978, 12, day, 12)).data
    data = patched(data, RECORD + 4, (86_400_000).to_bytes(4))
    assert errors(tmp_path, data) == ([] if leaps else [("field.range", RECORD + 4)])
