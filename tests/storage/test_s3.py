"""Targets, sources and output in a bucket of a real S3 server."""

import io
import os
import shutil
import signal
import threading
from collections import Counter
from contextlib import suppress
from itertools import count

import numpy as np
import pytest

import pdsgate
from pdsgate import PdsgateError, validate
from pdsgate.migrate import added_files, migrate, remove_added
from pdsgate.storage import Location, transfers
from pdsgate.storage.s3 import listings
from pdsgate.storage.s3.access import begin_run
from pdsgate.storage.s3.streams import FetchedBlocks
from pdsgate.validator import executors
from tests.support import s3
from tests.support.deliveries import write_small_volume, write_table
from tests.support.environment import need, run_pdsgate
from tests.support.epps_volume import write_volume
from tests.support.legacy import wind
from tests.support.runs import codes, started, wait_until_idle

_NUMBERS = count()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    need(s3.find_weed(), "SeaweedFS (weed) is absent; `make seaweedfs` installs it")
    with s3.running_server(tmp_path_factory.mktemp("s3")) as running:
        yield running


@pytest.fixture
def proxy(server, monkeypatch, tmp_path):
    """Every request of pdsgate goes through it."""
    with s3.FaultyProxy(server.port) as running:
        for name in [
            name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")
        ]:
            monkeypatch.delenv(name)
        for name, value in server.variables(running.server_port).items():
            monkeypatch.setenv(name, value)
        monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
        monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
        begin_run()
        yield running
    begin_run()


@pytest.fixture
def prefix(proxy):
    return f"case{next(_NUMBERS)}"


@pytest.fixture
def volume(tmp_path):
    return write_volume(tmp_path / "volume", products=3).root


@pytest.fixture
def tables(tmp_path, server, prefix):
    for name in "AB":
        write_table(tmp_path / "tables", name)
    return server.upload(tmp_path / "tables", f"{prefix}/tables")


def verdicts(report):
    return {key: value for key, value in report.to_json().items() if key not in ("root", "reused")}


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def statuses(report):
    return {product.path: product.status for product in report.products}


def test_names_keep_their_bucket():
    path = Location.of("s3://bucket//volume/./DATA/A.LBL/")
    assert path == "s3://bucket/volume/DATA/A.LBL" == path.absolute() == path.as_uri()
    assert list(path.parents) == ["s3://bucket/volume/DATA", "s3://bucket/volume", "s3://bucket"]
    assert path.parts == ("s3://bucket", "volume", "DATA", "A.LBL")
    assert (path.parent / "../../../../other/B").normalised() == "s3://bucket/other/B"
    assert path.relative_to("s3://bucket/volume/INDEX") == "../DATA/A.LBL"
    assert Location("/disk/A.FMT").relative_to(path) == "/disk/A.FMT"
    assert not Location("s3://bucket2/A").is_relative_to("s3://bucket")
    assert Location.common_folder([path.parent, Location("s3://bucket/x")]) == "s3://bucket"


def test_a_volume_is_listed_once_and_read_once(server, proxy, prefix, volume):
    report = validate(server.upload(volume, f"{prefix}/volume"), jobs=1)
    assert verdicts(report) == verdicts(validate(volume, jobs=1))
    assert set(Counter(proxy.requests).values()) == {1}
    assert {request.method for request in proxy.requests} == {"LIST", "GET"}


def test_several_requests_are_in_flight(proxy, tables):
    together = threading.Barrier(4, timeout=60)
    proxy.fault = lambda request: request.method == "GET" and together.wait() and None
    assert validate(tables).exit_status == 0
    assert not together.broken


def test_several_folders_are_listed_together(server, proxy, prefix, tmp_path):
    for name in "ABCD":
        write_table(tmp_path / "tables" / name / "deep", name)
    together = threading.Barrier(4, timeout=60)
    address = server.upload(tmp_path / "tables", prefix)
    proxy.fault = lambda request: request.key.endswith("deep/") and together.wait() and None
    assert validate(address).summary.passed == 4
    assert not together.broken


