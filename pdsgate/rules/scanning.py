"""The one pass over a data file, which feeds the checksum and every scanner."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol, TypeVar

from pdsgate.model.objects import DataObject
from pdsgate.model.product import DataFile
from pdsgate.model.results import Digest
from pdsgate.records.blocks import Block, read_blocks
from pdsgate.rules.registry import Context


class Scanner(Protocol):
    """Gathers evidence from a range of the file. After the pass it is the subject of rules."""

    start: int
    stop: int | None  # None: to the end of the file
    unit: int  # blocks hold whole units, a row say; only the last block may end in a part of one

    def feed(self, block: Block, offset: int) -> None:
        """Look at the next bytes, which begin at ``offset``. The block is gone after the call."""


Factory = Callable[[Any, Context], Iterable[Scanner]]
FactoryT = TypeVar("FactoryT", bound=Factory)
_FACTORIES: defaultdict[type, list[Factory]] = defaultdict(list)


def scans(factory: FactoryT) -> FactoryT:
    """Register a generator of scanners for the type that its first parameter is annotated with."""
    factories = _FACTORIES[next(iter(factory.__annotations__.values()))]
    factories.append(factory)
    factories.sort(key=lambda known: (known.__module__, known.__name__))
    return factory


def scanners_for(subject: DataFile | DataObject, context: Context) -> list[Scanner]:
    factories = [factory for base in type(subject).__mro__ for factory in _FACTORIES[base]]
    return [scanner for factory in factories for scanner in factory(subject, context)]


class _Feeder:
    """Cuts the file's blocks to one scanner's range and unit."""

    def __init__(self, scanner: Scanner) -> None:
        self.scanner = scanner
        self.position = scanner.start
        self.held = bytearray()

    def offer(self, block: Block, offset: int) -> None:
        scanner = self.scanner
        stop = None if scanner.stop is None else max(scanner.stop - offset, 0)
        part = block[max(scanner.start - offset, 0) : stop]
        if self.held:
            lacking = scanner.unit - len(self.held)
            self.held += part[:lacking].data
            part = part[lacking:]
            if len(self.held) == scanner.unit:
                self.flush()
        whole = len(part) - len(part) % scanner.unit
        if whole:
            self._feed(part[:whole])
        self.held += part[whole:].data

    def flush(self) -> None:
        import numpy as np

        if self.held:
            self._feed(np.frombuffer(self.held, np.uint8))
            self.held = bytearray()

    def _feed(self, block: Block) -> None:
        self.scanner.feed(block, self.position)
        self.position += len(block)


def scan_file(file: DataFile, scanners: Sequence[Scanner], *, hashed: bool) -> Digest:
    assert file.path is not None
    md5 = hashlib.md5(usedforsecurity=False) if hashed else None
    feeders = [_Feeder(scanner) for scanner in scanners]
    if md5 or feeders:
        for offset, block in read_blocks(file.path):
            if md5:
                md5.update(block.data)
            for feeder in feeders:
                feeder.offer(block, offset)
    for feeder in feeders:
        feeder.flush()
    return Digest(str(file.path), file.path.stat().st_size, md5.hexdigest() if md5 else None)
