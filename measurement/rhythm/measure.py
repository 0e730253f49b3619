"""The rhythm measurements of a record."""

from collections.abc import Mapping
from dataclasses import dataclass

from measurement.analysis import Analysis, Findings, Signals
from measurement.definition import Value
from measurement.rhythm.atrial_signal import STEP_MS, AtrialSignal, atrial_signal, smoothed
from measurement.rhythm.atrial_waves import measure_atrial_waves
from measurement.rhythm.beats import Beat, classify_beats
from measurement.rhythm.conduction import measure_conduction, pr_intervals
from measurement.rhythm.ectopy import longest_run, measure_ectopy
from measurement.rhythm.intervals import measure_intervals
from measurement.rhythm.p_waves import Coupling, coupling, find_p_waves
from measurement.rhythm.pacing import measure_pacing


@dataclass(frozen=True, eq=False)
class Strip:
    """The events of the whole strip. `p_onsets` and `qrs_onsets` are in ms from its start."""

    beats: list[Beat]
    p_onsets: list[int]
    qrs_onsets: list[int]
    coupling: Coupling | None
    atrial: AtrialSignal
    band: Signals


def analyse_strip(analysis: Analysis) -> Strip:
    """Every beat with its RR, prematurity and kind, and every P wave."""
    atrial = atrial_signal(analysis)
    band = smoothed(atrial.slopes)
    coupled = coupling(atrial, band, analysis.beats.types == 0)
    p_onsets = (find_p_waves(band, coupled) + 2) * STEP_MS
    qrs_onsets = (atrial.onsets + 1) * STEP_MS
    return Strip(
        classify_beats(analysis, coupled), p_onsets.tolist(), qrs_onsets.tolist(), coupled, atrial, band
    )


def measure_rhythm(analysis: Analysis, values: Mapping[str, Value]) -> Findings:
    strip = analyse_strip(analysis)
    prs = pr_intervals(strip.p_onsets, strip.qrs_onsets)
    normal_prs = [pr if beat.kind == "normal" else None for beat, pr in zip(strip.beats, prs, strict=True)]
    found = measure_intervals(strip.beats) | measure_ectopy(strip.beats, prs) | _coupling(strip)
    found |= measure_conduction(strip.p_onsets, strip.qrs_onsets, normal_prs)
    found |= measure_atrial_waves(strip.atrial, strip.band) | measure_pacing(analysis)
    return Findings(found)


def _coupling(strip: Strip) -> dict[str, Value]:
    if strip.coupling is None:
        return {}
    likeness, variant = strip.coupling.likeness.tolist(), strip.coupling.variant.tolist()
    judged = [b.coupled for b, r in zip(strip.beats, likeness, strict=True) if b.shape == 0 and r == r]
    return {
        "P_coupled_percent": round(100 * sum(judged) / len(judged)) if judged else None,
        "P_coupled_run_beats": len(longest_run([beat.coupled for beat in strip.beats])),
        "P_consistency_percent": round(100 * strip.coupling.consistency),
        "P_spatial_amp": round(strip.coupling.size),
        "P_variant_count": sum(v and b.kind == "normal" for b, v in zip(strip.beats, variant, strict=True)),
    }
