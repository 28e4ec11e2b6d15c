"""Labels against the published XSD and Schematron files."""

import copy
import random
import runpy

import pytest
from lxml import etree

from pdsgate.labels.schemas import validation
from pdsgate.labels.schemas.fetch import core_addresses
from pdsgate.model.options import Options
from pdsgate.rules.pds4.schemas import hold_ahead, schema_findings
from pdsgate.rules.product import check_product
from pdsgate.validator import validate
from tests.support import pds4
from tests.support.loading import loaded
from tests.support.pds4_checks import codes, findings, line_of, only

DISPLAY = "http://pds.nasa.gov/pds4/disp/v1"
DISPLAY_FILE = "https://pds.nasa.gov/pds4/disp/v1/PDS4_DISP_1L00_1510"
TITLE = "<title>A test product</title>"


def in_version(version):
    xsd, rules = core_addresses(version)
    return {f"{pds4.CORE}.xsd": xsd, f"{pds4.CORE}.sch": rules, "1.24.0.0": version}


def displayed(folder, edits=None, address=DISPLAY_FILE):
    link = pds4.xml(
        "Local_Internal_Reference",
        local_identifier_reference="picture",
        local_reference_type="display_settings_to_array",
    )
    directions = {
        "disp:horizontal_display_axis": "Sample",
        "disp:horizontal_display_direction": "Left to Right",
        "disp:vertical_display_axis": "Line",
        "disp:vertical_display_direction": "Top to Bottom",
    }
    settings = pds4.xml("disp:Display_Settings", link, pds4.xml("disp:Display_Direction", **directions))
    cited = {
        "<Product_": f'<?xml-model href="{address}.sch" schematypens="{pds4.SCHEMATRON}"?>\n<Product_',
        '.xsd">': f'.xsd {DISPLAY} {address}.xsd" xmlns:disp="{DISPLAY}">',
        "</Observation_Area>": f"<Discipline_Area>\n{settings}\n</Discipline_Area>\n</Observation_Area>",
        "<name>image</name>": "<local_identifier>picture</local_identifier>",
    }
    image = pds4.array("UnsignedByte", (2, 2))
    return pds4.product(folder, image, data=b"abcd", edits=cited | (edits or {}))


@pytest.mark.parametrize(
    ("old", "new", "where", "words"),
    [
        (TITLE, "", "<information_model", "information_model_version is not allowed here; expected: title"),
        (TITLE, "<titel>x</titel>", "<titel>", "titel is not allowed here; expected: title"),
        (TITLE, "<title/>", "<title/>", "title is empty"),
        (TITLE, f"<title>{'x' * 300}</title>", "<title>", "title has 300 characters; the most is 255"),
        (TITLE, '<title lang="en">x</title>', "<title", "the attribute lang of title is not allowed"),
        (TITLE, "<title><b>x</b></title>", "<title>", "title holds an element, where only a value may be"),
        (TITLE, f"{TITLE}stray", "<Identification_Area>", "holds text, where only elements may be"),
        (">1.0<", ">one<", "<version_id>", "version_id is 'one', which is no version such as 1.0"),
        (":sample<", ":Sample<", ":Sample<", "which is no LID: urn: and 3 to 5 parts of lower-case"),
        (">2026<", ">26<", ">26<", "is '26', which does not exist, or is not written like 2011"),
        (">Planet<", ">Planète<", ">Plan", "type is 'Planète', which holds characters that are not ASCII"),
        ("<records>3", "<records>x", "<records>", "records is 'x', which its type does not allow"),
        ("2011-04-01T", "2011-04-31T", "<start_date", "does not exist, or is not written like 2011-04-01T12"),
        ('<file_size unit="byte">', "<file_size>", "<file_size", "file_size needs the attribute unit"),
        ("<type>Planet</type>", "", "<Target_Id", "Target_Identification ends too early; expected:"),
    ],
)
def test_a_breach_of_the_xsd_has_its_line_and_plain_words(tmp_path, schemas, old, new, where, words):
    label = pds4.product(tmp_path, edits={old: new})
    (found,) = (each for each in findings(label, schemas) if each.code == "label.schema")
    assert (found.severity, found.line) == ("error", line_of(label, where))
    assert words in found.message
    assert "http:" not in found.message


