"""Stretches of a WFDB record: formats 16 and 212 directly, other layouts through the `wfdb` package."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from measurement.errors import ReadError
from measurement.formats.fields import microvolts_per
from measurement.formats.wfdb_header import Header, Signal, read_header
from measurement.holter.record import Floats, LongRecord

_DEFAULT_RATE = 250.0
_DEFAULT_GAIN = 200.0
_BYTES = {8: 1, 16: 2, 24: 3, 32: 4, 61: 2, 80: 1, 160: 2, 212: 3 / 2, 310: 4 / 3, 311: 4 / 3}
_MISSING = {16: -32768, 212: -2048}
_GAP = "~"


def open_wfdb(path: Path) -> LongRecord:
    header = read_header(path)
    return _open_segments(path, header) if header.segments else _open_signals(path, header)


def _open_signals(path: Path, header: Header) -> LongRecord:
    numbers = [number for number, signal in enumerate(header.signals) if microvolts_per(signal.unit)]
    signals = [header.signals[number] for number in numbers]
    baselines = np.array([[signal.baseline] for signal in signals], dtype=np.float64)
    scales = np.array([[(microvolts_per(s.unit) or 1) / (s.gain or _DEFAULT_GAIN)] for s in signals])
    length = _length(path.parent, header)
    digits = _digit_reader(path, header)

    def fetch(start: int, stop: int) -> Floats:
        samples = digits(start, stop)[numbers]
        samples -= baselines
        samples *= scales
        return samples

    guessed = f"the header gives no gain, so amplitudes may be wrong: WFDB's {_DEFAULT_GAIN:g} a mV was used"
    return LongRecord(
        name=path.stem,
        rate=header.rate or _DEFAULT_RATE,
        length=length,
        leads=tuple(header.signals[number].label or f"lead {number}" for number in numbers),
        numbers=tuple(numbers),
        fetch=fetch,
        age=header.age,
        sex=header.sex,
        warnings=() if all(signal.gain for signal in signals) else (guessed,),
    )


def _files(header: Header) -> dict[str, list[Signal]]:
    files: dict[str, list[Signal]] = {}
    for signal in header.signals:
        files.setdefault(signal.file, []).append(signal)
    return files


def _length(folder: Path, header: Header) -> int:
    """The number of frames, once the signal files are known to hold them."""
    held = []
    for name, signals in _files(header).items():
        if not (folder / name).is_file():
            raise ReadError("the signal file that its header names is missing; keep both in one folder")
        if signals[0].format in _BYTES:
            frame = _BYTES[signals[0].format] * sum(signal.per_frame for signal in signals)
            held.append(max(0, int(((folder / name).stat().st_size - signals[0].offset) / frame + 1e-6)))
    if header.length and held and min(held) < header.length:
        raise ReadError(f"its signal file is truncated: it holds {min(held):,} of {header.length:,} samples")
    return header.length or min(held, default=0)


def _digit_reader(path: Path, header: Header) -> Callable[[int, int], Floats]:
    files = _files(header)
    in_order = [signal for signals in files.values() for signal in signals] == header.signals
    plain = all(
        s.format in _MISSING and s.format == files[s.file][0].format and s.per_frame == 1 and not s.skew
        for s in header.signals
    )
    if not (in_order and plain):
        return partial(_read_with_package, path, header)
    return lambda start, stop: np.concatenate(
        [_read_file(path.parent / name, signals, start, stop) for name, signals in files.items()]
    )


def _read_file(path: Path, signals: list[Signal], start: int, stop: int) -> Floats:
    first, count, layout = start * len(signals), (stop - start) * len(signals), signals[0]
    if layout.format == 16:
        digits = np.fromfile(path, "<i2", count, offset=layout.offset + 2 * first)
    else:
        digits = _read_212(path, layout.offset, first, count)
    samples = np.array([digits[row :: len(signals)] for row in range(len(signals))], dtype=np.float64)
    if digits.min() == _MISSING[layout.format]:
        samples[samples == _MISSING[layout.format]] = np.nan
    return samples


def _read_212(path: Path, offset: int, first: int, count: int) -> NDArray[np.int16]:
    """Two 12-bit samples share three bytes; the middle byte holds the high bits of both."""
    skip = first % 2
    pairs = (skip + count + 1) // 2
    raw = np.zeros(3 * pairs, np.int16)
    held = np.fromfile(path, np.uint8, 3 * pairs, offset=offset + first // 2 * 3)
    raw[: len(held)] = held
    digits = np.empty(2 * pairs, np.int16)
    digits[0::2] = raw[0::3] | (raw[1::3] & 0x0F) << 8
    digits[1::2] = raw[2::3] | (raw[1::3] & 0xF0) << 4
    return ((digits ^ 0x800) - 0x800)[skip : skip + count]


def _read_with_package(path: Path, header: Header, start: int, stop: int) -> Floats:
    import wfdb

    try:
        record = wfdb.rdrecord(str(path.absolute().with_suffix("")), sampfrom=start, sampto=stop)
    except Exception:  # the package has no error type of its own
        layout = header.signals[0].format
        raise ReadError(f"cannot read {path}: its signals (WFDB format {layout}) cannot be decoded") from None
    digits: Floats = np.rint(record.p_signal * record.adc_gain + record.baseline).T
    return digits


def _open_segments(path: Path, header: Header) -> LongRecord:
    """Segments may differ in gain and in the leads that they hold; gaps read as missing samples."""

    @cache
    def segment(name: str) -> LongRecord:
        file = path.with_name(f"{name}.hea")
        if not file.is_file():
            raise ReadError("the header of one of its segments is missing")
        return _open_signals(file, read_header(file))

    starts = [0, *accumulate(length for _, length in header.segments)]
    parts = [
        (start, length, segment(name))
        for start, (name, length) in zip(starts, header.segments, strict=False)
        if name != _GAP and length
    ]
    if not parts:
        raise ReadError("it holds no samples")
    if any(part.length < length or part.rate != (header.rate or _DEFAULT_RATE) for _, length, part in parts):
        raise ReadError("one of its segments has another length or rate than the record's header says")
    rows = list(dict.fromkeys(key for _, _, part in parts for key in _lead_keys(part)))

    def fetch(start: int, stop: int) -> Floats:
        signals = np.full((len(rows), stop - start), np.nan)
        for offset, length, part in parts:
            first, last = max(start, offset), min(stop, offset + length)
            if first < last:
                places = [rows.index(key) for key in _lead_keys(part)]
                signals[places, first - start : last - start] = part.fetch(first - offset, last - offset)
        return signals

    return replace(
        parts[0][2],
        name=path.stem,
        length=starts[-1],
        leads=tuple(name for name, _ in rows),
        numbers=tuple(range(len(rows))),
        fetch=fetch,
        age=header.age or parts[0][2].age,
        sex=header.sex or parts[0][2].sex,
    )


def _lead_keys(record: LongRecord) -> list[tuple[str, int]]:
    """Names made distinct: Holter files often call every lead `ECG`."""
    return [(name, record.leads[:row].count(name)) for row, name in enumerate(record.leads)]
