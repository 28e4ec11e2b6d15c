"""Compare the volume's checksum lists with its files."""

import re
from collections.abc import Container, Iterator
from dataclasses import replace
from itertools import chain, islice
from operator import itemgetter

from pdsgate.labels.folders import label_spelling
from pdsgate.model.errors import PdsgateError
from pdsgate.model.findings import Finding, Severity
from pdsgate.model.names import is_litter
from pdsgate.model.options import Reading
from pdsgate.model.product import Family
from pdsgate.model.results import ProductResult
from pdsgate.rules.codes import volume as codes
from pdsgate.rules.codes.diagnosis import DAMAGED, LOST_RETURNS, LOST_RETURNS_FIX, LOST_RETURNS_SHOWN
from pdsgate.rules.registry import RULES, load_rules
from pdsgate.storage import Location, StorageError
from pdsgate.storage.checksums import MD5_PATTERN, ListedChecksum, md5_of, md5_with_returns
from pdsgate.storage.location import fetching_ahead
from pdsgate.validator.volume.listings import checksums_in_table, checksums_in_text, tables_of
from pdsgate.validator.volume.memory import Entries, Mark, Memory, restored, stored
from pdsgate.validator.volume.paths import SAMPLED_ENTRIES, Places, stem_of
from pdsgate.validator.volume.tally import FaultTally, printable

_LIST_NAME = re.compile(r"[^.]*(?:CHECKSUM|CHKSUM|MD5)[^.]*(?:\.(?:TAB|TXT|CSV|LST|ASC|MD5|SUM))?|[^.]+\.MD5")
_LIST_FOLDERS = ("", "INDEX", "DOCUMENT")
_MISMATCHES_SHOWN = 20  # one finding each; any more are folded


class ChecksumLists:
    def __init__(self, places: Places, memory: Memory, reading: Reading, added: Container[str]) -> None:
        self._places, self._memory, self._reading = places, memory, reading
        self._sums = Entries(memory.database, "sums", ("name", "digest", "list", "line"))
        self._unreadable = FaultTally()
        self._unlisted = FaultTally()
        self.lists: list[str] = []
        for folder in _LIST_FOLDERS:
            for path in places.files_in(folder, _LIST_NAME.fullmatch):
                if path not in added:  # a bundle's manifest, which the bundle's checks read
                    self._load(path, folder)
        self.own_stems = {stem_of(places.key(path)) for path in self.lists}

    def _load(self, path: str, folder: str) -> None:
        try:
            entries = self._entries(path)
            sample = list(islice(entries, SAMPLED_ENTRIES))
            if not (self._places.key(path).endswith((".TAB", ".MD5")) or any(map(_has_digest, sample))):
                return  # a text that merely talks about checksums
            self.lists.append(path)
            rebased = self._places.rebaser((entry.name for entry in sample if entry.digest), folder)
            named = ((entry, rebased(entry.name)) for entry in self._understood(chain(sample, entries), path))
            source = len(self.lists) - 1
            self._sums.extend(
                (stored(label_spelling(name)), stored(name), entry.digest, source, entry.line)
                for entry, name in named
            )
        except (OSError, PdsgateError):
            self._unreadable.add(self._places.relative(path), path)

    def _entries(self, path: str) -> Iterator[ListedChecksum]:
        """A label is needed only to pick the two columns out of more."""
        if label := self._places.find_file(f"{stem_of(self._places.key(path))}.LBL"):
            for listed in tables_of(label, self._reading):
                if listed.names_files and len(listed.cells) > 2 and str(listed.file.path) == path:
                    return checksums_in_table(listed)
        return checksums_in_text(Location(path))

    def _understood(self, entries: Iterator[ListedChecksum], path: str) -> Iterator[ListedChecksum]:
        for entry in entries:
            if entry.digest and entry.name:
                yield entry
            else:
                self._unreadable.add(f"line {entry.line} of {Location(path).name}", path, line=entry.line)

    def observe(self, result: ProductResult) -> Iterator[Finding]:
        """Compare a product's files with the lists.

        Data files come hashed from the pass that checked them; so do most labels.
        """
        digests = {result.path: result.volume_facts.label_md5}
        for file in result.files:
            digests[file.path] = file.md5
        for path in sorted(digests):  # the order in which the list is read ahead
            relative = self._places.relative(path)
            rows = self._sums.under(label_spelling(relative))
            if len(rows) > 1:  # names that differ only in case, or several lists
                rows = [row for row in rows if row[1] == stored(relative)] or rows
            if not rows or self._sums.is_matched(rows[0][0]) or path in self.lists:
                continue
            for row in rows:
                self._sums.mark_matched(row[0])
            actual = digests[path] or self._digest(path)
            wrong = [row for row in rows if actual and row[2] != actual]
            if (
                wrong
                and not _has_checksum_error(result, path)
                and not _is_restored(result, path, wrong[0][2])
            ):
                mismatch = self._mismatch(path, actual or "", *wrong[0][2:])
                if not _repeats_its_cause(mismatch, result):
                    yield mismatch

    def _digest(self, path: str) -> str | None:
        try:
            return md5_of(Location(path))
        except (OSError, StorageError):
            self._unreadable.add(self._places.relative(path), path)
            return None

    def _mismatch(self, path: str, actual: str, listed: str, source: int, line: int) -> Finding:
        name, where = printable(Location(path).name), f"line {line} of {Location(self.lists[source]).name}"
        message = f"the MD5 of {name} is {actual}, but {where} gives {listed}"
        if not _lost_its_returns(path, listed):
            return Finding("file.checksum", Severity.ERROR, message, path)
        message += f": {LOST_RETURNS_SHOWN}"
        details = {"kind": LOST_RETURNS}
        return Finding("file.checksum", Severity.ERROR, message, path, fix=LOST_RETURNS_FIX, details=details)

    def agree_with(self, key: str, md5: str) -> bool:
        return all(row[2] == md5 for row in self._sums.under(key))

    def note_present(self, path: str, key: str) -> None:
        if not self._sums.under(key) and stem_of(key) not in self.own_stems:
            self._unlisted.add(self._places.relative(path), path)

    def finish(self) -> Iterator[Finding]:
        """Check the listed files that belong to no product."""
        absent, mismatches, further, stripped = FaultTally(), 0, FaultTally(), FaultTally()
        last: tuple[str | None, str | None] = (None, None)
        found = ((self._places.find_file(restored(row[1])), row) for row in self._sums.unmatched(by_key=True))
        for path, (key, name, listed, source, line) in fetching_ahead(found, itemgetter(0)):
            if path is None:
                if not self._is_explained(restored(key)):
                    absent.add(restored(name), self.lists[source], line=line)
            elif path not in self.lists:
                is_repeat, last = path == last[0], last if path == last[0] else (path, self._digest(path))
                if last[1] not in (None, listed) and not (is_repeat and mismatches):
                    mismatches += 1
                    if mismatches <= _MISMATCHES_SHOWN:
                        yield self._mismatch(path, last[1] or "", listed, source, line)
                    else:
                        (stripped if _lost_its_returns(path, listed) else further).add(restored(name), path)
        if further.count or stripped.count or absent.count:
            yield from _folded(further, stripped, absent)
        yield from self._unreadable.findings(
            codes.CHECKSUM_UNREADABLE,
            "a checksum could not be checked",
            "{} checksums could not be checked",
            unchecked=True,
        )
        yield from self._unlisted.findings(
            codes.CHECKSUM_UNLISTED,
            "a file is not in the checksum list",
            "{} files are not in the checksum list",
        )

    def _is_explained(self, key: str) -> bool:
        """Each absent file is reported once, and litter that was listed and then swept up not at all."""
        if any(map(is_litter, key.split("/"))) or self._memory.is_marked(key, Mark.REPORTED_ABSENT):
            return True
        self._memory.mark(key, Mark.REPORTED_ABSENT)
        return False


