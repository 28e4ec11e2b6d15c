"""Compare each file and object of the output with its source.

Where the output file is the source's byte for byte (``identical``), and both descriptions put a
column's cells at the same bytes with the same type, its values are equal without being decoded.
"""

import codecs
import hashlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from math import prod
from threading import Event

from pdsgate.migrate.parts import NoteTaker, Part
from pdsgate.migrate.proof import binary as reference
from pdsgate.migrate.proof import constants as codes
from pdsgate.migrate.proof.bit_columns import prove_bit_columns
from pdsgate.migrate.proof.meaning import compare_meaning
from pdsgate.migrate.proof.reading import array_cells, file_bytes
from pdsgate.migrate.proof.tables import prove_table
from pdsgate.migrate.proof.values import (
    Compared,
    Rounding,
    differing,
    disproof,
    in_step,
    is_named_after,
    read_alike,
)
from pdsgate.model.objects import Array, DataObject, Table
from pdsgate.model.product import DataFile, Records
from pdsgate.storage import Location

_COMPARED_BYTES = 256 << 10  # two such buffers stay in the processor's cache
_HASHED_BYTES = 4 << 20  # at a time; a file of no more is not worth a thread
_HASHER = ThreadPoolExecutor(1, "pdsgate-md5")  # one for all files, since each thread keeps its memory


@contextmanager
def proving_file(file: DataFile, name: str, md5: str, copy_of: Location | None) -> Iterator[Compared]:
    """Check that the label's size and checksum are those of the bytes on disk.

    A copy has its source's ``md5``. A large file is compared or hashed while the caller compares values.
    """
    assert file.path is not None
    path, size = file.path, file.path.size()
    fault, stopped = disproof(f"{name} has another name, size or checksum"), Event()

    def prove() -> None:
        if copy_of and copy_of != path:
            _prove_copy(copy_of, path, stopped)
        if (file.name, file.size, file.md5) != (name, size, md5):
            raise fault
        if not copy_of and _md5_of(path, stopped) != md5:
            raise fault

    compared = Compared(identical_bytes=size if copy_of else 0)
    if size <= _HASHED_BYTES:
        prove()
        yield compared
        return
    proving = _HASHER.submit(prove)
    try:
        yield compared
        proving.result()
    finally:
        stopped.set()
        if not proving.cancel():
            wait([proving])


def _md5_of(path: Location, stopped: Event) -> str:
    md5 = hashlib.md5(usedforsecurity=False)
    with path.open() as stream:
        while not stopped.is_set() and (block := stream.read(_HASHED_BYTES)):
            md5.update(block)
    return md5.hexdigest()


def _prove_copy(source: Location, copy: Location, stopped: Event) -> None:
    size = min(source.size() + 1, _COMPARED_BYTES)
    ours, theirs = bytearray(size), bytearray(size)
    with source.open() as old, copy.open() as new:
        while not stopped.is_set():
            lengths = old.readinto(ours), new.readinto(theirs)
            if lengths[0] != lengths[1] or ours != theirs:
                raise disproof(f"{copy.name} is not a true copy of {source.name}")
            if not lengths[0]:
                return


def prove_stream(part: Part, file: DataFile, item: DataObject, identical: bool) -> Compared:
    source = part.source
    if identical and (source.offset, source.length) == (item.offset, item.length):
        return Compared()
    ours = file_bytes(part.file, source.offset, source.offset + (source.length or 0))
    theirs = file_bytes(file, item.offset, item.length and item.offset + item.length)
    framed = part.file.record_type is Records.VARIABLE
    if _digest(ours, part.encoding, framed) != _digest(theirs, part.encoding and "utf-8", framed):
        raise disproof(f"{source.name} differs from the source", object=source.name)
    is_counted = identical or part.encoding is not None  # with its file; or its bytes have changed
    return Compared(identical_bytes=0 if is_counted else item.length or 0)


def _digest(blocks: Iterator[bytes], encoding: str | None, framed: bool) -> bytes:
    """Of the bytes; or of the characters, less the line ends that stand in for record lengths."""
    digest = hashlib.sha256()
    if encoding is None:
        for block in blocks:
            digest.update(block)
    else:
        for text in codecs.iterdecode(blocks, encoding):
            digest.update(text.encode().translate(None, b"\r\n" if framed else b""))
    return digest.digest()


def prove_array(
    part: Part, source: Array, file: DataFile, array: Array, note_taker: NoteTaker, identical: bool
) -> Compared:
    # A band that was taken out of a cube may keep a band axis of one element.
    is_lone_band = len(array.axes) > len(source.axes) and array.axes[0][:2] == ("Band", 1)
    axes = array.axes[is_lone_band:]
    if tuple(axis.size for axis in axes) != source.shape:
        raise disproof(f"{source.name} has the shape {array.shape}, not {source.shape}", object=source.name)
    for old, new in zip(source.axes, axes, strict=True):
        if not is_named_after(new.name, old.name):
            raise disproof(f"{source.name} has the axis {new.name} for {old.name}", object=source.name)
    compare_meaning(source.element, array.element, source.name, note_taker)
    in_place = identical and source.is_contiguous and source.offset + source.lead == array.offset
    if source.element_bits is not None:
        is_equal = _same_samples(part.file, source, file, array)
    elif in_place and read_alike(source.element, array.element):
        return Compared()  # its bytes are counted with the file
    else:
        is_equal = _same_elements(part.file, source, file, array, note_taker)
    if not is_equal:
        raise disproof(f"{source.name} differs from the source", object=source.name)
    return Compared(decoded_values=prod(source.shape))


def _same_elements(
    old_file: DataFile, source: Array, file: DataFile, array: Array, note_taker: NoteTaker
) -> bool:
    rounding = Rounding(source.element)
    ours = ([cells] for cells in array_cells(old_file, source))
    theirs = ([cells] for cells in array_cells(file, array))
    for (old,), (new,) in in_step(ours, theirs, source.name):
        if differing(old, source.element, new, array.element).any():
            return False
        rounding.feed(old, new, array.element)
    rounding.report(note_taker)
    return True


def _same_samples(old_file: DataFile, source: Array, file: DataFile, array: Array) -> bool:
    """Of an array whose samples are not whole bytes."""
    bits, count = source.element_bits or 0, source.shape[-1]
    ours = (
        [
            codes.masked_samples(
                reference.unpacked(lines, bits, count, source.element.type), source.element, bits
            )
        ]
        for lines in array_cells(old_file, source)
    )
    theirs = ([cells] for cells in array_cells(file, array))
    pairs = in_step(ours, theirs, source.name)
    return all(reference.are_samples(old, new, array.element.type) for (old,), (new,) in pairs)


def prove_part(
    part: Part, file: DataFile, item: DataObject, note_taker: NoteTaker, *, identical: bool
) -> Compared:
    if isinstance(part.source, Table) and isinstance(item, Table):
        if part.bit_links:
            return prove_bit_columns(part, part.source, file, item, note_taker)
        return prove_table(part, part.source, file, item, note_taker, identical)
    if isinstance(part.source, Array) and isinstance(item, Array):
        return prove_array(part, part.source, file, item, note_taker, identical)
    if isinstance(part.source, Table | Array) or isinstance(item, Table):
        raise disproof(f"{part.source.name} has become a {item.kind}")
    return prove_stream(part, file, item, identical)