@pytest.mark.parametrize(
    ("old", "new", "where", "severity", "words"),
    [
        (">Planet<", ">Plant<", "Plant", "error", "type is 'Plant'"),
        (">1.24.0.0<", ">1.23.0.0<", "1.23", "error", "'1.24.0.0'"),
        ("demo:data:sample", "demo:sample", "<logical_identifier", "error", "logical_identifier is"),
        (">Instrument<", ">Spacecraft<", "<Observing_System_Component", "warning", "deprecated"),
    ],
)
def test_a_failed_rule_has_its_line_and_its_role(tmp_path, schemas, old, new, where, severity, words):
    label = pds4.product(tmp_path, edits={old: new})
    found = only(label, schemas)
    assert (found.code, found.severity, found.line) == ("label.schematron", severity, line_of(label, where))
    assert words in found.message


@pytest.mark.parametrize("version", ["1.4.0.0", "1.10.1.0", "1.16.0.0", "1.26.0.0"])
def test_each_information_model_is_applied(tmp_path, schemas, version):
    edits = in_version(version)
    assert codes(pds4.product(tmp_path, edits=edits), schemas) == []
    broken = pds4.product(tmp_path, edits=edits | {TITLE: "", ">Planet<": ">Plant<"})
    assert codes(broken, schemas) == ["error label.schema", "error label.schematron"]


def test_a_value_that_an_editor_wrapped_is_read_as_the_xsd_reads_it(tmp_path, schemas):
    assert codes(pds4.product(tmp_path, edits={">Planet<": ">\n   Planet\n  <"}), schemas) == []


@pytest.mark.parametrize("name", ["\u00c0", "\U00010000"])
def test_an_element_with_an_unusual_name_is_refused_by_the_xsd(tmp_path, schemas, name):
    found = codes(pds4.product(tmp_path, edits={TITLE: f"{TITLE}<{name}/>"}), schemas)
    assert [code for code in found if code.startswith("error")] == ["error label.schema"]


def test_a_repeated_mistake_is_one_finding(tmp_path, schemas):
    label = pds4.product(tmp_path)
    label.write_text(label.read_text().replace('<field_length unit="byte">', "<field_length>"))
    assert [found.count for found in findings(label, schemas) if found.code == "label.schema"] == [2]


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        ({}, []),
        ({"Left to Right": "Sideways"}, ["error label.schema", "error label.schematron"]),
        ({"<disp:Display_Direction>": "<disp:Display_Direction><disp:extra/>"}, ["error label.schema"]),
        ({f" {DISPLAY} {DISPLAY_FILE}.xsd": ""}, ["error label.schema"]),
        ({"1L00_1510.sch": "1J00_1510.sch"}, ["warning schema.citation"]),
    ],
)
def test_a_dictionary_is_applied_beside_the_core(tmp_path, schemas, edits, expected):
    assert codes(displayed(tmp_path, edits), schemas) == expected


def test_a_local_reference_must_name_something(tmp_path, schemas):
    label = displayed(tmp_path, {"<local_identifier>picture": "<local_identifier>other"})
    assert "error label.local-reference" in codes(label, schemas)


def test_an_absent_dictionary_is_no_pass_and_does_not_excuse_the_core(tmp_path, schemas):
    address = DISPLAY_FILE.replace("1510", "9999")
    assert validate(displayed(tmp_path, address=address), schemas=schemas).exit_status == 3
    found = codes(displayed(tmp_path, {TITLE: ""}, address), schemas)
    assert found == ["error label.schema", "warning schema.unavailable", "warning schema.unavailable"]


@pytest.mark.parametrize(
    "edits",
    [
        {f'<?xml-model href="{pds4.CORE}.sch" schematypens="{pds4.SCHEMATRON}"?>': ""},
        {"schematypens": "schematype"},
        {"dsdl/schematron": "dsdl/other"},
    ],
)
def test_a_faulty_citation_does_not_turn_the_rules_off(tmp_path, schemas, edits):
    label = pds4.product(tmp_path, edits=edits | {">Planet<": ">Plant<"})
    assert codes(label, schemas) == ["error label.schematron", "warning schema.citation"]


@pytest.mark.parametrize(
    "edits",
    [{f' xsi:schemaLocation="{pds4.NAMESPACE} {pds4.CORE}.xsd"': ""}, {f'"{pds4.NAMESPACE} h': '"h'}],
)
def test_a_label_must_cite_its_xsd(tmp_path, schemas, edits):
    found = only(pds4.product(tmp_path, edits=edits), schemas)
    assert (found.severity, "xsi:schemaLocation" in found.message) == ("error", True)


