"""WFDB records: plain 16-bit signal files directly, every other layout through the `wfdb` package."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from measurement.errors import ReadError
from measurement.formats.fields import microvolts_per
from measurement.formats.limits import check_shape, check_size, file_size, read_head
from measurement.formats.recording import Recording, stack
from measurement.formats.wfdb_header import Header, Signal, read_header

_BYTES_PER_SAMPLE = {8: 1, 16: 2, 24: 3, 32: 4, 61: 2, 80: 1, 160: 2, 212: 3 / 2, 310: 4 / 3, 311: 4 / 3}
_FLAC = (508, 516, 524)
_MISSING = -32768
_DEFAULT_GAIN = 200.0
_MAX_SEGMENTS = 1000
_GAP = "~"


def read_wfdb(path: Path) -> Recording:
    """The record whose header is `path`."""
    header = read_header(path)
    return _join_segments(header, path.parent) if header.segments else _read_signals(header, path.parent)


def _read_signals(header: Header, folder: Path) -> Recording:
    check_shape(len(header.signals), header.length or 1)
    files: dict[str, list[Signal]] = {}
    for signal in header.signals:
        files.setdefault(signal.file, []).append(signal)
    signals = [signal for group in files.values() for signal in group]
    length = min(_length(folder / file, group, header.length) for file, group in files.items())
    per_frame = max(signal.per_frame for signal in signals)
    check_shape(len(signals), (length + max(signal.skew for signal in signals)) * per_frame)
    parts = [_read_file(folder / file, group, length, per_frame) for file, group in files.items()]
    samples = parts[0] if len(parts) == 1 else np.concatenate(parts)
    samples -= np.array([[signal.baseline] for signal in signals])
    recording = Recording(samples, [signal.label for signal in signals], [], None, header.age, header.sex)
    recording.rate = None if header.rate is None else header.rate * per_frame
    recording.scales = [_scale(signal, row) for signal, row in zip(signals, samples, strict=True)]
    if not all(signal.gain for signal in signals):
        recording.warnings.append(
            f"the header gives no gain, so amplitudes may be wrong: WFDB's {_DEFAULT_GAIN:g} a mV was used"
        )
    return recording


def _scale(signal: Signal, row: NDArray[np.float64]) -> float | None:
    """µV per step. Where the unit is unknown, `row` is brought to that unit instead."""
    gain, microvolts = signal.gain or _DEFAULT_GAIN, microvolts_per(signal.unit)
    if microvolts is None:
        row /= gain
        return None
    return microvolts / gain


def _length(path: Path, signals: list[Signal], declared: int | None) -> int:
    """The number of frames to read, once the file is known to hold them."""
    first = signals[0]
    kind = path.suffix if path.suffix in (".dat", ".mat") else "signal"
    if not path.is_file():
        raise ReadError(f"the {kind} file that its header names is missing; keep both in one folder")
    if any(signal.format != first.format for signal in signals):
        raise ReadError("its WFDB header gives one signal file two formats")
    if first.format in _FLAC and declared:
        return declared
    if first.format not in _BYTES_PER_SAMPLE:
        raise ReadError(f"WFDB signal format {first.format} is not supported")
    frame = _BYTES_PER_SAMPLE[first.format] * sum(signal.per_frame for signal in signals)
    held = max(0, int((file_size(path) - first.offset) / frame + 1e-6))
    if declared and held < declared:
        raise ReadError(f"its {kind} file is truncated: it holds {held:,} of {declared:,} samples a lead")
    if kind == ".mat":
        _check_matlab(path, signals)
    return declared or held


def _check_matlab(path: Path, signals: list[Signal]) -> None:
    """A file saved again by MATLAB or SciPy keeps its name, but no longer fits its header."""
    if (signals[0].format, signals[0].offset) != (16, 24):
        return
    head = read_head(path, 8)
    if head.startswith(b"MATLAB") or head != np.array([30, len(signals)], "<i4").tobytes():
        raise ReadError(
            "its .mat file is not what the header describes: MATLAB version 4, int16, one row a lead"
        )


def _read_file(path: Path, signals: list[Signal], length: int, per_frame: int) -> NDArray[np.float64]:
    if per_frame > 1 or any(signal.format != 16 or signal.skew for signal in signals):
        return _read_with_package(path, signals, length, per_frame)
    digits = np.fromfile(path, "<i2", length * len(signals), offset=signals[0].offset)
    samples = digits.reshape(length, len(signals)).T.astype(np.float64, order="C")
    if digits.size and digits.min() == _MISSING:
        samples[samples == _MISSING] = np.nan
    return samples


def _read_with_package(path: Path, signals: list[Signal], length: int, per_frame: int) -> NDArray[np.float64]:
    """`wfdb` sees only a copy of the file and a header written here, so no name or path reaches it."""
    import wfdb

    check_size(file_size(path))
    lines = [f"copy {len(signals)} 250 {length}"] + [
        f"copy.dat {s.format}x{s.per_frame}:{s.skew}+{s.offset} 1(0)/mV 0 0 {s.first_value} 0 0 s{index}"
        for index, s in enumerate(signals)
    ]
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copyfile(path, Path(scratch, "copy.dat"))
        Path(scratch, "copy.hea").write_text("\n".join(lines) + "\n", encoding="ascii")
        try:
            rows = wfdb.rdrecord(str(Path(scratch, "copy")), smooth_frames=False).e_p_signal
        except Exception:  # the package has no error type of its own
            raise ReadError(f"its signal file (WFDB format {signals[0].format}) is damaged") from None
    count = length * per_frame
    return stack([_stretch(row, count) for row in rows])


def _stretch(row: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    """A signal with fewer samples a frame, at the rate of the fastest."""
    if len(row) == count:
        return row
    return np.interp(np.arange(count) * len(row) / count, np.arange(len(row)), row)


def _join_segments(header: Header, folder: Path) -> Recording:
    """Segments may differ in gain and in the leads that they hold."""
    if len(header.segments) > _MAX_SEGMENTS:
        raise ReadError(f"it has too many segments: the limit is {_MAX_SEGMENTS}")
    total = sum(length for _, length in header.segments)
    check_shape(1, total)
    rows: dict[str, NDArray[np.float64]] = {}
    warnings: list[str] = []
    start = 0
    for name, length in header.segments:
        if name != _GAP and length:
            part = _read_segment(folder / f"{name}.hea", length, header.rate)
            warnings += [warning for warning in part.warnings if warning not in warnings]
            for index, (row, scale) in enumerate(zip(part.samples, part.scales, strict=True)):
                label = part.labels[index] or str(index)
                if scale is not None and label not in rows:
                    check_shape(len(rows) + 1, total)
                    rows[label] = np.full(total, np.nan)
                if scale is not None:
                    rows[label][start : start + length] = row * scale
        start += length
    samples = stack(list(rows.values()))
    return Recording(samples, list(rows), [1.0] * len(rows), header.rate, header.age, header.sex, warnings)


def _read_segment(path: Path, length: int, rate: float | None) -> Recording:
    if not path.is_file():
        raise ReadError("the header of one of its segments is missing")
    part = _read_signals(read_header(path), path.parent)
    if part.samples.shape[1] != length or part.rate != rate:
        raise ReadError("one of its segments has another length or rate than the record's header says")
    return part
