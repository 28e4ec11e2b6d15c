import hashlib
from pathlib import Path

import pikepdf
import pytest

from pdsgate.migrate.plan.product import product_class_of
from pdsgate.migrate.product import unlabelled
from pdsgate.migrate.request import ProductClass
from pdsgate.migrate.write.areas import ProductContext
from pdsgate.storage import Location
from tests.support import epps, pds3_labels
from tests.support.forecasts import plan_product
from tests.support.legacy.numbers import vax_f
from tests.support.migration import (
    Carried,
    attempt,
    carry,
    checked,
    migrate_product,
    request_in,
    valid,
    write_cells,
    write_product,
)
from tests.support.pds3_labels import block, column, crlf, table_of

PNG = b"\x89PNG\r\n\x1a\n" + bytes(range(20))
NUMBER = column("X", "ASCII_INTEGER", 1, 2)


def md5(path):
    return hashlib.md5(path.read_bytes()).hexdigest()


@pytest.mark.parametrize("kind", epps.KINDS)
def test_every_epps_product_migrates_unchanged_with_its_label_and_format(tmp_path, kind):
    source = epps.write_product(tmp_path, kind, rows=3)
    new = carry(source.label, cross_check=False)
    assert new.result.data == "unchanged"
    kept = sum(path.stat().st_size for path in (source.label, source.data, source.fmt))
    assert (new.result.bytes_identical, new.result.values_compared) == (kept, 0)
    originals = {md5(source.label), md5(source.data), md5(source.fmt)}
    assert {file.md5 for file in new.result.sources} == set(new.texts("md5_checksum")) == originals
    assert {(file.name, file.md5) for file in new.result.files} == {
        (p.name, md5(p)) for p in new.folder.iterdir()
    }
    assert not [file for file in new.result.files if file.name.lower().endswith(".lbl")]
    found = {field.meta_data["name"]: field.tolist() for field in new.structures[0].fields}
    assert found == {name: values.tolist() for name, values in source.values.items()}


def test_like_products_have_the_same_findings_and_a_rerun_the_same_bytes(tmp_path):
    one, other = (
        epps.write_product(tmp_path, "EPS_PULSE_HEIGHT", rows=2 + n, seed=n, version=n) for n in (1, 2)
    )
    first, again, second = (carry(source.label, cross_check=False).result for source in (one, one, other))
    assert first.files == again.files
    assert [found.message for found in first.findings] == [found.message for found in second.findings]


def write_attached(folder, cell, data_type):
    sizes = {"RECORD_TYPE": "FIXED_LENGTH", "RECORD_BYTES": 4, "FILE_RECORDS": 129, "LABEL_RECORDS": 128}
    text = pds3_labels.label("^TABLE = 129", table_of([cell], column("X", data_type, 1, 4)), **sizes)
    (path := folder / "A.DAT").write_bytes(crlf(text).ljust(512) + cell)
    return path


def test_an_attached_label_is_a_header(tmp_path):
    new = carry(write_attached(tmp_path, b"\0\0\0\5", "MSB_INTEGER"))
    assert [new.texts(f"Header/{name}") for name in ("object_length", "parsing_standard_id")] == [
        ["512"],
        ["PDS3"],
    ]
    assert (new.texts("file_name"), new.values("X")) == (["A.DAT"], [5])


def test_an_attached_label_is_parted_from_data_that_it_no_longer_describes(tmp_path):
    path = write_attached(tmp_path, vax_f(5), "VAX_REAL")
    new = carry(path)
    assert (len(new.data()), (new.folder / "new_lbl.txt").read_bytes()) == (8, path.read_bytes()[:512])


def test_identity_and_times(tmp_path):
    times = {"START_TIME": "2004-060T01:02:03.5", "STOP_TIME": '"N/A"'}
    label = write_product(tmp_path, b"12\r\n", table_of([b"12\r\n"], NUMBER), **times)
    new = carry(label, processing_level="Calibrated")
    assert new.texts("start_date_time") == [new.result.start_time] == ["2004-02-29T01:02:03.5Z"]
    assert new.tree.find(".//stop_date_time").get("nilReason") == "inapplicable"
    assert new.texts("Source_Product_External/*")[:2] == [
        "P-M-X-2-V1.0:P1",
        "data_to_calibrated_source_product",
    ]


