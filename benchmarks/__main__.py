"""Run the parts that the arguments name, or all, and print a table."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import PROJECT, WORK, Command, Cost, best, given

SHARED = PROJECT.parent / "shared"
PDSGATE = Path(sys.executable).with_name("pdsgate")
OUT = WORK / "out"
MOST_MEGABYTES = 300  # for any process of pdsgate
# A real store takes tens of milliseconds to answer, over a line with a limit. One on loopback does not.
S3_DELAY_SECONDS, S3_LINE_MEGABYTES = 0.03, 250


class Row(NamedTuple):
    work: str
    ours: str
    megabytes: float
    peer: str
    figure: float
    unit: str
    limit: float
    at_least: bool = False

    @property
    def is_met(self) -> bool:
        is_fast = self.figure >= self.limit if self.at_least else self.figure <= self.limit
        return is_fast and self.megabytes <= MOST_MEGABYTES

    def __str__(self) -> str:
        ours = f"{self.ours}, {self.megabytes:.0f} MB"
        result = f"{self.figure:.{2 if self.figure < 10 else 0}f} {self.unit}"
        target = f"at {'least' if self.at_least else 'most'} {self.limit:g}"
        if self.megabytes > MOST_MEGABYTES:
            target += f", and {MOST_MEGABYTES} MB"
        cells = self.work, ours, self.peer, result, target if self.is_met else f"**missed**: {target}"
        return f"| {' | '.join(cells)} |"


def time_row(work: str, ours: Cost, peer_name: str, peer_seconds: float, limit: float) -> Row:
    theirs, figure = f"{peer_name} {peer_seconds:.2f} s", ours.seconds / peer_seconds
    return Row(work, f"{ours.seconds:.2f} s", ours.megabytes, theirs, figure, "x the time", limit)


def peer(task: str, path: Path, count: int) -> Command:
    return [sys.executable, PROJECT / "benchmarks" / "peers.py", task, path, count]


def clear_output() -> None:
    shutil.rmtree(OUT, ignore_errors=True)


def against_md5sum(
    work: str,
    command: Command,
    data: Path,
    limit: float,
    before: Callable[[], None] = clear_output,
    rounds: int = 3,
) -> Row:
    """md5sum comes first, so that the file is in the page cache."""
    md5sum, ours = best(["md5sum", data], [PDSGATE, *command], rounds=rounds, before=before)
    return time_row(work, ours, "md5sum", md5sum.seconds, limit)


def per_product(work: str, folder: Path, count: int, task: str, source: Path, limit: float) -> Row:
    """The peer reads a sample, and its start-up is taken off. Ours is not."""
    sampled = 240
    ours, theirs, idle = best(
        [PDSGATE, "validate", folder], peer(task, source, sampled), peer(task, source, 0)
    )
    our_ms, their_ms = 1e3 * ours.seconds / count, 1e3 * (theirs.seconds - idle.seconds) / sampled
    name = task.removeprefix("read_with_")
    costs = f"{our_ms:.2f} ms", ours.megabytes, f"{name} {their_ms:.1f} ms"
    return Row(work, *costs, their_ms / our_ms, "x as fast", limit, True)


def tables() -> Iterator[Row]:
    for kind, name, limit in (("binary", "t.dat", 1.3), ("text", "t.tab", 2)):
        for standard, label in (("PDS3", "t.lbl"), ("PDS4", "t.xml")):
            command = ["validate", given(kind) / label]
            yield against_md5sum(f"validate 1 GB, {kind}, {standard}", command, given(kind) / name, limit)
    data = given("vax") / "t.dat"
    yield against_md5sum("validate 1 GB, VAX reals", ["validate", data.with_suffix(".lbl")], data, 1.3)
    (data,) = given("epps-text").glob("*.TAB")
    yield against_md5sum("validate 1 GB, text, EPPS status", ["validate", data.with_suffix(".LBL")], data, 2)


def delimited() -> Iterator[Row]:
    data = given("delimited") / "t.csv"
    reading = f"import pandas; pandas.read_csv({str(data)!r}, header=None)"
    ours, pandas = best([PDSGATE, "validate", data.with_suffix(".xml")], [sys.executable, "-c", reading])
    times = f"{ours.seconds:.2f} s", ours.megabytes, f"read_csv {pandas.seconds:.2f} s"
    yield Row("validate 250 MB, delimited", *times, pandas.seconds / ours.seconds, "x as fast", 1, True)
    yield against_md5sum("migrate 250 MB, delimited", ["migrate", data.with_suffix(".lbl"), OUT], data, 5)


def migration() -> Iterator[Row]:
    for kind, name in (("binary", "t.dat"), ("text", "t.tab")):
        command = ["migrate", given(kind) / "t.lbl", OUT]
        yield against_md5sum(f"migrate 1 GB, {kind}, with the proof", command, given(kind) / name, 4)


def vax() -> Iterator[Row]:
    data = given("vax") / "t.dat"
    command = ["migrate", data.with_suffix(".lbl"), OUT]
    yield against_md5sum("migrate 1 GB, VAX reals rewritten", command, data, 10, rounds=2)


def in_place() -> Iterator[Row]:
    for kind, name in (("binary", "t.dat"), ("text", "t.tab")):
        source = given(kind)

        def fresh_volume(source: Path = source, name: str = name) -> None:
            clear_output()
            OUT.mkdir()
            for file in ("t.lbl", name):
                os.link(source / file, OUT / file)

        command = ["migrate", OUT / "t.lbl", "--in-place"]
        yield against_md5sum(f"migrate 1 GB, {kind}, in place", command, source / name, 2, fresh_volume)


def labels() -> Iterator[Row]:
    corpus, rounds = SHARED / "corpus" / "labels", 5
    if not corpus.is_dir():
        print("labels: skipped, since there is no corpus beside the checkout", file=sys.stderr)
        return
    runs = (peer(f"parse_with_{tool}", corpus, n) for tool in ("pdsgate", "pdr") for n in (rounds, 0))
    costs = best(*runs)
    ours, pdr = ((busy.seconds - idle.seconds) / rounds for busy, idle in (costs[:2], costs[2:]))
    times = f"{ours:.2f} s", costs[0].megabytes, f"pdr {pdr:.2f} s"
    yield Row("read_label, real labels", *times, pdr / ours, "x as fast", 5, True)


def pds3_products() -> Iterator[Row]:
    volume = given("epps-5000")
    yield per_product(
        "validate 5,000 EPPS products, each", volume, 5000, "read_with_pdr", volume / "DATA", 30
    )


def pds4_products() -> Iterator[Row]:
    plain, bundle = given("pds4-2000"), given("epps-bundle") / "bundle"
    yield per_product("validate 2,000 PDS4 products, each", plain, 2000, "read_with_pds4_tools", plain, 3)
    yield per_product("the same, an EPPS bundle", bundle, 2000, "read_with_pds4_tools", bundle / "data", 3)


def start() -> Iterator[Row]:
    (epps,) = given("epps-1").glob("*.LBL")
    *costs, numpy = best(
        [PDSGATE, "validate", given("small") / "t.lbl"],
        [PDSGATE, "validate", epps],
        [sys.executable, "-c", "import numpy"],
        rounds=12,
    )
    for kind, ours in zip(("small", "EPPS"), costs, strict=True):
        times = f"{ours.seconds * 1e3:.0f} ms", ours.megabytes, f"import numpy {numpy.seconds * 1e3:.0f} ms"
        yield Row(f"validate one {kind} product", *times, ours.seconds / numpy.seconds, "x the time", 2.5)


def scaling() -> Iterator[Row]:
    commands = (
        [PDSGATE, "validate", given(name), "--format", "json"] for name in ("epps-50000", "epps-5000")
    )
    many, few = best(*commands, rounds=1)
    row = time_row("validate 50,000 products", many, "5,000 products", few.seconds, 12)
    yield row
    growth = many.megabytes - few.megabytes
    yield row._replace(peer=f"5,000 products {few.megabytes:.0f} MB", figure=growth, unit="MB more", limit=60)


def legacy() -> Iterator[Row]:
    for name, title, validating, migrating in (
        ("odr", "DSN ODR", 4, 15),
        ("isee3", "ISEE-3 EDR", 4, 15),
        ("wind", "WIND SMS", 10, 40),
    ):
        data = given(name) / "t.dat"
        yield against_md5sum(f"validate 100 MB, {title}", ["validate", data], data, validating, rounds=5)
        yield against_md5sum(f"migrate 100 MB, {title}", ["migrate", data, OUT], data, migrating, rounds=2)


def small_migration() -> Iterator[Row]:
    volume, bundle = given("epps-bundle") / "volume", given("epps-bundle") / "bundle"
    commands = ["migrate", volume, OUT], ["validate", volume], ["validate", bundle]
    ours, *checks = best(*([PDSGATE, *command] for command in commands), rounds=1, before=clear_output)
    both = sum(cost.seconds for cost in checks)
    yield time_row("migrate 2,000 EPPS products", ours, "validating source and bundle", both, 1.5)


def objects() -> Iterator[Row]:
    commands = ([PDSGATE, "migrate", given(f"objects-{count}") / "t.lbl", OUT] for count in (2000, 200))
    many, few = best(*commands, rounds=1, before=clear_output)
    yield time_row("migrate a label of 2,000 objects", many, "200 objects", few.seconds, 10)


@contextmanager
def far_away(port: int, *line: float) -> Iterator[int]:
    command = [sys.executable, "-m", "benchmarks.distance", str(port), *map(str, line)]
    with subprocess.Popen(command, cwd=PROJECT, stdout=subprocess.PIPE) as relay:
        try:
            yield int(relay.stdout.readline())
        finally:
            relay.kill()


def s3() -> Iterator[Row]:
    from tests.support.s3 import find_weed, running_server

    if not find_weed():
        print("s3: skipped, since SeaweedFS is absent; `make seaweedfs` installs it", file=sys.stderr)
        return
    clear_output()
    OUT.mkdir()
    with (
        running_server(OUT) as server,
        far_away(server.port, S3_DELAY_SECONDS) as delayed,
        far_away(server.port, S3_DELAY_SECONDS, S3_LINE_MEGABYTES) as limited,
    ):
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            del os.environ[name]
        for work, name, label in (
            ("500 MB, binary", "binary-500mb", "/t.lbl"),
            ("1,000 EPPS products", "epps-1000", ""),
        ):
            address = server.upload(given(name), name)
            download = peer("download", Path(address.removeprefix("s3://")), 16)
            lines = {
                f"validate from S3, {work}": server.port,
                f"the same, {S3_DELAY_SECONDS * 1e3:.0f} ms a request": delayed,
            }
            lines |= {f"the same, and {S3_LINE_MEGABYTES} MB/s": limited} if label else {}
            for title, port in lines.items():
                os.environ.update(server.variables(port))
                ours, theirs = best([PDSGATE, "validate", address + label], download, rounds=2)
                yield time_row(title, ours, "parallel download", theirs.seconds, 1.5)


def holding() -> Iterator[Row]:
    from benchmarks.holding import TARGET_MS, main_costs

    for work, volumes in (("pds3", 20), ("ledger", 20), ("pds4", 20), ("migrate", 10)):
        for title, milliseconds, *megabytes in main_costs(volumes, 1000, work):
            yield Row(
                title, f"{milliseconds:.3f} ms", max(megabytes), "", milliseconds, "ms a product", TARGET_MS
            )


PARTS = (
    tables, delimited, migration, in_place, vax, legacy, labels,
    pds3_products, pds4_products, small_migration, objects, start, scaling, s3, holding,
)  # fmt: skip


def main(wanted: list[str]) -> int:
    names = [part.__name__ for part in PARTS]
    if unknown := set(wanted) - set(names):
        sys.exit(f"no part is named {min(unknown)}; the parts are {', '.join(names)}")
    WORK.mkdir(parents=True, exist_ok=True)
    os.environ["PDSGATE_OFFLINE"] = "1"
    os.environ["PDSGATE_CACHE"] = str(WORK / "cache")
    if not Path(os.environ.setdefault("PDSGATE_SCHEMAS", str(SHARED / "schemas"))).is_dir():
        sys.exit("PDS4 labels need their schemas: point PDSGATE_SCHEMAS at a mirror")
    print("| Work | pdsgate | Peer | Result | Target |\n|---|---|---|---|---|")
    missed = 0
    for part in PARTS:
        if not wanted or part.__name__ in wanted:
            for row in part():
                print(row, flush=True)
                missed += not row.is_met
    clear_output()
    return 1 if missed else 0


sys.exit(main(sys.argv[1:]))
