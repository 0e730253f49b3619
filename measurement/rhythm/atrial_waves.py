"""Flutter and fibrillation waves.

Both repeat at 180 to 600 a minute, flutter exactly and fibrillation loosely, so both show in the
autocorrelation of the signal between the QRS complexes.
"""

import numpy as np

from measurement.analysis import Signals
from measurement.definition import Value
from measurement.rhythm.atrial_signal import STEP_MS, AtrialSignal

_RATES = (180, 600)


def measure_atrial_waves(atrial: AtrialSignal, band: Signals) -> dict[str, Value]:
    size = 1 << (band.shape[1] - 1).bit_length()
    power = np.abs(np.fft.rfft(band, size)) ** 2
    rates = np.arange(power.shape[1]) * (60_000 / STEP_MS / size)
    low, high, top = np.searchsorted(rates, (*_RATES, 2 * _RATES[1]))
    share = power[:, :top] / (power[:, low // 2 : top].sum(axis=1, keepdims=True) + 1e-6)
    peak = low + int((share[:, low:high] ** 2).sum(axis=0).argmax())
    near = max(size // 512, 1)
    held = share[:, peak - near : peak + near + 1].sum(axis=1)
    held += share[:, 2 * peak - near : 2 * peak + near + 1].sum(axis=1)
    best = int(held.argmax())
    seen = max(float(atrial.visible.mean()), 0.1)
    slope = np.sqrt(2 * power[:, low:high].sum(axis=1).max() / size / band.shape[1] / seen)
    return {
        "atrial_wave_rate": round(rates[peak]),
        "atrial_wave_amp": round(2.83 * slope / (2 * np.pi * rates[peak] * STEP_MS / 60_000)),
        "atrial_wave_regularity_percent": min(round(100 * float(held[best]) / seen), 100),
    }
