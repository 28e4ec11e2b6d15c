"""Take a multipart form to disk as it arrives, and lay its files out as a delivery."""

import os
import re
import shutil
from pathlib import Path
from typing import BinaryIO, NamedTuple

from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from pdsgate.model.names import is_litter
from pdsgate.reports.wording import printable, size_in_words
from pdsgate.service.intake import Intake
from pdsgate.service.settings import Limits, RefusedError
from pdsgate.service.store import JobFolder
from pdsgate.service.unpacking import ARCHIVE_SUFFIX, is_archive, unpack

_MAX_TEXT_BYTES = 8192  # of a part's headers, or of a field
_MAX_FIELDS = 16


class Delivery(NamedTuple):
    name: str
    folder: Path


class Upload:
    """Feed it the request's body. No part of a file is held in memory, or outside the job's folder."""

    def __init__(self, content_type: str, folder: JobFolder, limits: Limits) -> None:
        self.fields: dict[str, str] = {}
        self.files: list[Path] = []
        self._folder = folder
        self._limits = limits
        self._intake = self._new_intake(folder.path / "received", limits.upload_bytes)
        self._size = 0
        self._text = bytearray()  # the headers of the current part, then its value if it is a field
        self._field = ""
        self._file: BinaryIO | None = None
        self._ended = False
        if not (boundary := parse_options_header(content_type)[1].get(b"boundary")):
            raise RefusedError(400, "the form has no boundary")
        self._boundary = boundary
        self._parser: MultipartParser | None = None

    def feed(self, chunk: bytes) -> None:
        self._size += len(chunk)
        require_size(self._size, self._limits)
        try:
            self._parser = self._parser or self._new_parser()
            self._parser.write(chunk)
        except FormParserError as error:
            raise RefusedError(400, f"the form cannot be read: {error}") from error

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def require_end(self) -> None:
        if not self._ended:
            raise RefusedError(400, "the form was cut short")

    def lay_out(self) -> Delivery:
        """Archives are unpacked only if nothing else was sent: a zip among labels is a data file."""
        received, target = self._intake.folder, self._folder.upload
        if not all(file.parent == received and is_archive(file) for file in self.files):
            folder = _top_folder(received.rename(target))
            return Delivery(self._title() if folder == target else _readable(folder.name), folder)
        intake = self._new_intake(target, self._limits.unpacked_bytes)
        for archive in self.files:
            unpack(archive, intake, re.sub(r"^\W+|:", "", ARCHIVE_SUFFIX.sub("", archive.name)) or "delivery")
        shutil.rmtree(received)
        return Delivery(self._title(), _top_folder(target))

    def _title(self) -> str:
        others = len(self.files) - 1
        return _readable(self.files[0].name) + (f" and {others:,} more" if others else "")

    def _new_intake(self, folder: Path, max_bytes: int) -> Intake:
        return Intake(folder, max_bytes=max_bytes, max_members=self._limits.members)

    def _new_parser(self) -> MultipartParser:
        return MultipartParser(
            self._boundary,
            {
                "on_header_field": self._keep,
                "on_header_value": self._keep_value,
                "on_header_end": lambda: self._text.extend(b"\n"),
                "on_headers_finished": self._begin_part,
                "on_part_data": self._take,
                "on_part_end": self._end_part,
                "on_end": self._end,
            },
        )

    def _keep(self, data: bytes, start: int, end: int) -> None:
        self._text += data[start:end]
        if len(self._text) > _MAX_TEXT_BYTES:
            raise RefusedError(400, "a field or header of the form is too long")

    def _keep_value(self, data: bytes, start: int, end: int) -> None:
        if b":" not in self._text.rpartition(b"\n")[2]:
            self._text += b":"
        self._keep(data, start, end)

    def _begin_part(self) -> None:
        disposition = re.search(rb"^content-disposition:(.*)", self._text, re.IGNORECASE | re.MULTILINE)
        options = parse_options_header(bytes(disposition[1]) if disposition else b"")[1]
        self._text = bytearray()
        self._field = options.get(b"name", b"").decode(errors="replace")
        if name := options.get(b"filename"):
            self._file = self._intake.add_file(name.decode(errors="surrogateescape"))
            self.files.append(Path(self._file.name))

    def _take(self, data: bytes, start: int, end: int) -> None:
        if self._file is None:
            self._keep(data, start, end)
        else:
            self._file.write(data[start:end])

    def _end_part(self) -> None:
        if self._file is None and self._text:
            self.fields[self._field] = self._text.decode(errors="replace")
        if len(self.fields) > _MAX_FIELDS:
            raise RefusedError(400, "the form has too many fields")
        self.close()
        self._file, self._text = None, bytearray()

    def _end(self) -> None:
        self._ended = True


def require_size(size: int, limits: Limits) -> None:
    if size > limits.upload_bytes:
        raise RefusedError(413, f"the upload is over the limit of {size_in_words(limits.upload_bytes)}")


def _top_folder(folder: Path) -> Path:
    """The delivery's own folder, below those that merely wrap it."""
    while True:
        entries = [entry for entry in folder.iterdir() if not is_litter(entry.name)]
        if len(entries) != 1 or not entries[0].is_dir() or _readable(entries[0].name) != entries[0].name:
            return folder
        folder = entries[0]


def _readable(name: str) -> str:
    return printable(os.fsdecode(name))