def test_keywords_without_a_place_are_named(tmp_path):
    label = write_product(tmp_path, b"12\r\n", table_of([b"12\r\n"], NUMBER, FILTER_NAME="RED"), FRAME_ID=7)
    said = carry(label).said("dropped")
    assert ("FRAME_ID" in said, "FILTER_NAME" in said, "ROW_BYTES" in said) == (True, True, False)


def test_a_keyword_is_named_unless_its_own_value_is_carried(tmp_path):
    member = column("X", "ASCII_INTEGER", 1, 2, SAMPLING_PARAMETER_NAME="TIME")
    rows = table_of([b"12\r\n"], member, NAME="COUNTS", DESCRIPTION='"Rows"')
    label = write_product(tmp_path, b"12\r\n", rows, DESCRIPTION='"Carried"', NOTE='"Not carried"')
    (found,) = carry(label).found("dropped")
    assert found.details["keywords"] == ["NAME", "NOTE", "SAMPLING_PARAMETER_NAME"]


def test_an_array_of_no_stated_type_is_carried_only_if_it_is_text(tmp_path):
    array = block("ARRAY", NAME="A", AXES=1, AXIS_ITEMS=2)
    new = carry(write_product(tmp_path, b"1 2\r\n", array))
    assert new.texts("File_Area_Observational/Stream_Text/object_length") == ["5"]
    assert [found.severity for found in new.found("dropped") if "undescribed" in found.message] == ["warning"]
    assert "how to read ARRAY" in attempt(write_product(tmp_path, bytes(range(9)), array)).said("refused")


def test_missing_context_is_flagged(tmp_path):
    new = carry(write_cells(tmp_path, "ASCII_INTEGER", ["1"]), context=ProductContext())
    assert len([found for found in new.found("inferred") if found.severity == "warning"]) == 3


def test_a_product_with_errors_is_refused_and_leaves_nothing(tmp_path):
    label = write_product(tmp_path, b"12\r\n", table_of([b"12\r\n"] * 2, NUMBER))
    new = attempt(label)
    assert (new.result.labels, list(new.folder.iterdir()), len(new.found("refused"))) == ((), [], 1)
    assert plan_product(checked(label)).data == "refused"


def test_a_plan_foretells_the_outcome_and_the_space(tmp_path):
    label = write_cells(tmp_path, "VAX_REAL", [vax_f(1)] * 5000)
    plan = plan_product(checked(label))
    assert {path.name for path in tmp_path.iterdir()} == {"DATA.DAT", "DATA.LBL"}
    new = carry(label)
    assert (plan.data, plan.reasons) == ("rewritten", (new.said("rewritten"),))
    assert 1 <= plan.bytes_needed / sum(file.size for file in new.result.files) < 1.2


def test_an_empty_table_is_left_out(tmp_path):
    tables = (
        table_of([b"12\r\n"], NUMBER, name="A_TABLE", ROWS=0),
        table_of([b"12\r\n"], NUMBER, name="B_TABLE"),
    )
    new = carry(write_product(tmp_path, b"12\r\n", *tables))
    assert new.texts("Table_Character/name") == ["B_TABLE"]
    assert "A_TABLE: it is empty" in new.said("dropped")


@pytest.mark.parametrize(
    ("name", "legal"), [("AUX.TAB", "pds3_AUX.TAB"), ("_a b.XML", "a_b_XML.txt"), ("NOEXT", "NOEXT.dat")]
)
def test_a_data_file_gets_a_legal_name(tmp_path, name, legal):
    new = carry(write_product(tmp_path, b"12\r\n", table_of([b"12\r\n"], NUMBER), file=name))
    assert new.texts("file_name")[0] == legal
    assert "name" in new.said("converted")


def test_text_beside_a_table_is_a_stream(tmp_path):
    label = write_product(
        tmp_path, b"12\r\nNo more.\r\n", table_of([b"12\r\n"], NUMBER), block("TEXT"), starts=[0, 4]
    )
    assert carry(label).texts("File_Area_Observational/Stream_Text/object_length") == ["10"]


def test_a_labelled_text_is_a_document(tmp_path):
    new = carry(
        write_product(
            tmp_path, b"Read me.\r\n", block("TEXT", NOTE='"Advice"'), file="A.TXT", RECORD_TYPE="STREAM"
        )
    )
    assert (new.result.product_class, new.texts("file_name")) == (
        ProductClass.DOCUMENT,
        ["A.TXT", "new_lbl.txt"],
    )


