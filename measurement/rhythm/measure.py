"""The rhythm measurements of a record."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from measurement.analysis import Analysis, Findings
from measurement.definition import Value
from measurement.rhythm.atrial_signal import STEP, STEP_MS, AtrialSignal, atrial_signal, smoothed
from measurement.rhythm.atrial_waves import measure_atrial_waves
from measurement.rhythm.beats import Beat, classify_beats, rr_intervals, unhurried
from measurement.rhythm.conduction import (
    Atria,
    march_out,
    measure_conduction,
    pr_intervals,
    without_false_prematurity,
)
from measurement.rhythm.ectopy import longest_run, measure_ectopy
from measurement.rhythm.intervals import measure_intervals
from measurement.rhythm.p_waves import Coupling, coupling, find_p_waves, midway_p
from measurement.rhythm.pacing import measure_pacing, paced_beats

# Where a P wave of ordinary length begins in the matched filter, in steps.
_P_ONSET_IN_TEMPLATE = 2


@dataclass(frozen=True, eq=False)
class Strip:
    """The events of the whole strip. `p_onsets` and `qrs_onsets` are in ms from its start."""

    beats: list[Beat]
    p_onsets: list[int]
    atria: Atria
    qrs_onsets: list[int]
    paced: tuple[list[bool], list[bool]]
    coupling: Coupling | None
    atrial: AtrialSignal


def analyse_strip(analysis: Analysis) -> Strip:
    """Every beat with its RR, prematurity and kind, and every P wave."""
    limits, intervals = analysis.boundaries, rr_intervals(analysis)
    atrial = atrial_signal(analysis)
    band = smoothed(atrial.slopes)
    p_centre = None
    if limits.p_onset is not None and limits.p_offset is not None:
        p_centre = (limits.qrs_onset - (limits.p_onset + limits.p_offset) / 2) / STEP
    coupled = coupling(atrial, band, unhurried(analysis, intervals), p_centre)
    into_template: float = _P_ONSET_IN_TEMPLATE
    if coupled is not None and coupled.repeats and limits.p_onset is not None:
        into_template = coupled.lead_time + 1 - (limits.qrs_onset - limits.p_onset) / STEP
    p_onsets = [round((place + into_template) * STEP_MS) for place in find_p_waves(band, coupled).tolist()]
    qrs_onsets = ((atrial.onsets + 1) * STEP_MS).tolist()
    paced = paced_beats(analysis, qrs_onsets)
    atria = march_out(p_onsets, qrs_onsets)
    beats = without_false_prematurity(
        classify_beats(analysis, intervals, coupled, paced[0]), atria, qrs_onsets
    )
    return Strip(beats, p_onsets, atria, qrs_onsets, paced, coupled, atrial)


def measure_rhythm(analysis: Analysis, values: Mapping[str, Value]) -> Findings:
    strip = analyse_strip(analysis)
    prs = pr_intervals(strip.atria, strip.qrs_onsets)
    found = measure_intervals(strip.beats) | measure_ectopy(strip.beats, prs) | _coupling(strip)
    found |= measure_conduction(strip.atria, strip.beats, strip.qrs_onsets, prs)
    found |= measure_atrial_waves(strip.atrial, analysis.beats.cycle / STEP)
    found |= measure_pacing(analysis, *strip.paced)
    found["P_midway_percent"] = midway_p(strip.atrial, strip.coupling, analysis.beats.cycle / STEP)
    return Findings(found)


def _coupling(strip: Strip) -> dict[str, Value]:
    if strip.coupling is None:
        return {}
    likeness, variant = strip.coupling.likeness.tolist(), strip.coupling.variant.tolist()
    judged = [
        beat.coupled
        for beat, alike in zip(strip.beats, likeness, strict=True)
        if beat.kind in ("normal", "paced") and not math.isnan(alike)
    ]
    return {
        "P_coupled_percent": round(100 * sum(judged) / len(judged)) if judged else None,
        "P_coupled_run_beats": len(longest_run([beat.coupled for beat in strip.beats])),
        "P_consistency_percent": round(100 * strip.coupling.consistency),
        "P_spatial_amp": round(strip.coupling.size),
        "P_variant_count": sum(v and b.kind == "normal" for b, v in zip(strip.beats, variant, strict=True)),
    }
