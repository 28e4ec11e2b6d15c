import pytest

from tests.support.deliveries import write_table
from tests.support.service import Server


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """Holds a sound delivery and a faulty one. Beside it lies one that no request may reach."""
    folder = tmp_path_factory.mktemp("archive") / "root"
    write_table(folder / "sound")
    write_table(folder / "faulty", row_bytes=12)
    write_table(folder.with_name("root-private"))
    return folder


@pytest.fixture(scope="module")
def server(root, tmp_path_factory):
    limits = ("--max-upload", "0.003", "--max-unpacked", "0.005", "--max-members", "200")
    with Server(tmp_path_factory.mktemp("data"), "--root", root, *limits) as running:
        yield running
