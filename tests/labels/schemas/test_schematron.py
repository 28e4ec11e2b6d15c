"""The meaning of Schematron, on rules of our own."""

import pytest

from tests.labels.schemas.test_store import product_citing
from tests.support import pds4
from tests.support.pds4_checks import findings, line_of
from tests.support.schema_server import LENIENT_XSD, schematron


@pytest.fixture
def apply(tmp_path, cache):
    mirror = tmp_path / "mirror"
    pds4.write(mirror / "PDS4_PDS_1O00.xsd", LENIENT_XSD.decode())

    def run(rules, target=None):
        (mirror / "PDS4_PDS_1O00.sch").write_bytes(schematron(rules))
        return findings(target or product_citing(tmp_path / "in", "https://schemas.example"), mirror)

    return run


def rule(context, message, test="false()", attributes=""):
    return f'<rule context="{context}"><assert test="{test}" {attributes}>{message}</assert></rule>'


def pattern(*content):
    return f"<pattern>{''.join(content)}</pattern>"


def words(found):
    return sorted(finding.message.split()[-1] for finding in found)


def test_only_the_first_matching_rule_of_a_pattern_fires_but_every_pattern_does(apply):
    one = pattern(rule("pds:Absent", "never"), rule("pds:File", "first"), rule("pds:*/pds:File", "second"))
    others = pattern(rule("pds:File", "third")) + pattern(rule("pds:File", "fourth"))
    assert words(apply(one + others)) == ["first", "fourth", "third"]


@pytest.mark.parametrize(
    ("context", "where"),
    [
        ("/", "<Product_Observational"),
        ("/*", "<Product_Observational"),
        ("pds:Absent | pds:title", "<title>"),
        ("pds:file_size/@unit", "<file_size"),
        ("//pds:File_Area_Observational//pds:records", "<records>"),
        ("pds:Field_Character[pds:name[. = 'level']]/pds:data_type", "ASCII_Real"),
    ],
)
def test_each_form_of_context_fires_at_its_line(apply, tmp_path, context, where):
    (found,) = apply(pattern(rule(context, "fired")))
    assert found.line == line_of(tmp_path / "in/sample.xml", where)


def test_variables_of_every_scope_and_values_in_messages(apply):
    rules = """<let name="a" value="count(//pds:Field_Character)"/>
    <pattern><let name="b" value="*/pds:Identification_Area/pds:version_id"/>
    <rule context="pds:File"><let name="c" value="tokenize(pds:file_name, '\\.')[last()]"/>
    <report test="$a = 2">It's <name/> <value-of select="$a, $b, $c"/></report></rule></pattern>"""
    assert [found.message for found in apply(rules)] == ["It's File 2 1.0 dat"]


def test_roles_give_severities_and_abstract_rules_are_extended(apply):
    base = '<rule abstract="true" id="base"><assert test="false()" role="Warning">mild</assert></rule>'
    rules = pattern(base, '<rule context="pds:File"><extends rule="base"/></rule>')
    found = apply(rules + pattern(rule("pds:File", "grave")))
    assert {each.message: each.severity for each in found} == {"mild": "warning", "grave": "error"}


def test_a_rule_that_trips_does_not_silence_the_others(apply):
    rules = pattern(rule("pds:title", "x", "xs:integer(.) gt 0")) + pattern(rule("pds:File", "fired"))
    tripped, fired = apply(rules)
    assert "cannot be applied to title" in tripped.message
    assert fired.message == "fired"


@pytest.mark.parametrize("rules", [pattern(rule("pds:File", "x", "1 +")), '<include href="more.sch"/>'])
def test_rules_that_cannot_be_compiled_leave_the_product_incomplete(apply, rules):
    (found,) = apply(rules)
    assert (found.code, found.unchecked) == ("schema.unavailable", True)


def test_a_rule_cannot_read_another_file(apply, tmp_path):
    other = pds4.write(tmp_path / "other.xml", "<a>private</a>")
    for function in ("doc", "unparsed-text"):
        message = f"<value-of select=\"{function}('{other.as_uri()}')\"/>"
        other_rules = pattern(rule("pds:File", message))
        label = product_citing(tmp_path / function, ".")
        (label.parent / "PDS4_PDS_1O00.xsd").write_bytes(LENIENT_XSD)
        (label.parent / "PDS4_PDS_1O00.sch").write_bytes(schematron(other_rules))
        (found,) = (each for each in findings(label, None) if each.code == "label.schematron")
        assert "cannot be applied" in found.message
        assert "private" not in found.message


def test_rules_for_elements_first_met_late_in_a_run_are_applied(apply, tmp_path):
    names = [f"extra{number}" for number in range(10)]
    for name in names:
        label = product_citing(tmp_path / "in" / name, "https://schemas.example")
        pds4.write(label, label.read_text(), {"<title>": f"<{name}/><title>", ":sample<": f":{name}<"})
    assert (
        words(apply("".join(pattern(rule(f"pds:{name}", name)) for name in names), tmp_path / "in")) == names
    )


def several(tmp_path, *edits):
    for number, changes in enumerate(edits):
        label = product_citing(tmp_path / "in" / str(number), "https://schemas.example")
        pds4.write(label, label.read_text(), {":sample<": f":p{number}<", **changes})
    return tmp_path / "in"


@pytest.mark.parametrize("variable", ["", '<let name="titles" value="//pds:title"/>'])
def test_labels_that_are_checked_together_do_not_see_each_other(apply, tmp_path, variable):
    titles = "$titles" if variable else "//pds:title"
    seen = f'<value-of select="count({titles}), count(preceding::pds:title), name(/*), {titles}/@n"/>'
    folder = several(tmp_path, *({"<title>": "\n" * n + f'<title n="{n}">'} for n in range(4)))
    found = apply(variable + pattern(rule("pds:title[@n != '1']", seen)), folder)
    assert [each.message.rpartition(". ")[2] for each in found] == [
        f"1 0 Product_Observational {n}" for n in (0, 2, 3)
    ]
    assert [each.line for each in found] == [line_of(folder / f"{n}/sample.xml", "<title") for n in (0, 2, 3)]


def test_a_label_that_saxon_refuses_costs_the_others_nothing(apply, tmp_path):
    folder = several(tmp_path, {}, {"<title>": "<a\U00010000/><title>"}, {})
    found = apply(pattern(rule("pds:File", "fired")), folder)
    assert [each.code for each in found] == ["label.schematron", "schema.unavailable", "label.schematron"]