def test_a_compressed_picture_can_be_a_browse_product(tmp_path):
    shape = {"LINES": 9, "LINE_SAMPLES": 9, "SAMPLE_TYPE": "UNSIGNED_INTEGER", "SAMPLE_BITS": 8}
    label = write_product(tmp_path, PNG, block("IMAGE", ENCODING_TYPE="PNG", **shape), file="A.PNG")
    assert attempt(label).found("refused")
    new = carry(label, product_class=ProductClass.BROWSE)
    assert (new.texts("File_Area_Browse/Encoded_Image/encoding_standard_id"), new.data()) == (["PNG"], PNG)


def carried_file(path, data=None):
    if data is not None:
        path.write_bytes(data)
    source = unlabelled(Location.of(path))
    request = request_in(path.parent, product_class=product_class_of(source.product, ProductClass.DOCUMENT))
    return Carried(migrate_product(source, request), Path(request.folder))


@pytest.mark.parametrize(
    ("data", "standard", "stored"),
    [
        (b"Plain\r\n", "7-Bit ASCII Text", b"Plain\r\n"),
        ("45°\n".encode(), "UTF-8 Text", "45°\n".encode()),
        ("45°\n".encode("latin-1"), "UTF-8 Text", "45°\n".encode()),
        ("45°\n".encode("utf-16"), "UTF-8 Text", "45°\n".encode()),
        (PNG, "PNG", PNG),
    ],
)
def test_a_plain_file_is_a_document_in_a_legal_encoding(tmp_path, data, standard, stored):
    new = valid(carried_file(tmp_path / ("A.PNG" if data == PNG else "A.TXT"), data))
    assert (new.texts("document_standard_id"), new.data()) == ([standard], stored)
    assert new.result.data == ("unchanged" if data == stored else "rewritten")


def test_a_pdf_that_is_not_pdf_a_is_ancillary(tmp_path):
    with pikepdf.new() as pdf:
        pdf.add_blank_page()
        pdf.save(tmp_path / "A.PDF")
    new = valid(carried_file(tmp_path / "A.PDF"))
    assert (new.result.product_class, len(new.found("format"))) == (ProductClass.ANCILLARY, 1)


def test_a_spice_kernel_keeps_its_label_as_a_comment_and_its_identity_as_an_alias(tmp_path):
    kernel = block("SPICE_KERNEL", KERNEL_TYPE="LEAPSECONDS")
    new = carry(write_product(tmp_path, b"KPL/LSK\n", kernel, file="A.TLS"))
    assert new.texts("comment") == [(tmp_path / "DATA.LBL").read_text().strip()]
    assert new.texts("alternate_id") == ["P-M-X-2-V1.0:P1"]


def test_a_description_too_long_for_a_citation_is_kept_whole(tmp_path):
    words = " ".join(["word"] * 1200)
    new = carry(write_product(tmp_path, b"12\r\n", table_of([b"12\r\n"], NUMBER), DESCRIPTION=f'"{words}"'))
    assert new.texts("Observation_Area/comment") == [words]


def test_a_spice_kernel_is_known_by_its_first_word(tmp_path):
    new = valid(carried_file(tmp_path / "A.TLS", b"KPL/LSK\n"))
    assert new.texts("SPICE_Kernel/kernel_type") + new.texts("encoding_type") == ["LSK", "Character"]


def test_a_file_of_no_known_format_is_ancillary_bytes(tmp_path):
    new = valid(carried_file(tmp_path / "A.EXE", bytes(range(256))))
    assert (new.result.product_class, new.values("FILE")) == (ProductClass.ANCILLARY, list(range(256)))


def test_an_empty_file_is_refused(tmp_path):
    assert carried_file(tmp_path / "A.TXT", b"").found("refused")


@pytest.mark.parametrize("padding", [b"", b"\r\n"])
def test_a_product_without_rows_keeps_its_label(tmp_path, padding):
    label = write_product(tmp_path, padding, table_of([b"12\r\n"], NUMBER, ROWS=0))
    new = carry(label)
    assert (new.result.product_class, new.data()) == (ProductClass.OBSERVATIONAL, label.read_bytes())
    assert "holds no data" in new.said("converted")
    assert "left out" in new.said("dropped") or (new.folder / "DATA.DAT").read_bytes() == padding
