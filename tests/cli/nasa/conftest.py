import json
from typing import NamedTuple

import pytest

from pdsgate.cli.nasa.main import run


class Result(NamedTuple):
    status: int
    report: dict

    @property
    def keys(self):
        return sorted(entry["messageType"] for entry in self.report["summary"]["messageTypes"])

    @property
    def products(self):
        return {name: int(count) for name, count in self.report["summary"]["productValidation"].items()}


@pytest.fixture
def nasa(schemas, monkeypatch, tmp_path_factory):
    monkeypatch.setenv("PDSGATE_SCHEMAS", str(schemas))
    path = tmp_path_factory.mktemp("report") / "report.json"

    def validate(*arguments):
        path.unlink(missing_ok=True)
        return Result(
            run(["-s", "json", "-r", str(path), *map(str, arguments)]), json.loads(path.read_text())
        )

    return validate
