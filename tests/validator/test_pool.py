"""Worker processes change how long a run takes, and nothing else."""

import os
import signal

import psutil
import pytest

from pdsgate.migrate import migrate
from pdsgate.reports import report as reports
from pdsgate.validator import api, validate
from pdsgate.validator.executors import batch_seconds
from tests.support.crashing_job import Deadly
from tests.support.deliveries import write_table
from tests.support.runs import codes, is_gone, started, wait_for

PRODUCTS = 150


@pytest.fixture(scope="module")
def delivery(tmp_path_factory):
    folder = tmp_path_factory.mktemp("delivery")
    for number in range(PRODUCTS):
        write_table(folder / f"D{number % 7}", f"P{number:03}", row_bytes=12 if number % 50 == 0 else 14)
    return folder


def most_workers(target, jobs):
    before, seen = set(psutil.Process().children()), [0]
    report = validate(
        target, jobs=jobs, progress=lambda *_: seen.append(len(set(psutil.Process().children()) - before))
    )
    assert set(psutil.Process().children()) <= before
    return max(seen), report.to_json()


def test_a_pool_gives_the_report_of_one_process(delivery):
    (none, alone), (some, pooled) = most_workers(delivery, 1), most_workers(delivery, 2)
    assert (none, some) == (0, 2)
    assert pooled == alone
    assert alone["summary"]["failed"] == 3


def test_a_pool_gives_the_bundle_of_one_process(delivery, tmp_path, monkeypatch):
    monkeypatch.setattr(reports, "_READ_TOGETHER", 40)  # so that the workers draw the HTML report too
    bundles = []
    for jobs in (1, 2):
        migrate(delivery, tmp_path / str(jobs), jobs=jobs)
        bundles.append((tmp_path / str(jobs) / "checksum-manifest.md5").read_text())
    assert bundles[0] == bundles[1]
    assert "migration-report.html" in bundles[0]


@pytest.mark.parametrize(("run", "batch"), [(0.9, 0.1), (1.5, 0.15), (4, 0.4), (6, 0.5)])
def test_batches_grow_with_the_run(run, batch):
    assert batch_seconds(run) == pytest.approx(batch)


def test_a_small_run_starts_no_pool(delivery):
    assert most_workers(delivery / "D1", 2)[0] == 0


def test_a_worker_that_dies_costs_one_product(delivery, monkeypatch):
    monkeypatch.setattr(api, "Validation", lambda options: Deadly(options, "P077.LBL", os.getpid()))
    report = validate(delivery, jobs=2)
    assert codes(report, "error") == ["run.worker-died", *["table.row-bytes"] * 3]
    assert report.summary.passed == PRODUCTS - 4


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_a_stopped_run_leaves_no_process_behind(tmp_path, number, status):
    for name in "AB":  # sparse, and far too large to finish
        label = write_table(tmp_path, name, preamble=f'MD5_CHECKSUM = "{"1" * 32}"\n')
        label.write_bytes(label.read_bytes().replace(b"= 20", b"= 4000000000"))
        os.truncate(label.with_suffix(".TAB"), 14 * 4_000_000_000)
    with started("validate", tmp_path, "--jobs", 2) as process:
        wait_for(lambda: len(process.children()) == 2)
        workers = process.children()
        process.send_signal(number)
        assert process.wait(timeout=20) == status
        wait_for(lambda: all(map(is_gone, workers)), seconds=20)
        assert "Traceback" not in process.stderr.read()
