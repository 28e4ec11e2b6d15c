"""The files that a label names: whether they are there, their names, and their formats."""

import os
import struct

import pytest

from tests.support import pds4
from tests.support.pds4_checks import codes, findings, only

JPEG = b"\xff\xd8\xff\xe0\0\x04ab\xff\xda\0\x02scan\xff\xd9"
PNG = b"\x89PNG\r\n\x1a\n" + bytes(20)


def box(kind, *content):
    return struct.pack(">I4s", 8 + sum(map(len, content)), kind) + b"".join(content)


def film(*handlers):
    tracks = (box(b"trak", box(b"mdia", box(b"hdlr", bytes(8), handler))) for handler in handlers)
    return box(b"ftyp", b"isom") + box(b"moov", *tracks)


def test_size_and_md5_are_compared(tmp_path, schemas):
    label = pds4.product(tmp_path, edits={'<file_size unit="byte">33': '<file_size unit="byte">34'})
    assert codes(label, schemas) == ["error file.size"]
    pds4.product(tmp_path).with_suffix(".dat").write_bytes(pds4.ROWS.replace(b"2.50", b"2.51"))
    assert codes(label, schemas) == ["error file.checksum"]


def test_a_missing_file_and_one_in_another_case(tmp_path, schemas):
    label = pds4.product(tmp_path)
    (tmp_path / "sample.dat").rename(tmp_path / "SAMPLE.DAT")
    found = only(label, schemas)
    assert found.code == "file.missing"
    assert "SAMPLE.DAT is there" in found.message


def test_a_pipe_is_not_opened(tmp_path, schemas):
    label = pds4.product(tmp_path)
    (tmp_path / "sample.dat").unlink()
    os.mkfifo(tmp_path / "sample.dat")
    assert "not a regular file" in only(label, schemas).message


def test_a_link_is_followed_within_the_given_folder_only(tmp_path, schemas):
    label = pds4.product(tmp_path / "in")
    (tmp_path / "in/sample.dat").rename(tmp_path / "in/real.dat")
    (tmp_path / "in/sample.dat").symlink_to("real.dat")
    assert codes(label, schemas) == []
    (tmp_path / "in/real.dat").rename(tmp_path / "real.dat")
    (tmp_path / "in/real.dat").symlink_to("../real.dat")
    assert codes(label, schemas) == ["error file.outside"]


@pytest.mark.parametrize(
    ("folder", "expected"),
    [("parts/", None), ("../", "error file.outside"), ("/parts/", "error file.absolute-path")],
)
def test_a_document_in_another_folder(tmp_path, schemas, folder, expected):
    label = pds4.document(tmp_path / "in", "a.txt", b"words", "7-Bit ASCII Text")
    for place in ("in/parts", "."):
        pds4.write(tmp_path / place / "a.txt", "words")
    path = f"<directory_path_name>{folder}</directory_path_name>"
    pds4.write(label, label.read_text(), {"<document_standard": f"{path}<document_standard"})
    assert [code for code in codes(label, schemas) if " file." in code] == [expected] * bool(expected)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("a b.xml", "error name.forbidden"),
        ("_a.xml", "error name.forbidden"),
        ("aux.xml", "error name.forbidden"),
        ("collection_a.xml", "warning name.reserved"),
        ("auxiliary.v1.xml", None),
    ],
)
def test_the_name_of_a_label(tmp_path, schemas, name, expected):
    assert codes(pds4.product(tmp_path).rename(tmp_path / name), schemas) == [expected] * bool(expected)


@pytest.mark.parametrize(
    ("name", "data", "standard", "words"),
    [
        ("a.jpg", JPEG, "JPEG", None),
        ("a.jpg", JPEG + bytes(100), "JPEG", None),
        ("a.jpg", JPEG[:-2], "JPEG", "cut short"),
        ("a.jpg", PNG, "JPEG", "starts like PNG"),
        ("a.png", PNG, "PNG", None),
        ("a.png", b"", "PNG", "empty"),
        ("a.png", PNG.replace(b"\r\n", b"\n"), "PNG", "starts with the bytes"),
        ("a.gif", PNG, "PNG", "whose files end in .png"),
        ("a.tif", b"II*\0" + bytes(9), "TIFF", None),
    ],
)
def test_pictures(tmp_path, schemas, name, data, standard, words):
    found = findings(pds4.browse(tmp_path, name, data, standard), schemas)
    assert [words in each.message for each in found] == [True] * bool(words)


@pytest.mark.parametrize(
    ("name", "data", "standard", "words"),
    [
        ("a.wav", b"RIFF\4\0\0\0WAVE", "WAV", None),
        ("a.wav", b"RIFF\4\0\0\0AVI ", "WAV", "starts with the bytes"),
        ("a.mp4", film(b"vide"), "MP4/H.264", None),
        ("a.mp4", film(b"soun", b"vide"), "MP4/H.264/AAC", None),
        ("a.mp4", film(b"vide"), "MP4/H.264/AAC", "no audio track"),
        ("a.mp4", film(b"vide")[:-3], "MP4/H.264", "no video track"),
        ("a.mp4", b"plain words, no film", "MP4/H.264", "no MP4 boxes"),
    ],
)
def test_sound_and_films(tmp_path, schemas, name, data, standard, words):
    label = pds4.browse(
        tmp_path, name, data, standard, "Encoded_Audio" if standard == "WAV" else "Encoded_Video"
    )
    found = [each for each in findings(label, schemas) if each.code.startswith("file.")]
    assert [(each.severity, words in each.message) for each in found] == [("error", True)] * bool(words)


@pytest.mark.parametrize(
    ("kind", "form", "text"), [("ASCII_Integer", "%-3d", b"1  "), ("ASCII_String", "%+3s", b"abc")]
)
def test_a_sign_that_the_type_forbids_in_a_format(tmp_path, schemas, kind, form, text):
    layout = pds4.table("Character", 1, 5, pds4.field("Character", "x", kind, 1, 3, field_format=form))
    assert "error column.format" in codes(pds4.product(tmp_path, layout, data=text + b"\r\n"), schemas)


@pytest.mark.parametrize(("location", "padded"), [(1, True), (2, False)])
def test_a_group_that_ends_with_unused_bytes(tmp_path, schemas, location, padded):
    group = pds4.group("Binary", 2, 1, 6, pds4.field("Binary", "x", "UnsignedMSB2", location, 2))
    label = pds4.product(tmp_path, pds4.table("Binary", 1, 6, group), data=b"abcdef")
    assert codes(label, schemas) == []
    assert ("info group.padding" in codes(label, schemas, infos=True)) == padded
