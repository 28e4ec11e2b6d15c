"""What each rule and each flag has checked."""

import hashlib
import json

import pytest

from pdsgate.cli.nasa.main import run
from tests.support import epps, pds4
from tests.support.pds4 import COLLECTION_LID, collection, member, product
from tests.support.schema_server import LENIENT_XSD, TITLE_RULE

BAD_ROWS = pds4.ROWS.replace(b"3.75", b"3.x5")
MISMATCH = "error.table.field_value_data_type_mismatch"
BUNDLE = ("-R", "pds4.bundle")


@pytest.fixture
def top(tmp_path):
    return pds4.small_bundle(tmp_path / "bundle")


def test_membership_is_checked_only_under_its_rules(nasa, top):
    collection(top / "data", member("first"), member("second"), member("gone"))
    for arguments, total in (((top,), 4), ((top / "bundle_demo.xml",), 1), (("-L", top), 1)):
        result = nasa(*arguments)
        assert (result.status, result.products["total"]) == (0, total)
    for rule, target in (
        ("bundle", top),
        ("bundle", top / "bundle_demo.xml"),
        ("collection", top / "data"),
        ("collection", top / "data/collection_data.xml"),
    ):
        result = nasa("-R", f"pds4.{rule}", target)
        assert (result.status, result.keys) == (1, ["error.integrity.member_not_found"])
        entries = result.report[f"pDS4{rule.title()}LevelValidationResults"]
        assert [e["label"].rpartition("/")[2] for e in entries if e["status"] == "FAIL"] == [
            "collection_data.xml"
        ]
    result = nasa(*BUNDLE, top, "--skip-strict-collection-membership")
    assert (result.status, result.keys) == (0, ["warning.integrity.member_not_found"])


def test_other_versions_are_skipped_unless_one_is_the_target(nasa, top):
    collection(top / "data", member("first"), member("second"), name="collection_v2", version="1.10")
    pds4.bundle(top, COLLECTION_LID, name="bundle_v10", version="1.10")
    old = pds4.bundle(top, f"{COLLECTION_LID}::1.0", name="bundle_v9", version="1.9")
    for target, skipped in (
        (top, {"bundle_demo.xml", "bundle_v9.xml", "collection_data.xml"}),
        (old, {"bundle_demo.xml", "bundle_v10.xml", "collection_v2.xml"}),
    ):
        result = nasa(*BUNDLE, target)
        entries = result.report["productLevelValidationResults"]
        assert {e["label"].rpartition("/")[2] for e in entries if e["status"] == "SKIP"} == skipped
        assert result.keys == []


def test_skipping_products_leaves_membership(nasa, top):
    product(top / "data", name="third", data=BAD_ROWS)
    pds4.write(top / "data/stray.txt", "words")
    result = nasa(*BUNDLE, top, "--skip-product-validation")
    assert (result.keys, result.products["skipped"]) == (["warning.integrity.unreferenced_member"], 5)


@pytest.mark.parametrize("flag", ["-D", "--skip-product-validation"])
def test_an_inventory_is_counted_even_when_data_are_skipped(nasa, top, flag):
    label = top / "data/collection_data.xml"
    pds4.write(label, label.read_text(), {"<records>2": "<records>3"})
    assert nasa(*BUNDLE, top, flag).keys == ["error.table.records_mismatch"]
    label.with_suffix(".csv").unlink()
    assert nasa(*BUNDLE, top, flag).keys == ["error.label.missing_file"]


def test_unlabelled_files_and_the_report_itself(nasa, top):
    assert run([*BUNDLE, str(top), "-s", "xml", "-r", str(report := top / "report.xml")]) == 0
    assert "<totalWarnings>0<" in report.read_text()
    assert nasa(*BUNDLE, top).keys == [
        "warning.file.not_referenced_in_label",
        "warning.label.not_understandable",
    ]
    assert nasa(*BUNDLE, top, "--allow-unlabeled-files").keys == ["warning.label.not_understandable"]


def test_members_in_alternate_folders(nasa, top, tmp_path):
    collection(top / "data", member("first"), member("second"), member("third"))
    product(tmp_path / "more", name="third")
    assert nasa(*BUNDLE, top).status == 1
    assert nasa(*BUNDLE, "--alternate_file_paths", tmp_path / "more", "-t", top).keys == []


def test_one_extension_a_run(nasa, tmp_path):
    label = product(tmp_path).rename(tmp_path / "sample.lblx")
    assert nasa("-e", "lblx", tmp_path).status == 0
    assert nasa(label).keys == ["error.label.bad_extension"]
    result = nasa(tmp_path)
    assert (result.status, result.keys) == (1, ["error.execution.no_products_found"])
    pds4.write(tmp_path / "notes.lblx", "<notes/>")
    assert nasa("-e", "lblx", tmp_path).keys == ["error.label.not_understandable"]


def test_targets_in_every_form(nasa, tmp_path):
    first, second, third = (product(tmp_path / "a b", name=name) for name in "xyz")
    listed = pds4.write(tmp_path / "targets.txt", f"{first}\r\n\r\n")
    result = nasa(
        "--target-manifest", listed, "-t", second.as_uri(), str(third).replace(" ", "%20"), "gone.xml"
    )
    assert (result.products["passed"], result.keys) == (3, ["error.label.missing_file"])


