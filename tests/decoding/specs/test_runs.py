"""Many records at once, and results that are looked up, give what the plain ways give."""

import errno
import io
from random import Random

import pytest

from pdsgate.decoding.specs import look_up, reading, runs, walk
from pdsgate.migrate import migrate
from pdsgate.migrate.proof.spec import framing as proof
from pdsgate.storage import Location
from tests.support.legacy import isee3, odr
from tests.support.migration import attempt
from tests.support.specs import decoded, findings, patched, result_of, saved


def reading_of(folder, data, spec=None):
    found = result_of(folder, data, spec).findings
    return [(each.code, each.offset, each.message, each.count) for each in found], decoded(folder, data, spec)


def assert_runs_do_not_show(folder, monkeypatch, files, spec=None):
    taken, honest = [], walk.RecordWalk._run

    def counted(*given):
        taken.append(run := honest(*given))
        return run

    monkeypatch.setattr(walk.RecordWalk, "_run", counted)
    in_runs = [reading_of(folder, data, spec) for data in files]
    assert max(len(run.records) for run in taken if run) > 5
    monkeypatch.setattr(walk.RecordWalk, "_run", lambda *_: None)
    assert [reading_of(folder, data, spec) for data in files] == in_runs
    assert any(found for found, _ in in_runs)


def read_in_batches_of(size, monkeypatch):
    monkeypatch.setattr(reading, "BATCH_BYTES", size)
    for name, share in {
        "CHOOSING_BYTES": size // 8,
        "LARGEST_BATCH": size,
        "BATCH_MEMORY": 10 * size,
    }.items():
        monkeypatch.setattr(proof, name, share)


def migration_errors(folder, data, spec=None):
    spec = spec and str(saved(folder, spec, "own.toml"))
    (result,) = migrate(saved(folder, data), folder / "out", spec=spec, jobs=1).products
    assert list((folder / "out").rglob("*.dat"))
    return [found.message for found in result.findings if found.severity == "error"]


@pytest.mark.parametrize("form", ["bare", "sfdu"])
def test_guessed_records_of_one_size_end_at_damage(tmp_path, monkeypatch, form):
    sample = odr.encode(70, form=form)
    data, at = sample.data, sample.of("record")[60].offset
    files = [data[: at + 200] + data[at + 203 :], patched(data, at, bytes(170)), data[:-1]]
    assert_runs_do_not_show(tmp_path, monkeypatch, files)


CLUED = """
spec_version = 2
name = "own"
order = [{ repeat = "some", index = "PART", records = ["head", { repeat = "any", records = ["body"] }] }]
[[record]]
name = "head"
clues = [{ offset = 1, size = 2, min = 500, max = 600, weight = 2 }, { offset = 3, size = 9, each = "zero" }]
need = 2
size = 12
[[record]]
name = "body"
clues = [{ text = "B" }]
size = 12
[[table]]
name = "body"
record = "body"
fields = [{ at = 11, name = "X", max = 250, severity = "warning" }]
"""
BODIES = [b"B" + bytes(10) + bytes([number]) for number in range(256)]
HEAD_LIKE_A_BODY = b"B\2\0" + bytes(9)


def test_a_guess_ends_at_a_record_that_fits_another_kind_better(tmp_path, monkeypatch):
    data = b"".join(HEAD_LIKE_A_BODY + b"".join(BODIES[:count]) for count in (256, 3, 40, 0, 100))
    assert decoded(tmp_path, data, CLUED)["body"]["PART"] == [0] * 256 + [1] * 3 + [2] * 40 + [4] * 100
    assert migration_errors(tmp_path, data, CLUED) == []
    assert_runs_do_not_show(tmp_path, monkeypatch, [data], CLUED)


TAGGED = """
spec_version = 2
name = "own"
{framing}
order = [{{ repeat = "some", index = "PART", records = ["a", {{ repeat = "some", records = ["b"] }}] }}]
[[record]]
name = "a"
tag = "{a}"
sizes = [5, 8]
[[record]]
name = "b"
tag = "{b}"
sizes = {{ min = 4, max = 40, step = 3 }}
[[table]]
name = "t"
record = "b"
repeat = "fill"
fields = [{{ name = "X" }}]
"""


def prefixed(length):
    return f'framing = "length-prefixed"\nlength = {{ {length} }}'


def padded(data):
    return len(data).to_bytes(2, "little") + data + bytes(len(data) % 2)


def segmented(body):
    return (
        padded(b"\3\0" + body) if len(body) < 30 else padded(b"\1\0" + body[:9]) + padded(b"\2\0" + body[9:])
    )


FRAMES = {
    'framing = "vms-variable"': padded,
    'framing = "vms-segmented"': segmented,
    'framing = "unix-fortran"': lambda body: len(body).to_bytes(4) + body + len(body).to_bytes(4),
    prefixed("size = 1"): lambda body: bytes([len(body)]) + body,
    prefixed("size = 3, spare = 1, counts_itself = true, align = 4"): lambda body: (
        (len(body) + 4).to_bytes(3) + b"\xff" + body + bytes(-len(body) % 4)
    ),
}


