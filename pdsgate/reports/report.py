"""The outcome of a run, kept in path order, and how it is saved in each format."""

import json
import operator
import os
import pickle
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, astuple, dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Literal, NamedTuple, Protocol, TextIO, TypeVar, overload

from pdsgate.model.errors import PdsgateError, UsageError
from pdsgate.model.findings import Finding, Severity
from pdsgate.model.options import Plugin
from pdsgate.model.release import EarlierProduct, ReleaseChanges
from pdsgate.model.results import (
    MigrationTotals,
    OtherFile,
    ProductResult,
    Status,
)
from pdsgate.reports.overall import Overall, by_label, status_with
from pdsgate.reports.volumes import TOP, VolumeRow, VolumeVerdict, innermost, paths_below
from pdsgate.storage import Location, PathLike
from pdsgate.storage.database import scratch_database

_ENTERED_TOGETHER = 128
_PACKED_TOGETHER = 1000
_READ_TOGETHER = 250  # and drawn as one batch by the HTML report's script

REPORT_VERSION = 1
Action = Literal["validate", "migrate"]
SpooledRow = tuple[bytes, str, bool, str]  # a product's path, status, whether it has findings, and JSON


_Answer = TypeVar("_Answer")


class Spread(Protocol):
    """Has each function called, perhaps in another process, and gives the answers in order."""

    def __call__(self, works: Iterable[Callable[[], _Answer]]) -> Iterator[_Answer]: ...


def in_turn(works: Iterable[Callable[[], _Answer]]) -> Iterator[_Answer]:
    return (work() for work in works)


class ProductLot(NamedTuple):
    """Products that follow each other in a report, not yet read, and so cheap to send to a worker."""

    paths: list[str]
    records: list[str]

    def products(self) -> Iterator[ProductResult]:
        return (ProductResult.from_json(json.loads(text)) for text in self.records)


class Spool(Sequence[ProductResult]):
    def __init__(self) -> None:
        self._database = scratch_database(
            "CREATE TABLE results (path BLOB, status TEXT, has_findings INT, record TEXT);"
            "CREATE INDEX by_path ON results (path)",
            self,
        )
        self._length = 0
        self._waiting: list[SpooledRow] = []

    def append(self, result: ProductResult) -> None:
        record = json.dumps(result.to_json())
        self._waiting.append((os.fsencode(result.path), result.status.value, bool(result.findings), record))
        self._length += 1
        # A result with findings may be large, so it does not wait.
        if result.findings or len(self._waiting) >= _ENTERED_TOGETHER:
            self._enter_waiting()

    def _enter_waiting(self) -> None:
        waiting, self._waiting = self._waiting, []
        self._database.executemany("INSERT INTO results VALUES (?, ?, ?, ?)", waiting)

    def packed(self) -> Iterator[bytes]:
        """The results in compressed lots, for ``extend_packed`` in another process of the same run."""
        self._enter_waiting()
        rows = self._database.execute("SELECT * FROM results ORDER BY rowid")
        while lot := rows.fetchmany(_PACKED_TOGETHER):
            yield zlib.compress(pickle.dumps(lot), 1)

    def extend_packed(self, lots: Iterable[bytes]) -> None:
        for lot in lots:
            rows = pickle.loads(zlib.decompress(lot))
            self._waiting += rows
            self._length += len(rows)
            self._enter_waiting()

    def statuses_below(self, folder: str) -> Counter[Status]:
        self._enter_waiting()
        query = "SELECT status, count(*) FROM results {} GROUP BY status"
        if folder == TOP:
            rows = self._database.execute(query.format(""))
        else:
            rows = self._database.execute(query.format("WHERE path > ? AND path < ?"), paths_below(folder))
        return Counter({Status(status): number for status, number in rows})

    def json_texts(self, skip: int = 0) -> Iterator[str]:
        return self._records("ORDER BY path, rowid LIMIT -1 OFFSET ?", skip)

    def with_findings(self) -> Iterator[ProductResult]:
        texts = self._records("WHERE has_findings ORDER BY path, rowid")
        return (ProductResult.from_json(json.loads(text)) for text in texts)

    def with_reasons(self) -> Iterator[ProductResult]:
        """Those that a dry run says why it would rewrite."""
        texts = self._records("""WHERE instr(record, '"reasons": ["') ORDER BY path, rowid""")
        return (ProductResult.from_json(json.loads(text)) for text in texts)

    def lots(self, *, only_with_findings: bool = False) -> Iterator[ProductLot]:
        self._enter_waiting()
        query = "SELECT path, record FROM results WHERE has_findings >= ? ORDER BY path, rowid"
        rows = self._database.execute(query, (only_with_findings,))
        while lot := rows.fetchmany(_READ_TOGETHER):
            yield ProductLot([os.fsdecode(path) for path, _ in lot], [record for _, record in lot])

    def at(self, path: str) -> ProductResult | None:
        text = next(self._records("WHERE path = ?", os.fsencode(path)), None)
        return ProductResult.from_json(json.loads(text)) if text else None

    def _records(self, clauses: str, *values: int | bytes) -> Iterator[str]:
        if self._waiting:
            self._enter_waiting()
        for (record,) in self._database.execute(f"SELECT record FROM results {clauses}", values):
            yield record

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[ProductResult]:
        return (ProductResult.from_json(json.loads(text)) for text in self.json_texts())

    @overload
    def __getitem__(self, index: int) -> ProductResult: ...
    @overload
    def __getitem__(self, index: slice) -> list[ProductResult]: ...
    def __getitem__(self, index: int | slice) -> ProductResult | list[ProductResult]:
        if isinstance(index, slice):
            return [self[position] for position in range(self._length)[index]]
        return ProductResult.from_json(json.loads(next(self.json_texts(range(self._length)[index]))))


