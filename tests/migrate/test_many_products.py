"""Products that are migrated together, or share a format file, get what each would get alone."""

import errno

import pytest

from pdsgate import PdsgateError
from pdsgate.migrate import migrate, product, steps
from pdsgate.migrate.plan import meaning
from pdsgate.migrate.publish.output import OutputFolder
from tests.support.deliveries import COLUMNS, write_table
from tests.support.epps_volume import write_volume
from tests.support.runs import codes

CELLS = {  # each calls for another plan of the same two columns
    "A": "  12,  0.125",
    "B": " 1.5,  0.125",
    "C": " UNK,  0.125",
    "D": "  12,1.0D+02",
    "E": '"12",  0.125',
    "F": "  12,  0.250",
}


def write_sharing(folder, names):
    for name in names:
        write_table(folder, name, columns='^STRUCTURE = "C.FMT"\n')
        (folder / f"{name}.TAB").write_bytes(f"{CELLS[name]}\r\n".encode() * 20)
    columns = COLUMNS.replace("  DESCRIPTION", '  UNIT = "SECOND"\n  FORMAT = "I4"\n  DESCRIPTION')
    (folder / "C.FMT").write_bytes(columns.replace("\n", "\r\n").encode())
    return folder


def outcomes(report, out):
    return {
        each.path: (each.to_json(), [(out / name).read_text() for name in each.outputs])
        for each in report.products
    }


@pytest.mark.parametrize("kept_fields", [True, False])
def test_products_that_share_a_format_file_are_each_typed_by_their_own_cells(
    tmp_path, monkeypatch, kept_fields
):
    if not kept_fields:
        monkeypatch.setattr(meaning, "_retyped_once", meaning._retyped_once.__wrapped__)
    report = migrate(write_sharing(tmp_path / "all", CELLS), tmp_path / "out", jobs=1)
    together, alone = outcomes(report, tmp_path / "out"), {}
    for name in CELLS:
        out = tmp_path / f"out_{name}"
        alone |= outcomes(migrate(write_sharing(tmp_path / name, [name]), out, jobs=1), out)
    assert together == alone
    assert report.migration.migrated == len(CELLS)
    assert (
        len({labels[0].partition("<Record_")[2].partition("</Record_")[0] for _, labels in alone.values()})
        > 3
    )


def test_the_size_of_a_group_changes_nothing(tmp_path, monkeypatch):
    volume = write_volume(tmp_path / "volume", products=40).root
    together = outcomes(migrate(volume, tmp_path / "together", jobs=1), tmp_path / "together")
    monkeypatch.setattr(steps, "GROUP_PRODUCTS", 1)
    assert together == outcomes(migrate(volume, tmp_path / "alone", jobs=1), tmp_path / "alone")


@pytest.mark.parametrize(
    ("limit", "value", "staged_at_first"),
    [("GROUP_PRODUCTS", 2, 2), ("GROUP_PRODUCTS", 3, 3), ("GROUP_BYTES", 560, 2), ("GROUP_BYTES", 561, 3)],
)
def test_a_group_is_published_before_the_next_is_begun(tmp_path, monkeypatch, limit, value, staged_at_first):
    staged, publish = [], OutputFolder.publish

    def count_and_publish(output, files):
        staged.append(len(list(output.staging.entries())))
        publish(output, files)

    monkeypatch.setattr(OutputFolder, "publish", count_and_publish)
    monkeypatch.setattr(steps, limit, value)
    monkeypatch.setattr(steps, "_GROUP_SECONDS", 300)
    migrate(write_sharing(tmp_path / "in", CELLS), tmp_path / "out", jobs=1)
    assert staged[0] == staged_at_first


def failing_for_b(monkeypatch, error):
    prove = product.prove_coverage

    def fail(source, parts):
        if source.path.stem == "B":
            raise error
        prove(source, parts)

    monkeypatch.setattr(product, "prove_coverage", fail)


def test_trouble_in_a_late_step_costs_one_product_of_the_group(tmp_path, monkeypatch):
    failing_for_b(monkeypatch, ZeroDivisionError())
    report = migrate(write_sharing(tmp_path / "in", "ABF"), tmp_path / "out", jobs=1)
    assert codes(report, "error") == ["run.internal-error"]
    assert [bool(each.outputs) for each in report.products] == [True, False, True]
    assert not list((tmp_path / "out").rglob("B.*"))


def test_a_full_disk_stops_the_whole_group_and_the_run_resumes(tmp_path, monkeypatch):
    source, out = write_sharing(tmp_path / "in", "ABF"), tmp_path / "out"
    with monkeypatch.context() as full:
        failing_for_b(full, OSError(errno.ENOSPC, "No space left on device"))
        with pytest.raises(PdsgateError, match="No space left"):
            migrate(source, out, jobs=1)
    assert not [path for path in out.rglob("*") if path.suffix in (".TAB", ".xml")]
    assert migrate(source, out, jobs=1).migration.migrated == 3
