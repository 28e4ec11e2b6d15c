"""On a cluster workers migrate and publish whole volumes, and the bundle is that of a local run."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from pdsgate.migrate import migrate, remove_added
from pdsgate.migrate.holding import run as holding
from pdsgate.migrate.holding.volume import Stage, StageTask
from pdsgate.validator.status import holding_status
from tests.support.deliveries import COLUMNS, write_small_volume, write_table
from tests.support.epps_volume import write_volume
from tests.support.runs import codes, edit, snapshot, started, wait_for, wait_until_idle, without_reuse
from tests.support.volumes import data_of
from tests.validator.test_holding import large_from


@pytest.fixture
def root(tmp_path):
    """The same names in every volume, and in folders before, between and after them."""
    for name in ("A", "A-2", "deeper/B"):
        write_small_volume(tmp_path / "holding" / name)
    for name in ("", "Able/DATA", "last/DATA"):
        write_table(tmp_path / "holding" / name, "T0")
        (tmp_path / "holding" / name / "NOTES.TXT").write_text("Loose notes.\r\n")
    return tmp_path / "holding"


@pytest.fixture
def on_workers(monkeypatch):
    """The names of the volumes whose labelled products a worker was given whole."""
    names, start = [], holding.Cluster.start

    def noting(self, work):
        if isinstance(work, StageTask) and work.stage is Stage.LABELS:
            names.append(work.place.folder.name)
        return start(self, work)

    monkeypatch.setattr(holding.Cluster, "start", noting)
    return names


def same_both_ways(cluster, root, config="", **options):
    (path := root.parent / "node.toml").write_text(config)
    local = migrate(root, root.parent / "local", jobs=1, config=path, **options)
    spread = migrate(
        root, root.parent / "spread", scheduler=cluster.scheduler_address, config=path, **options
    )
    spread.migration.bytes_free = local.migration.bytes_free
    assert without_reuse(spread) == without_reuse(local)
    assert (spread.exit_status, spread.data_bytes) == (local.exit_status, local.data_bytes)
    assert snapshot(root.parent / "spread") == snapshot(root.parent / "local")
    return spread


def test_faults_and_choices_come_out_as_in_a_local_run(cluster, root, on_workers):
    made = write_volume(root / "C", 3, kinds=("FIPS_SCAN",))
    data_of(made.products[0].label).write_bytes(b"cut")
    edit(made.products[1].label, "PDS3", "PDS3 ")  # which only the checksum list notices
    (root / "A" / "DATA" / "GONE.TAB").symlink_to("nowhere")
    write_small_volume(root / "A" / "INNER", 1)
    for out in ("local", "spread"):
        (root.parent / out / "data" / "a").mkdir(parents=True)
        (root.parent / out / "data" / "a" / "T1.TAB").write_text("mine")
    config = """
        withdraw = [{path = "**/T0.LBL", reason = "a test"}, {path = "none", reason = "a slip"}]
        collection = [{path = "A-2", id = "second"}, {path = "nothing", purpose = "Science"}]"""
    report = same_both_ways(cluster, root, config)
    assert on_workers == ["A", "A-2", "C", "B"]
    assert (root.parent / "spread" / "data" / "a" / "T1.TAB").read_text() == "mine"
    assert {"file.checksum", "migrate.refused"} <= set(codes(report, "error"))
    assert (root.parent / "spread" / "second" / "collection_second.xml").exists()


def test_labels_may_name_files_of_other_volumes(cluster, root, on_workers):
    for folder, name in (("", "FAR"), ("deeper/B", "FARTHER")):
        label = write_table(root / folder, name)
        shutil.move(data_of(label), root / "A-2" / f"{name}.TAB")
        edit(label, f'"{name}.TAB"', f'"{"../../" * bool(folder)}A-2/{name}.TAB"')
    for name, users in (("TOP.FMT", ("A", "Able")), ("A-2/OWN.FMT", ("A", "A-2"))):
        (root / name).write_text(COLUMNS, newline="\r\n")
        for folder in users:
            write_table(root / folder, name[-7:-4], columns=f'^STRUCTURE = "../{name}"\n')
    assert not same_both_ways(cluster, root).not_migrated
    same_both_ways(cluster, root, '[data]\noriginals = "drop"')  # which makes documents of format files
    assert on_workers == ["A", "A-2", "B"] * 2


def test_a_second_run_moves_no_identifier(cluster, root, on_workers):
    first = {each.path: each.migration.lidvid for each in same_both_ways(cluster, root).products}
    assert len(set(first.values())) == len(first)
    for name in "01":  # which would have the first choice of names
        write_small_volume(root / name, 1)
    shutil.rmtree(root / "A")
    edit(root / "A-2" / "DATA" / "T1.TAB", "0.125", "0.126")
    again = same_both_ways(cluster, root, '[[collection]]\npath = "deeper"\nid = "moved"')
    now = {each.path: each.migration.lidvid for each in again.products}
    assert {path[:6] for path in now.keys() & first.keys() if now[path] != first[path]} == {"deeper"}
    assert now["0/DATA/T0.LBL"] == first["A/DATA/T0.LBL"]  # it has moved
    assert now["1/DATA/T0.LBL"] not in first.values()
    assert on_workers[3:] == ["0", "1", "A-2", "B"]
    assert again.earlier_products


def test_a_dry_run_and_a_ledger(cluster, root, on_workers, tmp_path):
    same_both_ways(cluster, root, dry_run=True)
    options = {"scheduler": cluster.scheduler_address, "ledger": tmp_path / "ledger.db"}
    first = migrate(root, tmp_path / "out", **options)
    assert [row.migrated for row in holding_status(options["ledger"]).volumes[:3]] == [3, 3, 3]
    assert without_reuse(migrate(root, tmp_path / "out", **options)) == without_reuse(first)
    assert on_workers == ["A", "A-2", "B"] * 3


@pytest.mark.parametrize(
    ("twin", "config", "expected"),
    [
        ("data/a", "", ["A-2", "B"]),
        ("", '[[collection]]\npath = "A"\nid = "one"\n[[collection]]\npath = "A-2"\nid = "one"', ["B"]),
        ("", '[[product]]\npath = "*.LBL"\nid = "{{ stem }}"', []),
    ],
    ids=["one folder", "one collection", "a pattern"],
)
def test_volumes_that_may_clash_are_left_to_the_main_process(
    cluster, root, on_workers, twin, config, expected
):
    if twin:
        write_table(root / twin, "T0")
    same_both_ways(cluster, root, config)
    assert on_workers == expected


def test_a_large_volume_and_one_that_kills_workers_go_in_slices(cluster, root, monkeypatch):
    start = holding.Cluster.start

    def dying(self, work):
        return _die if isinstance(work, StageTask) and work.place.folder.name == "B" else start(self, work)

    monkeypatch.setattr(holding.Cluster, "start", dying)
    with large_from(cluster, 1):
        same_both_ways(cluster, root)


def _die():
    raise holding.WorkerDiedError


def test_a_task_whose_worker_is_lost_is_done_again(cluster, root, tmp_path):
    write_small_volume(root / "A", 20)

    def kill_its_worker():
        wait_for(lambda: any(tmp_path.glob("spread/data/a/T1?.xml")))
        busy = max(cluster.scheduler.workers.values(), key=lambda worker: len(worker.processing))
        psutil.Process(cluster.workers[busy.name].pid).kill()

    with ThreadPoolExecutor(1) as aside:
        killing = aside.submit(kill_its_worker)
        same_both_ways(cluster, root)
        killing.result()
    cluster.wait_for_workers(2)


def test_a_killed_run_resumes_and_knows_its_own_files(cluster, tmp_path):
    root, out = tmp_path / "holding", tmp_path / "out"
    for name in "ABCD":
        write_small_volume(root / name, 20 if name == "C" else 1)
    with started("migrate", root, out, "--scheduler", cluster.scheduler_address) as process:
        wait_for(lambda: len(list(out.glob("data/c/*.xml"))) >= 3)
        process.kill()
    wait_until_idle(cluster)
    assert len(list(out.glob("data/c/*.xml"))) < 20  # the worker has stopped too
    assert (out / "data" / "c" / "T0_2.xml").exists()
    edit(root / "C" / "DATA" / "T0.LBL", "Proton", "Helium")  # so only the log tells that the old one is ours
    resumed = migrate(root, out, scheduler=cluster.scheduler_address)
    assert (resumed.not_migrated, bool(resumed.reused)) == (0, True)
    migrate(root, tmp_path / "unbroken", jobs=1)
    assert snapshot(out) == snapshot(tmp_path / "unbroken")


def same_in_place(cluster, root, change=lambda folder: None):
    """Each copy keeps the holding's name, since the bundle is named after it."""
    reports = []
    for way, options in (("local", {"jobs": 1}), ("spread", {"scheduler": cluster.scheduler_address})):
        if not (copy := root.parent / way / root.name).exists():
            shutil.copytree(root, copy, symlinks=True)
        change(copy)
        reports.append(migrate(copy, in_place=True, **options))
    assert without_reuse(reports[1]) == without_reuse(reports[0])
    assert snapshot(root.parent / "spread") == snapshot(root.parent / "local")
    return reports[1], copy


