"""DSN Original Data Records (RSC-11-11).

Record kinds are ``tape_header``, ``sfdu`` and ``record``; the last two share the key ``record``. A record's
``samples`` value is four lists of unsigned codes, one for each converter, in time order.
"""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from random import Random

from .numbers import bcd, pack_bits
from .sample import Fault, Planter, Record, Sample, concatenate, last, overwrite

FORMS = ("bare", "tape", "sfdu")

# Samples a record for each converter, by resolution and then by samples a second.
SETS = {
    8: {
        **dict.fromkeys((50_000, 25_000, 20_000, 10_000, 5000, 4000, 2000), 1000),
        **dict.fromkeys((31_250, 15_625, 12_500, 6250, 3125, 2500, 1250), 625),
        **{1000: 500, 500: 250, 400: 200, 250: 125, 200: 100},
    },
    # 1250 a second is missing from the document's table, but Mars Global Surveyor used it.
    12: {10_000: 500, 5000: 500, 2000: 500, 1250: 250, 1000: 250, 200: 50},
}


def _milliseconds(time: datetime) -> int:
    return (time - datetime(time.year, time.month, time.day)) // timedelta(milliseconds=1)


def frequency_bytes(microhertz: int) -> bytes:
    return bcd(microhertz, 14).to_bytes(7, "big")


def rate_hertz_per_second(digits: int, power: int, positive: int) -> float:
    return float(Fraction(digits * 10**power, 100_000) * (1 if positive else -1))


def pack_samples(samples: list[list[int]], bits: int) -> bytes:
    """Interleave the four converters; at 12 bits a word of low nibbles leads each set."""
    packed = bytearray()
    for codes in zip(*samples, strict=True):
        if bits == 12:
            packed += pack_bits([(4, code & 15) for code in codes]).to_bytes(2, "big")
        packed += bytes(code >> bits - 8 for code in codes)
    return bytes(packed)