@pytest.mark.parametrize(("most_sent", "is_listed_again"), [(4, False), (3, True)])
def test_workers_get_the_listings(proxy, prefix, tables, monkeypatch, most_sent, is_listed_again):
    monkeypatch.setattr(executors, "POOL_FROM_BYTES", 0)
    monkeypatch.setattr(listings, "MOST_SENT_ENTRIES", most_sent)
    assert validate(tables, jobs=2).summary.passed == 2
    assert (proxy.requests.count(("LIST", f"{prefix}/tables/", None)) > 1) == is_listed_again


def test_the_manifest_needs_no_second_reading_of_a_label(server, proxy, prefix, tables, monkeypatch):
    out = f"s3://{s3.BUCKET}/{prefix}/out"
    label = migrate(tables, out).products[0].outputs[0]
    server.store().put(f"{prefix}/out/{label}", server.contents(out)[label] + b"\n")
    monkeypatch.setattr(executors, "POOL_FROM_BYTES", 0)
    proxy.requests.clear()
    assert codes(validate(out, jobs=2), "error") == ["manifest.mismatch"]
    assert proxy.requests.count(("GET", f"{prefix}/out/{label.replace('A', 'B')}", None)) == 1


@pytest.mark.parametrize("folder", [".pdsgate-work/", "out/data/"])
@pytest.mark.parametrize(("most_bytes", "overlaps"), [(1 << 20, True), (279, False)])
def test_the_small_files_of_a_product_are_written_together(
    proxy, prefix, tables, monkeypatch, folder, most_bytes, overlaps
):
    together = threading.Barrier(2, timeout=30 if overlaps else 0.5)

    def meet(request):
        if request.method == "PUT" and folder in request.key and request.key.endswith(("A.TAB", "A_lbl.txt")):
            with suppress(threading.BrokenBarrierError):
                together.wait()

    proxy.fault = meet
    monkeypatch.setattr(transfers, "OVERLAPPED_BYTES", most_bytes)
    assert migrate(tables, f"s3://{s3.BUCKET}/{prefix}/out").migration.migrated == 2
    assert together.broken != overlaps


def test_a_copy_that_fails_on_its_way_is_that_products_finding(proxy, prefix, tables, monkeypatch):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    proxy.fault = lambda request: (
        s3.DROP if request.method == "PUT" and request.key.endswith("A.TAB") else None
    )
    report = migrate(tables, f"s3://{s3.BUCKET}/{prefix}/out")
    assert [bool(product.outputs) for product in report.products] == [False, True]
    assert report.exit_status == 1


@pytest.mark.parametrize(("readers", "ahead"), [(1, 8), (2, 5), (3, 3), (6, 1)])
def test_readers_of_large_files_share_the_blocks_ahead(readers, ahead):
    blocks, reading = FetchedBlocks(), [io.BytesIO() for _ in range(readers)]
    assert [blocks.share_ahead(each) for each in reading][-1] == ahead


def test_a_large_object_is_written_in_parts_and_read_in_blocks(server, proxy, prefix):
    data = np.random.default_rng(1).bytes(21 << 20)
    folder = Location(f"s3://{s3.BUCKET}/{prefix}")
    (folder / "draft").write_bytes(data)
    (folder / "draft").move_to_free(folder / "a b#é;1")
    assert server.contents(folder) == {"a b#é;1": data}
    proxy.requests.clear()
    with (folder / "a b#é;1").open() as stream:
        assert b"".join(iter(lambda: stream.read(3_000_001), b"")) == data
        stream.seek((4 << 20) - 3)
        assert stream.read(6) == data[(4 << 20) - 3 :][:6]
    assert list(Counter(proxy.requests).values()) == [1] * 7


