"""One pass over a labelled file by its spec: whether the spec does describe it, and what it finds."""

from dataclasses import replace
from typing import TYPE_CHECKING

from pdsgate.decoding.specs.framing import RecordFault
from pdsgate.decoding.specs.records import Record
from pdsgate.decoding.specs.rows import RecordBatch
from pdsgate.model.findings import Finding, Severity
from pdsgate.model.objects import Array, Table
from pdsgate.model.origin import Origin
from pdsgate.model.product import DataFile, Family
from pdsgate.model.spec import FramedRecords
from pdsgate.rules import thresholds
from pdsgate.rules.codes.specs import LAYOUT, TIME, UNFIT
from pdsgate.rules.legacy.faults import faults_of, problem_of
from pdsgate.rules.legacy.labelled.layout import layout_problems
from pdsgate.rules.legacy.labelled.times import RecordTimes, time_problems
from pdsgate.rules.probe import MAX_PROBE_BYTES, is_filler
from pdsgate.rules.registry import RULES, Context, Examined, Problem, load_rules

if TYPE_CHECKING:
    from pdsgate.labels.specs.labelled import SpecCandidate

SAMPLE_BYTES = 256 << 10  # the records at the start, on which the label's layout is tried

_FRAMING = "record.framing"


class _Pass:
    """What is kept of the records as they go by."""

    def __init__(self, item: FramedRecords) -> None:
        self.item, self.times = item, RecordTimes()
        self.first: RecordBatch | None = None
        self.records = self.record_bytes = 0
        self.end = item.offset  # of the last record

    def observe(self, batch: RecordBatch) -> None:
        if not len(records := batch.records):
            return
        if self.first is None:
            sample = records.only(records.offsets < records.offsets[0] + SAMPLE_BYTES)
            self.first = RecordBatch(self.item, sample, batch.file_bytes, batch.chosen)
        self.records += len(records)
        self.record_bytes += int(records.sizes.sum())
        self.end = _end_of(records.record(-1), self.item)
        self.times.widen(batch)

    def sample(self, faults: list[RecordFault]) -> RecordBatch | None:
        """The first records, up to the first damage."""
        if self.first is None:
            return None
        damage = min((fault.offset for fault in faults if fault.code == _FRAMING), default=self.end)
        records = self.first.records.only(self.first.records.offsets + self.first.records.sizes <= damage)
        return replace(self.first, records=records) if len(records) else None


def _end_of(record: Record, item: FramedRecords) -> int:
    within, offset = record.pieces[-1]
    end, prefix = offset + len(record.data) - within, item.form.prefix
    if prefix is None:
        return end
    return end + (record.offset - end) % prefix.align + prefix.size * prefix.repeated


def checked_by_spec(examined: Examined, candidate: "SpecCandidate", context: Context) -> Examined:
    file, item = examined.file, candidate.item
    assert file.path is not None
    if not candidate.is_recognised and not _may_share_a_length(file, item):
        holds_data = any(isinstance(each, Table | Array) for each in file.objects)
        return _unfit(examined, candidate) if holds_data else examined
    load_rules(Family.LEGACY)
    seen, size = _Pass(item), file.path.size()
    faults = faults_of(file.path, item, seen.observe)
    faults = [fault for fault in faults if not _is_left_to_label(fault, file, seen, size)]
    if not _is_confirmed(candidate, file, seen, faults, size):
        return _unfit(examined, candidate)
    findings = [_finding(fault, file, item) for fault in faults]
    if sample := seen.sample(faults):
        findings += map(LAYOUT.finding, layout_problems(file, examined.unreadable, sample))
    is_whole = not any(fault.code in (_FRAMING, "input.limit") for fault in faults)
    findings += map(TIME.finding, time_problems(context.product, file, seen.times, is_whole=is_whole))
    return examined._replace(file=replace(file, by_spec=item), findings=[*examined.findings, *findings])


def _lengths(file: DataFile) -> set[int]:
    """What the label says of the length of a record or row."""
    strides = [item.stride for item in file.objects if isinstance(item, Table)]
    return set(filter(None, (file.record_bytes, *strides)))


def _may_share_a_length(file: DataFile, item: FramedRecords) -> bool:
    return any(length in kind.sizes for length in _lengths(file) for kind in item.form.kinds.values())


def _is_confirmed(
    candidate: "SpecCandidate", file: DataFile, seen: _Pass, faults: list[RecordFault], size: int
) -> bool:
    if candidate.is_recognised and (candidate.is_named or candidate.evidence >= thresholds.SURE_EVIDENCE):
        return True
    enough = min((size - seen.item.offset) / 2, thresholds.ENOUGH_RECORD_BYTES)
    if seen.first is None or seen.record_bytes < enough:
        return False
    if not candidate.is_recognised:
        return not _lengths(file).isdisjoint(seen.first.records.sizes.tolist())
    errors = sum(fault.times for fault in faults if fault.severity is Severity.ERROR)
    return candidate.evidence >= thresholds.FAIR_EVIDENCE or 2 * errors < seen.records


def _is_left_to_label(fault: RecordFault, file: DataFile, seen: _Pass, size: int) -> bool:
    """What the spec cannot read is no fault if the label accounts for it, as an object or as padding."""
    if fault.code == "record.unsupported":
        return True
    if fault.code not in (_FRAMING, "record.unused") or fault.offset < seen.end or seen.end == size:
        return False
    block = file.record_bytes or 1
    following = min((item.offset for item in file.objects if item.offset >= seen.end), default=size)
    if following - seen.end >= min(block, MAX_PROBE_BYTES) or (following == size and size % block):
        return False
    assert file.path is not None
    with file.path.open() as stream:
        stream.seek(seen.end)
        return is_filler(stream.read(following - seen.end))


def _finding(fault: RecordFault, file: DataFile, item: FramedRecords) -> Finding:
    """The names are the spec's and not the label's, so the message says whose they are."""
    assert file.path is not None
    problem = problem_of(fault, file.path)
    message, details = f"as {item.name}, {problem.message}", {**problem.details, "spec": item.name}
    return RULES[fault.code].finding(replace(problem, message=message, details=details))


def _unfit(examined: Examined, candidate: "SpecCandidate") -> Examined:
    file, name = examined.file, candidate.item.name
    assert file.path is not None
    cause = (
        f"begins like {name}, but does not go on so" if candidate.is_recognised else f"does not fit {name}"
    )
    problem = Problem(f"{file.path.name} {cause}; it was checked against its label only", Origin(file.path))
    return examined._replace(findings=[*examined.findings, UNFIT.finding(problem)])
