"""A large file is copied while it is surveyed or rewritten. No part of a needless copy may stay."""

import errno

import pytest

from pdsgate.migrate.proof import objects as proof
from pdsgate.migrate.write import staging as early_copy
from tests.support.migration import attempt, carry, checked, migrate_product, request_in, write_cells


@pytest.fixture(autouse=True)
def _every_file_is_large(monkeypatch):
    monkeypatch.setattr(early_copy, "LEAST_BYTES", 0)


def names(carried):
    return sorted(path.name for path in carried.folder.iterdir())


@pytest.mark.parametrize(
    ("cells", "data", "written"),
    [(["  1", "-22"], "unchanged", b"  1\r\n-22\r\n"), (["  1", "UNK"], "rewritten", b"  1\r\n-99\r\n")],
)
def test_only_the_product_is_left(tmp_path, cells, data, written):
    new = carry(write_cells(tmp_path, "ASCII_INTEGER", cells))
    assert (new.result.data, new.data()) == (data, written)
    assert names(new) == sorted(file.name for file in new.result.files)


def test_a_faulty_early_copy_is_disproved(tmp_path, monkeypatch):
    read = early_copy.read_blocks
    monkeypatch.setattr(early_copy, "read_blocks", lambda path: ((at, each ^ 1) for at, each in read(path)))
    refused = attempt(write_cells(tmp_path, "ASCII_INTEGER", ["1", "2"]))
    assert "not a true copy" in refused.result.findings[0].message
    assert names(refused) == []


@pytest.mark.parametrize("on_thread_from", [0, 1 << 20])
@pytest.mark.parametrize("flip", [0, 1])
def test_the_original_of_rewritten_reals_is_copied_meanwhile_and_proved(
    tmp_path, monkeypatch, on_thread_from, flip
):
    read, label = early_copy.read_blocks, write_cells(tmp_path, "VAX_REAL", [b"\x80\x40\0\0"])
    monkeypatch.setattr(proof, "_HASHED_BYTES", on_thread_from or 3)
    monkeypatch.setattr(
        early_copy, "read_blocks", lambda path: ((at, each ^ flip) for at, each in read(path))
    )
    carried = attempt(label)
    assert ["not a true copy" in each.message for each in carried.result.findings].count(True) == flip
    assert (b"\x80\x40\0\0" in [path.read_bytes() for path in carried.folder.iterdir()]) != flip


def test_a_full_disk_is_raised_and_leaves_nothing(tmp_path, monkeypatch):
    def full(path):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(early_copy, "read_blocks", full)
    request = request_in(tmp_path)
    with pytest.raises(OSError, match="No space"):
        migrate_product(checked(write_cells(tmp_path, "ASCII_INTEGER", ["1", "2"])), request)
    assert list(request.folder.entries()) == []