@dataclass
class _Recorder:
    """Writes the records of one session. Monitor values are drawn anew for each second."""

    seed: int
    bits: int
    rate: int
    start: datetime
    first_number: int
    nominal: bool

    @property
    def sets(self) -> int:
        return SETS[self.bits][self.rate]

    @property
    def per_second(self) -> int:
        return self.rate // self.sets

    def record(self, index: int) -> Record:
        second, within = divmod(index, self.per_second)
        rng = Random(f"{self.seed} monitor {second}")
        tick = self.start + timedelta(seconds=second)
        record = Record("record", "big", {"record": index})
        self._identity(record, index, tick + timedelta(milliseconds=1000 * within // self.per_second), rng)
        self._oscillator(record, second, tick, rng)
        self._counters(record, second, tick, rng)
        self._offsets(record, rng)
        self._receiver(record, tick, rng)
        self._statistics(record, (second - 1) * self.per_second)
        self._time_tag(record, "statistics", tick - timedelta(seconds=1), rng)
        self._converter(record, rng)
        samples = self._samples(index)
        record.put("samples", samples, pack_samples(samples, self.bits))
        record.expect(2 * record.values["record_length"])
        return record

    def _status(self, rng: Random, *fields: tuple[str, int, int]) -> list[tuple[str, int, int]]:
        return [
            (name, width, usual if self.nominal else rng.getrandbits(width)) for name, width, usual in fields
        ]

    def _time_tag(self, record: Record, name: str, time: datetime, rng: Random) -> None:
        record.bits((None, 5, rng.getrandbits(5)), (f"{name}_milliseconds", 27, _milliseconds(time)))
        record.derived[f"{name}_time"] = time

    def _identity(self, record: Record, index: int, time: datetime, rng: Random) -> None:
        record.bits(
            ("time_from_fts", 1, int(index % self.per_second == 0)),
            ("session_start", 1, int(index == 0 and self.first_number == 1)),
            *self._status(rng, ("copy_error", 1, 0)),
            ("eight_bit", 1, int(self.bits == 8)),
            ("compression", 4, 1),
            ("tape_number", 8, 1 if self.first_number == 1 else 3),
        )
        length = 83 + self.sets * self.bits // 4
        record.integers(2, record_number=(self.first_number + index) % 65_536, record_length=length)
        record.integers(1, prime_fea=43, secondary_fea=45, spacecraft=94, spc=40)
        record.bits(("year", 7, time.year % 100), ("day", 9, time.timetuple().tm_yday))
        self._time_tag(record, "record", time, rng)
        record.derived["first_sample_time"] = time - timedelta(microseconds=2_000_000 // self.rate)
        record.ascii("predict_set", 10, "RS94X0437B")
        record.expect(26)

    def _oscillator(self, record: Record, second: int, tick: datetime, rng: Random) -> None:
        status = (("manual", 0), ("ready", 1), ("power", 1), ("in_lock", 1))
        status += (("limit_enable", 0), ("track", 1), ("acquisition", 0), ("sweep", 1))
        record.bits(*self._status(rng, *((f"poca_{n}", 1, v) for n, v in status)), whole="poca_status")
        readback = 41_562_421_673_152 - 1_234_517 * second
        record.put("readback_microhertz", readback, frequency_bytes(readback))
        self._time_tag(record, "readback", tick - timedelta(milliseconds=310), rng)
        record.spare(1, rng)
        calculated = readback + rng.randrange(1, 10)
        record.put("calculated_microhertz", calculated, frequency_bytes(calculated))
        self._time_tag(record, "update", tick - timedelta(milliseconds=420), rng)
        configuration = 1 + self.seed % 3
        reported = configuration if self.nominal else 1 + configuration % 3
        record.bits(("rf_selected", 2, configuration), ("rf_reported", 2, reported), (None, 4, 0b1001))
        digits, power, positive = rng.randrange(10_000, 100_000), (second + 1) % 4, second % 2
        record.bits(
            ("rate_bcd", 20, bcd(digits, 5)), ("rate_power", 3, power), ("rate_positive", 1, positive)
        )
        record.derived |= {
            "readback_hertz": readback / 10**6,
            "calculated_hertz": calculated / 10**6,
            "rate_digits": digits,
            "rate_hertz_per_second": rate_hertz_per_second(digits, power, positive),
        }
        record.expect(54)

    def _counters(self, record: Record, second: int, tick: datetime, rng: Random) -> None:
        for number, origin, hertz in (
            (1, 0xD1_2345_6789_AB, 41_562_421.673),
            (2, 0x7E_DCBA_9876_54, 10e6 + 0.37),
        ):
            phase = (origin + second * round(hertz * 2**20)) % 2**48
            record.integer(f"counter_{number}_phase", 6, phase)
            record.derived[f"counter_{number}_cycles"] = phase / 2**20
        enables = ("live_sample", "test_sample", "resolver_internal_clock", "test_internal_clock")
        fields = [("test_signal", 4, 1), *((name, 1, 1) for name in enables)]
        record.bits(*self._status(rng, *fields, ("counter_1_mode", 4, 1), ("counter_2_mode", 4, 0)))
        self._time_tag(record, "fms", tick - timedelta(milliseconds=530), rng)
        record.expect(72)

    def _offsets(self, record: Record, rng: Random) -> None:
        days, negative, seconds = rng.randrange(1, 366), rng.getrandbits(1), rng.randrange(50_000, 86_400)
        record.bits(
            ("time_offset_days", 9, days),
            (None, 5, rng.getrandbits(5)),
            ("time_offset_negative", 1, negative),
            ("time_offset_seconds", 17, seconds),
        )
        offset = rng.randrange(-2_000_000 * 2**20, 2_000_000 * 2**20)
        record.integer("frequency_offset", 6, offset)
        record.integer("filter_offset", 4, rng.randrange(-150_000, 150_000))
        record.derived["time_offset"] = (86_400 * days + seconds) * (-1 if negative else 1)
        record.derived["frequency_offset_hertz"] = offset / 2**20
        record.expect(86)

    def _receiver(self, record: Record, tick: datetime, rng: Random) -> None:
        selected = rng.sample(range(1, 7), 4)
        reported = selected if self.nominal else selected[::-1]
        for name, filters in (("selected", selected), ("reported", reported)):
            record.bits(*((f"filter_{name}_{n}", 4, value) for n, value in enumerate(filters, 1)))
        for n, decibels in enumerate(rng.sample(range(1, 120), 4), 1):
            record.integer(f"attenuator_{n}", 1, decibels)
        record.array("future_attenuators", 1, rng.sample(range(1, 120), 4))
        self._time_tag(record, "attenuator", tick - timedelta(milliseconds=640), rng)
        for n, millivolts in enumerate(rng.sample(range(300, 2000), 4), 1):
            record.integer(f"receiver_rms_{n}", 2, millivolts)
        record.body += b" " * 8
        self._time_tag(record, "receiver_rms", tick - timedelta(milliseconds=750), rng)
        record.expect(122)

    def _statistics(self, record: Record, earlier: int) -> None:
        tops = [[code >> self.bits - 8 for code in codes] for codes in self._samples(earlier)]
        for n, codes in enumerate(tops, 1):
            deviation = math.sqrt(sum((code - 128) ** 2 for code in codes) / len(codes))
            record.integer(f"converter_rms_{n}", 2, round(deviation * 5000 / 128))
        for n, codes in enumerate(tops, 1):
            record.integer(f"maximum_{n}", 1, max(codes))
            record.integer(f"minimum_{n}", 1, min(codes))
            record.integer(f"maximum_count_{n}", 2, codes.count(max(codes)))
            record.integer(f"minimum_count_{n}", 2, codes.count(min(codes)))
        record.expect(154)

    def _converter(self, record: Record, rng: Random) -> None:
        record.integers(2, sample_rate=self.rate, sync=0xA55A)
        record.integers(1, counter_24=24, counter_n=rng.randrange(25, 256))
        record.bits(
            *self._status(rng, ("overflow", 1, 0)),
            (None, 1, rng.getrandbits(1)),
            *self._status(rng, ("pll_in_lock", 1, 1)),
            ("fast_rate", 1, int(self.rate > 1000)),
            *self._status(rng, ("test_mode", 1, 0)),
            ("mode_eight_bit", 1, int(self.bits == 8)),
            *self._status(rng, ("conversion_mode", 2, 0)),
            *((f"signal_select_{n}", 2, channel) for n, channel in enumerate((1, 3, 0, 2), 1)),
        )
        record.expect(166)

    def _samples(self, index: int) -> list[list[int]]:
        """A noisy tone for each converter, about mid-scale and continuous from record to record."""
        rng, middle = Random(f"{self.seed} samples {index}"), 1 << self.bits - 1
        ticks = range(index * self.sets, (index + 1) * self.sets)
        return [
            [int(middle * (0.9 + level * math.sin(step * tick) + 0.2 * rng.random())) for tick in ticks]
            for level, step in ((0.35, 0.11), (0.5, 0.23), (0.65, 0.37), (0.8, 0.53))
        ]


def _tape_header() -> Record:
    header = Record("tape_header", "big")
    header.ascii("program_version", 20, "DMO-5205-OP-F v 9.02")
    header.spare(12)
    return header


def _sfdu(record: Record) -> Record:
    values, time = record.values, record.derived["record_time"]
    header = Record("sfdu", "big", dict(record.key), derived={"record_time": time})
    header.ascii("label", 12, "NJPL2I00C371")
    header.integer("length", 8, 36 + len(record.body))
    header.integers(2, aggregation_type=1, aggregation_length=28, primary_type=2, primary_length=4)
    header.integers(1, major_class=21, minor_class=1, mission=5, format_code=0)
    serial = (4711 + record.key["record"]) % 65_536
    header.integers(2, secondary_type=76, secondary_length=16, block_serial=serial, spa_r=0x0E31)
    header.integers(1, **{name: values[name] for name in ("prime_fea", "secondary_fea", "spacecraft", "spc")})
    header.integers(1, originator=48, century=time.year // 100)
    header.bits(("year", 7, values["year"]), ("day", 9, values["day"]))
    header.bits((None, 5, 0), ("record_milliseconds", 27, values["record_milliseconds"]))
    header.integers(2, data_type=10, data_length=len(record.body))
    header.expect(56)
    return header


def encode(
    records: int = 12,
    *,
    seed: int = 0,
    form: str = "bare",
    bits: int = 8,
    rate: int = 200,
    start: datetime = datetime(1997, 10, 27, 23, 59, 58),
    first_number: int = 1,
    skip: range = range(0),
    nominal: bool = True,
) -> Sample:
    """Build a file; the default one crosses midnight two seconds in and should raise no warning.

    ``start`` is a whole second. ``skip`` drops those record indices, leaving a gap in numbers and times.
    With ``nominal`` off the status bits are arbitrary and reported settings differ from the selected ones.
    """
    if form not in FORMS:
        raise ValueError(f"form must be one of {FORMS}")
    recorder = _Recorder(seed, bits, rate, start, first_number, nominal)
    made = [recorder.record(index) for index in range(records) if index not in skip]
    if form != "sfdu":
        return concatenate([_tape_header(), *made] if form == "tape" else made, form=form)
    sample = concatenate([part for record in made for part in (_sfdu(record), record)], form=form)
    for record in made:
        record.frame_offset -= 56
    return sample


def _victim(sample: Sample) -> Record:
    """A record from the middle of the file whose sync words came from the hardware."""
    checked = [record for record in sample.of("record") if record.values["time_from_fts"]]
    return checked[len(checked) // 2]


def _victim_sfdu(sample: Sample) -> Record:
    return sample.records[sample.records.index(_victim(sample)) - 1]


def short_record(sample: Sample) -> Fault:
    return sample.cut(sample.of("record")[-1])


def wrong_record_length(sample: Sample) -> Fault:
    record = _victim(sample)
    return sample.plant(record, "record_length", record.values["record_length"] + 6)


def resolutions_disagree(sample: Sample) -> Fault:
    record = _victim(sample)
    return sample.plant(record, "mode_eight_bit", 1 - record.values["eight_bit"])


PLANTERS: dict[str, Planter] = {
    "short_record": short_record,
    "wrong_record_length": wrong_record_length,
    "bad_readback_digit": overwrite(_victim, "readback_microhertz", bytes.fromhex("4156242A673152")),
    "bad_calculated_digit": overwrite(_victim, "calculated_microhertz", bytes.fromhex("415624216731F2")),
    "bad_rate_digit": overwrite(_victim, "rate_bcd", 0x12C45),
    "day_zero": overwrite(_victim, "day", 0),
    "day_beyond_year": overwrite(last("record"), "day", 367),
    "milliseconds_beyond_day": overwrite(_victim, "record_milliseconds", 86_401_000),
    "wrong_sync": overwrite(_victim, "sync", 0xA55B),
    "resolutions_disagree": resolutions_disagree,
}
SFDU_PLANTERS: dict[str, Planter] = {
    "wrong_sfdu_label": overwrite(_victim_sfdu, "label", b"NJPL2I00C372"),
    "wrong_sfdu_constant": overwrite(_victim_sfdu, "secondary_type", 77),
    "wrong_sfdu_length": overwrite(_victim_sfdu, "length", 1234),
    "wrong_sfdu_data_length": overwrite(_victim_sfdu, "data_length", 1234),
}
