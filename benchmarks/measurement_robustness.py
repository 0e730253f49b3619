"""How far the measurements of real records move when the signal is disturbed.

    DTL_DATA=... python -m benchmarks.measurement_robustness [RECORDS]

Each cell is the change that 95% of the Chapman records (or of their leads) stay within.
"""

import os
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from benchmarks.references import chapman_table
from measurement import ECG, ECGError, measure, read
from measurement.definition import LEADS

NAMES = (
    "heart_rate",
    "PR_interval",
    "QRS_duration",
    "QT_interval",
    "QRS_axis",
    "QRS_pos_amp",
    "ST_60",
    "T_pos_amp",
)
_LEAD_FIELDS = NAMES[-3:]
_PER_LEAD = np.array([1, 0.6, -0.4, -0.8, 0.7, 0.1, 1, -0.7, 0.5, 0.9, -1, 0.8])[:, None]


def _time(ecg: ECG) -> NDArray[np.float64]:
    return np.arange(ecg.signals.shape[1]) / ecg.rate


def _wave(frequency: float, microvolts: float, offset: float = 0) -> Callable[[ECG], ECG]:
    def disturb(ecg: ECG) -> ECG:
        wave = microvolts * np.sin(2 * np.pi * frequency * _time(ecg) + 1) + offset
        return replace(ecg, signals=ecg.signals + _PER_LEAD * wave)

    return disturb


def _noise(microvolts: float, leads: slice = slice(None), until: float = np.inf) -> Callable[[ECG], ECG]:
    def disturb(ecg: ECG) -> ECG:
        signals = ecg.signals.copy()
        signals[leads] += np.random.default_rng(0).normal(0, microvolts, signals[leads].shape) * (
            _time(ecg) < until
        )
        return replace(ecg, signals=signals)

    return disturb


def _set(value: float, leads: slice, samples: slice) -> Callable[[ECG], ECG]:
    def disturb(ecg: ECG) -> ECG:
        signals = ecg.signals.copy()
        signals[leads, samples] = value
        return replace(ecg, signals=signals)

    return disturb


def _resampled(rate: int) -> Callable[[ECG], ECG]:
    return lambda ecg: replace(
        ecg, signals=resample_poly(ecg.signals, rate, round(ecg.rate), axis=1, padtype="line"), rate=rate
    )


def _cut_in_first_qrs(ecg: ECG) -> ECG:
    start = round(int(measure(ecg).analysis.beats.positions[0]) * ecg.rate / 500)
    return replace(ecg, signals=ecg.signals[:, start:])


DISTURBANCES: dict[str, Callable[[ECG], ECG]] = {
    "50 Hz mains, 200 µV": _wave(50, 200),
    "60.3 Hz mains, 200 µV": _wave(60.3, 200),
    "0.3 Hz wander, 500 µV; offset": _wave(0.3, 500, 5000),
    "one sample in 173 missing": _set(np.nan, slice(None), slice(50, None, 173)),
    "one second missing": _set(np.nan, slice(None), slice(2000, 2500)),
    "V2 flat": _set(0, slice(7, 8), slice(None)),
    "V2 under 1 mV of noise": _noise(1000, slice(7, 8)),
    "25 µV of noise": _noise(25),
    "first second under 500 µV of noise": _noise(500, until=1),
    "first 4 s only": lambda ecg: replace(ecg, signals=ecg.signals[:, : round(4 * ecg.rate)]),
    "first QRS cut by the edge": _cut_in_first_qrs,
    "sampled at 250 Hz": _resampled(250),
    "sampled at 2000 Hz": _resampled(2000),
}


def changes(ecgs: list[ECG], disturb: Callable[[ECG], ECG]) -> dict[str, float]:
    """A refused record, or a global value that is lost, counts as an endless change."""
    found: dict[str, list[float]] = {name: [] for name in NAMES}
    for ecg in ecgs:
        before = measure(ecg).values
        try:
            after = measure(disturb(ecg)).values
        except ECGError:
            after = {}
        for name in NAMES:
            for column in [f"{name}_{lead}" for lead in LEADS] if name in _LEAD_FIELDS else [name]:
                old, new = before[column], after.get(column)
                if old is not None and (new is not None or column == name):
                    found[name].append(np.inf if new is None else abs(new - old))
    return {name: float(np.quantile(values, 0.95, method="lower")) for name, values in found.items()}


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    ecgs = [read(path) for path, _ in chapman_table(Path(os.environ["DTL_DATA"]))[:count]]
    print(" " * 35 + "".join(f"{name:>13}" for name in NAMES))
    for title, disturb in DISTURBANCES.items():
        print(f"{title:35}" + "".join(f"{change:13.0f}" for change in changes(ecgs, disturb).values()))


if __name__ == "__main__":
    main()
