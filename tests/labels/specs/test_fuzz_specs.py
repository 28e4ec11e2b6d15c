"""Whatever a spec or a file holds, the outcome is a refusal or findings, never a fault of ours."""

import re
from contextlib import suppress
from functools import cache

from hypothesis import given
from hypothesis import strategies as st

from pdsgate.model.errors import PdsgateError, UsageError
from tests.support.legacy import isee3, isee3_log, odr, wind
from tests.support.specs import decoded, result_of

SPEC = """spec_version = 1
name = "own"
byte_order = "big"
first_address = 0
order = ["h", { repeat = "any", index = "ROUND", records = [{ repeat = 2, index = "I", records = ["d"] }] }]

[choices]
real = ["vax_real", "ibm_real"]

[layouts]
pair = [{ at = 0, name = "@_A", max = 200 }, { at = 1, name = "@_B", type = "bcd", severity = "info" }]

[[record]]
name = "h"
tag = "H"
size = 12

[[record]]
name = "d"
clues = [{ hex = "44" }, { offset = 1, min = 0, max = 4 }]
need = 1
size = "4 + 2 * N"
sizes = { min = 4, max = 12, step = 2 }

[[table]]
name = "head"
record = "h"
time = "T"
fields = [
  { at = 1, name = "COUNT", total = { of = "data", value = "N" } },
  { at = 2, use = "pair", name = "P", when = "COUNT" },
  { at = 4, name = "R", type = "real", size = 4, keep_bytes = true },
  { at = 8, name = "S", type = "text", size = 2, one_of = ["ab"] },
  { at = 10, name = "V", items = 2, stride = 1, min = 0 },
  { name = "T", date = "yday(1990, P_A)", milliseconds = "R * 2" },
  { name = "W", value = "sum(V) + V[1]", type = "signed" },
]

[[table]]
name = "data"
record = "d"
check_when = "not ALL_ZERO"
fields = [
  { at = 1, name = "N", link = "d", severity = "warning" },
  { at = 2, size = 2, bits = [{ name = "K", bit = [0, 7], step = 1, wrap = 256 }, { name = "L", bit = 9 }] },
  { require = "K >= head.P_A + I", blame = "head.P_A", message = "{hex(N)} {utc(head.T)} {previous(K)}" },
]

[[table]]
name = "word"
record = "d"
at = 4
repeat = "data.N"
when = "X"
fields = [{ name = "X", size = 2, gather = { take = 1, every = 1 } }, { name = "Y", value = "X / 2" }]
"""
DATA = b"H\3\1\x12\x80\x40\0\0ab\1\2" + b"D\1\1\0xy" + b"D\2\2\0abcd"

TOKENS = re.split(r"""(\w+|"[^"\n]*")""", SPEC)
WORDS = sorted({*TOKENS[1::2], *re.findall(r"\w+", SPEC), *(f'"{w}"' for w in re.findall(r"\w+", SPEC))})
ODD = [
    *(
        "-1",
        "0",
        "9",
        "70",
        "9999",
        "99999999999999999999999",
        "1.5",
        "nan",
        "inf",
        "true",
        "[]",
        "{}",
        "[[1]]",
    ),
    *("[{}]", '""', '"fill"', '"1 // 0"', '"2 ** 999"', '"1 << 99"', '"1e308 * 9"', '"{"', "1979-05-27"),
    *('"at(head.S, 1)"', '"kind_at(V)"', '"overlaps(1, 2, 3)"', '"ymd(R, R, R)"', '"word[9].X"', '"ROUND"'),
]


def faults_of_ours(result):
    return [found.message for found in result.findings if found.code == "run.internal-error"]


def test_the_spec_that_is_mutated_is_sound(tmp_path):
    assert result_of(tmp_path, DATA, SPEC).status == "passed"


@given(st.randoms(use_true_random=False))
def test_a_mutated_spec_is_refused_or_used(tmp_path_factory, random):
    folder, tokens = tmp_path_factory.mktemp("spec"), list(TOKENS)
    values = [place for place in range(1, len(tokens), 2) if not tokens[place + 1].startswith(" =")]
    for _ in range(random.randint(1, 2)):
        tokens[random.choice(values)] = random.choice(random.choice([WORDS, ODD]))
    try:
        result = result_of(folder, DATA, "".join(tokens))
    except UsageError as refusal:
        assert re.match(r"own\.toml:\d+: ", str(refusal))  # noqa: PT017
        return
    assert faults_of_ours(result) == []
    with suppress(PdsgateError):
        decoded(folder, DATA, "".join(tokens))


@cache
def samples():
    return [
        *(("wind-sms", wind.encode(1, framing=framing).data) for framing in wind.FRAMINGS),
        *(("dsn-odr", odr.encode(4, form=form).data) for form in odr.FORMS),
        ("isee3", isee3.encode_lib().data),
        ("isee3", isee3_log.encode(filler=0).data),
    ]


@given(st.randoms(use_true_random=False))
def test_a_file_with_a_few_bytes_lost_or_added_fails(tmp_path_factory, random):
    folder, (spec, data) = tmp_path_factory.mktemp("data"), random.choice(samples())
    start = random.randrange(len(data) - 40)
    lost, added = random.choice([(1, 0), (3, 0), (0, 1), (40, 45)])
    damaged = data[:start] + random.randbytes(added) + data[start + lost :]
    result = result_of(folder, damaged, spec)
    assert (result.status, faults_of_ours(result)) == ("failed", [])
    decoded(folder, damaged, spec)
