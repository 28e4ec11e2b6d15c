"""NASA validate's spellings, its configuration file, and bad usage."""

import subprocess
import sys
from pathlib import Path

import pytest

from pdsgate.cli.nasa.flags import FLAGS, parse
from pdsgate.cli.nasa.main import run
from tests.support import pds4
from tests.support.environment import PROJECT


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("-v1", {"verbose": ["1"]}),
        ("-v 1", {"verbose": ["1"]}),
        ("--verbose=1", {"verbose": ["1"]}),
        ("-Rpds4.bundle", {"rule": ["pds4.bundle"]}),
        ("-progress 4", {"progressN": ["4"]}),
        ("-skip-context-validation", {"skip-context-validation": []}),
        ("-schema a.xsd -schematron a.sch", {"schema": ["a.xsd"], "schematron": ["a.sch"]}),
        ("-x a.xsd,b.xsd -x c.xsd d.xsd", {"schema": ["a.xsd", "b.xsd", "c.xsd", "d.xsd"]}),
        ("-x a.xsd a.xml", {"schema": ["a.xsd"], "target": ["a.xml"]}),
        ("a.xml -t b.xml,c.xml d -L e", {"target": ["a.xml", "b.xml", "c.xml", "d", "e"], "local": []}),
        ("-t a.xml, b.xml", {"target": ["a.xml", "b.xml"]}),
    ],
)
def test_spellings(line, expected):
    assert parse(line.split()) == expected


def test_a_name_that_exists_is_not_split(tmp_path):
    label = pds4.write(tmp_path / "one, two/a b.xml", "")
    assert parse(["-t", str(label)]) == {"target": [str(label)]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_command_line_wins_over_the_configuration_file(tmp_path, encoding):
    lines = [
        "# A comment",
        "validate.rule = pds4.bundle",
        "validate.target=a.xml, \\",
        "    b.xml",
        "validate.verbose: 3",
        "validate.local=true",
        "validate.allowUnlabeledFiles=false",
        "validate.ignoreProductValidation=TRUE",
    ]
    (config := tmp_path / "validate.properties").write_bytes("\r\n".join(lines).encode(encoding))
    assert parse(["-c", str(config), "-v1"]) == {
        "config": [str(config)],
        "rule": ["pds4.bundle"],
        "target": ["a.xml", "b.xml"],
        "verbose": ["1"],
        "local": [],
        "skip-product-validation": [],
    }


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--nonsense", "no flag --nonsense"),
        ("--skip a.xml", "could be any of"),
        ("a.xml -R", "needs a value"),
        ("a.xml -R pds5", "must be one of"),
        ("a.xml -E many", "whole number"),
        ("a.xml -x gone.xsd", "does not exist"),
        ("a.xml -c gone.txt", "cannot be read"),
        ("a.xml -c notes.txt", "validate.colour"),
        ("a.xml -C notes.txt", "catalog"),
        ("a.xml -M notes.txt", "not an MD5"),
        ("a.xml --add-context-products notes.txt", "not a list of context products"),
        ("a.xml -r gone/report.txt", "No such file"),
        ("-u", "downloads are off"),
        ("-L", "no target"),
    ],
)
def test_bad_usage_is_one_line_and_status_1(line, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("notes.txt").write_text("validate.colour=red")
    assert run(line.split()) == 1
    (message,) = capsys.readouterr().err.splitlines()
    assert words in message


def test_the_report_never_replaces_a_label(tmp_path, capsys):
    label = pds4.product(tmp_path)
    before = label.read_bytes()
    assert run(["-r", str(label), str(tmp_path)]) == 1
    assert label.read_bytes() == before
    assert "is a label" in capsys.readouterr().err


@pytest.mark.parametrize("arguments", [[], ["-h"], ["-V"]])
def test_help_and_version_exit_0(arguments, capsys):
    assert run(arguments) == 0
    assert "pdsgate-validate" in capsys.readouterr().out


def test_every_flag_is_documented():
    page = (PROJECT / "docs/nasa-validate.md").read_text()
    assert [flag.name for flag in FLAGS if f"--{flag.name}" not in page] == []


def test_the_installed_command(tmp_path):
    command = Path(sys.executable).with_name("pdsgate-validate")
    done = subprocess.run([command, tmp_path], capture_output=True, text=True)
    assert done.returncode == 1
    assert "error.execution.no_products_found" in done.stdout
    assert done.stdout.splitlines()[-1].startswith("Completed execution in")