@pytest.mark.parametrize("size", [10, 9 << 20])
def test_an_object_that_appears_meanwhile_is_not_overwritten(server, prefix, size):
    folder = Location(f"s3://{s3.BUCKET}/{prefix}")
    (folder / "draft").write_bytes(bytes(size))
    server.store().put(f"{prefix}/name", b"theirs")
    with pytest.raises(FileExistsError):
        (folder / "draft").move_to(folder / "name")
    with pytest.raises(FileExistsError):
        (folder / "name").write_bytes(bytes(size))
    assert server.contents(folder)["name"] == b"theirs"


def test_a_label_a_zip_and_a_table_are_read_where_they_lie(server, prefix, tables, tmp_path):
    assert statuses(validate(f"{tables}/A.TAB")) == {"A.LBL": "passed"}
    assert pdsgate.read_table(f"{tables}/A.LBL").equals(pdsgate.read_table(tmp_path / "tables/A.LBL"))
    shutil.make_archive(tmp_path / "zipped/delivery", "zip", tmp_path / "tables")
    zipped = server.upload(tmp_path / "zipped", f"{prefix}/zipped")
    assert statuses(validate(f"{zipped}/delivery.zip")) == {"A.LBL": "passed", "B.LBL": "passed"}


@pytest.mark.parametrize("fault", [s3.THROTTLE, s3.DROP, s3.CUT])
def test_a_passing_fault_is_retried(proxy, tables, fault):
    proxy.fault = lambda request: fault if proxy.requests.count(request) == 1 else None
    assert statuses(validate(tables)) == {"A.LBL": "passed", "B.LBL": "passed"}


@pytest.mark.parametrize("name", ["A.LBL", "A.TAB"])
@pytest.mark.parametrize("fault", [s3.THROTTLE, s3.DROP, s3.CUT, s3.DENY])
def test_a_lasting_fault_is_that_products_finding(proxy, tables, monkeypatch, tmp_path, fault, name):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    proxy.fault = lambda request: fault if request.key.endswith(name) else None
    report = validate(tables, ledger=tmp_path / "ledger")
    assert statuses(report)["A.LBL"] != "passed" == statuses(report)["B.LBL"]
    assert report.exit_status != 0
    report.save(tmp_path / "report.html")
    text = str(report.to_json()) + (tmp_path / "report.html").read_text()
    assert s3.KEY not in text
    assert s3.SECRET not in text
    proxy.fault = lambda request: None
    assert validate(tables, ledger=tmp_path / "ledger").exit_status == 0


def test_a_volume_goes_on_past_a_file_that_cannot_be_fetched(server, proxy, prefix, volume, monkeypatch):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    data = next(volume.glob("DATA/**/*.TAB"))
    proxy.fault = lambda request: s3.DROP if request.key.endswith(data.name) else None
    report = validate(server.upload(volume, f"{prefix}/volume"))
    assert report.exit_status != 0
    assert {Location(path).stem for path, status in statuses(report).items() if status != "passed"} == {
        data.stem
    }


def test_a_wrong_region_is_named(proxy, tables):
    proxy.fault = lambda request: s3.MOVED
    with pytest.raises(PdsgateError, match="another region; set AWS_REGION"):
        validate(tables)


def test_the_previous_release_may_lie_in_a_bucket(server, prefix, tables, tmp_path):
    migrate(tmp_path / "tables", tmp_path / "first")
    previous, out = server.upload(tmp_path / "first", f"{prefix}/first"), f"s3://{s3.BUCKET}/{prefix}/next"
    write_table(tmp_path / "tables", "C")
    migrate(tmp_path / "tables", tmp_path / "next", previous=tmp_path / "first")
    assert migrate(tmp_path / "tables", out, previous=previous, dry_run=True).exit_status == 0
    migrate(tmp_path / "tables", out, previous=previous)
    assert server.contents(out) == contents(tmp_path / "next")
    from_disk = validate(tmp_path / "next", previous=tmp_path / "first")
    assert verdicts(validate(out, previous=previous)) == verdicts(from_disk)


def test_a_listing_that_fails_is_not_an_empty_folder(server, proxy, prefix, volume, monkeypatch):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    proxy.fault = lambda request: s3.THROTTLE if request.key.endswith("/LABEL/") else None
    with pytest.raises(PdsgateError, match=r"/LABEL: the server answered 503 SlowDown$"):
        validate(server.upload(volume, f"{prefix}/volume"))