def _folded(differing: FaultTally, stripped: FaultTally, absent: FaultTally) -> Iterator[Finding]:
    load_rules(Family.PDS3)  # slow, and a valid volume does without
    yield from differing.findings(
        RULES["file.checksum"],
        "one more file differs from its listed MD5",
        "{} more files differ from their listed MD5",
    )
    for found in stripped.findings(
        RULES["file.checksum"],
        "one more file has its listed MD5 once the CRs are put back",
        "{} more files have their listed MD5 once the CRs are put back",
        fix=LOST_RETURNS_FIX,
    ):
        yield replace(found, details={**found.details, "kind": LOST_RETURNS})
    yield from absent.findings(
        RULES["file.missing"],
        "a file in the checksum list is absent",
        "{} files in the checksum list are absent",
    )


def _has_digest(entry: ListedChecksum) -> bool:
    return bool(entry.digest or re.search(MD5_PATTERN, entry.name))


def _lost_its_returns(path: str, listed: str) -> bool:
    try:
        return md5_with_returns(Location(path)) == listed
    except OSError:
        return False


def _is_restored(result: ProductResult, path: str, listed: str) -> bool:
    """Whether a migration has put the file's CRs back, and so reached the listed MD5."""
    return any(found.file == path and found.traits.found == listed for found in result.findings)


def _repeats_its_cause(mismatch: Finding, result: ProductResult) -> bool:
    """Whether the product has an error for the very damage that changed the MD5."""
    kind = LOST_RETURNS if mismatch.traits.kind == LOST_RETURNS else DAMAGED
    return any(
        found.file == mismatch.file and found.traits.kind == kind and found.severity is Severity.ERROR
        for found in result.findings
    )


def _has_checksum_error(result: ProductResult, path: str) -> bool:
    """The label's own MD5 has already shown the same damage."""
    is_only_file = len(result.files) == 1 and result.files[0].path == path
    return is_only_file and any(
        "file.checksum" in (finding.code, *finding.traits.explains) and finding.severity is Severity.ERROR
        for finding in result.findings
    )
