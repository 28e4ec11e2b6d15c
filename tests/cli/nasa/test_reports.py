"""The full, json and xml reports."""

import html
import re

import pytest
from lxml import etree

from pdsgate.cli.nasa.main import run
from tests.support import pds4
from tests.support.pds4_checks import line_of

MISMATCH = "error.table.field_value_data_type_mismatch"


@pytest.fixture
def top(tmp_path):
    """One bad cell, one bad value in a label, and one missing member."""
    top = pds4.small_bundle(tmp_path / "my bundle")
    pds4.product(top / "data", name="first", data=pds4.ROWS.replace(b"3.75", b"<\x1b&>"))
    pds4.product(top / "data", name="second", edits={">Planet<": ">&lt;b&gt;<"})
    pds4.collection(top / "data", *map(pds4.member, ("first", "second", "gone")))
    return top


def test_json(nasa, top):
    report = nasa("-R", "pds4.bundle", top).report
    assert list(report) == [
        *("title", "configuration", "parameters"),
        *("productLevelValidationResults", "pDS4BundleLevelValidationResults", "summary"),
    ]
    *_, first, second = report["productLevelValidationResults"]
    uri = f"file:{top.parent}/my%20bundle/data/first"
    assert (first["status"], first["label"]) == ("FAIL", f"{uri}.xml")
    assert first["lidvid"] == f"{pds4.COLLECTION_LID}:first::1.0"
    ((message,),) = (
        content["messages"] for content in first["dataContents"] if content["dataFile"] == f"{uri}.dat"
    )
    del message["message"]
    assert message == {"severity": "ERROR", "type": MISMATCH, "table": 1, "record": 2, "field": 2}
    assert second["messages"][0]["line"] == line_of(top / "data/second.xml", "&lt;b")
    assert report["summary"] == {
        "totalProducts": 4,
        "totalErrors": 3,
        "totalWarnings": 0,
        "productValidation": {"passed": "2", "failed": "2", "skipped": "0", "total": "4"},
        "referentialIntegrity": {"passed": "1", "failed": "1", "skipped": "0", "total": "2"},
        "messageTypes": [
            {"messageType": key, "total": "1"}
            for key in ("error.integrity.member_not_found", "error.label.schematron", MISMATCH)
        ],
    }


def test_an_array_has_a_location(nasa, tmp_path):
    image = pds4.array("UnsignedByte", (2, 3), pds4.xml("Object_Statistics", maximum=3))
    (entry,) = nasa(pds4.product(tmp_path, image, data=b"\1\1\1\1\1\4")).report[
        "productLevelValidationResults"
    ]
    (message,) = entry["dataContents"][0]["messages"]
    assert (message["array"], message["location"]) == (1, "(2, 3)")


@pytest.mark.usefixtures("nasa")
def test_full(top, capsys):
    assert run(["-R", "pds4.bundle", str(top)]) == 1
    out = capsys.readouterr().out
    assert re.findall(r"^  (PASS|FAIL): file:", out, re.MULTILINE) == "PASS PASS FAIL FAIL PASS FAIL".split()  # noqa: SIM905
    assert f"      ERROR  [{MISMATCH}]   data object 1, record 2, field 2: " in out
    for line in ("  3 error(s)", "    2          product(s) failed", "    1          check(s) failed"):
        assert line in out.splitlines()
    assert "\x1b" not in out


@pytest.mark.usefixtures("nasa")
def test_xml(top, tmp_path):
    assert run(["-R", "pds4.bundle", "-s", "xml", "-r", str(tmp_path / "report.xml"), str(top)]) == 1
    root = etree.parse(tmp_path / "report.xml").getroot()
    assert (root.tag, root.findtext("summary/totalErrors")) == ("validateReport", "3")
    assert root.xpath("productLevelValidationResults/label/@status") == ["PASS", "PASS", "FAIL", "FAIL"]
    assert root.xpath("//dataContents//message/@record") == ["2"]
    (content,) = root.xpath("//message[@type = 'error.label.schematron']/content/text()")
    assert "<" not in content
    assert "type is '<b>'" in html.unescape(content)
