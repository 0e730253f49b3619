"""QRS detection on the spatial velocity, at 100 Hz as in MEANS.

MEANS sums the slopes of three leads. Here eight leads vote, each scaled by its own typical QRS and weighted
by how far that stands above its background, so that a noisy lead or a loose electrode cannot make a beat.
Curvature is added to slope, which sets a QRS complex apart from a tall T wave. Of two peaks within 200 ms
the larger is kept; a weak, blunt peak soon after a beat is its T wave, and one just before is its P wave.
"""

from dataclasses import dataclass

import numpy as np

from measurement.analysis import Mask, Positions, Signals
from measurement.arrays import blocks, median

STEP = 5

_THRESHOLD = 0.3
_REFRACTORY = 20
_T_WAVE_REACH = 45
_P_WAVE_REACH = 32
_ENVELOPE = np.hanning(11)[1:-1].astype(np.float32) / 5
_BLOCK = 10
_DISTURBED_LEVEL = 0.3


@dataclass(frozen=True, eq=False)
class Detections:
    """`weights` say how far each lead is to be trusted, per µV. `disturbed` has one entry per `STEP` samples."""

    positions: Positions
    weights: Signals
    disturbed: Mask


def detect_qrs(signals: Signals) -> Detections:
    coarse = blocks(signals, STEP) @ np.full(STEP, 1 / STEP, np.float32)
    slope, bend = np.zeros_like(coarse), np.zeros_like(coarse)
    slope[:, 1:-1] = coarse[:, 2:] - coarse[:, :-2]
    bend[:, 2:-2] = slope[:, 3:-1] - slope[:, 1:-3]
    slope, bend = np.abs(slope), np.abs(bend)
    velocity = _smooth(slope + bend)
    typical, background = _typical_peak(velocity), median(velocity[:, ::4])
    trust = np.square(np.clip(typical / (background + 1) - 1.5, 0.05, 5)) * np.minimum(
        typical / median(typical), 1
    )
    trust /= trust.sum()
    weights = trust / typical
    strength = weights @ np.minimum(velocity, 1.6 * typical[:, None])
    strength /= _typical_peak(strength[None])
    sharpness = _smooth((weights @ bend)[None])[0]
    floor = _running_floor(strength)
    quiet = float(median(floor[::_BLOCK]))
    peaks = _peaks(strength, _THRESHOLD + 0.6 * np.minimum(floor, 0.5))
    kept = _drop_p_and_t_waves(peaks.tolist(), (sharpness[peaks] / _typical_peak(sharpness[None])).tolist())
    disturbed = floor > max(_DISTURBED_LEVEL, 2 * quiet)
    return Detections(np.array(kept, np.intp) * STEP + STEP // 2, weights, disturbed)


def _smooth(rows: Signals) -> Signals:
    """Each row starts and ends in zeros, so they can be filtered as one."""
    return np.convolve(rows.ravel(), _ENVELOPE, "same").reshape(rows.shape)


def _typical_peak(rows: Signals) -> Signals:
    """The median of the maxima of two-second stretches: even at 30 a minute, most hold a beat."""
    count = max(1, rows.shape[1] // 200)
    return median(blocks(rows, rows.shape[1] // count).max(axis=2)) + np.float32(1e-3)


def _running_floor(strength: Signals) -> Signals:
    """The level to which the strength falls between beats: an opening with a window of 0.4 to 0.5 s."""
    lows = np.minimum.reduceat(strength[4:-4], np.arange(0, len(strength) - 8, _BLOCK))
    for pick in (np.minimum, np.minimum, np.maximum, np.maximum, np.maximum):
        edged = np.concatenate([lows[:1], lows, lows[-1:]])
        lows = pick(pick(edged[:-2], edged[2:]), lows)
    return lows.take((np.arange(len(strength)) - 4) // _BLOCK, mode="clip")


def _peaks(strength: Signals, threshold: Signals) -> Positions:
    middle = strength[1:-1]
    return (
        np.flatnonzero((middle > strength[:-2]) & (middle >= strength[2:]) & (middle > threshold[1:-1])) + 1
    )


def _drop_p_and_t_waves(times: list[int], sharpness: list[float]) -> list[int]:
    """Sharp peaks claim their surroundings first."""
    kept = [False] * len(times)
    for peak in sorted(range(len(times)), key=sharpness.__getitem__, reverse=True):
        kept[peak] = True
        for other in range(max(0, peak - 12), min(len(times), peak + 13)):
            if other == peak or not kept[other]:
                continue
            delay = times[peak] - times[other]
            blunt = sharpness[peak] < 0.5 * min(sharpness[other], 1.0)
            if abs(delay) < _REFRACTORY or (blunt and -_P_WAVE_REACH < delay < _T_WAVE_REACH):
                kept[peak] = False
                break
    return [time for time, keep in zip(times, kept, strict=True) if keep]
