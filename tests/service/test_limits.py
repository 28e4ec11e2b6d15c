"""The limits that no flag can lower far enough for a quick test."""

import asyncio
import io
import zipfile

import httpx
import pytest

from pdsgate.service import unpacking
from pdsgate.service.api import create_app
from pdsgate.service.settings import Limits, Settings
from tests.support.service import zipped


@pytest.fixture
def upload(tmp_path):
    """To a service whose queue never moves."""
    app = create_app(Settings(data=tmp_path, limits=Limits(waiting_jobs=2)))

    async def post(name, data):
        async with httpx.AsyncClient(
            transport=httpx.ASGITransport(app), base_url="http://localhost"
        ) as client:
            return await client.post("/api/jobs", data={"action": "validate"}, files={"file": (name, data)})

    yield lambda name, data: asyncio.run(post(name, data))
    app.state.service.scheduler.stop()


def test_a_full_queue_takes_no_more(upload):
    assert [upload("a.lbl", b"END").status_code for _ in range(3)] == [202, 202, 429]


def test_an_archive_that_swells_too_much_is_refused(upload, monkeypatch, tmp_path):
    monkeypatch.setattr(unpacking, "FREE_EXPANSION", 1_000_000)
    answer = upload("a.zip", zipped({"zeros": bytes(2_000_000)}))
    assert (answer.status_code, "200 times its size" in answer.json()["detail"]) == (413, True)
    assert not list((tmp_path / "jobs").iterdir())


@pytest.mark.parametrize("encoding", ["utf-8", "cp437"])
def test_accents_in_a_zip_that_does_not_name_its_encoding(upload, tmp_path, encoding):
    name = "données".encode(encoding)
    assert upload("a.zip", zipped({"#" * len(name): b""}).replace(b"#" * len(name), name)).is_success
    assert list(tmp_path.rglob("données"))


def test_a_zip_method_that_cannot_be_bounded_is_named(upload):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_LZMA) as archive:
        archive.writestr("a.lbl", "END")
    assert "send a tar" in upload("a.zip", buffer.getvalue()).json()["detail"]
