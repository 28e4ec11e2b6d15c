"""Context products are looked up, and never guessed silently."""

import tomllib

import pytest
from lxml import etree

from pdsgate.migrate import migrate
from tests.support.deliveries import write_table
from tests.support.environment import run_pdsgate
from tests.support.epps_volume import write_volume
from tests.support.runs import codes, edit, snapshot

CONTEXT = "urn:nasa:pds:context:"


def carried(tmp_path, config=None, *, changes=(), **options):
    label = write_table(tmp_path / "in")
    for old, new in changes:
        edit(label, old, new)
    if config:
        (tmp_path / "config.toml").write_text(config)
        options["config"] = tmp_path / "config.toml"
    report = migrate(label, tmp_path / "out", **options)
    assert report.exit_status == 0
    doubts = [
        f.message
        for f in report.products[0].findings
        if (f.code, f.severity) == ("migrate.context", "warning")
    ]
    return etree.parse(tmp_path / "out" / "FLUX.xml"), " ".join(doubts)


def target_of(label):
    target = label.find(".//{*}Target_Identification")
    return target.findtext("{*}type"), target.findtext(".//{*}lid_reference")


@pytest.mark.parametrize(
    ("name", "kind", "lid", "is_sure"),
    [
        ("NEPTUNE", "Planet", "target:planet.neptune", True),
        ("TITAN", "Satellite", "target:satellite.saturn.titan", True),
        ("4 VESTA", "Asteroid", "target:asteroid.4_vesta", True),
        ("ASTEROID 4 VESTA", "Asteroid", "target:asteroid.4_vesta", False),
    ],
)
def test_a_target_gets_its_lid_and_type(tmp_path, schemas, name, kind, lid, is_sure):
    label, doubts = carried(tmp_path, changes=[("NEPTUNE", name)], schemas=schemas)
    assert target_of(label) == (kind, CONTEXT + lid)
    assert (name not in doubts) is is_sure


@pytest.mark.parametrize(
    ("name", "kind"), [("NOWHERE AT ALL", "Sky"), ("C/NOBODY (1900 A1)", "Comet"), ("1999 ZZ99", "Asteroid")]
)
def test_an_unknown_target_is_flagged_and_gets_no_lid(tmp_path, schemas, name, kind):
    label, doubts = carried(tmp_path, changes=[("NEPTUNE", name)], schemas=schemas)
    assert target_of(label) == (kind, None)
    assert name in doubts


@pytest.mark.parametrize(
    ("change", "is_sure"),
    [(("MAGNETOMETER", "TRIAXIAL FLUXGATE MAGNETOMETER"), True), (("TEST-X-FLUX", "VG2-N-MAG"), False)],
)
def test_an_instrument_is_sought_on_its_own_host(tmp_path, schemas, change, is_sure):
    label, doubts = carried(tmp_path, changes=[change], schemas=schemas)
    lids = [element.text for element in label.iter("{*}lid_reference") if ":instrument:" in element.text]
    assert lids == [f"{CONTEXT}instrument:vg2.mag"]
    assert ("MAGNETOMETER" not in doubts) is is_sure


def test_without_the_registered_list_every_name_is_flagged(tmp_path):
    label, doubts = carried(tmp_path)
    assert target_of(label) == ("Planet", None)
    assert doubts.count("could not be looked up") == 3


def test_the_config_decides(tmp_path):
    triton = f"{CONTEXT}target:satellite.neptune.triton"
    config = f"""
        bundle = {{ id = "flux", prefix = "urn:esa:psa", version = "2.0" }}
        data.processing_level = "Derived"
        target = [{{ label_name = "Neptune", lid = "{triton}", name = "Triton" }}]
        override = [{{ path = "*.LBL", within = ["TABLE"], keyword = "ROWS", value = 20 }}]
    """
    label, _ = carried(tmp_path, config, changes=[("ROWS = 20", "ROWS = 99")])
    assert target_of(label) == ("Satellite", triton)
    found = [
        label.findtext(f".//{{*}}{tag}") for tag in ("logical_identifier", "version_id", "processing_level")
    ]
    assert found == ["urn:esa:psa:flux:data:flux", "2.0", "Derived"]


def test_init_drafts_the_config_that_migrate_would_infer(tmp_path, schemas):
    volume = write_volume(tmp_path / "in", products=2, kinds=("FIPS_SCAN",))
    assert run_pdsgate("init", volume.root, "--schemas", schemas, cwd=tmp_path).returncode == 0
    text = (tmp_path / "pdsgate.toml").read_text()
    assert "# CHECK" in text
    assert tomllib.loads(text)["target"][0]["lid"] == f"{CONTEXT}target:planet.mercury"
    migrate(volume.root, tmp_path / "inferred", schemas=schemas)
    report = migrate(volume.root, tmp_path / "configured", schemas=schemas, config=tmp_path / "pdsgate.toml")
    assert codes(report, "error") == []
    assert snapshot(tmp_path / "configured" / "data") == snapshot(tmp_path / "inferred" / "data")


def test_init_keeps_label_text_as_text_and_overwrites_nothing(tmp_path):
    edit(write_table(tmp_path / "in"), '"NEPTUNE"', '"X\r\n[severity]\\\x1b"')
    assert run_pdsgate("init", "in", cwd=tmp_path).returncode == 0
    text = (tmp_path / "pdsgate.toml").read_text()
    assert "severity" not in tomllib.loads(text)
    assert run_pdsgate("init", "in", cwd=tmp_path).returncode == 2
    assert run_pdsgate("init", ".", cwd=tmp_path / "in").returncode == 2
    assert (tmp_path / "pdsgate.toml").read_text() == text
