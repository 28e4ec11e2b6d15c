"""A ledger spares work, and never hides a change."""

import os
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from pdsgate.cli.main import run
from pdsgate.model.errors import PdsgateError
from pdsgate.validator import ledger as ledger_module
from pdsgate.validator import validate
from tests.support import pds4
from tests.support.deliveries import write_table
from tests.support.epps_volume import write_volume
from tests.support.runs import codes, edit, started, wait_for, without_reuse


@pytest.fixture
def volume(tmp_path):
    return write_volume(tmp_path / "volume", products=6, kinds=("FIPS_SCAN", "EPS_PULSE_HEIGHT"))


@pytest.fixture
def ledger(tmp_path):
    return tmp_path / "state" / "ledger.db"


def again(root, ledger, **options):
    """A run with the ledger, which must say what a run without one says."""
    report = validate(root, ledger=ledger, **options)
    assert without_reuse(report) == without_reuse(validate(root, **options))
    return report


def test_a_second_run_reuses_everything(volume, ledger):
    edit(volume.products[0].label, "PDS3", "PDS3\r\nNOTE = (")
    assert again(volume.root, ledger).reused == 0
    report = again(volume.root, ledger)
    assert report.to_json()["reused"] == report.summary.products > 6
    assert report.summary.failed == 1


def test_the_text_and_html_reports_count_what_was_reused(tmp_path, ledger, capsys):
    label = write_table(tmp_path / "delivery")
    page = tmp_path / "report.html"
    for reused in (0, 1):
        words = f"Reused from an earlier run: {reused} of 1 result"
        run(["validate", str(label), "--ledger", str(ledger), "--report", str(page)])
        assert words in capsys.readouterr().out
        assert words in page.read_text()
    run(["validate", str(label)])
    assert "Reused" not in capsys.readouterr().out


def test_a_nearer_format_file_is_noticed_by_every_label_that_shared_the_search(volume, ledger):
    total = validate(volume.root, ledger=ledger).summary.products
    folder = volume.products[0].label.parent
    labels = list(folder.glob("*.LBL"))
    name = re.search(r'STRUCTURE = "(.*)"', labels[0].read_text())[1]
    (folder / name).write_bytes((volume.root / "LABEL" / name).read_bytes().replace(b"MSB_", b"MBS_"))
    report = again(volume.root, ledger)
    assert report.summary.failed == total - report.reused == len(labels) > 1


def test_a_changed_format_file_is_noticed(volume, ledger):
    total = validate(volume.root, ledger=ledger).summary.products
    edit(
        volume.root / "LABEL" / volume.products[0].kind.format_file,
        "MSB_UNSIGNED_INTEGER",
        "MSB_UNSURE_INTEGER",
    )
    report = again(volume.root, ledger)
    assert (report.reused, codes(report).count("column.type")) == (total - 3, 3)


def test_a_flipped_bit_is_noticed_though_size_and_date_are_as_before(volume, ledger):
    validate(volume.root, ledger=ledger)
    data = volume.products[0].data
    before, content = data.stat(), bytearray(data.read_bytes())
    content[-1] ^= 1
    data.write_bytes(content)
    os.utime(data, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "file.checksum" in codes(again(volume.root, ledger))


@pytest.mark.parametrize("spelling", [str, str.lower])
@pytest.mark.parametrize("part", ["data", "format"])
def test_a_file_that_has_arrived_is_noticed(volume, ledger, tmp_path, part, spelling):
    product = volume.products[0]
    path = product.data if part == "data" else volume.root / "LABEL" / product.kind.format_file
    path.rename(tmp_path / "aside")
    assert again(volume.root, ledger).exit_status == 1
    (tmp_path / "aside").rename(path.with_name(spelling(path.name)))
    assert again(volume.root, ledger).exit_status == 0


def test_a_nearer_format_file_takes_over(volume, ledger):
    validate(volume.root, ledger=ledger)
    volume.products[0].fmt.write_text("OBJECT = COLUMN\r\n")
    assert again(volume.root, ledger).exit_status == 1


def test_other_options_or_another_version_reuse_nothing(volume, ledger, monkeypatch):
    validate(volume.root, ledger=ledger)
    assert validate(volume.root, ledger=ledger, spec="messenger-epps").reused == 0
    assert validate(volume.root, ledger=ledger, spec="messenger-epps").reused > 0
    monkeypatch.setattr(ledger_module, "__version__", "99.0")
    assert validate(volume.root, ledger=ledger, spec="messenger-epps").reused == 0


def test_rehash_reads_everything_again(volume, ledger):
    validate(volume.root, ledger=ledger)
    assert validate(volume.root, ledger=ledger, rehash=True).reused == 0
    assert validate(volume.root, ledger=ledger).reused > 0


def test_a_bundle_is_checked_as_a_whole_from_reused_results(tmp_path, ledger, schemas):
    bundle = pds4.small_bundle(tmp_path / "bundle")
    assert again(bundle, ledger, schemas=schemas).exit_status == 0
    (bundle / "data" / "second.xml").unlink()
    report = again(bundle, ledger, schemas=schemas)
    assert (report.reused, report.exit_status) == (3, 1)


def test_a_check_that_could_not_run_is_tried_again(tmp_path, ledger):
    label = pds4.product(tmp_path / "new")
    for _ in range(2):
        report = validate(label, ledger=ledger)
        assert (report.exit_status, report.reused) == (3, 0)


def stored(ledger):
    if not ledger.exists():
        return 0
    with closing(sqlite3.connect(ledger, timeout=30)) as database:
        has_table = database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]
        return has_table and database.execute("SELECT count(*) FROM results").fetchone()[0]


