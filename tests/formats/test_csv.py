import numpy as np
import pytest

from tests.formats.builders import EIGHT, LEADS, LENGTH, MICROVOLTS, csv_rows, make_digits

HEADER = ",".join(LEADS)
ROWS = csv_rows()
MILLIVOLTS = MICROVOLTS / 1000
TIME = np.arange(LENGTH) / 500


def with_column(heading, cells, rows=ROWS):
    return [f"{heading},{HEADER}", *(f"{cell},{row}" for cell, row in zip(cells, rows, strict=True))]


def continental(lines):
    return [line.translate(str.maketrans(",.", ".,")) for line in lines]


LAYOUTS = {
    "semicolons": [";".join(LEADS), *csv_rows(separator=";")],
    "tabs": ["\t".join(LEADS), *csv_rows(separator="\t")],
    "aligned": [" ".join(f"Lead {lead}" for lead in LEADS), *csv_rows(separator=" ", form="{:8.1f}")],
    "decimal commas": [";".join(LEADS), *continental(csv_rows(separator=";", form="{:.2f}"))],
    "decimal commas and spaces": [" ".join(LEADS), *continental(csv_rows(separator=" ", form="{:.2f}"))],
    "quoted decimal commas": [HEADER, *(r.replace(".", ",") for r in csv_rows(form='"{:.2f}"'))],
    "thousands": [HEADER, *csv_rows(form='"{:,.0f}"')],
    "continental thousands": [";".join(LEADS), *continental(csv_rows(separator=";", form="{:,.0f}"))],
    "thousands and decimals": [";".join(LEADS), *continental(csv_rows(separator=";", form="{:,.1f}"))],
    "exponents": ["# " + HEADER, *csv_rows(form="{:.6e}")],
    "minus signs": [HEADER, *(row.replace("-", "−") for row in ROWS)],
    "trailing separators": [HEADER + ",", *(row + "," for row in ROWS)],
    "title and footer": ["sep=,", "My ECG,,,", "", HEADER, *ROWS, ",,,", "End of export", ""],
    "double spaced": [line + "\r\r" for line in (HEADER, *ROWS)],
    "no header": ROWS,
    "numbered columns": [",".join(map(str, range(12))), *ROWS],
    "columns as R names them": [",".join(f'"V{number}"' for number in range(1, 13)), *ROWS],
    "row numbers": with_column("", range(LENGTH)),
    "row numbers, no header": with_column("", range(LENGTH))[1:],
    "a column of text": with_column("patient", ["Zebedee"] * LENGTH),
    "a column of rare notes": with_column("note", ["moved", *[""] * (LENGTH - 1)]),
    "reversed": [",".join(LEADS[::-1]), *csv_rows(MICROVOLTS[::-1])],
    "eight leads": ["DI,DII,C1,C2,C3,C4,C5,C6", *csv_rows(MICROVOLTS[EIGHT])],
    "leads listed above": ["Leads: " + " ".join(LEADS[::-1]), *csv_rows(MICROVOLTS[::-1])],
    "a lead a line": [f"{lead},{row}" for lead, row in zip(LEADS, csv_rows(MICROVOLTS.T), strict=True)],
}


