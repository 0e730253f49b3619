"""Flutter and fibrillation waves, in the leads that show them best: aVF and V1.

Flutter waves are often locked to the QRS complex, and subtracting the representative beat would remove them.
They are sought in the unsubtracted signal instead, as the lag at which it repeats across its blanked
stretches. Fibrillation waves survive the subtraction, and give the peak of the remainder's spectrum.
"""

import math

import numpy as np

from measurement.analysis import Signals
from measurement.definition import Value
from measurement.rhythm.atrial_signal import STEP_MS, AtrialSignal, smoothed

_STEPS_A_MINUTE = 60_000 / STEP_MS
_FLUTTER_LAGS = np.arange(15, 35)
_FIBRILLATION_RATES = (240, 600)
_LONGEST_LAG = 2 * int(_FLUTTER_LAGS[-1]) + 1
# With less of the strip in view at both ends of a lag, likeness is chance.
_LEAST_OVERLAP = 0.1


def measure_atrial_waves(atrial: AtrialSignal, cycle: float) -> dict[str, Value]:
    """`cycle` is the usual RR interval, in steps."""
    if not (len(atrial.wave_leads) and atrial.visible.any()):
        return {}
    unsubtracted = smoothed(atrial.wave_leads @ atrial.unsubtracted) * atrial.visible
    return _flutter(unsubtracted, atrial.visible.astype(np.float32), cycle) | _fibrillation(atrial)


def _lagged(later: Signals, earlier: Signals) -> Signals:
    return np.correlate(np.concatenate([later, np.zeros(_LONGEST_LAG, np.float32)]), earlier)


def _peak_to_peak(slope: float, rate: float) -> int:
    """Of the sine wave with this rate and this amplitude of its slope."""
    return round(slope * _STEPS_A_MINUTE / (math.pi * rate))


def _flutter(waves: Signals, visible: Signals, cycle: float) -> dict[str, Value]:
    likeness = np.array(
        [
            2 * _lagged(wave, wave) / (_lagged(visible, power) + _lagged(power, visible) + 1e-3)
            for wave, power in zip(waves, waves * waves, strict=True)
        ]
    )
    lags = _FLUTTER_LAGS
    once, twice = likeness[:, lags], np.maximum(likeness[:, 2 * lags], likeness[:, 2 * lags + 1])
    repeats = np.minimum(once, np.maximum(twice, likeness[:, 2 * lags - 1])) - np.maximum(
        likeness[:, lags // 2], 0
    )
    possible = (_lagged(visible, visible)[lags] >= _LEAST_OVERLAP * len(visible)) & (lags < 0.7 * cycle)
    if not possible.any():
        return {}
    both = np.where(possible, 0.7 * repeats.max(axis=0) + 0.3 * repeats.min(axis=0), -np.inf)
    best = int(both.argmax())
    lead, lag = int(repeats[:, best].argmax()), int(lags[best])
    before, peak, after = likeness[lead, lag - 1 : lag + 2].tolist()
    rate = _STEPS_A_MINUTE / (
        lag + min(max((after - before) / (4 * peak - 2 * (before + after) + 1e-6), -1), 1)
    )
    slope = math.sqrt(2 * max(peak, 0) * float(waves[lead] @ waves[lead]) / float(visible.sum()))
    return {
        "flutter_wave_rate": round(rate),
        "flutter_wave_amp": _peak_to_peak(slope, rate),
        "flutter_wave_regularity_percent": max(round(100 * float(both[best])), 0),
    }


def _fibrillation(atrial: AtrialSignal) -> dict[str, Value]:
    steps = atrial.slopes.shape[1]
    size = 1 << (steps - 1).bit_length()
    low, high = (round(rate * size / _STEPS_A_MINUTE) for rate in _FIBRILLATION_RATES)
    spectra = np.fft.rfft(atrial.wave_leads @ atrial.slopes, size)[:, low : high + 1]
    power = spectra.real**2 + spectra.imag**2
    totals = power.sum(axis=1)
    lead = int(totals.argmax())
    rate = (
        (low + int(np.convolve(power[lead], np.ones(size // 256 * 2 + 1), "same").argmax()))
        * _STEPS_A_MINUTE
        / size
    )
    slope = math.sqrt(4 * float(totals[lead]) / size / int(atrial.visible.sum()))
    return {"fibrillation_wave_rate": round(rate), "fibrillation_wave_amp": _peak_to_peak(slope, rate)}
