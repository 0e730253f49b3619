import numpy as np
import pytest


def _wave(time, centre, width):
    return np.exp(-0.5 * ((time - centre) / width) ** 2)


@pytest.fixture(scope="session")
def synthetic():
    """Two leads in µV, and the beat times. `st` and `t` give lead 0's levels by time; `wide` are PVCs."""

    def make(seconds=240, rate=250, bpm=72, st=lambda time: 0, t=lambda time: 300, wide=(), slope=0.0):
        signals = np.random.default_rng(0).normal(0, 5, (2, round(seconds * rate)))
        beats = np.arange(0.5, seconds - 0.7, 60 / bpm)
        beats[list(wide)] -= 0.25
        t_peak = 0.27 * np.sqrt(60 / bpm) + 0.02
        for number, beat in enumerate(beats):
            span = slice(round((beat - 0.3) * rate), round((beat + 0.6) * rate))
            time = np.arange(span.start, span.stop) / rate - beat
            if number in wide:
                signals[:, span] += -1500 * _wave(time, 0, 0.03) + 600 * _wave(time, 0.25, 0.06)
                continue
            qrs = 1200 * _wave(time, 0, 0.011) - 300 * _wave(time, 0.025, 0.008)
            plateau = np.interp(time, [0, 0.03, 0.17, t_peak - 0.02], [0, 1, 1, 0])
            level = st(beat) + slope * 1000 * (time - 0.06)
            signals[0, span] += qrs + level * plateau + t(beat) * _wave(time, t_peak, 0.025)
            signals[1, span] += 0.6 * qrs + 200 * _wave(time, t_peak, 0.025)
        return signals, beats

    return make


@pytest.fixture(scope="session")
def ischaemic(synthetic):
    """Five minutes: ST falls by 200 µV from 60 to 140 s, and T turns over from 200 to 260 s."""
    return synthetic(300, st=lambda s: -200 * (60 <= s < 140), t=lambda s: -200 if 200 <= s < 260 else 300)


@pytest.fixture(scope="session")
def write_wfdb():
    def write(path, signals, rate=250, names=("CM5", "mod.V1")):
        np.round(signals.T).astype("<i2").tofile(f"{path}.dat")
        lines = [f"{path.name} {len(signals)} {rate} {signals.shape[1]}"]
        lines += [f"{path.name}.dat 16 1000/mV 16 0 0 0 0 {name}" for name in names]
        path.with_name(f"{path.name}.hea").write_text("\n".join([*lines, "#Age: 56  Sex: M\n"]))
        return path

    return write
