"""No damage to a label makes pdsgate fail, in either command."""

import copy
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from pdsgate.cli.nasa.main import run
from pdsgate.validator import validate
from tests.support import pds4

WORDS = [
    "",
    " ",
    "0",
    "1",
    "-1",
    "7",
    "1.5",
    "1e999",
    "9" * 19,
    "9" * 500,
    "NaN",
    "0x",
    "16#FF#",
    "é",
    "..",
    "/",
]
WORDS += [
    "ASCII_Real",
    "SignedBitString",
    "ComplexMSB16",
    "Line-Feed",
    "PDF/A",
    "a::b::c",
    "%+d",
    "%2F",
    "a\nb",
]
PICKS = st.integers(0, 10_000)
CHANGES = st.tuples(st.sampled_from(["text"] * 4 + ["drop", "repeat", "move", "cite"]), PICKS, PICKS)


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    top = pds4.small_bundle(tmp_path_factory.mktemp("fuzz"))
    limits = pds4.xml("Special_Constants", missing_constant=9, valid_maximum=200)
    bit = pds4.xml(
        "Field_Bit", name="b", start_bit_location=1, stop_bit_location=4, data_type="SignedBitString"
    )
    packed = pds4.xml("Packed_Data_Fields", bit, bit_fields=1)
    objects = (
        pds4.table(
            "Binary",
            2,
            4,
            pds4.field("Binary", "bits", "UnsignedBitString", 1, 2, packed),
            pds4.group("Binary", 2, 3, 2, pds4.field("Binary", "n", "UnsignedByte", 1, 1, limits)),
        ),
        pds4.array("UnsignedByte", (2, 2), limits, pds4.xml("Object_Statistics", maximum=100), offset=8),
        pds4.table("Delimited", 1, None, pds4.field("Delimited", "x", "ASCII_Real"), offset=12, name="list"),
    )
    pds4.product(top / "data", *objects, name="first", data=b"12345678abcd1.5\r\n")
    pds4.browse(top / "data", "look.png", b"\x89PNG\r\n\x1a\n", "PNG")
    return top


def change(root, action, first, second):
    elements = list(root.iterdescendants())
    # The second half of a label describes its data.
    element = elements[-1 - first % (len(elements) // (1 + first % 2) or 1)]
    word, other = WORDS[second % len(WORDS)], elements[second % len(elements)]
    if action == "text":
        element.text = word
    elif action == "drop":
        element.getparent().remove(element)
    elif action == "repeat":
        element.addnext(copy.deepcopy(element))
    elif action == "move":
        other.append(copy.deepcopy(element))
    else:
        root.set(
            root.keys()[0], f"{pds4.NAMESPACE} {['', 'https://', 'file://', 'http://['][first % 4]}{word}"
        )


def check_with(label, text, top, schemas):
    """Validates the bundle with one label replaced, and gives the exit status."""
    original, report = label.read_bytes(), top.parent / f"{top.name}.json"
    label.write_bytes(text)
    try:
        result = validate(top, schemas=schemas, jobs=1)
        assert "run.internal-error" not in (whole := json.dumps(result.to_json())), whole
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("PDSGATE_SCHEMAS", str(schemas))
            status = run(["-R", "pds4.bundle", "-s", "json", "-r", str(report), str(top)])
        assert status == bool(json.loads(report.read_text())["summary"]["totalErrors"])
        return result.exit_status
    finally:
        label.write_bytes(original)


@given(which=PICKS, changes=st.lists(CHANGES, min_size=1, max_size=3))
def test_changed_elements(bundle, schemas, which, changes):
    labels = [*sorted(bundle.rglob("*.xml")), *[bundle / "data/first.xml"] * 3]
    tree = etree.parse(label := labels[which % len(labels)])
    for each in changes:
        if len(tree.getroot()):
            change(tree.getroot(), *each)
    check_with(label, etree.tostring(tree), bundle, schemas)


@given(which=PICKS, at=PICKS, cut=st.integers(0, 40), new=st.binary(max_size=4))
def test_changed_bytes(bundle, schemas, which, at, cut, new):
    files = sorted([*bundle.rglob("*.xml"), *bundle.rglob("*.csv")])
    text = (path := files[which % len(files)]).read_bytes()
    at %= len(text)
    damaged = text[:at] + new + text[at + cut :]
    status = check_with(path, damaged, bundle, schemas)
    if path.suffix == ".csv" and damaged != text:
        assert status == 1
