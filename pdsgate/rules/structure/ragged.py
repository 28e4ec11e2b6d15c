"""Text tables whose lines are not all one length."""

from dataclasses import replace

from pdsgate.model.findings import Finding, Severity
from pdsgate.model.objects import Storage, Table
from pdsgate.model.origin import Origin
from pdsgate.model.product import DataFile, Records
from pdsgate.rules.registry import Problem
from pdsgate.rules.structure import codes
from pdsgate.rules.structure.lines import Census, OddLine, last_byte, reads_as_row, take_census
from pdsgate.rules.structure.probe import Probe
from pdsgate.rules.structure.shapes import room_end
from pdsgate.rules.structure.wording import counted, edit, placed_at, shown, stated, with_fix


def terminator_name(row_end: bytes | None) -> str:
    return {b"\n": "LF", b"\r": "CR"}.get(row_end or b"", "CR LF")


def read_by_line(file: DataFile, table: Table, probe: Probe) -> tuple[Table, Finding] | None:
    """In a file of lines, rows may differ in length as long as each field can still be found."""
    census = take_census(table, probe, room_end(file, table, probe.size))
    if census.first_odd is None or (by_line := _by_line(table, census)) is None:
        return None
    message = f"{_variety(table, census, probe)}; {_how_to_read(by_line)}"
    problem = Problem(message, table.place("row_bytes"), Severity.WARNING, object=table.name)
    return by_line, codes.ROW_BYTES.finding(problem)


def _by_line(table: Table, census: Census) -> Table | None:
    if len(census.lengths) < 2 or census.lines != table.rows or not census.ends_whole:
        return None
    if census.delimiters and _is_habit(census) and not table.prefix_bytes:
        delimiter, longest = census.delimiters[0], max(census.lengths)
        return replace(
            table,
            storage=Storage.DELIMITED,
            delimiter=delimiter,
            stated_length=census.size,
            row_bytes=longest,
        )
    if max(census.lengths) <= table.stride and not census.splits_numbers:
        is_stripped = not census.padded and (_is_habit(census) or not census.lacks_numbers)
        if is_stripped or census.bare_feeds == census.lines - census.lengths[table.stride]:
            return replace(table, ragged=True, stated_length=census.size)
    return None


def _is_habit(census: Census) -> bool:
    """One odd line among many is damage, not the way that the file was written."""
    odd = census.lines - max(census.lengths.values())
    return odd >= max(2, census.lines // 10)


def _variety(table: Table, census: Census, probe: Probe) -> str:
    return (
        f"{stated(table, 'row_bytes', table.row_bytes)}, but the {census.lines} lines of {probe.name} "
        f"have {min(census.lengths)} to {max(census.lengths)} bytes"
    )


def _how_to_read(table: Table) -> str:
    if table.delimiter:
        return f"each splits at {shown(table.delimiter)} into the described columns, as in a SPREADSHEET"
    return "trailing blanks are stripped, and the columns are in place"


def out_of_step(file: DataFile, table: Table, probe: Probe, first_bad: int = 0) -> Finding:
    """``first_bad`` is the first row, from 0, that is known not to end in its place."""
    assert file.path is not None
    census = take_census(table, probe, room_end(file, table, probe.size))
    odd, stride = census.first_odd, table.stride
    if odd is None or (first_bad and odd.offset < table.offset + first_bad * stride):  # rows of several lines
        offset = table.offset + first_bad * stride
        odd = OddLine(first_bad + 1, offset, probe.read(offset, stride))
        message = f"row {odd.number} of {probe.name} does not end after {stride} bytes"
        return codes.ROW_BYTES.finding(_at(odd, file, table, message, None))
    count = census.lines - census.lengths[stride]
    if (
        count == 1
        and odd.number == 1
        and table.offset
        and probe.read(table.offset - 1, 1) != last_byte(table)
    ):
        return in_mid_line(table, probe)
    if wrong_ends := _wrong_ends(table, census, odd, probe):
        problem = _at(odd, file, table, wrong_ends, count)
        expected = terminator_name(table.row_end).replace(" ", "")
        return codes.ROW_TERMINATOR.finding(replace(problem, details={"expected": expected}))
    by_line = _by_line(table, census) if _is_habit(census) and file.record_type is Records.FIXED else None
    if by_line is None:
        return codes.ROW_BYTES.finding(_at(odd, file, table, _odd_row(table, census, odd, probe), count))
    problem = _at(odd, file, table, f"{_variety(table, census, probe)}; {_how_to_read(by_line)}", count)
    return codes.ROW_BYTES.finding(with_fix(problem, [edit(file, "record_type", "STREAM")]))


def in_mid_line(table: Table, probe: Probe) -> Finding:
    message = f"{placed_at(table)}, in the middle of a line of {probe.name}"
    problem = Problem(message, table.place("offset"), object=table.name, details={"kind": "offset"})
    return codes.EXTENT.finding(problem)


def _at(odd: OddLine, file: DataFile, table: Table, message: str, count: int | None) -> Problem:
    assert file.path is not None
    return Problem(message, Origin(file.path), None, odd.offset, table.name, odd.number, count=count)


def _wrong_ends(table: Table, census: Census, odd: OddLine, probe: Probe) -> str | None:
    stride = table.stride
    if all(length % stride == 0 for length in census.lengths):
        found, expected = shown(odd.text[max(stride - 2, 0) : stride]), terminator_name(table.row_end)
        return f"row {odd.number} of {probe.name} ends in {found}, not {expected}"
    if set(census.lengths) <= {stride, stride - 1} and census.bare_feeds == census.lengths[stride - 1]:
        return f"row {odd.number} of {probe.name} ends in LF, not CR LF, which leaves it a byte short"
    return None


def _odd_row(table: Table, census: Census, odd: OddLine, probe: Probe) -> str:
    message = f"row {odd.number} of {probe.name} has {counted(len(odd.text), 'byte')}, not {table.stride}"
    if nuls := odd.text.count(0):
        message += f", with {counted(nuls, 'NUL')} among them"
    elif (rest := _line_after(table, odd, probe)) and len(odd.text + rest) - table.stride in (1, 2):
        message += ": a line break splits it in two"
    elif reads_as_row(table, odd.text) is False:
        message += f", and is no row of data ({shown(odd.text.strip())})"
    others = census.lines - census.lengths[table.stride] - 1
    if others:
        return f"{message}; {counted(others, 'more line')} of {census.lines} also differ{'s' * (others == 1)}"
    return f"{message}; what follows it is out of place"


def _line_after(table: Table, odd: OddLine, probe: Probe) -> bytes:
    line, end, _ = probe.read(odd.offset + len(odd.text), table.stride - 1).partition(last_byte(table))
    return line + end if end else b""
