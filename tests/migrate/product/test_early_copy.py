"""A large text table is copied while it is surveyed. No part of a copy that proves needless may stay."""

import errno

import pytest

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


def test_a_full_disk_is_raised_and_leaves_nothing(tmp_path, monkeypatch):
    def full(path):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(early_copy, "read_blocks", full)
    request = request_in(tmp_path)
    with pytest.raises(OSError, match="No space"):
        migrate_product(checked(write_cells(tmp_path, "ASCII_INTEGER", ["1", "2"])), request)
    assert list(request.folder.entries()) == []
