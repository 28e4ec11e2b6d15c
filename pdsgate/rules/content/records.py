"""Findings about the records of a delimited table."""

from collections.abc import Iterator
from dataclasses import replace

from pdsgate.model.findings import Severity
from pdsgate.model.origin import Edit
from pdsgate.model.product import Family
from pdsgate.rules.content.delimited import INNER_QUOTE, LINE_BREAK, UNCLOSED, DelimitedScanner, Trouble
from pdsgate.rules.content.tally import counted, where
from pdsgate.rules.registry import Problem, also, rule

_DELIMITERS = {b",": "comma", b";": "semicolon", b"\t": "tab", b"|": "vertical bar"}
_QUOTING = {
    INNER_QUOTE: "a quote inside the quotes",
    UNCLOSED: "an opening quote but no closing one at the end",
    LINE_BREAK: "a line break",
}


def _strictly(scanner: DelimitedScanner) -> Severity:
    """For what PDS4 forbids, though the meaning stays clear."""
    return Severity.ERROR if scanner.family is Family.PDS4 else Severity.WARNING


@also("table.row-count")
def miscounted_records(scanner: DelimitedScanner) -> Iterator[Problem]:
    table, found, name = scanner.table, scanner.records, scanner.file.name
    if table.rows is None or found == table.rows:
        return
    keyword = table.keyword("rows")
    message = f"{keyword} is {table.rows}, but {name} holds {counted(found, 'record')} of {table.name}"
    problem = Problem(message, table.place("rows"), object=table.name, details={"found": found})
    if scanner.heading_bytes:
        lines = counted(found - table.rows, "heading line")
        fix = f"start {table.name} {scanner.heading_bytes} bytes later, after the heading"
        yield replace(
            problem, message=f"{message}: it begins with {lines}", fix=fix, edits=_past_heading(scanner)
        )
    elif scanner.is_cut:
        yield replace(problem, message=f"{message}, and the last is cut short")
    elif found < table.rows:
        yield replace(problem, fix=f"{keyword} = {found}, unless the file was cut short")
    else:
        edit = Edit(table.place("rows"), keyword, str(found))
        problem = replace(problem, fix=f"{keyword} = {found}", edits=(edit,))
        if scanner.family is not Family.PDS4 or table.kind == "Inventory" or "stated_length" in table.said:
            yield problem
        elif (
            scanner.stop is None
        ):  # PDS4 allows undescribed bytes; before another object they are its heading
            yield replace(problem, severity=Severity.WARNING)


def _past_heading(scanner: DelimitedScanner) -> tuple[Edit, ...]:
    table = scanner.table
    if scanner.family is not Family.PDS3 or "offset" not in table.said:
        return ()
    start = f"{table.offset + scanner.heading_bytes + 1} <BYTES>"
    named = '"' in table.said["offset"].text
    return (
        Edit(
            table.place("offset"),
            table.keyword("offset"),
            f'("{scanner.file.name}", {start})' if named else start,
        ),
    )


@also("table.row-terminator")
def wrong_record_ends(scanner: DelimitedScanner) -> Iterator[Problem]:
    table = scanner.table
    expected, other = ("LF", "CR LF") if table.row_end == b"\n" else ("CR LF", "LF")
    other = "CR alone" if scanner.splitter.cr_alone else other
    if tally := scanner.troubles.get(Trouble.OTHER_END):
        if table.row_end is None and scanner.family is not Family.PDS3:
            return
        message = f"{table.name} has {counted(tally.count, 'record')} ending in {other}, not {expected}"
    elif (tally := scanner.troubles.get(Trouble.NO_END)) and not scanner.is_cut:
        message = f"the last record of {table.name} does not end in {expected}"
    else:
        return
    details = {"expected": expected.replace(" ", "")}
    yield scanner.problem(None, tally, message, severity=_strictly(scanner), details=details)


@also("table.row-bytes")
def long_records(scanner: DelimitedScanner) -> Iterator[Problem]:
    if tally := scanner.troubles.get(Trouble.TOO_LONG):
        table, longest = scanner.table, scanner.longest_record
        keyword = table.keyword("row_bytes")
        message = (
            f"{keyword} is {table.row_bytes}, but the longest record of {table.name} has {longest} bytes"
        )
        yield scanner.problem(None, tally, message, severity=Severity.WARNING, fix=f"{keyword} = {longest}")


@rule("table.field-count", Severity.ERROR, source="PDS4 Standards Reference 4C.1; PDS3 SPREADSHEET")
def miscounted_fields(scanner: DelimitedScanner) -> Iterator[Problem]:
    """A delimited record has more or fewer fields than its description.

    Every field after the fault would be read as its neighbour, so the cells of such a record are
    not checked. One spare delimiter at the end of a record loses nothing, and is a warning in PDS3.
    """
    name = scanner.table.name
    if tally := scanner.troubles.get(Trouble.WRONG_COUNT):
        message = (
            f"{name} has {counted(tally.count, 'record')} without the {counted(scanner.fields, 'field')} "
            f"that the label describes: row {tally.first.row + 1:,} has {tally.sample}"
        )
        for delimiter, word in _DELIMITERS.items():
            if scanner.fields > 1 and scanner.first_miscounted.count(delimiter) == scanner.fields - 1:
                message += f", but would have them if the delimiter were a {word}" * (
                    delimiter != scanner.splitter.delimiter
                )
        yield scanner.problem(None, tally, message)
    elif tally := scanner.troubles.get(Trouble.SPARE_DELIMITER):
        message = f"{name} has {counted(tally.count, 'record')} with a delimiter after the last field"
        yield scanner.problem(None, tally, message, severity=_strictly(scanner), details={"kind": "spare"})


@rule("field.quoting", Severity.ERROR, source="PDS4 Standards Reference 4C.1")
def misquoted_fields(scanner: DelimitedScanner) -> Iterator[Problem]:
    """A delimited field holds a line break, a quote inside its quotes, or an unclosed quote.

    Readers disagree about where such a field ends. PDS4 has no way to write a quote inside quotes,
    not even by doubling it, and no line break. In PDS3 those two are warnings.
    """
    for subject, kinds in scanner.with_code("field.quoting"):
        kind = next(kind for kind in (UNCLOSED, LINE_BREAK, INNER_QUOTE) if kind in kinds)
        tally = kinds[kind]
        yield scanner.problem(
            subject,
            tally,
            f"{subject.name} has {counted(tally.count, 'value')} with {_QUOTING[kind]}: "
            f"{where(subject, tally)} holds {tally.sample}",
            severity=Severity.ERROR if kind == UNCLOSED else _strictly(scanner),
            details={"kind": kind},
        )
    if unpaired := scanner.troubles.get(Trouble.OPEN_QUOTE):
        message = (
            f"{scanner.table.name} has {counted(unpaired.count, 'record')} with a quote that is not closed, "
            f"so that its fields cannot be told apart: the first is row {unpaired.first.row + 1:,}"
        )
        yield scanner.problem(None, unpaired, message, details={"kind": UNCLOSED})


@rule("table.byte-order-mark", Severity.WARNING, source="PDS4 Standards Reference 4C.1")
def marked_text(scanner: DelimitedScanner) -> Iterator[Problem]:
    """A delimited table begins with the three bytes that some editors put before UTF-8 text.

    pdsgate passes over them, but other readers take them for a part of the first value.
    """
    if scanner.splitter.has_bom:
        table = scanner.table
        message = f"{table.name} begins with a UTF-8 byte order mark"
        yield Problem(
            message, scanner.origin, offset=table.offset, object=table.name, fix="save it without the mark"
        )