def test_an_object_replaced_during_the_run_is_a_finding(server, proxy, prefix, tables, tmp_path):
    def replace(request):
        if request.key.endswith("A.TAB"):
            server.store().put(request.key, (tmp_path / "tables/A.TAB").read_bytes().replace(b"5", b"6"))

    proxy.fault = replace
    report = validate(tables)
    assert [each.message for each in report.products[0].findings] == [
        "A.TAB could not be transferred: it was replaced or removed during the run"
    ]
    assert report.exit_status != 0


def test_the_ledger_takes_an_etag_as_a_version(server, proxy, prefix, tables, tmp_path):
    validate(tables, ledger=tmp_path / "ledger")
    write_table(tmp_path / "tables", "A", bad_rows=[3])
    server.store().put(f"{prefix}/tables/A.TAB", tmp_path / "tables/A.TAB")
    proxy.requests.clear()
    report = validate(tables, ledger=tmp_path / "ledger")
    assert (report.reused, statuses(report)) == (1, {"A.LBL": "failed", "B.LBL": "passed"})
    assert not any(request.key.endswith("B.TAB") for request in proxy.requests)


def test_a_key_needs_rights_to_its_prefix_alone(proxy, prefix, tables):
    proxy.fault = lambda request: None if request.key.startswith(f"{prefix}/tables/") else s3.DENY
    assert statuses(validate(tables)) == {"A.LBL": "passed", "B.LBL": "passed"}


@pytest.mark.parametrize(
    ("target", "settings", "words"),
    [
        ("s3://absent/x", {}, "s3://absent: there is no such bucket"),
        ("s3://archive/absent", {}, "no such file or folder: s3://archive/absent"),
        ("s3://archive/x", {"AWS_SECRET_ACCESS_KEY": "mistyped"}, "AWS_SECRET_ACCESS_KEY is wrong"),
        ("s3://archive/x", {"AWS_ACCESS_KEY_ID": "mistyped"}, "does not know the key in AWS_ACCESS_KEY_ID"),
        ("s3://archive/x", {"AWS_SECRET_ACCESS_KEY": ""}, "no key was given"),
        ("s3://archive/x", {"AWS_NO_SIGN_REQUEST": "yes"}, "access is denied without a key"),
        ("s3://me:mistyped@archive/x", {}, "the name of a bucket"),
    ],
)
def test_a_wrong_key_or_bucket_is_one_line(proxy, monkeypatch, target, settings, words):
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(PdsgateError, match=words) as raised:
        validate(target)
    assert not any(text in str(raised.value) for text in ("\n", "mistyped", s3.KEY, s3.SECRET))


def test_keys_are_read_from_a_profile(tables, monkeypatch, tmp_path):
    (tmp_path / "keys").write_text(
        f"[node]\naws_access_key_id = {s3.KEY}\naws_secret_access_key = {s3.SECRET}\n"
    )
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "keys"))
    monkeypatch.setenv("AWS_PROFILE", "node")
    assert validate(tables).exit_status == 0


def test_a_pool_reads_a_public_bucket(server, prefix, tables, monkeypatch, tmp_path):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "mistyped")
    monkeypatch.setattr(executors, "POOL_FROM_BYTES", 0)
    report = validate(server.upload(tmp_path / "tables", prefix, s3.PUBLIC_BUCKET), anonymous=True, jobs=2)
    assert statuses(report) == {"A.LBL": "passed", "B.LBL": "passed"}


