"""A large file is copied while it is checked. No part of a copy that proves needless may stay."""

import errno
import hashlib

import pytest

from pdsgate import PdsgateError
from pdsgate.migrate import job, migrate
from pdsgate.migrate.proof import objects as proof
from pdsgate.migrate.write import sources
from pdsgate.storage import Location
from tests.support.deliveries import write_table
from tests.support.migration import write_cells

ONE = b"\x80\x40\0\0"  # as a VAX real


@pytest.fixture(autouse=True)
def _every_file_is_large(monkeypatch):
    monkeypatch.setattr(sources, "EARLY_FROM_BYTES", 0)


@pytest.fixture
def source(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def errors(report):
    return " ".join(each.message for each in report.products[0].findings if each.severity == "error")


@pytest.mark.parametrize(
    ("data_type", "cells"),
    [("ASCII_INTEGER", ["  1", "-22"]), ("ASCII_INTEGER", ["  1", "UNK"]), ("VAX_REAL", [ONE])],
)
def test_the_output_is_that_of_a_small_file(source, tmp_path, monkeypatch, data_type, cells):
    label, copied, copy = write_cells(source, data_type, cells), [], sources.Sources._copy
    monkeypatch.setattr(sources.Sources, "_copy", lambda *given: copied.append(given) or copy(*given))
    for name, more in (("early", 0), ("late", 1)):
        monkeypatch.setattr(sources, "EARLY_FROM_BYTES", (source / "DATA.DAT").stat().st_size + more)
        assert migrate(label, tmp_path / name).exit_status == 0
        assert len(copied) == 1
    assert contents(tmp_path / "early") == contents(tmp_path / "late")
    assert (source / "DATA.DAT").read_bytes() in contents(tmp_path / "early").values()


def test_the_copy_of_a_product_that_fails_is_removed_at_once(source, tmp_path, monkeypatch):
    write_table(source, "A", bad_rows=[3])
    label = write_table(source, "B", row_bytes=12)
    left, load = [], job.with_companions

    def look_and_load(product, reading):
        left.extend((tmp_path / "out").rglob("copy*"))
        return load(product, reading)

    monkeypatch.setattr(job, "with_companions", look_and_load)
    assert migrate(label.parent, tmp_path / "out", jobs=1).migration.refused == 2
    assert left == []


@pytest.mark.parametrize("on_thread_past", [3, 4])
@pytest.mark.parametrize("data_type", ["VAX_REAL", "MSB_INTEGER"])
def test_a_faulty_copy_is_disproved(source, tmp_path, monkeypatch, on_thread_past, data_type):
    read = sources.read_blocks
    monkeypatch.setattr(proof, "_HASHED_BYTES", on_thread_past)
    monkeypatch.setattr(sources, "read_blocks", lambda path: ((at, each ^ 1) for at, each in read(path)))
    report = migrate(write_cells(source, data_type, [ONE]), tmp_path / "out")
    assert "not a true copy" in errors(report)
    assert not list((tmp_path / "out").rglob("*.DAT"))


def test_a_file_that_changes_between_its_copy_and_its_check_is_refused(source, tmp_path, monkeypatch):
    """Even where its time stamps do not show it, and it changes back."""
    data, check, copy = write_table(source).with_suffix(".TAB"), job.check_product, sources.Sources.copy_large
    first = data.read_bytes()
    other = first.replace(b"0.125", b"0.126")
    label = write_table(source, preamble=f'MD5_CHECKSUM = "{hashlib.md5(other).hexdigest()}"\n')

    def copy_and_wait(early, *given):
        copy(early, *given)
        early.digest(Location.of(data))

    def check_other(*given, **named):
        data.write_bytes(other)
        checked = check(*given, **named)
        data.write_bytes(first)
        return checked

    monkeypatch.setattr(Location, "version", lambda path: (0,))
    monkeypatch.setattr(sources.Sources, "copy_large", copy_and_wait)
    monkeypatch.setattr(job, "check_product", check_other)
    assert "FLUX.TAB has changed since it was checked" in errors(migrate(label, tmp_path / "out"))


def test_a_full_disk_stops_the_run_and_leaves_no_copy(source, tmp_path, monkeypatch):
    def full(path, read=sources.read_blocks):
        yield from read(path)
        if path.suffix == ".TAB":
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sources, "read_blocks", full)
    with pytest.raises(PdsgateError, match="No space"):
        migrate(write_table(source), tmp_path / "out")
    assert not list((tmp_path / "out").rglob("copy*"))