@pytest.mark.parametrize("flag", ["-D", "--no-data-check"])
def test_skipping_content_skips_files_too(nasa, tmp_path, flag):
    label = product(tmp_path)
    label.with_suffix(".dat").unlink()
    assert (nasa(label).status, nasa(label, flag).status) == (1, 0)


def test_sampling_rows_and_products(nasa, tmp_path):
    for name in "abcd":
        label = product(tmp_path, name=name, data=BAD_ROWS)
    assert nasa(label, "--spot-check-data", 2).keys == []
    assert nasa(tmp_path, "--everyN", 2).products["failed"] == 2
    (tmp_path / "b.dat").unlink()
    assert nasa(tmp_path, "--everyN", 2).keys == ["error.label.missing_file", MISMATCH]


def test_max_errors_stops_a_target(nasa, tmp_path):
    for name in "abcd":
        product(tmp_path, name=name, data=BAD_ROWS)
    result = nasa(tmp_path, "-E", 2)
    assert (result.status, result.report["summary"]["totalErrors"], result.products["total"]) == (1, 2, 2)


def test_context_flags(nasa, tmp_path):
    label = product(tmp_path, edits={"mission.messenger": "mission.new"})
    assert nasa(label).keys == ["error.label.context_ref_not_found"]
    assert nasa(label, "--skip-context-validation").keys == []
    entry = {
        "lidvid": pds4.MISSION_LID.replace("messenger", "new::1.0"),
        "name": ["New"],
        "type": ["Mission"],
    }
    added = (
        "--add-context-products",
        pds4.write(tmp_path / "new.json", json.dumps({"Product_Context": [entry]})),
    )
    assert nasa(label, *added).keys == [
        "warning.label.context_ref_mismatch",
        "warning.product_not_registered",
    ]
    quiet = nasa(label, *added, "--disable-context-mismatch-warnings", "-v1")
    assert quiet.keys == ["info.label.context_ref_mismatch", "warning.product_not_registered"]
    assert nasa(label, *added, "-v3").keys == []


def test_given_schemas_and_catalogs(nasa, tmp_path):
    label = product(tmp_path, edits={"<version_id>1.0</version_id>": "", "A test product": "Bad"})
    (xsd := tmp_path / "PDS4_PDS_1O00.xsd").write_bytes(LENIENT_XSD)
    (rules := tmp_path / "PDS4_PDS_1O00.sch").write_bytes(TITLE_RULE)
    assert nasa(label).keys == ["error.label.schema"]
    assert nasa(label, "-x", xsd).keys == []
    assert nasa(label, "-x", xsd, "-S", rules).keys == ["error.label.schematron"]
    entry = '<rewriteURI uriStartString="https://pds.nasa.gov/pds4/pds/v1/" rewritePrefix="./"/>'
    catalog = pds4.write(tmp_path / "catalog.xml", f"<catalog>{entry}</catalog>")
    assert nasa(label, "-C", catalog).keys == ["error.label.schematron"]
    pds4.write(catalog := tmp_path / "empty/catalog.xml", f"<catalog>{entry}</catalog>")
    assert "error.catalog.unresolvable_schema" in nasa(label, "-C", catalog).keys


def test_a_checksum_manifest(nasa, tmp_path):
    label = product(tmp_path / "data")
    sums = {path.name: hashlib.md5(path.read_bytes()).hexdigest() for path in label.parent.iterdir()}

    def keys(sums):
        manifest = pds4.write(tmp_path / "sums.md5", "".join(f"{sums[name]} data/{name}\n" for name in sums))
        return nasa(label, "-M", manifest, "-B", tmp_path).keys

    assert keys(sums) == []
    assert keys(sums | {"sample.dat": "0" * 32}) == ["error.label.checksum_mismatch"]
    for name in sums:
        assert keys({name: sums[name]}) == ["error.label.missing_checksum"]


def test_pdf_faults_are_written_to_a_folder(nasa, tmp_path):
    label = pds4.document(tmp_path / "in", "guide.pdf", b"plain words", "PDF/A")
    assert nasa(label, "--pdf-error-dir", tmp_path).keys == ["error.pdf.file.not_pdfa_compliant"]
    assert "does not open" in (tmp_path / "guide.pdf.error.csv").read_text()


def test_stricter_checks_are_asked_for(nasa, tmp_path):
    label = product(tmp_path, data=pds4.ROWS.replace(b"2  3", b"2; 3").replace(b";", b"x") + b"more")
    assert "warning.data.not_described" not in nasa(label).keys
    assert "warning.data.not_described" in nasa(label, "--complete-descriptions").keys
    assert "warning.table.characters_between_fields" not in nasa(label).keys
    assert "warning.table.characters_between_fields" in nasa(label, "--strict-field-checks").keys


def test_progress_goes_to_standard_error(nasa, top, capsys):
    nasa(top, "--progressN", 2)
    assert [line.split()[0] for line in capsys.readouterr().err.splitlines()] == ["2", "4"]


def test_a_pds3_volume_gets_our_pds3_checks(nasa, tmp_path):
    epps.write_product(tmp_path, "EPS_PULSE_HEIGHT")
    assert nasa("-R", "pds3.volume", tmp_path).products == {
        "passed": 1,
        "failed": 0,
        "skipped": 0,
        "total": 1,
    }
    (label,) = tmp_path.glob("*.LBL")
    next(path for path in tmp_path.glob(f"{label.stem}.*") if path != label).unlink()
    result = nasa("-R", "pds3.volume", tmp_path)
    assert result.status == 1
    assert "error.pds3.file.missing" in result.keys