def test_bundles_equal_those_from_disk(server, proxy, prefix, volume, tmp_path):
    source, out = server.upload(volume, f"{prefix}/volume"), f"s3://{s3.OTHER_BUCKET}/{prefix}"
    expected = verdicts(migrate(volume, tmp_path / "disk"))
    assert verdicts(migrate(source, tmp_path / "fetched")) == expected
    assert contents(tmp_path / "fetched") == contents(tmp_path / "disk")
    assert verdicts(migrate(source, out)) == expected
    assert server.contents(out) == contents(tmp_path / "disk")
    assert not contents(tmp_path / "state")
    arrived = [key for method, key, _ in proxy.requests if method == "PUT" and ".pdsgate-work" not in key]
    assert arrived[-1] == f"{prefix}/bundle.xml"
    for position, key in enumerate(arrived):
        assert f"{key.rpartition('.')[0]}.xml" not in arrived[:position]


def test_decoded_tables_and_a_cross_check(server, prefix, tmp_path):
    (tmp_path / "t.dat").write_bytes(wind.encode(2, version="06").data)
    migrate(tmp_path / "t.dat", tmp_path / "disk", cross_check=True)
    assert migrate(tmp_path / "t.dat", f"s3://{s3.BUCKET}/{prefix}", cross_check=True).exit_status == 0
    assert server.contents(f"s3://{s3.BUCKET}/{prefix}") == contents(tmp_path / "disk")


def test_a_foreign_object_stays_and_a_lost_answer_does_no_harm(server, proxy, prefix, tables):
    out = f"s3://{s3.BUCKET}/{prefix}/out"
    first = migrate(tables, out)
    label = first.products[0].outputs[0]
    server.store().put(f"{prefix}/out/{label}", b"theirs")
    proxy.requests.clear()
    proxy.fault = lambda request: (
        s3.LOSE_ANSWER if request.key.endswith("bundle.xml") and proxy.requests.count(request) == 1 else None
    )
    report = migrate(tables, out)
    assert (report.migration.migrated, report.migration.refused) == (1, 1)
    assert server.contents(out)[label] == b"theirs"
    assert "bundle.xml" in server.contents(out)


def kill_at(proxy, is_due, *arguments):
    """Run a migration, and kill it as it sends the first request that is due."""
    with started("migrate", *arguments, "--jobs", 1) as process:

        def kill(request):
            if request.method == "PUT" and ".pdsgate-work" not in request.key and is_due(request.key):
                process.kill()
                return s3.DROP
            return None

        proxy.fault = kill
        assert process.wait() == -signal.SIGKILL, process.stderr.read()
    proxy.fault = lambda request: None


def test_in_place_resumes_after_a_kill_and_can_be_undone(server, proxy, prefix, tables, tmp_path):
    before = server.contents(tables)
    kill_at(proxy, lambda key: key.lower().endswith("/b.xml"), tables, "--in-place")
    assert [file.state for file in added_files(tables)] == ["intact", "absent"]
    expected = verdicts(migrate(tmp_path / "tables", in_place=True))
    assert verdicts(migrate(tables, in_place=True)) == expected
    assert server.contents(tables) == contents(tmp_path / "tables")
    remove_added(tables)
    assert server.contents(tables) == before


def test_a_cluster_gets_the_settings(server, proxy, prefix, tables, monkeypatch, tmp_path):
    distributed = pytest.importorskip("distributed")
    with monkeypatch.context() as worker:
        worker.setenv("AWS_SECRET_ACCESS_KEY", "mistyped")
        worker.setenv("AWS_SESSION_TOKEN", "of another key")
        cluster = distributed.LocalCluster(
            n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", local_directory=tmp_path / "dask"
        )
    with cluster:
        spread, out = {"scheduler": cluster.scheduler_address}, f"s3://{s3.BUCKET}/{prefix}/out"
        for name in "AB":
            write_volume(tmp_path / "holding" / name, products=1)
        holding = server.upload(tmp_path / "holding", f"{prefix}/holding")
        assert verdicts(validate(holding, **spread)) == verdicts(validate(tmp_path / "holding"))
        assert verdicts(migrate(tables, out, **spread)) == verdicts(
            migrate(tmp_path / "tables", tmp_path / "disk")
        )
        assert server.contents(out) == contents(tmp_path / "disk")
        _migrate_a_holding_after_a_kill(server, proxy, prefix, tmp_path, cluster)


