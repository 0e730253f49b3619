"""Each beat's timing and kind.

A beat is early or late against the last interval between two normal beats, so that the slow swing of sinus
arrhythmia makes no beat premature. Its kind follows from that, from its QRS and from the P wave before it.
"""

from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import Literal

import numpy as np

from measurement.analysis import FIDUCIAL, MS_PER_SAMPLE, Analysis
from measurement.rhythm.p_waves import Coupling

Kind = Literal["normal", "supraventricular", "ventricular", "escape", "aberrant", "narrow", "unknown"]

_EARLY = 0.80
_EARLY_WITH_OTHER_P = 0.90
_LATE = 1.15
_WIDER_MS = 25
_UNLIKE = 0.75
_HALF_ALIKE = 0.92
_QRS = np.arange(-45, 46, 3)
_SHIFTS = np.arange(-12, 13, 3)


@dataclass(frozen=True, slots=True)
class Beat:
    """One QRS complex. Times are in ms; `prematurity` is `rr` over the RR that was expected (1 is on time).

    `shape` is 0 for the dominant QRS. The kinds "supraventricular" and "ventricular" are premature beats.
    """

    time: int
    rr: int | None
    prematurity: float | None
    shape: int
    width: int
    coupled: bool
    kind: Kind


def classify_beats(analysis: Analysis, coupled: Coupling | None) -> list[Beat]:
    times = (analysis.beats.positions * MS_PER_SAMPLE).tolist()
    shapes, widths = analysis.beats.types.tolist(), _widths(analysis)
    likeness = _likeness(analysis)
    has_p = [False] * len(times) if coupled is None else coupled.coupled.tolist()
    intervals = [later - earlier for earlier, later in pairwise(times)]
    usual = expected = usual_interval(intervals)
    normal_width = (analysis.boundaries.qrs_offset - analysis.boundaries.qrs_onset) * MS_PER_SAMPLE
    beats: list[Beat] = []
    for index, rr in enumerate([None, *intervals]):
        prematurity = None if rr is None else rr / expected
        kind = (
            "unknown"
            if shapes[index] < 0
            else _kind(prematurity, likeness[index], widths[index] - normal_width, has_p[index])
        )
        if rr is not None and kind == "normal" and beats[-1].kind == "normal":
            expected = min(max(rr, 0.85 * usual), 1.1 * usual)
        beats.append(Beat(times[index], rr, prematurity, shapes[index], widths[index], has_p[index], kind))
    return beats


def usual_interval(intervals: list[int]) -> float:
    """The median of the means of neighbouring intervals, which a premature beat and its pause leave alone."""
    means = [(first + second) / 2 for first, second in pairwise(intervals)]
    return median(means or intervals or [1])


def _widths(analysis: Analysis) -> list[int]:
    """QRS durations: the rough widths, shifted so that the dominant beats have the measured duration."""
    rough = analysis.beats.widths
    measured = (analysis.boundaries.qrs_offset - analysis.boundaries.qrs_onset) * MS_PER_SAMPLE
    shift = measured - median(rough[analysis.beats.types == 0].tolist())
    return [max(round(width + shift), 0) for width in rough.tolist()]


def _likeness(analysis: Analysis) -> list[float]:
    """Each QRS complex's correlation over all leads with the dominant one, at the best alignment."""
    beats = analysis.beats
    likeness = np.ones(len(beats.types))
    if (other := np.flatnonzero(beats.types > 0)).size:
        complexes = analysis.signals.take(beats.positions[other, None] + _QRS, axis=1, mode="clip")
        dominant = analysis.beat.take(FIDUCIAL + _SHIFTS[:, None] + _QRS, axis=1)
        units = []
        for stack in (complexes, dominant):
            rows = (stack - stack.mean(axis=2, keepdims=True)).transpose(1, 0, 2).reshape(stack.shape[1], -1)
            units.append(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-6))
        likeness[other] = (units[0] @ units[1].T).max(axis=1)
    return list(likeness.tolist())


def _kind(prematurity: float | None, likeness: float, extra_width: float, has_p: bool) -> Kind:
    ratio = 1.0 if prematurity is None else prematurity
    wider = extra_width >= _WIDER_MS
    if likeness < _UNLIKE or (wider and likeness < _HALF_ALIKE):
        if has_p and ratio > _EARLY_WITH_OTHER_P:
            return "aberrant" if wider else "narrow" if extra_width <= -_WIDER_MS else "unknown"
        if ratio >= _LATE:
            return "escape" if wider else "unknown"
        return "ventricular" if wider or ratio <= _EARLY_WITH_OTHER_P else "unknown"
    return "supraventricular" if ratio <= (_EARLY if has_p else _EARLY_WITH_OTHER_P) else "normal"
