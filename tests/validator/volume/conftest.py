import shutil

import pytest

from tests.support.epps_layouts import KINDS
from tests.support.epps_volume import write_volume


@pytest.fixture(scope="session")
def _sound_volume(tmp_path_factory):
    return write_volume(tmp_path_factory.mktemp("volume"), 4, kinds=tuple(KINDS)[:1]).root


@pytest.fixture
def listed(_sound_volume, tmp_path):
    """A sound volume of four products that share a format file, with INDEX/MD5.TAB."""
    return shutil.copytree(_sound_volume, tmp_path / "V")


@pytest.fixture
def volume(listed):
    """The same without a checksum list, so that a test may change files."""
    for path in listed.glob("INDEX/MD5.*"):
        path.unlink()
    return listed