def _migrate_a_holding_after_a_kill(server, proxy, prefix, tmp_path, cluster):
    scheduler = cluster.scheduler_address
    for name in "ABC":
        write_small_volume(tmp_path / "small" / name, 1)
    source, out = server.upload(tmp_path / "small", f"{prefix}/small"), f"s3://{s3.BUCKET}/{prefix}/bundle"
    kill_at(proxy, lambda key: key.endswith("/T0_2.xml"), source, out, "--scheduler", scheduler)
    wait_until_idle(cluster)
    assert "bundle.xml" not in server.contents(out)
    expected = verdicts(migrate(tmp_path / "small", tmp_path / "bundle"))
    assert verdicts(migrate(source, out, scheduler=scheduler)) == expected
    assert server.contents(out) == contents(tmp_path / "bundle")
    kill_at(proxy, lambda key: key.endswith("B/DATA/T0.xml"), source, "--in-place", "--scheduler", scheduler)
    wait_until_idle(cluster)
    expected = verdicts(migrate(tmp_path / "small", in_place=True))
    assert verdicts(migrate(source, in_place=True, scheduler=scheduler)) == expected
    assert server.contents(source) == contents(tmp_path / "small")


@pytest.mark.timeout(900)  # two migrations of a real volume, on a machine that may be busy
def test_galileo_probe_after_a_kill(server, proxy, prefix, shared, tmp_path):
    volume = shared / "corpus/pds3/volume-galileo-probe"
    source, out = server.upload(volume, f"{prefix}/{volume.name}"), f"s3://{s3.BUCKET}/{prefix}/out"
    assert verdicts(validate(source)) == verdicts(validate(volume))
    labels = count()
    kill_at(proxy, lambda key: key.endswith(".xml") and next(labels) == 5, source, out)
    assert "bundle.xml" not in server.contents(out)
    assert verdicts(migrate(source, out)) == verdicts(migrate(volume, tmp_path / "disk"))
    assert server.contents(out) == contents(tmp_path / "disk")


def test_the_service_takes_a_root_in_a_bucket(prefix, tables, tmp_path):
    from tests.support.service import Server

    root = f"s3://{s3.BUCKET}/{prefix}"
    with Server(tmp_path / "service", "--root", root) as service:
        assert service.client.get("/api/folders", params={"path": root}).json()["folders"] == [
            {"name": "tables", "path": tables}
        ]
        assert service.report(service.submit("tables"))["summary"]["products"] == 2
        for outside in (
            f"{root}/../x",
            f"{root}x",
            f"s3://{s3.OTHER_BUCKET}/{prefix}",
            "../x",
            str(tmp_path),
        ):
            assert service.client.get("/api/folders", params={"path": outside}).status_code == 403


def test_the_programs_own_files_stay_on_disk(tables):
    done = run_pdsgate("validate", tables, "--report", f"{tables}/report.json")
    assert (done.returncode, done.stderr) == (
        2,
        "pdsgate: --report must be on a local disk, not in a bucket\n",
    )
    with pytest.raises(PdsgateError, match="--ledger must be on a local disk"):
        validate(tables, ledger=f"{tables}/ledger")


def test_a_release_on_disk_may_follow_one_in_a_bucket(server, prefix, tmp_path):
    write_table(tmp_path / "volume", "FIRST")
    write_table(tmp_path / "delivery", "SECOND")
    migrate(tmp_path / "volume", tmp_path / "one", jobs=1)
    server.upload(tmp_path / "one", prefix)
    previous = f"s3://{s3.BUCKET}/{prefix}"
    assert migrate(tmp_path / "delivery", tmp_path / "two", previous=previous, jobs=1).exit_status == 0
    assert (tmp_path / "two/data/FIRST.xml").read_bytes() == (tmp_path / "one/data/FIRST.xml").read_bytes()
    report = validate(tmp_path / "two", previous=previous, jobs=1)
    assert (report.summary.errors, report.release.unchanged) == (0, 1)
    assert [each.code for each in report.findings if each.code.startswith("release.")] == []
