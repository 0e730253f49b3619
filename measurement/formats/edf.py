"""EDF, EDF+ and their 24-bit form, BDF."""

import re
import warnings
from contextlib import suppress
from typing import Any

import edfio
import numpy as np

from measurement.errors import ReadError
from measurement.formats import fields
from measurement.formats.leads import lead_name
from measurement.formats.limits import check_shape
from measurement.formats.recording import Recording

_BLOCK = 256
_BEFORE_SAMPLE_COUNTS = 216  # bytes of each signal's header


def read_edf(data: bytes) -> Recording:
    wide = data.startswith(b"\xff")
    data = _whole_records(data, sample_bytes=3 if wide else 2)
    # edfio parses lazily, raises many types, and quotes the header in its errors and warnings.
    with warnings.catch_warnings(action="ignore"):
        try:
            return _recording((edfio.read_bdf if wide else edfio.read_edf)(data, header_encoding="latin-1"))
        except (ReadError, MemoryError):
            raise
        except Exception:
            raise ReadError("its EDF header is damaged") from None


def _whole_records(data: bytes, sample_bytes: int) -> bytes:
    """The header and the records that it announces. edfio would read a truncated file with only a warning."""
    if len(data) < _BLOCK:
        raise ReadError("it is truncated inside its EDF header")
    signals = int(_number(data[252:256]))
    check_shape(signals, 1)
    header = _BLOCK * (signals + 1)
    if len(data) < header:
        raise ReadError("it is truncated inside its EDF header")
    start = _BLOCK + _BEFORE_SAMPLE_COUNTS * signals
    counts = [_count(data, start + 8 * index) for index in range(signals)]
    if min(counts) <= 0 or _count(data, 184) != header:
        raise ReadError("its EDF header is damaged")
    held, declared = (len(data) - header) // (sum(counts) * sample_bytes), _count(data, 236)
    if held < declared:
        raise ReadError(f"it is truncated: it holds {held:,} of {declared:,} data records")
    records = held if declared < 0 else declared  # -1 while the recorder is still writing
    check_shape(signals, records * max(counts))
    data = data[: header + records * sum(counts) * sample_bytes]
    if data[195:197] == b"+D":
        _check_continuous(data, [count * sample_bytes for count in counts])
    return data


def _check_continuous(data: bytes, sizes: list[int]) -> None:
    """Each record's annotations open with its start time. edfio takes a rounding error there for a gap."""
    labels = [data[_BLOCK + 16 * index : _BLOCK + 16 * index + 16] for index in range(len(sizes))]
    clock = next((index for index, label in enumerate(labels) if b"DF Annotations" in label), 0)
    offsets = range(_BLOCK * (len(sizes) + 1) + sum(sizes[:clock]), len(data), sum(sizes))
    starts = [_number(data[offset : offset + 32].partition(b"\x14")[0]) for offset in offsets]
    if np.any(np.abs(np.diff(starts) - _number(data[244:252])) > 1e-3):
        raise ReadError("it is an EDF+ recording with interruptions; export one continuous part")


def _count(data: bytes, offset: int) -> int:
    return int(_number(data[offset : offset + 8]))


def _number(field: bytes) -> float:
    return fields.number(field.decode("latin-1"), "a size or a time in its EDF header")


def _recording(edf: Any) -> Recording:
    if not edf.signals:
        raise ReadError("it holds annotations but no signals")
    named = [signal for signal in edf.signals if lead_name(signal.label)] or edf.signals
    rate = max(signal.sampling_frequency for signal in named)
    signals = [signal for signal in edf.signals if signal.sampling_frequency == rate]
    units = [fields.microvolts_per(signal.physical_dimension) for signal in signals]
    recording = Recording(
        np.array([signal.data for signal in signals]),
        [signal.label for signal in signals],
        [unit if _is_calibrated(signal) else None for signal, unit in zip(signals, units, strict=True)],
        _true_rate(rate),
    )
    if any(signal.sampling_frequency != rate for signal in named):
        recording.warnings.append(f"channels sampled at less than {rate:g} Hz were left out")
    if patient := re.match(r"\S+ ([MF]) ", edf.local_patient_identification):
        recording.sex = fields.sex_of(patient[1])
    with suppress(ValueError):  # plain EDF has free text here, and EDF+ an X where it is anonymised
        recording.age = fields.age_on(edf.startdate, edf.patient.birthdate)
    return recording


def _is_calibrated(signal: Any) -> bool:
    return bool(signal.physical_min != signal.physical_max and signal.digital_min < signal.digital_max)


def _true_rate(rate: float) -> float:
    """A record's duration has only eight characters, so 360 Hz comes back as 359.97."""
    return round(rate) if abs(rate - round(rate)) < 2e-4 * rate else rate
