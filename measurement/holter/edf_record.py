"""Stretches of an EDF or EDF+ file."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from measurement.errors import ReadError
from measurement.formats.fields import microvolts_per
from measurement.holter.record import Floats, LongRecord

if TYPE_CHECKING:
    from edfio import EdfSignal


def open_edf(path: Path) -> LongRecord:
    """Signals sampled more slowly than the fastest are interpolated to its rate."""
    import edfio

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            edf = edfio.read_edf(path, lazy_load_data=True, header_encoding="latin-1")
        interrupted = edf.reserved.startswith("EDF+D") and not edf.is_continuous
        signals = {number: signal for number, signal in enumerate(edf.signals) if _scale(signal)}
        rate = max((signal.sampling_frequency for signal in signals.values()), default=0.0)
        length = round(edf.duration * rate)
    except OSError:
        raise
    except Exception:  # the package has no error type of its own
        raise ReadError("it is not an EDF file, or its header is damaged") from None
    if interrupted:
        raise ReadError("it is an interrupted recording (EDF+D); export each continuous part on its own")
    duration = edf.duration
    cut = f"the file's size disagrees with its header; the {duration:,.0f} s that it holds were used"
    return LongRecord(
        name=path.stem,
        rate=rate,
        length=length,
        leads=tuple(signal.label or f"lead {number}" for number, signal in signals.items()),
        numbers=tuple(signals),
        fetch=lambda start, stop: np.array([_read(s, rate, duration, start, stop) for s in signals.values()]),
        warnings=(cut,) if any("record" in str(warning.message) for warning in caught) else (),
    )


def _scale(signal: "EdfSignal") -> float | None:
    """µV per unit; None unless the signal is a calibrated voltage."""
    if signal.digital_min == signal.digital_max or signal.physical_min == signal.physical_max:
        return None
    return microvolts_per(signal.physical_dimension)


def _read(signal: "EdfSignal", rate: float, duration: float, start: int, stop: int) -> Floats:
    own, scale = signal.sampling_frequency, _scale(signal) or 1.0
    if own == rate:
        return signal.get_data_slice(start / rate, stop / rate) * scale
    places = np.arange(start, stop) * (own / rate)
    first, last = int(places[0]), min(int(places[-1]) + 2, round(duration * own))
    held = signal.get_data_slice(first / own, last / own) * scale
    return np.asarray(np.interp(places, np.arange(first, last), held))
