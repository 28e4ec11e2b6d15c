"""The 16 MESSENGER EPPS product types, written down apart from the profile that pdsgate ships.

Columns are listed in order. ``4:`` sets the size of those that follow, ``*22`` gives a column 22
items, ``{0..5}`` repeats it, and ``<2`` keeps its values below 2.
"""

import re
from datetime import date
from functools import cached_property
from typing import NamedTuple


class Column(NamedTuple):
    name: str
    start: int  # from 0
    size: int  # of one item
    items: int | None
    step: int  # from one item to the next
    below: int

    @property
    def length(self):
        return ((self.items or 1) - 1) * self.step + self.size


class Kind:
    def __init__(self, name, prefix, format_file, days, listing, *, text=False):
        self.name = name  # STANDARD_DATA_PRODUCT_ID
        self.prefix = prefix
        self.format_file = format_file
        self.first_day, self.last_day = days
        self.listing = listing
        self.text = text
        self.extension = "TAB" if text else "DAT"
        self.sensor = name.split("_")[0]

    @cached_property
    def columns(self):
        gap = 2 if self.text else 0
        columns, start, size = [], 0, 12 if self.text else 4
        for word in ["MET", *self.listing.split()]:
            if word.endswith(":"):
                size = int(word[:-1])
                continue
            pattern, items, below = re.fullmatch(r"([^*<]+)(?:\*(\d+))?(?:<(\d+))?", word).groups()
            widest = min(10**size, 2**14 if size < 6 else 2**24) if self.text else 256**size
            for name in _repeated(pattern):
                count = int(items) if items else None
                columns.append(Column(name, start, size, count, size + gap, int(below or widest)))
                start += columns[-1].length + gap
        return tuple(columns)

    @cached_property
    def row_bytes(self):
        return self.columns[-1].start + self.columns[-1].length + (2 if self.text else 0)


def _repeated(pattern):
    if not (found := re.search(r"\{(\d+)\.\.(\d+)\}", pattern)):
        return [pattern]
    first, last = found.groups()
    return [pattern.replace(found[0], f"{n:0{len(first)}}") for n in range(int(first), int(last) + 1)]


def _sums(half):
    """The spectra and counters of one accumulation; a low-resolution row holds two."""
    return f"""ION_SPECTRA{half}_{{0..5}}*12 E_SPECTRA{half}_{{0..5}}*12 HW_FAST{half}_{{0..11}}
        HW_SHAPED{half}_{{0..11}} HW_ION_EVT{half} HW_E_EVT{half} SW_ION_PROC{half} SW_E_PROC{half}
        SW_ION_PILEUP{half} SW_E_PILEUP{half} SW_ION_REJ{half} SW_E_REJ{half} SW_MULTIHIT{half} """


# The days between flight software changes. The clock was reset after the last of them.
_LAUNCH, _RESET = date(2005, 5, 1), date(2013, 1, 7)
_UNTIL_V5, _UNTIL_V6, _UNTIL_V7 = date(2007, 9, 5), date(2008, 8, 17), date(2009, 8, 17)
_FROM_V5, _FROM_V6, _FROM_V7 = date(2007, 9, 7), date(2008, 8, 20), date(2009, 8, 19)

_RATES = "START_RATE*64 STOP_RATE*64 VALID_EVT_RATE*64 PROTON_RATE*64 EVT_PROC_RATE*64"
_COMMANDING = """5: WATCH_ADDRESS 3: WATCH_MEMORY<256 WATCH_DATA*2<256 SW_VERSION<8 ALARM_ID<256
    1: ALARM_TYPE<2 3: ALARM_COUNT<128 CMD_EXEC<256 CMD_REJECT<256 MAC_EXEC<256 MAC_REJECT<256 MAC_ID<256
    1: MACRO_LEARN<2 MONITOR_RESPONSE<2 WRITE_ENABLE<2"""

