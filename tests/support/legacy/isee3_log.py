"""The ISEE-3 production log: linked blocks of 64 bytes.

Record kinds are the keys of ``CODES`` and ``filler``; the key ``block`` is the block's address, from 1.
"""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from random import Random

from .numbers import ebcdic, ibm_real
from .sample import Fault, Planter, Record, Sample, concatenate, last, overwrite

CODES = {
    "directory": 0,
    "satellite": 1,
    "attribute": 2,
    "edr_control": 3,
    "library_control": 4,
    "work_control": 5,
    "encyclopedia_control": 6,
    "citency_control": 7,
    "edr": 13,
    "library": 14,
    "work": 15,
    "encyclopedia": 16,
    "citency": 17,
}
EPOCH = datetime(1977, 1, 1)
_WEEK = 7 * 86_400
_FIRST_SECOND = (datetime(1978, 11, 20) - EPOCH).total_seconds()


def _text(block: Record, name: str, size: int, text: str) -> None:
    block.put(name, text, ebcdic(text, size))


def _date(block: Record, name: str, day: date | None) -> None:
    numbers = (day.year - 1900, day.month, day.day) if day else (0, 0, 0)
    for part, number in zip(("year", "month", "day"), numbers, strict=True):
        block.integer(f"{name}_{part}", 1, number)
    block.derived[f"{name}_date"] = day


def _disposition(block: Record, name: str, byte: int) -> None:
    flags = (
        (f"{name}_{flag}", 1, byte >> 7 - bit & 1) for bit, flag in enumerate(("marked", "begun", "done"))
    )
    block.bits(*flags, (None, 1, 0), (f"{name}_code", 4, byte & 15), whole=name)


def _slot_status(block: Record, byte: int) -> None:
    names = ("slot_requested", "slot_allocated", "slot_removable")
    flags = ((name, 1, byte >> 7 - bit & 1) for bit, name in enumerate(names))
    block.bits(*flags, (None, 5, 0), whole="slot_status")


def _seconds(week: int) -> tuple[float, float]:
    return _FIRST_SECOND + week * _WEEK + 1012.25, _FIRST_SECOND + (week + 1) * _WEEK - 1130.625


