"""Quality as measurements and as warnings."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from measurement import ECG, measure
from measurement.definition import LEADS
from tests.measurement.rhythm.strips import sinus

CLEAN = sinus()
V4 = LEADS.index("V4")


def with_v4(spoil):
    signals = CLEAN.signals.copy()
    signals[V4] = spoil(signals[V4])
    return measure(replace(CLEAN, signals=signals))


def with_electrodes(right, left, foot):
    """Names the limbs that the three electrodes are on. Both legs are at one potential."""
    potentials = {"R": 0 * CLEAN.signals[0], "L": CLEAN.signals[0], "F": CLEAN.signals[1]}
    limb = np.array([potentials[left], potentials[foot]]) - potentials[right]
    limb += np.random.default_rng(4).normal(0, 6, limb.shape)
    return measure(ECG(np.vstack([limb, CLEAN.signals[6:]]), ("I", "II", *LEADS[6:]), 500))


def test_a_clean_record_has_no_warning():
    result = measure(CLEAN)
    assert result.warnings == ()
    values = result.values
    assert (values["usable_lead_count"], values["noisy_lead_count"]) == (12, 0)
    assert values["scale_implausible"] is False
    assert values["lead_I_V6_correlation"] > 0.9


@pytest.mark.parametrize(("microvolts", "over_limit"), [(25, False), (50, True)])
def test_noise_is_measured_in_its_own_lead(microvolts, over_limit):
    result = with_v4(lambda row: row + np.random.default_rng(3).normal(0, microvolts, len(row)))
    assert result.values["noise_V4"] == approx(microvolts, rel=0.1)
    assert result.values["noise_V5"] < 10
    assert result.values["noisy_lead_count"] == len(result.warnings) == over_limit
    assert all("V4 is noisy" in warning for warning in result.warnings)
    assert result.values["R_amp_V4"] == approx(measure(CLEAN).values["R_amp_V4"], abs=50)


@pytest.mark.parametrize(
    ("fault", "spoil"),
    [
        ("flat", lambda row: 0 * row),
        ("missing", lambda row: np.nan * row),
        ("clipped", lambda row: row.clip(max=800)),
    ],
)
def test_a_faulty_lead_is_named(fault, spoil):
    result = with_v4(spoil)
    flagged = [name for name, value in result.values.items() if name.startswith("lead_") and value is True]
    assert flagged == [f"lead_{fault}_V4"]
    assert (result.values["usable_lead_count"], result.values["R_amp_V4"]) == (11, None)
    (warning,) = result.warnings
    assert f"V4 is {fault}" in warning


def test_absent_chest_leads_are_missing():
    result = measure(ECG(CLEAN.signals[:6], LEADS[:6], 500))
    assert result.warnings == ("leads V1, V2, V3, V4, V5, V6 are missing: not measured",)
    assert (result.values["noise_V1"], result.values["lead_I_V6_correlation"]) == (None, None)


@pytest.mark.parametrize(
    ("limbs", "sign"),
    [
        ("LRF", "mirrors V6"),
        ("FLF", "right arm and right leg"),
        ("RFF", "left arm and right leg"),
        ("FFR", "both arm electrodes"),
    ],
)
def test_swapped_limb_electrodes_give_a_warning(limbs, sign):
    assert any(sign in warning for warning in with_electrodes(*limbs).warnings)


@pytest.mark.parametrize(
    ("gain", "hint"), [(1000, "µV were not taken"), (0.1, "mV were not taken"), (5, "a limb lead")]
)
def test_an_implausible_scale_gives_a_warning(gain, hint):
    result = measure(replace(CLEAN, signals=gain * CLEAN.signals))
    assert result.values["scale_implausible"]
    assert any(hint in warning for warning in result.warnings)


def test_low_voltage_is_plausible():
    assert measure(replace(CLEAN, signals=0.3 * CLEAN.signals)).warnings == ()