@pytest.mark.parametrize("lines", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(load, lines):
    ecg = load(lines, rate=500, unit="uV")
    np.testing.assert_allclose(ecg.signals, MICROVOLTS)
    assert ecg.leads == LEADS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(load, encoding):
    text = "\r\n".join([",".join(f"{lead} (µV)" for lead in LEADS), *ROWS])
    np.testing.assert_allclose(load(text.encode(encoding), rate=500).signals, MICROVOLTS)


@pytest.mark.parametrize(
    ("lines", "scale"),
    [
        (["Sampling Rate (Hz): 500", "Gain (digit/millivolt): 2000"], 0.5),
        (["Sample Rate,500 hertz", "Unit,mV"], 1000),
        (["# fs=500, gain=200 adu/mV"], 5),
        (["Abtastrate;0,5 kHz", "4,88 µV/LSB"], 4.88),
        (["Sampling interval: 2 ms", "Resolution: 2.5 uV"], 2.5),
        (["Rate: 72", "Filter: 150 Hz", "Gain: 10 mm/mV", "sampling_frequency: 500", "Units: microvolts"], 1),
    ],
)
def test_preambles(load, lines, scale):
    ecg = load([*lines, HEADER, *ROWS])
    np.testing.assert_allclose(ecg.signals, scale * MICROVOLTS)
    assert (ecg.rate, ecg.warnings) == (500, ())


def test_nothing_is_guessed(refusal):
    display = ["Rate: 72 bpm", "Filter: 150 Hz", "Gain: 10 mm/mV"]
    cause = refusal([*display, *csv_rows(MICROVOLTS[EIGHT])])
    assert all(flag in cause for flag in ("--rate", "--unit", "--leads"))
    assert "--unit" in refusal(["Unit: uV", "Resolution: 5 uV", HEADER, *ROWS], rate=500)
    assert "--rate" in refusal(with_column("time", range(LENGTH)), unit="uV")


def test_nameless_columns(load, refusal):
    assert "not named" in load(ROWS, rate=500, unit="uV").warnings[0]
    order = [0, 1, 2, 3, 5, 4, *range(6, 12)]
    rows = csv_rows(MICROVOLTS[order])
    assert "--leads" in refusal(rows, rate=500, unit="uV")
    assert "2 leads, but there are 12" in refusal(rows, rate=500, unit="uV", leads="I,II")
    ecg = load(rows, rate=500, unit="uV", leads=",".join(LEADS[index] for index in order))
    np.testing.assert_allclose(ecg.signals, MICROVOLTS)
    assert ecg.warnings == ()


@pytest.mark.parametrize(
    ("heading", "cells", "rate"),
    [
        ("Time (s)", TIME, 500),
        ("t_ms", 4 * np.arange(LENGTH), 250),
        ("time", [f"2020-06-29T23:59:{59 + t:09.6f}" for t in TIME], 500),
        ("Elapsed", [f"0:{t:06.3f}" for t in TIME], 500),
        ("time [s]", np.round(np.arange(LENGTH) / 360, 4), 360),
    ],
)
def test_rate_from_a_time_column(load, heading, cells, rate):
    ecg = load(with_column(heading, cells), unit="uV")
    np.testing.assert_allclose(ecg.signals, MICROVOLTS)
    assert (ecg.rate, ecg.warnings) == (rate, ())


@pytest.mark.parametrize("rate", [360, 800, 1024, 2000])
def test_times_rounded_to_milliseconds_show_no_gaps(load, rate):
    rows = csv_rows(make_digits(2 * rate))
    ecg = load(with_column("time_ms", np.round(np.arange(2 * rate) * 1000 / rate), rows), unit="uV")
    assert (ecg.rate, ecg.signals.shape[1]) == (rate, 2 * rate)


def test_time_without_a_unit_is_used_with_a_warning(load):
    ecg = load(with_column("time", TIME), unit="uV")
    assert ecg.rate == 500
    assert "--rate" in ecg.warnings[0]
    assert load(with_column("time", TIME), unit="uV", rate=250).rate == 250


@pytest.mark.parametrize(("unit", "scale"), [("（mV）", 1e3), ("(M V)", 1e3), ("[V]", 1e6), ("_uV", 1)])
def test_unit_in_the_heading(load, unit, scale):
    ecg = load([",".join(lead + unit for lead in LEADS), *ROWS], rate=500)
    np.testing.assert_allclose(ecg.signals, scale * MICROVOLTS)


def test_a_lead_named_v_is_not_in_volts(load):
    ecg = load(["II,V", *csv_rows(MICROVOLTS[[1, 6]])], rate=500, unit="uV", leads="II,V1")
    np.testing.assert_allclose(ecg.signals, MICROVOLTS[[1, 6]])


def test_row_of_units(load):
    names, *rows = with_column("'Elapsed time'", TIME, csv_rows(MILLIVOLTS))
    ecg = load([names, "'seconds'" + ",'mV'" * 12, *rows])
    np.testing.assert_allclose(ecg.signals, MICROVOLTS)
    assert (ecg.rate, ecg.warnings) == (500, ())


def test_missing_rows_and_cells_keep_their_place(load):
    lines = with_column("time (s)", TIME)
    lines[21] = lines[21].rsplit(",", 2)[0] + ",NaN,"
    del lines[101:104]
    expected = MICROVOLTS.copy()
    expected[10:, 20] = expected[:, 100:103] = np.nan
    np.testing.assert_allclose(load(lines, unit="uV").signals, expected)


def test_one_lead_with_decimal_commas(load):
    ecg = load(["Lead;Lead II", *continental(csv_rows(MILLIVOLTS[1:2], form="{:.3f}"))], rate=500, unit="mV")
    np.testing.assert_allclose(ecg.signals, MICROVOLTS[1:2])
    assert ecg.leads == ("II",)


@pytest.mark.parametrize("leads", [None, LEADS, LEADS[:6]])
def test_empty_columns_are_absent_leads(load, leads):
    ecg = load([row + ",,,,,," for row in csv_rows(MICROVOLTS[:6])], rate=500, unit="uV", leads=leads)
    assert ecg.leads == LEADS[:6]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([HEADER, *ROWS[:50], "Zebedee" + ROWS[50], *ROWS[51:]], "line 52, column 1 is not a number"),
        ([HEADER, "x" + ROWS[0], *ROWS[1:]], "line 2, column 1 is not a number"),
        ([HEADER, *ROWS[:-1], "x" + ROWS[-1]], "line 301, column 1 is not a number"),
        ([HEADER, *ROWS[:50], "1,2,3", *ROWS[51:]], "line 52 has 3 cells, not 12"),
        ([HEADER, *ROWS[:50], "1," + ROWS[50], *ROWS[51:]], "line 52 has 13 cells"),
        ([HEADER.replace("V6", "V5"), *ROWS], "both named lead V5"),
        (["Rhythm signal: 5000 X 12", *ROWS], "300 of 5,000"),
        (["fs: 250", *with_column("time (s)", TIME)], "two rates"),
        (["record,age", *(f"{index},61" for index in range(20))], "table of records"),
        ([HEADER], "no columns"),
        ([HEADER, *ROWS[:3]], "only 3 rows"),
        (["1"] * 2_100_000, "too long"),
        (["1," * 600_000], "line longer"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(refusal, lines, cause):
    assert cause in refusal(lines, rate=500, unit="uV")


def test_a_trailing_separator_is_no_unknown_channel(load):
    lines = [line + "," for line in ("I,II,V1,V2,V3,V4,V5,V6", *csv_rows(MICROVOLTS[EIGHT]))]
    assert load(lines, rate=500, unit="uV").warnings == ()