def test_a_killed_run_resumes(tmp_path, ledger):
    for number in range(40):
        write_table(tmp_path / "in", f"P{number:02}")
    # Sparse, and declared with a checksum: each keeps the run busy for a while.
    for number in range(8):
        with (tmp_path / "in" / f"Z{number}.DAT").open("wb") as data:
            data.truncate(128 << 20)
        (tmp_path / "in" / f"Z{number}.LBL").write_text(
            f'PDS_VERSION_ID = PDS3\nRECORD_TYPE = UNDEFINED\n^HEADER = "Z{number}.DAT"\n'
            'MD5_CHECKSUM = "fde9e0818281836e4fc0edfede2b8762"\n'
            f"OBJECT = HEADER\nBYTES = {128 << 20}\nHEADER_TYPE = BDV\nEND_OBJECT = HEADER\nEND\n"
        )
    with started("validate", tmp_path / "in", "--ledger", ledger, "--jobs", 1) as process:
        wait_for(lambda: stored(ledger))
        process.kill()
    kept = stored(ledger)
    report = validate(tmp_path / "in", ledger=ledger, jobs=1)
    assert (report.reused, report.summary.passed) == (kept, 48)


def test_a_ledger_of_version_1_opens(tmp_path, ledger):
    ledger.parent.mkdir()
    with closing(sqlite3.connect(ledger)) as database:
        database.executescript(Path(__file__).with_name("ledger_v1.sql").read_text())
    validate(write_table(tmp_path / "in"), ledger=ledger)
    assert stored(ledger) == 2


def spoil_header(path):
    path.write_bytes(b"not a database" + path.read_bytes()[14:])


def cut_short(path):
    path.write_bytes(path.read_bytes()[:6000])


def set_pragma(statement):
    def spoil(path):
        with closing(sqlite3.connect(path)) as database:
            database.execute(f"PRAGMA {statement}")

    return spoil


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (spoil_header, "is damaged"),
        (cut_short, "is damaged"),
        (set_pragma("user_version = 99"), "version 99, newer"),
        (set_pragma("application_id = 7"), "not a pdsgate ledger"),
    ],
)
def test_a_ledger_that_cannot_be_used_is_left_as_it_is(volume, ledger, spoil, words):
    validate(volume.root, ledger=ledger)
    spoil(ledger)
    content = ledger.read_bytes()
    with pytest.raises(PdsgateError, match=words):
        validate(volume.root, ledger=ledger)
    assert ledger.read_bytes() == content


def test_a_result_that_rotted_in_the_ledger_is_not_believed(tmp_path, ledger):
    label = write_table(tmp_path / "in", row_bytes=12)
    validate(label, ledger=ledger)
    edit(ledger, '"severity": "error"', '"severity":  "info"')
    report = validate(label, ledger=ledger)
    assert (report.reused, report.exit_status) == (0, 1)