def test_in_place_comes_out_as_in_a_local_run_and_can_be_undone(cluster, root, on_workers):
    write_volume(root / "C", 3, kinds=("FIPS_SCAN",))
    (root / "A" / "DATA" / "T1.xml").write_text("<mine/>")
    shutil.copy(root / "A" / "DATA" / "T0.LBL", root / "A" / "DATA" / "TWIN.LBL")
    shutil.copy(root / "A" / "NOTES.TXT", root / "A" / "DATA" / "T0.TXT")  # whose label would be T0.xml too
    report, spread = same_in_place(cluster, root)
    assert on_workers == ["A", "A-2", "C", "B"]
    assert report.migration.bundle
    assert {"T0.xml", "T0_pds4.xml", "T1_pds4.xml"} < {
        path.name for path in (spread / "A" / "DATA").iterdir()
    }
    remove_added(spread)
    assert snapshot(spread) == snapshot(root)


def test_a_second_run_in_place_replaces_only_what_is_ours(cluster, root, on_workers):
    def change(folder):
        edit(folder / "A" / "DATA" / "T0.TAB", "0.125", "0.126")
        edit(folder / "A" / "DATA" / "T1.xml", "<title>", "<title>My ")
        for path in (folder / "A-2" / "DATA").glob("T1.[LT]*"):
            path.unlink()

    same_in_place(cluster, root)
    report, spread = same_in_place(cluster, root, change)
    assert on_workers == ["A", "A-2", "B"] * 2
    assert report.not_migrated == 1
    assert "<title>My " in (spread / "A" / "DATA" / "T1.xml").read_text()
    aside = spread / ".pdsgate-superseded"
    assert (aside / "A" / "DATA" / "T0.xml").exists()
    assert (aside / "A-2" / "DATA" / "T1.xml").exists()
    remove_added(spread)
    assert not aside.exists()


@pytest.mark.parametrize("then", ["resume", "resume here", "undo"])
def test_a_killed_run_in_place_knows_what_its_workers_added(cluster, tmp_path, then):
    root, unbroken = tmp_path / "killed" / "holding", tmp_path / "unbroken" / "holding"
    for name in "ABCD":
        write_small_volume(root / name, 80 if name == "C" else 1)
    shutil.copytree(root, unbroken)
    with started("migrate", root, "--in-place", "--scheduler", cluster.scheduler_address) as process:
        wait_for(lambda: len(list(root.glob("C/DATA/*.xml"))) >= 3)
        process.kill()
    wait_until_idle(cluster)
    assert not (root / "bundle.xml").exists()
    (root / ".pdsgate-work" / "added" / "cut-short").touch()
    if then == "undo":
        remove_added(root)
    else:
        resumed = migrate(
            root, in_place=True, scheduler=cluster.scheduler_address if then == "resume" else None
        )
        assert (resumed.not_migrated, bool(resumed.reused)) == (0, True)
        migrate(unbroken, in_place=True, jobs=1)
    assert snapshot(root) == snapshot(unbroken)
