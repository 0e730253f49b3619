"""From a long recording to its beats, each with its ST and T features in every lead."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from measurement.errors import MeasurementError
from measurement.holter.blocks import running_median
from measurement.holter.detection import detect_beats
from measurement.holter.levels import measure_levels
from measurement.holter.record import Flags, Floats, Integers, LongRecord
from measurement.holter.shapes import find_shapes

REFERENCE_SPAN = 30.0  # s
MIN_REFERENCE_BEATS = 8
RATE_BEATS = 9
TREND_BEATS = 15
LONGEST_INTERVAL = 6.0  # s; a longer one is lost signal more often than a heart rate
_DECIMALS = {"ST_slope": 3, "ST_area": 2}


@dataclass(frozen=True)
class Beats:
    """`features` holds (lead, beat) arrays, NaN where a beat was set aside; the rest go by beat.

    `reference_times` says, for each lead, from which second its reference levels were taken.
    """

    record: LongRecord
    samples: Integers
    dominant: Flags
    ectopic: Flags
    heart_rate: Floats
    features: dict[str, Floats]
    reference_times: Floats

    @property
    def times(self) -> Floats:
        return self.samples / self.record.rate

    @property
    def measured(self) -> Flags:
        """As (lead, beat)."""
        return ~np.isnan(self.features["ST_deviation"])


@dataclass(frozen=True)
class Drift:
    """The ST reference follows the ST level by up to `speed` µV a minute, while within `reach` µV of it."""

    speed: float = 0.0
    reach: float = 0.0


def measure_beats(
    record: LongRecord,
    chunk_seconds: float = 1800.0,
    progress: Callable[[float], None] | None = None,
    drift: Drift | None = None,
) -> Beats:
    """`chunk_seconds` bounds the memory and leaves the result the same. `progress` is told the share done."""

    def stage(start: float, stop: float) -> Callable[[float], None]:
        return lambda done: progress(start + done * (stop - start)) if progress else None

    samples = detect_beats(record, chunk_seconds, stage(0.0, 0.35))
    if len(samples) == 0:
        raise MeasurementError(f"no heartbeat was found in {record.name}; check its leads and their units")
    times = samples / record.rate
    heart_rate = _heart_rate(times)
    shapes = find_shapes(record, samples, stage(0.35, 0.6))
    levels = measure_levels(record, samples, shapes, heart_rate, stage(0.6, 1.0))
    features = {name: np.round(values, _DECIMALS.get(name, 0), out=values) for name, values in levels.items()}
    starts = np.array([_reference_start(times[~np.isnan(row)]) for row in features["ST_deviation"]])
    in_reference = (times >= starts[:, None]) & (times < starts[:, None] + REFERENCE_SPAN)
    for wave, name in (("ST", "ST_deviation"), ("T", "T_amplitude")):
        features |= _against_reference(wave, features[name], in_reference)
    if drift:
        for trend in features["ST_trend"]:
            trend -= _followed(times, trend, drift)
    ectopic = ~shapes.dominant | shapes.premature
    return Beats(record, samples, shapes.dominant, ectopic, heart_rate, features, starts)


def _heart_rate(times: Floats) -> Floats:
    intervals = np.diff(times, prepend=np.nan)
    intervals[0] = intervals[min(1, len(times) - 1)]
    intervals[intervals > LONGEST_INTERVAL] = np.nan
    # Pairs of intervals, so that bigeminy has a steady rate.
    pairs = (intervals + np.append(intervals[1:], intervals[-1])) / 2
    rate: Floats = np.round(60 / running_median(np.where(np.isnan(pairs), intervals, pairs), RATE_BEATS))
    return rate


def _reference_start(times: Floats) -> float:
    """0 if the first 30 s hold enough clean beats, else the start of the first 30 s that do."""
    starts = np.append(0.0, times)
    enough = (
        np.searchsorted(times, starts + REFERENCE_SPAN) - np.searchsorted(times, starts)
        >= MIN_REFERENCE_BEATS
    )
    return float(starts[enough.argmax()]) if enough.any() else np.nan


def _against_reference(wave: str, levels: Floats, in_reference: Flags) -> dict[str, Floats]:
    reference = np.full((len(levels), 1), np.nan)
    for lead, chosen in enumerate(in_reference & ~np.isnan(levels)):
        if chosen.any():
            reference[lead] = np.round(np.median(levels[lead, chosen]))
    trend = np.array([running_median(row, TREND_BEATS) for row in levels])
    return {
        f"{wave}_reference": np.broadcast_to(reference, levels.shape),
        f"{wave}_change": levels - reference,
        f"{wave}_trend": trend - reference,
    }


def _followed(times: Floats, trend: Floats, drift: Drift) -> Floats:
    """How far the reference has moved by each beat."""
    steps = np.diff(times, prepend=0.0) * drift.speed / 60
    moved, level = [], 0.0
    for value, step in zip(trend.tolist(), steps.tolist(), strict=True):
        if abs(value - level) < drift.reach:
            level += max(-step, min(step, value - level))
        moved.append(level)
    return np.round(moved)