_KINDS = [
    Kind(
        "EPS_HI_SPECTRA",
        "EPSH_S",
        "EPSHIGH.FMT",
        (_LAUNCH, _UNTIL_V6),
        """HI_ION_HISTOGRAM_{0..5}*22 COARSE_E_HISTOGRAM_{0..5}*8 FINE_E_{0..5}*20
        LOW_ION_HISTOGRAM_{0..5}*16 FAST_ENERGY_COUNT_{0..11} SHAPED_ENERGY_COUNT_{0..11} ANODE_COUNT_{0..5}
        E_EVENT_COUNT ION_EVENT_COUNT START_COUNT STOP_COUNT VALID_TOF_COUNT E_PROCESSED_COUNT
        HI_ION_PROCESSED_COUNT LO_ION_PROCESSED_COUNT PILEUP_E_DISCARD MULTIPLE_E_HITS_DISCARD
        PILEUP_ION_DISCARD MULTIPLE_HI_E_DISCARD""",
    ),
    Kind(
        "EPS_HI_HOUSEKEEPING",
        "EPSH_H",
        "EPSHI_HK.FMT",
        (_LAUNCH, _UNTIL_V5),
        """3: HVPS_SET<256 BIAS_SET<256 TOF_ANODE_{0..5}_SET<256 TOF_START_CFD<256 TOF_STOP_CDF<256
        HEAVY_ION_{0..1}_SET<256 5: ION_FAST_1_3_5 ION_SHAPED_1_3_5 ION_FAST_7_9_11 ION_SHAPED_7_9_11
        E_FAST_0_2_4 E_SHAPED_0_2_4 E_FAST_6_8_10 E_SHAPED_6_8_10 CMD_WORD_A CMD_WORD_B EVENT_PARAM_A
        EVENT_PARAM_B EVENT_PARAM_C HVPS_CLOCK_ADJUST BIAS_CLOCK_ADJUST LVPS_CONTROL_WORD
        INVALID_CH_ID_COUNT EPS_FIFO_RESET_COUNT I2C_BUS_ERR_COUNT BUS_READ_VALUE SPARE""",
        text=True,
    ),
    Kind(
        "EPS_MED_SPECTRA",
        "EPSM_S",
        "EPSMED.FMT",
        (_LAUNCH, _UNTIL_V6),
        """HI_ION_HISTOGRAM_{0..5}*12 COARSE_E_HISTOGRAM_{0..5}*8 FINE_E_{0..5}*20
        LOW_ION_HISTOGRAM_{0..5}*8 HW_COUNT_{0..16} E_PROCESSED_COUNT HI_ION_PROCESSED_COUNT
        LO_ION_PROCESSED_COUNT PILEUP_E_DISCARD MULTIPLE_E_DISCARD PILEUP_ION_DISCARD
        MULTIPLE_HI_E_DISCARD""",
    ),
    Kind(
        "EPS_PULSE_HEIGHT",
        "EPSH_P",
        "EPS_PHA.FMT",
        (_LAUNCH, _UNTIL_V6),
        """2: EVENT_ID INT_TIME<1 INT_TIME_MULTI<1 ENERGY_BIN ION_E_FLAG<2 4: ENERGY_PEAK<4096
        ENERGY_BASELINE<4096 TIME_OF_FLIGHT<2048 2: MULTIPLE_HITS<2 HEAVY_DISC_{0..1}<2 CHANNEL_NUM<6
        START_SEGMENT<6""",
    ),
    Kind(
        "EPS_HIRES_SPECTRA",
        "EPSH_R",
        "EPS_HIRES.FMT",
        (_FROM_V6, _RESET),
        "2: INT_TIME INT_TIME_MULTI 4: ION_SPECTRA_{0..5}*36 E_SPECTRA_{0..5}*36",
    ),
    Kind(
        "EPS_LORES_SPECTRA",
        "EPSL_R",
        "EPS_LORES.FMT",
        (_FROM_V6, _RESET),
        "2: INT_TIME 4: " + _sums("_A") + _sums("_B"),
    ),
    Kind(
        "EPS_SUMMARY_SPECTRA",
        "EPSS_S",
        "EPS_SUM.FMT",
        (_FROM_V6, _RESET),
        "2: INT_TIME INT_TIME_MULTI 4: " + _sums(""),
    ),
    Kind(
        "EPS_SCAN_RATES",
        "EPSS_R",
        "EPS_SCAN.FMT",
        (_FROM_V6, _RESET),
        " ".join(f"FAST_{level}_{{0..11}} SHAPED_{level}_{{0..11}}" for level in "ABCD"),
    ),
    Kind(
        "FIPS_HI_SPECTRA",
        "FIPH_S",
        "FIPS_HI.FMT",
        (_FROM_V5, _UNTIL_V7),
        """2: FIPS_SCANTYPE<8 4: MASS_DIST_HIST*128 ENERGY_SPECTRA_{1..5}*64 HEAVY_ION_DIST_{1..5}*64
        PROTON_V_DIST0*64 """
        + _RATES,
    ),
    Kind(
        "FIPS_HI_HOUSEKEEPING",
        "FIPH_H",
        "FIPS_HK.FMT",
        (_LAUNCH, _UNTIL_V5),
        """5: WEDGE_DIGITIZER STRIP_DIGITIZER ZIGZAG_DIGITIZER FIPS_MON_P15V FIPS_MON_N15V FIPS_MON_P5V
        FIPS_MON_N5V FIPS_MON_P35V FIPS_MON_P25V VREF_I2C_TEMP BH_BOT_I2C_TEMP BH_TOP_I2C_TEMP
        DS_HV_I2C_TEMP MON_MCP_HV MON_PA_HV MON_DS_HV FIPS_STATUS 1: FIPS_AUTO_SHUTDWN<2 FIPS_HV_ALARM_SET<2
        3: START_CFD_THLD<256 STOP_CFD_THLD<256 PA_HV_SET<256 MCP_HV_SET<256 5: H_EVT_CNTRL_SET
        3: TOF_CNTRL_SET<256 5: FIPS_BH_BOT_TEMP FIPS_BH_TOP_TEMP 8: STOP_RATE_COUNTER
        5: STOP_RATE_STEP<64 I2C_READ_ADDR I2C_READ_VAL""",
        text=True,
    ),
    Kind(
        "FIPS_MED_SPECTRA",
        "FIPM_S",
        "FIPS_MED.FMT",
        (_FROM_V5, _UNTIL_V6),
        "2: FIPS_SCANTYPE<8 4: PROTON_V_DIST210*64 " + _RATES,
    ),
    Kind(
        "FIPS_PULSE_HEIGHT",
        "FIPP_P",
        "FIPS_PHA.FMT",
        (_FROM_V7, _RESET),
        """2: FIPS_SCANTYPE<16 4: PRIORITY_DECIMATION<16 STEP_NUM<64 X<64 Y<64 TIME_OF_FLIGHT<1024
        WEDGE<4096 STRIP<4096 ZIGZAG<4096""",
    ),
    Kind("FIPS_SCAN", "FIPS_R", "FIPS_SCAN.FMT", (_FROM_V6, _UNTIL_V7), "2: FIPS_SCANTYPE<8 4: " + _RATES),
    Kind(
        "FIPS_HIRES_PROTON_V",
        "FIPS_V",
        "FIPS_HRPVD.FMT",
        (_FROM_V6, _UNTIL_V7),
        "2: FIPS_SCANTYPE<8 4: PROTONV_L{00..31}*32 PROTON_L PROTON_R PROTON_BOT PROTON_TOP",
    ),
    Kind(
        "EPPS_STATUS",
        "EPPS",
        "EPPS_STATUS.FMT",
        (_LAUNCH, _UNTIL_V5),
        "5: STATUS_INTERVAL FREE_MACRO_BLOCKS "
        + _COMMANDING
        + """ 2: SPARE 5: HVPS_I HVPS_V BIAS_I BIAS_V EPS_STATUS_WORD LVPS_P5_V LVPS_M5_V LVPS_P12_V
        LVPS_M12_V LVPS_P5_I LVPS_M5_I LVPS_P12_I LVPS_M12_I EPS_TEMP LVPS_TEMP LVPS_PRIMARY_I
        LVPS_SWITCHED_I FIPS_P15_V FIPS_M15_V FIPS_P5_V FIPS_M5_V FIPS_P3DOT5_V FIPS_P2DOT5_V VREF_I2C_TEMP
        BH_BOT_I2C_TEMP BH_TOP_I2C_TEMP DSHV_I2C_TEMP MCP_HV_MON PA_HV_MON DSHV_MON DSHV_STEP<64
        FIPS_BH_BOT_TEMP FIPS_BH_TOP_TEMP 3: SPARE 5: I2C_READ_CMD_ADDR I2C_READ_CMD_RES""",
        text=True,
    ),
    Kind(
        "EPPS_LONG_STATUS",
        "ELONG",
        "EPPS_LONG.FMT",
        (_FROM_V5, _RESET),
        "5: STATUS_INTERVAL MACRO_BLOCKS "
        + _COMMANDING
        + """ 5: LVPS_P5_V LVPS_M5_V LVPS_P12_V LVPS_M12_V EPS_TEMP FIPS_BH_TOP_TEMP LVPS_P5_I LVPS_M5_I
        LVPS_P12_I LVPS_M12_I LVPS_TEMP LVPS_PRIMARY_I 1: FIPS_15V_PWR<2 FIPS_5V_PWR<2 2: EPS_START1<4
        EPS_TOF_MODE<16 1: EPS_ELEC_PIX_SIZE<2 EPS_ION_PIX_SIZE<2 2: EPS_HV_LIMIT EPS_START2<16
        1: EPS_HV_CLKS<2 EPS_HV_ADC<2 EPS_HV_MON<2 EPS_TOF_CLK<2 EPS_FLIGHT_MODE<2 4: EPS_SSD_CHAN<4096
        1: EPS_MULTI_DET<2 EPS_STIM_PORT<2 FIPS_FIFO<2 EPS_FIFO<2 EPS_DIAG_MODE<2 EPS_12US_LOCKOUT<2
        EPS_ION_TRIPLE<2 EPS_COIN_STOP<8 EPS_COIN_START<8 EPS_TEST_MODES<2 2: EPS_ELEC_DECIMATION
        5: HVPS_I HVPS_V BIAS_I BIAS_V EPS_STATUS_WORD HVPS_SET<256 BIAS_SET<256 EPS_ION_FAST_1_3_5
        EPS_ION_SHPD_1_3_5 EPS_ION_FAST_7_9_11 EPS_ION_SHPD_7_9_11 EPS_ELEC_FAST_0_2_4 EPS_ELEC_SPHD_0_2_4
        EPS_ELEC_FAST_6_8_10 EPS_ELEC_SHPD_6_8_10 EPS_BIAS_CLOCK_ADJ I2C_ERRORS EPS_BUS_READ_VALUE
        FIPS_WEDGE FIPS_STRIP FIPS_ZIGZAG FIPS_P15_V FIPS_M15_V FIPS_P5_V FIPS_M5_V FIPS_3DOT5_V
        FIPS_2DOT5_V V_REF_T BH_TOP_I2C_T DSHV_I2C_T MCP_HV_MON PA_HV_MON DSHV_MON DSHV_STEP<64
        1: FIPS_PEAKHOLD_TRACK<2 FIPS_PEAKHOLD<2 FIPS_DUMPRAMP<2 FIPS_EVENTTRIG<2 FIPS_RETRIG<2
        FIPS_TOFCLOCK<5 FIPS_HIGHSPEED<2 FIPS_VALIDEVENT<2 FIPS_MCPHV<2 FIPS_PAHV<2 FIPS_DSHV<2
        FIPS_STAT_MODE<5 PAHVTRIPPED<2 MCPHVTRIPPED<2""",
        text=True,
    ),
]
KINDS = {kind.name: kind for kind in _KINDS}

# Columns that hold codes, not counts.
CODES = {"EVENT_ID": (1, 3, 5, 11), "ENERGY_BIN": (99,)}