@pytest.mark.parametrize("most_batched", [0, validation.BATCHED_CHARACTERS, 1 << 20])
def test_labels_held_together_get_what_each_gets_alone(tmp_path, schemas, monkeypatch, most_batched):
    monkeypatch.setattr(validation, "BATCHED_CHARACTERS", most_batched)
    edits = [{}, {TITLE: ""}, {">Planet<": ">Plant<"}, {"1O00.sch": "9999.sch"}, {"</title>": ""}, {}]
    labels = [pds4.product(tmp_path, name=f"p{n}", edits=each) for n, each in enumerate(edits)]
    options = Options(schemas=schemas)
    together, alone = ([loaded(label, options) for label in labels] for _ in range(2))
    hold_ahead(together, options)
    results = [check_product(product, options).findings for product in together]
    assert results == [check_product(product, options).findings for product in alone]
    assert [bool(result) for result in results] == [False, True, True, True, True, False]


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        ({"mission.messenger": "mission.nowhere"}, ["warning context.unregistered"]),
        ({">MESSENGER<": ">Messenger<"}, []),
        ({">MESSENGER<": ">Mariner<", ">Mission<": ">Field Campaign<"}, ["warning context.mismatch"] * 2),
        (
            {"<lid_ref": "<lidvid_ref", "messenger</lid_ref": "messenger::99.0</lidvid_ref"},
            ["warning context.unregistered"],
        ),
        (
            {"<logical_identifier>": "<logical_identifier>\n  "},
            ["error label.identifier-break", "error label.schema"],
        ),
    ],
)
def test_identifiers_and_context_references(tmp_path, schemas, edits, expected):
    assert codes(pds4.product(tmp_path, edits=edits), schemas) == expected


def mutate(tree, chance):
    elements = list(tree.getroot().iterdescendants("{*}*"))
    element = chance.choice(elements)
    match chance.choice(["drop", "repeat", "rename", "unit", "value", "value"]):
        case "drop":
            element.getparent().remove(element)
        case "repeat":
            element.addnext(copy.deepcopy(element))
        case "rename":
            element.tag += "x"
        case "unit":
            chance.choice([each for each in elements if each.get("unit")]).set("unit", "furlong")
        case "value":
            value = chance.choice(["Nonsense", "-1", "0", "urn:x", "é", "2020-13-01Z"])
            chance.choice([each for each in elements if not len(each)]).text = value


@pytest.mark.parametrize("source", ["own", "dictionary", "real"])
def test_mutated_labels_are_judged_as_a_plain_implementation_judges_them(tmp_path, shared, schemas, source):
    second_opinion = runpy.run_path(shared / "tools/schema_check.py")["problems"]
    label = {
        "own": lambda: pds4.product(tmp_path),
        "dictionary": lambda: displayed(tmp_path),
        "real": lambda: next((shared / "corpus/pds4/github1294").glob("*.xml")),
    }[source]()
    chance, mutant, verdicts = random.Random(4), tmp_path / "mutant.xml", set()
    for _ in range(25):
        mutate(tree := etree.parse(label), chance)
        tree.write(mutant)
        errors = [
            each for each in schema_findings(mutant, Options(schemas=schemas)) if each.severity == "error"
        ]
        try:
            theirs = second_opinion(mutant)
        except Exception:  # it stops where a rule trips over a bad value
            assert errors
            continue
        lines = {int(text.split()[1].rstrip(":")) for text in theirs if text.startswith("line ")}
        ours = {each.line for each in errors if each.code == "label.schema"}
        breaks_rule = any(each.code == "label.schematron" for each in errors)
        assert min(ours, default=None) == min(lines, default=None)
        assert breaks_rule == any(not text.startswith("line ") for text in theirs)
        verdicts.add((bool(ours), breaks_rule))
    assert len(verdicts) >= 3


def test_schemas_are_applied_to_a_label_of_many_lines(tmp_path, schemas):
    label = pds4.product(tmp_path, edits={"<Observation_Area>": "\n" * 70_000 + "<Observation_Area>"})
    pds4.write(label, label.read_text(), {">Planet<": ">Plant<", "2011-04-01T": "April "})
    lines = {found.code: found.line for found in findings(label, schemas)}
    assert lines == {"label.schema": line_of(label, "April"), "label.schematron": line_of(label, "Plant")}