def _volumes(block: Record, first_week: int, last_week: int) -> None:
    for name, seconds in (("start", _seconds(first_week)[0]), ("end", _seconds(last_week)[1])):
        volume = int(seconds // 900)
        block.integer(f"{name}_volume", 4, volume)
        block.derived[f"{name}_time"] = EPOCH + timedelta(minutes=15 * volume)


@dataclass
class _Log:
    """Eight blocks of bookkeeping, then one block of each weekly kind for every week of data."""

    rng: Random
    weeks: int
    filler: int
    citency: bool

    def __post_init__(self) -> None:
        kinds = list(CODES)
        weekly = kinds[8:] if self.citency else kinds[8:-1]
        self.plan = [(kind, 0) for kind in kinds[:8]] + [(k, n) for n in range(self.weeks) for k in weekly]
        self.addresses = {entry: address for address, entry in enumerate(self.plan, 1)}

    def address(self, kind: str, week: int = 0) -> int:
        return self.addresses.get((kind, week), 0)

    def final(self, kind: str) -> int:
        return self.address(kind, self.weeks - 1)

    def block(self, kind: str, week: int) -> Record:
        address = self.address(kind, week)
        block = Record(kind, "big", {"block": address})
        block.integer("code", 1, CODES[kind])
        since = timedelta(days=7 * week + CODES[kind] - 13 if address > 8 else address - 120)
        _date(block, "creation", date(1978, 12, 15) + since)
        block.integers(2, previous=self.address(kind, week - 1), next=self.address(kind, week + 1))
        getattr(self, f"_{kind}")(block, week)
        block.spare(64 - len(block.body))
        return block

    def _ends(self, block: Record, kind: str) -> None:
        block.integers(2, first_block=self.address(kind), last_block=self.final(kind))

    def _tapes(self, block: Record, serial: int, slot: int) -> None:
        block.integers(2, first_serial=serial, last_serial=serial + self.weeks + 40)
        block.integers(4, first_slot=slot, last_slot=slot + self.weeks + 60)

    def _directory(self, block: Record, week: int) -> None:
        block.integers(2, blocks=len(self.plan) + self.filler, last_allocated=len(self.plan))
        block.integers(2, satellites=1, maximum_satellites=3)
        for n, (code, name) in enumerate(((67, "ISEE-3"), (0, ""), (0, "")), 1):
            block.integer(f"satellite_{n}_code", 1, code)
            block.integer(f"satellite_{n}_name_length", 1, len(name))
            block.put(f"satellite_{n}_name", name, ebcdic(name, 12) if name else bytes(12))
            block.integer(f"satellite_{n}_block", 2, self.address("satellite") if name else 0)
        block.expect(64)

    def _satellite(self, block: Record, week: int) -> None:
        block.integers(2, **{f"{kind}_block": self.address(kind) for kind in list(CODES)[2:8]})
        block.expect(20)

    def _attribute(self, block: Record, week: int) -> None:
        title = "ISEE-3 COSMIC RAY 15 MIN"
        block.integer("volume_seconds", 2, 900)
        block.integers(1, quality_on_mask=0xC0, quality_off_mask=0x21)
        block.integer("verse_mask", 4, 0xFFFD_FE00)
        block.integers(2, first_work=self.address("work"), first_encyclopedia=self.address("encyclopedia"))
        _text(block, "mnemonic", 4, "ICCR")
        block.integer("last_work", 2, self.final("work"))
        block.spare(2, self.rng)
        _volumes(block, 0, self.weeks - 1)
        block.integers(2, last_encyclopedia=self.final("encyclopedia"), title_length=len(title))
        _text(block, "title", 24, title)
        block.expect(64)

    def _edr_control(self, block: Record, week: int) -> None:
        self._ends(block, "edr")
        block.integer("last_modified", 2, self.address("edr", self.weeks // 2))
        block.spare(2, self.rng)
        block.integers(4, first_slot=70_100, last_slot=70_160 + self.weeks)
        block.expect(24)

    def _library_control(self, block: Record, week: int) -> None:
        self._ends(block, "library")
        block.integer("last_modified", 2, self.address("library", self.weeks // 2))
        block.spare(2, self.rng)
        self._tapes(block, 301, 71_200)
        tape, file = divmod(self.weeks - 1, 7)
        block.integers(2, last_serial_written=301 + tape, last_sequence=file + 1)
        block.integers(2, feet_used=243 * (file + 1), maximum_feet=1800)
        _text(block, "model_data_set", 18, "SEICC.LIB.A000000")
        _text(block, "model_serial", 6, "ICL000")
        block.expect(60)

    def _work_control(self, block: Record, week: int) -> None:
        self._ends(block, "work")
        self._tapes(block, 401, 72_300)
        _text(block, "model_data_set", 18, "SEICC.WORK.B00000")
        _text(block, "model_serial", 6, "ICW000")
        block.integer("last_serial_used", 2, 400 + self.weeks)
        block.expect(50)

    def _encyclopedia_control(self, block: Record, week: int) -> None:
        self._ends(block, "encyclopedia")
        self._tapes(block, 501, 73_400)
        _text(block, "model_name", 6, "ICE000")
        block.integers(2, last_serial_used=500 + self.weeks, maximum_blocks=5000)
        _text(block, "model_data_set", 18, "SEICC.ENCY.C000000")
        block.expect(52)

    def _citency_control(self, block: Record, week: int) -> None:
        if self.citency:
            self._ends(block, "citency")
            self._tapes(block, 601, 74_500)
            _text(block, "model_name", 6, "ICC000")
            block.integers(2, free_block=self.final("citency"), maximum_feet=2200)
            block.expect(34)

    def _edr(self, block: Record, week: int) -> None:
        created, entries = block.derived["creation_date"], 1 + week % 4
        _text(block, "serial", 6, f"IC{5900 + week:04}")
        _text(block, "serial_characters", 2, "3A")
        _slot_status(block, (0xC0, 0xE0)[week % 2])
        _date(block, "received", created - timedelta(days=2))
        block.integer("slot", 4, 70_100 + week)
        block.integers(2, library_block=self.address("library", week), records=self.rng.randrange(4000, 4800))
        block.integers(2, errors=self.rng.randrange(1, 6), maximum_files=self.rng.randrange(20, 40))
        block.spare(2, self.rng)
        block.integer("entries", 2, entries)
        for n in range(1, 5):
            _disposition(block, f"entry_{n}_disposition", 0 if n > entries else 0xE0 + (n < entries))
            _date(block, f"entry_{n}", created + timedelta(days=n) if n <= entries else None)
        block.expect(52)

    def _library(self, block: Record, week: int) -> None:
        created, entries = block.derived["creation_date"], 1 + (week + 1) % 4
        for name, seconds in zip(("start", "end"), _seconds(week), strict=True):
            block.put(f"{name}_seconds", seconds, ibm_real(seconds, 8))
            block.derived[f"{name}_time"] = EPOCH + timedelta(seconds=seconds)
        block.integers(2, serial=301 + week // 7, file_sequence=1 + week % 7)
        block.integers(2, edr_block=self.address("edr", week), entries=entries)
        for n in range(1, 5):
            used = n <= entries
            _disposition(block, f"entry_{n}_disposition", used * (0xE0 + (n < entries)))
            _date(block, f"entry_{n}", created + timedelta(days=n) if used else None)
            block.integer(f"entry_{n}_attribute_block", 2, used * self.address("attribute"))
            block.integer(f"entry_{n}_work_block", 2, used * self.address("work", week))
        block.expect(64)

    def _attribute_links(self, block: Record) -> None:
        block.integer("attribute_block", 2, self.address("attribute"))
        block.integers(
            2, previous_of_attribute=block.values["previous"], next_of_attribute=block.values["next"]
        )

    def _work(self, block: Record, week: int) -> None:
        self._attribute_links(block)
        block.integer("libraries", 2, 1)
        _volumes(block, week, week)
        _disposition(block, "merge_disposition", 0xE0)
        block.spare(1, self.rng)
        block.integer("encyclopedia_block", 2, self.address("encyclopedia", week))
        _disposition(block, "citency_disposition", 0xE1 * self.citency)
        block.spare(1, self.rng)
        block.integer("citency_block", 2, self.address("citency", week))
        block.array("library_blocks", 2, [self.address("library", week)] + [0] * 14)
        block.integer("serial", 2, 401 + week)
        block.expect(64)

    def _encyclopedia(self, block: Record, week: int) -> None:
        dead = int(week == 0 and self.weeks > 1)
        self._attribute_links(block)
        block.integer("block_count", 2, self.rng.randrange(600, 5000))
        _volumes(block, week, week)
        block.integers(
            2, serial=501 + week, own_address=block.key["block"], status=dead, freed_slot=7340 * dead
        )
        block.expect(32)

    def _citency(self, block: Record, week: int) -> None:
        created = block.derived["creation_date"]
        block.integers(2, raw_serial=601 + 2 * week, rest_serial=602 + 2 * week)
        block.integers(4, raw_slot=74_500 + 2 * week, rest_slot=74_501 + 2 * week)
        _slot_status(block, 0xC0)
        _date(block, "sent", created + timedelta(days=3))
        _date(block, "acknowledged", created + timedelta(days=16))
        block.spare(1, self.rng)
        block.integer("work_block", 2, self.address("work", week))
        block.expect(30)


def encode(weeks: int = 4, *, seed: int = 0, filler: int = 5, citency: bool = True) -> Sample:
    """Build a log with blocks of every type, then ``filler`` unallocated ones; it should raise no warning.

    Without ``citency`` there are no such blocks and their control block is zero after its date, as on ISEE.
    """
    log = _Log(Random(seed), weeks, filler, citency)
    blocks = [log.block(kind, week) for kind, week in log.plan]
    blocks += [
        Record("filler", "big", {"block": len(blocks) + n + 1}, body=bytearray(64)) for n in range(filler)
    ]
    return concatenate(blocks)


def partial_block(sample: Sample) -> Fault:
    return sample.cut(sample.records[-1])


def address_beyond_allocation(sample: Sample) -> Fault:
    beyond = sample.records[0].values["last_allocated"] + 1
    return sample.plant(sample.of("edr")[-1], "library_block", beyond)


def address_of_wrong_type(sample: Sample) -> Fault:
    return sample.plant(sample.of("library")[-1], "edr_block", sample.of("work")[0].key["block"])


def seconds_end_before_start(sample: Sample) -> Fault:
    block = sample.of("library")[-1]
    return sample.plant(block, "end_seconds", ibm_real(block.values["start_seconds"] - 60, 8))


def volumes_end_before_start(sample: Sample) -> Fault:
    block = sample.of("work")[-1]
    return sample.plant(block, "end_volume", block.values["start_volume"] - 1)


PLANTERS: dict[str, Planter] = {
    "partial_block": partial_block,
    "unknown_code": overwrite(last("encyclopedia"), "code", 9),
    "second_directory": overwrite(last("encyclopedia"), "code", 0),
    "impossible_creation_month": overwrite(last("edr"), "creation_month", 13),
    "impossible_creation_day": overwrite(last("work"), "creation_day", 32),
    "address_beyond_allocation": address_beyond_allocation,
    "address_of_wrong_type": address_of_wrong_type,
    "seconds_end_before_start": seconds_end_before_start,
    "volumes_end_before_start": volumes_end_before_start,
}
