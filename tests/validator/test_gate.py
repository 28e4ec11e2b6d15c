import json
import shutil

import pytest

from pdsgate.config import Config
from pdsgate.migrate import migrate
from pdsgate.model.errors import UsageError
from pdsgate.reports.html_report import write_html
from pdsgate.reports.text import write_text
from pdsgate.validator import validate
from pdsgate.validator.gate import Gate
from tests.support.deliveries import finding, report_of, write_table, written
from tests.support.epps_volume import write_volume


@pytest.fixture
def delivery(tmp_path):
    write_table(tmp_path / "in/OLD", "SHORT", row_bytes=12)
    write_table(tmp_path / "in/NEW", "VALUES", bad_rows=(3, 9))
    return tmp_path / "in"


@pytest.fixture
def baseline(delivery, tmp_path):
    validate(delivery).save(tmp_path / "baseline.json")
    return tmp_path / "baseline.json"


def failing(report):
    return [product.path for product in report.products if product.status == "failed"]


def test_old_findings_pass_even_when_their_lines_have_moved(delivery, baseline):
    write_table(delivery / "OLD", "SHORT", row_bytes=12, preamble="/* a note */\n\n")
    report = validate(delivery, baseline=baseline, fail_on="warning")
    assert (report.exit_status, report.summary.errors, report.summary.waived) == (0, 0, 2)


@pytest.mark.parametrize(("bad_rows", "status"), [((3, 9, 11), 1), ((9,), 0), ((4, 10), 0), ((), 0)])
def test_more_bad_rows_are_new(delivery, baseline, bad_rows, status):
    write_table(delivery / "NEW", "VALUES", bad_rows=bad_rows)
    assert validate(delivery, baseline=baseline).exit_status == status


def test_the_same_fault_in_another_product_is_new(delivery, baseline):
    write_table(delivery / "NEW", "SHORT", row_bytes=12)
    assert failing(validate(delivery, baseline=baseline)) == ["NEW/SHORT.LBL"]


def test_a_gated_report_serves_as_the_next_baseline(delivery, baseline):
    validate(delivery, baseline=baseline).save(baseline)
    assert validate(delivery, baseline=baseline).exit_status == 0


@pytest.mark.parametrize(
    ("before", "now", "excused"),
    [
        ([finding(message="given on line 14")], [finding(message="given on line 20")], [True]),
        ([finding(message="the MD5 is 01")], [finding(message="the MD5 is 02")], [False]),
        ([finding()], [finding(), finding()], [True, False]),
        ([finding(row=1, column="A")], [finding(row=1, column="B")], [False]),
        ([finding(row=1, count=2)], [finding(row=1, count=3)], [False]),
        ([finding(message="a, b", count=2)], [finding(message="a, c", count=2)], [False]),
        ([finding(message="a, b", count=2)], [finding(message="b", count=1)], [True]),
        (
            [finding(message="blank", severity="warning", row=1, count=9)],
            [finding(message="no number", row=5, count=1)],
            [False],
        ),
    ],
)
@pytest.mark.parametrize("path", ["A.LBL", None])
def test_what_counts_as_the_same_finding(tmp_path, path, before, now, excused):
    report_of(tmp_path, {path: before} if path else {}, [] if path else before).save(tmp_path / "b.json")
    judged = Gate(Config(), tmp_path / "b.json").judge(path, tuple(now))
    assert [each.waived is not None for each in judged] == excused


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_baseline_as_other_tools_save_it(delivery, baseline, encoding):
    report = json.loads(baseline.read_text())
    report["products"] += [{"path": f"é{n}", "findings": [finding().to_json()]} for n in range(1000)]
    baseline.write_text(
        json.dumps(report, indent=2, sort_keys=True, ensure_ascii=False), encoding, newline="\r\n"
    )
    assert validate(delivery, baseline=baseline).exit_status == 0


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: text[:-40],
        lambda text: "",
        lambda text: "{}",
        lambda text: "[" * 100_000,
        lambda text: "<html>",
        lambda text: text.replace('"code"', '"kode"'),
        lambda text: text.replace('"report_version": 1', '"report_version": 2'),
    ],
)
def test_a_baseline_that_is_no_report_is_refused(delivery, baseline, spoil):
    baseline.write_text(spoil(baseline.read_text()))
    with pytest.raises(UsageError, match=r"baseline\.json"):
        validate(delivery, baseline=baseline)


def gated(delivery, config):
    (delivery.parent / "gate.toml").write_text(config)
    return validate(delivery, config=delivery.parent / "gate.toml")


def test_the_config_changes_a_severity(delivery):
    report = gated(delivery, '[severity]\n"field.value" = "warning"')
    assert failing(report) == ["OLD/SHORT.LBL"]
    assert "changed this from error to warning" in written(write_html, report)


@pytest.mark.parametrize("pattern", ["OLD/*", "old/", "**/SHORT.LBL", "./OLD/**/*.LBL", "SHORT.LBL"])
def test_a_waiver_covers_its_paths_only_and_shows_its_reason(delivery, pattern):
    write_table(delivery / "NEW", "OTHER", row_bytes=12)
    report = gated(
        delivery, f'[[waive]]\ncode = "table.row-bytes"\npath = "{pattern}"\nreason = "as published"'
    )
    assert failing(report) == ["NEW/OTHER.LBL", "NEW/VALUES.LBL"]
    assert "as published" in written(write_text, report)
    assert "as published" in written(write_html, report)


def test_a_waiver_does_not_let_a_faulty_product_be_migrated(tmp_path):
    write_table(tmp_path / "in", row_bytes=12)
    (tmp_path / "gate.toml").write_text('[[waive]]\ncode = "table.row-bytes"\nreason = "as published"')
    report = migrate(tmp_path / "in", tmp_path / "out", config=tmp_path / "gate.toml", jobs=1)
    assert (report.exit_status, report.products[0].outputs) == (1, ())
    assert "; 1 not migrated" in written(write_text, report).splitlines()[-1]


@pytest.mark.parametrize(("absent", "status"), [((1, 2, 3), 0), ((4,), 0), ((0, 1, 2, 3, 5), 1), ((5,), 1)])
def test_a_baseline_excuses_only_the_very_files_that_were_missing(tmp_path, absent, status):
    def delivered(numbers):
        shutil.rmtree(tmp_path / "volume", ignore_errors=True)
        volume = write_volume(tmp_path / "volume", products=6, kinds=("FIPS_SCAN",))
        for number in numbers:
            volume.products[number].label.unlink()
            volume.products[number].data.unlink()
        return volume.root

    validate(delivered(range(5))).save(tmp_path / "baseline.json")
    assert validate(delivered(absent), baseline=tmp_path / "baseline.json").exit_status == status
