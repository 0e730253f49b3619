from itertools import combinations

import numpy as np
import pytest

from measurement.errors import ReadError
from measurement.formats import derive_limb_leads, from_array, lead_name
from tests.formats.builders import EIGHT, LEADS, MICROVOLTS

SPELLINGS = {
    "I": ["i", "Lead I (Einthoven)", "DI", "D1", "ECG I", "MDC_ECG_LEAD_I", "I_mV", "I-Ref"],
    "III": ["iii", "leadIII", "D III", "Ⅲ", "Ableitung III", "III [µV]"],
    "aVR": ["AVR", "avr", "ECG-aVR", "a VR"],
    "-aVR": ["-aVR", "Lead −aVR", "MDC_ECG_LEAD_AVRneg"],
    "V1": ["v1", "V 1", "C1", "EKG_V1", "V1 uV"],
    "X": ["vx", "Frank X"],
    "V4R": ["v4r"],
    "MLII": ["MLII"],
    None: ["", "ECG", "time", "V", "IV", "V10", "1", "Q_dur_V3", "mod.V1", "I-II"],
}


@pytest.mark.parametrize("lead", SPELLINGS)
def test_spellings(lead):
    assert {label: lead_name(label) for label in SPELLINGS[lead]} == dict.fromkeys(SPELLINGS[lead], lead)


@pytest.mark.parametrize("pair", list(combinations(range(6), 2)))
def test_limb_leads_follow_from_any_two(pair):
    signals, leads = derive_limb_leads(MICROVOLTS[list(pair)], [LEADS[index] for index in pair])
    np.testing.assert_allclose(signals, MICROVOLTS[:6], atol=1e-9)
    assert leads == LEADS[:6]


def test_nothing_is_derived_from_a_flat_lead():
    assert derive_limb_leads(MICROVOLTS[:2] * [[0], [1]], ["I", "II"])[1] == ("I", "II")


def test_cabrera_order():
    signals = MICROVOLTS[[4, 0, 3, 1, 5, 2]] * np.array([[1, 1, -1, 1, 1, 1]]).T
    ecg = from_array(signals, rate=500, unit="uV", leads="aVL,I,-aVR,II,aVF,III")
    np.testing.assert_array_equal(ecg.signals, MICROVOLTS[:6])


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_arrays_either_way_round_are_left_unchanged(turn):
    given = turn(MICROVOLTS[EIGHT] / 1000)
    ecg = from_array(given, rate=500, unit="mV", leads=[LEADS[index] for index in EIGHT])
    np.testing.assert_allclose(ecg.signals, MICROVOLTS, atol=1e-9)
    np.testing.assert_array_equal(given, turn(MICROVOLTS[EIGHT] / 1000))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rate": None}, "give rate"),
        ({"rate": float("nan")}, "positive"),
        ({"unit": "mm"}, "uV, mV or V"),
        ({"leads": "I,V10"}, "'V10' is not a lead"),
        ({"leads": "I,i"}, "I twice"),
        ({"signals": np.zeros((2, 3, 4))}, "3 dimensions"),
        ({"signals": [["a"]]}, "numbers"),
        ({"signals": []}, "no samples"),
        ({"signals": np.full((2, 9), np.inf)}, "missing"),
    ],
)
def test_bad_arrays(change, cause):
    with pytest.raises(ReadError, match=cause):
        from_array(**{"signals": MICROVOLTS[:2], "rate": 500, "unit": "uV", "leads": "I,II"} | change)