@pytest.mark.parametrize(
    ("framing", "tags"), list(zip(FRAMES, ["A B", "AA AB", "AAA AAB"] * 2, strict=False))
)
def test_framed_records_of_many_sizes(tmp_path, monkeypatch, framing, tags):
    (a, b), frame, chance = tags.split(), FRAMES[framing], Random(framing)
    spec = TAGGED.format(framing=framing, a=a, b=b)
    bodies = [
        a.encode().ljust(chance.choice([5, 8]))
        if at % 9 == 0
        else b.encode().ljust(4 + 3 * chance.randrange(11))
        for at in range(89)
    ]
    bodies[40] = (b.encode() + frame(bodies[0])).ljust(28)  # what looks like a frame lies within a record
    frames = [frame(body) for body in bodies]
    data = b"".join(frames)
    assert bytes(decoded(tmp_path, data, spec)["t"]["X"]) == b"".join(
        body for at, body in enumerate(bodies) if at % 9
    )
    read_in_batches_of(300, monkeypatch)
    assert migration_errors(tmp_path, data, spec) == []
    monkeypatch.undo()
    monkeypatch.setattr(runs, "_SCANNED_BYTES", 400)
    strangers = frames[0], frame(b.encode().ljust(6)), frames[1][:-1] + b"?", frames[1][:-1]
    files = [b"".join([*frames[:28], stranger, *frames[28:]]) for stranger in strangers]
    assert_runs_do_not_show(tmp_path, monkeypatch, files, spec)


def long_edr():
    data = isee3.encode(2, filler=1).data
    record = len(data) // 3
    return data[:record] + data[record : 2 * record] * 150 + data


def test_a_migration_in_many_batches_with_large_blocks(tmp_path, monkeypatch):
    read_in_batches_of(1_000_000, monkeypatch)
    assert migration_errors(tmp_path, long_edr()) == []


@pytest.mark.parametrize("records_in_a_round", [runs.LEAST_KEPT_ROUND - 2, runs.LEAST_KEPT_ROUND + 2])
def test_a_round_that_differs_from_those_before_is_followed_anew(tmp_path, monkeypatch, records_in_a_round):
    head, body = b"\5A1234", b"\4B123"
    usual = head + body * (records_in_a_round - 1)
    files = [
        usual * 20 + odd + usual * 20 for odd in (head + body, head, head + head + body * 40, usual[:-2])
    ]
    spec = TAGGED.format(framing=prefixed("size = 1"), a="A", b="B")
    assert_runs_do_not_show(tmp_path, monkeypatch, files, spec)


def test_the_proof_parts_records_that_have_more_rows_than_those_before(tmp_path, monkeypatch):
    read_in_batches_of(800, monkeypatch)
    spec = TAGGED.format(framing=prefixed("size = 1"), a="A", b="B")
    assert migration_errors(tmp_path, b"\5A1234\4B123" * 20 + (b"\x28B" + bytes(range(39))) * 30, spec) == []


def test_a_block_that_cannot_be_written_fails_the_migration(tmp_path, monkeypatch):
    class Full(io.BytesIO):
        def write(self, _):
            raise OSError(errno.ENOSPC, "No space left on device")

    def create(path, mode, honest=Location.create):
        return Full() if path.name.endswith("events.dat") else honest(path, mode)

    monkeypatch.setattr(Location, "create", create)
    with pytest.raises(OSError, match="No space"):
        attempt(saved(tmp_path, long_edr()))
    assert not list(tmp_path.rglob("*events.dat"))


FORMULA = """
spec_version = 2
name = "own"
[[record]]
name = "r"
size = 4
[[table]]
name = "t"
record = "r"
fields = [
  { name = "CODE", fill = 7 },
  { name = "OTHER" },
  { name = "WORD", size = 2 },
  { name = "ODD", value = "only_if(OTHER % 2 == 1, OTHER != 9)" },
  { name = "TABLED", value = "(CODE << 23) - 3 if ODD and CODE > 4 else 200 // (CODE - 2)", fill = -1 },
  { name = "TOO_WIDE", value = "(CODE - OTHER) * (CODE + OTHER) + 1", fill = -1 },
  { name = "NARROW", value = "(WORD & 0x1F000) + (WORD >> 3) + (WORD >> 70) - OTHER + (OTHER < 300)" },
]
"""


def test_a_formula_is_looked_up_with_its_unknown_values(tmp_path, monkeypatch):
    data = b"".join(bytes([code, other, 255 - code, code]) for code in range(256) for other in (8, 9, 11))
    table = decoded(tmp_path, data, FORMULA)["t"]
    assert table["TABLED"][6:9] == [-1] * 3  # a division by zero
    assert table["TABLED"][12:15] == [100] * 3  # ODD does not matter, and may be unknown
    assert table["TABLED"][21:24] == [-1] * 3  # a fill
    assert table["TABLED"][-3:] == [0, -1, (255 << 23) - 3]
    assert (table["TOO_WIDE"][0], table["NARROW"][0]) == (-63, 0xF000 + (0xFF00 >> 3) - 8 + 1)
    assert migration_errors(tmp_path, data, FORMULA) == []
    monkeypatch.setattr(look_up, "MOST_BITS", 0)
    assert decoded(tmp_path, data, FORMULA)["t"] == table


def test_a_condition_does_not_see_the_next_record(tmp_path):
    spec = TAGGED.format(framing=prefixed("size = 1"), a="A", b="B").replace('repeat = "fill"', 'when = "X"')
    spec = spec.replace('{ name = "X" }', '{ at = 3, name = "Y" }, { name = "X" }')
    assert findings(tmp_path, b"\5A1234\4B123\4B123", spec) == []
    assert findings(tmp_path, b"\5A1234\4B123\4B123", spec.replace('"X"\n', '"Y"\n')) == [
        ("record.framing", 6)
    ]
