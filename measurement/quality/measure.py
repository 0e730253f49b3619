"""Faulty leads, signs of swapped limb electrodes and an implausible scale, as measurements and warnings.

A warning here says what the signal shows. Whether to state a lead reversal or poor quality is left to the
criteria, which also weigh the P wave and the chest leads.
"""

from collections.abc import Mapping

import numpy as np

from measurement.analysis import Analysis, Fault, Findings, Signals
from measurement.definition import LEADS, Value
from measurement.quality.definitions import NOISE_LIMIT_UV

# Outside this range the largest QRS of twelve leads is no heart's; a wrong unit misses it tenfold or more.
PLAUSIBLE_QRS_UV = (200, 15_000)
# Between the two legs there is next to no signal.
_FLAT_LIMB_LEAD_PERCENT = 6
_MIRRORED_CORRELATION = -0.5

_FAULTS: dict[Fault, str] = {
    "missing": "missing",
    "flat": "flat",
    "clipped": "clipped at the amplifier's limit",
    "noisy": "too noisy",
}
_SWAPPED_WITH_LEG = {
    "I": "both arm electrodes may be on the legs",
    "II": "the right arm and right leg electrodes may be swapped",
    "III": "the left arm and right leg electrodes may be swapped",
}


def measure_quality(analysis: Analysis, values: Mapping[str, Value]) -> Findings:
    """`values` holds the contour measurements, of which the P axis is used."""
    limits = analysis.boundaries
    qrs = analysis.beat[:, round(limits.qrs_onset) : round(limits.qrs_offset) + 1]
    sizes = np.ptp(qrs, axis=1)
    parts = (
        _faulty_leads(analysis),
        _scale(float(sizes.max())),
        _flat_limb_lead(analysis, sizes),
        _mirrored_lead_i(analysis, qrs, values.get("P_axis")),
    )
    return Findings(
        {name: value for part in parts for name, value in part.values.items()},
        [warning for part in parts for warning in part.warnings],
    )


def _leads_are(leads: list[str]) -> str:
    return f"lead {leads[0]} is" if len(leads) == 1 else f"leads {', '.join(leads)} are"


def _faulty_leads(analysis: Analysis) -> Findings:
    values: dict[str, Value] = {
        f"lead_{fault}_{lead}": analysis.faults.get(lead) == fault
        for fault in ("missing", "flat", "clipped")
        for lead in LEADS
    }
    warnings = [
        f"{_leads_are(leads)} {wording}: not measured"
        for fault, wording in _FAULTS.items()
        if (leads := [lead for lead in LEADS if analysis.faults.get(lead) == fault])
    ]
    noisy = {
        lead: noise
        for lead, noise in zip(LEADS, analysis.noise.tolist(), strict=True)
        if noise > NOISE_LIMIT_UV
    }
    if measured := [lead for lead in noisy if lead not in analysis.faults]:
        worst = max(noisy[lead] for lead in measured)
        warnings.append(
            f"{_leads_are(measured)} noisy: up to {worst:.0f} µV, over the limit of {NOISE_LIMIT_UV}"
        )
    values["usable_lead_count"] = int(analysis.usable.sum())
    values["noisy_lead_count"] = len(
        noisy.keys() | {k for k, fault in analysis.faults.items() if fault == "noisy"}
    )
    return Findings(values, warnings)


def _scale(largest: float) -> Findings:
    low, high = PLAUSIBLE_QRS_UV
    implausible = not low <= largest <= high
    values: dict[str, Value] = {"largest_QRS_amp": round(largest), "scale_implausible": implausible}
    if not implausible:
        return Findings(values)
    slip = "mV may have been taken for µV" if largest < low else "µV may have been taken for mV"
    size = f"{largest:.3g} µV" if largest < low else f"{largest / 1000:,.0f} mV"
    return Findings(values, [f"implausible scale: the largest QRS is {size}; {slip}, or the gain is wrong"])


def _flat_limb_lead(analysis: Analysis, sizes: Signals) -> Findings:
    """A limb lead with no signal while the other two mirror each other lies between the legs."""
    bipolar = sizes[:3]
    if (
        any(analysis.faults.get(lead, "flat") != "flat" for lead in LEADS[:3])
        or analysis.usable[:3].sum() < 2
    ):
        return Findings({})
    percent, lead = round(100 * float(bipolar.min() / bipolar.max())), LEADS[bipolar.argmin()]
    warning = f"lead {lead} has next to no signal: {_SWAPPED_WITH_LEG[lead]}"
    return Findings({"smallest_limb_lead_percent": percent}, [warning] * (percent <= _FLAT_LIMB_LEAD_PERCENT))


def _mirrored_lead_i(analysis: Analysis, qrs: Signals, p_axis: Value) -> Findings:
    first, last = qrs[0], qrs[-1]
    power = float(first @ first) * float(last @ last)
    if not (power and analysis.usable[0] and analysis.usable[-1]):
        return Findings({})
    correlation = round(float(first @ last) / power**0.5, 2)
    mirrored = correlation <= _MIRRORED_CORRELATION and p_axis is not None and abs(p_axis) > 100
    warning = "P is inverted in lead I, and its QRS mirrors V6: limb electrodes may be swapped"
    return Findings({"lead_I_V6_correlation": correlation}, [warning] * mirrored)