@dataclass
class Summary:
    """The counts of a run. Waived findings count under ``waived`` alone."""

    products: int = 0
    passed: int = 0
    failed: int = 0
    incomplete: int = 0
    errors: int = 0
    warnings: int = 0
    infos: int = 0
    waived: int = 0


class ReportPart(NamedTuple):
    """Some products of a report, in a form that another report takes in without reading each."""

    lots: list[bytes]
    summary: Summary
    unchecked: Counter[Severity]
    data_bytes: int
    reused: int | None


class Report:
    """The result of ``validate`` or ``migrate``. Use ``save`` or ``to_json`` to get it in a report format.

    Attributes
    ----------
    exit_status
        The status with which the command would exit. 0 means that the run passed.
    summary
        The numbers of ``products``, of those ``passed``, ``failed`` and ``incomplete``, and of
        ``errors``, ``warnings``, ``infos`` and ``waived`` findings.
    products
        A sequence of ``ProductResult``, in path order. A long one is kept on disk.
    findings
        The findings about the volume or bundle as a whole.
    release
        With ``previous``: the ``changes`` since that release, and the number of labels ``unchanged``.
    volumes
        A row for each volume or bundle, in path order: its ``path``, and the numbers of its ``products``
        and of those ``passed``, ``failed`` and ``incomplete``.
    root
        The folder that holds all the targets. Paths in the report are relative to it.
    """

    def __init__(
        self, root: PathLike, action: Action = "validate", fail_on: Severity = Severity.ERROR
    ) -> None:
        self.location = Location.of(root)
        self.action = action
        self.fail_on = fail_on
        self.summary = Summary()
        self.findings: list[Finding] = []  # about the delivery as a whole
        self.products = Spool()
        self._volumes: dict[str, VolumeRow] = {}
        self.migration: MigrationTotals | None = None
        self.other_files: list[OtherFile] = []  # of a migration
        self.release: ReleaseChanges | None = None
        self.earlier_products: list[
            EarlierProduct
        ] = []  # whose identifiers stay theirs, though not in this run
        self.not_migrated = 0
        self._unchecked: Counter[Severity] = Counter()  # checks that could not run, and were not waived
        self.reused: int | None = None  # results taken from a ledger, if there is one
        self.data_bytes = 0
        self.seconds = 0.0
        self.spread: Spread = in_turn  # while there are workers, they read the products
        self.plugins: tuple[Plugin, ...] = ()  # whose rules the HTML report explains

    @property
    def root(self) -> Path:
        return Path(self.location)

    def add_product(self, result: ProductResult) -> None:
        self.products.append(result)
        status = result.status
        self.summary.products += 1
        self.summary.passed += status is Status.PASSED
        self.summary.failed += status is Status.FAILED
        self.summary.incomplete += status is Status.INCOMPLETE
        self._count(result.findings)

    def add_findings(self, findings: Iterable[Finding]) -> None:
        new = list(findings)
        self.findings += new
        self._count(new)

    def as_part(self) -> ReportPart:
        lots = list(self.products.packed())
        return ReportPart(lots, self.summary, self._unchecked, self.data_bytes, self.reused)

    def merge(self, part: ReportPart) -> None:
        self.products.extend_packed(part.lots)
        self.summary = Summary(*map(operator.add, astuple(self.summary), astuple(part.summary)))
        self._unchecked += part.unchecked
        self.data_bytes += part.data_bytes
        if part.reused:
            self.reused = (self.reused or 0) + part.reused

    def count_volumes(self, folders: Iterable[str]) -> None:
        """Give each of these folders a row. Call it once every product has been added."""
        below = {folder: self.products.statuses_below(folder) for folder in sorted(folders, key=os.fsencode)}
        own = {folder: statuses.copy() for folder, statuses in below.items()}
        for folder, statuses in below.items():
            if folder != TOP and (outer := innermost(folder.rpartition("/")[0], own)):
                own[outer] -= statuses
        self._volumes = {folder: VolumeRow.of(folder, statuses) for folder, statuses in own.items()}

    @property
    def volumes(self) -> list[VolumeRow]:
        return list(self._volumes.values())

    @property
    def is_holding(self) -> bool:
        """Whether the volumes need telling apart. They do not where the report is of one volume alone."""
        return len(self._volumes) > (TOP in self._volumes)

    def volume_at(self, path: str | None) -> str | None:
        """The volume of a holding in which a product or a finding's file lies."""
        return innermost(path, self._volumes) if path and self.is_holding else None

    def findings_by_volume(self) -> dict[str | None, list[Finding]]:
        """``findings`` for each volume of a holding. Under None are those of no one volume."""
        shares: dict[str | None, list[Finding]] = {None: []}
        shares.update((folder, []) for folder in self._volumes if self.is_holding)
        for finding in self.findings:
            shares[self.volume_at(finding.file)].append(finding)
        return shares

    def volume_verdicts(self) -> list[VolumeVerdict]:
        """One for each volume of a holding."""
        shares = self.findings_by_volume().items()
        return [VolumeVerdict(self._volumes[folder], findings) for folder, findings in shares if folder]

    def _count(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            if finding.unchecked and finding.waived is None:
                self._unchecked[finding.severity] += 1
            if finding.waived is not None:
                self.summary.waived += 1
            elif finding.severity is Severity.ERROR:
                self.summary.errors += 1
            elif finding.severity is Severity.WARNING:
                self.summary.warnings += 1
            else:
                self.summary.infos += 1

    @property
    def exit_status(self) -> int:
        """0: all is well. 1: findings reach ``fail_on``, or a product was not migrated. 3: incomplete."""
        summary = self.summary
        if summary.errors or self.not_migrated or (summary.warnings and self.fail_on is Severity.WARNING):
            return 1
        if self.action == "migrate":
            return 0
        return 3 if self._unchecked else 0

    def overall(self) -> Overall:
        """The figures that the text and HTML reports state."""
        summary, statuses = self.summary, {}
        products = Counter({status: getattr(summary, status.value) for status in Status})
        for path, pointing in sorted(by_label(self.findings).items()):
            if (product := self.products.at(path)) and (
                status := status_with(product, pointing)
            ) != product.status:
                statuses[path] = status
                products.update({status: 1, product.status: -1})
        warnings, infos = self._unchecked[Severity.WARNING], self._unchecked[Severity.INFO]
        passed, failed, incomplete = (products[status] for status in Status)
        return Overall(passed, failed, incomplete, summary.warnings - warnings, warnings + infos, statuses)

    @property
    def extra(self) -> dict[str, Any]:
        """The keys that a migration adds to the JSON report."""
        others = [file.to_json() for file in self.other_files]
        return {"migration": self.migration.to_json(), "other_files": others} if self.migration else {}

    def head_json(self) -> dict[str, Any]:
        """All of the JSON report but its products."""
        earlier = [product.to_json() for product in self.earlier_products]
        reuse = {} if self.reused is None else {"reused": self.reused}
        return {
            "report_version": REPORT_VERSION,
            "action": self.action,
            "summary": asdict(self.summary),
            "overall": self.overall().to_json(),
            **reuse,
            **self.extra,
            **({"release": self.release.to_json()} if self.release else {}),
            **({"earlier_products": earlier} if earlier else {}),
            "volumes": [row._asdict() for row in self.volumes],
            "findings": [self.whole_finding_json(finding) for finding in self.findings],
        }

    def whole_finding_json(self, finding: Finding) -> dict[str, Any]:
        """One of ``findings``, with its volume if the report is of a holding."""
        volume = self.volume_at(finding.file)
        return finding.to_json() | ({"volume": volume} if volume else {})

    def to_json(self) -> dict[str, Any]:
        """The JSON report as plain data, all in memory."""
        return self.head_json() | {"products": [product.to_json() for product in self.products]}

    def save(self, path: str | Path) -> None:
        """Write the report in the format that the extension names. The file appears whole or not at all."""
        save_report(self, Path(path))


Writer = Callable[[Report, TextIO], None]


class ReportFormat(NamedTuple):
    extension: str
    media_type: str
    writer: str  # "module:function", which is imported only when it is used


FORMATS = {
    "json": ReportFormat(".json", "application/json", "pdsgate.reports.json_report:write_json"),
    "html": ReportFormat(".html", "text/html", "pdsgate.reports.html_report:write_html"),
    "csv": ReportFormat(".csv", "text/csv", "pdsgate.reports.csv_report:write_csv"),
    "junit": ReportFormat(".xml", "application/xml", "pdsgate.reports.junit_report:write_junit"),
    "md": ReportFormat(".md", "text/markdown", "pdsgate.reports.md_report:write_md"),
}


def writer_for(path: Path) -> Writer:
    """The stream that it is given must be UTF-8, and leave line ends alone."""
    for form in FORMATS.values():
        if path.suffix.lower() == form.extension:
            writer: Writer = resolve_name(form.writer)
            return writer
    known = ", ".join(form.extension for form in FORMATS.values())
    raise UsageError(f"cannot tell the format of the report {path.name}: its name must end in one of {known}")


def save_report(report: Report, path: Path) -> None:
    write = writer_for(path)
    with report_stream(path) as stream:
        write(report, stream)


@contextmanager
def report_stream(path: Path) -> Iterator[TextIO]:
    """A file that appears whole, or not at all."""
    partial = path.with_name(f".pdsgate-{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
                yield stream
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise PdsgateError(f"cannot write the report {path}: {error.strerror}") from None
