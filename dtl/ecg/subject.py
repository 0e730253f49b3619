"""What is to be classified: a measured ECG, or a case."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import measurement
from dtl.ecg.cases import read_case
from dtl.errors import InputError, UsageError
from dtl.files import detect_encoding

if TYPE_CHECKING:
    from measurement import ECG, Measurements

DEMO_NAME = "demo"
_SEXES = {"m": "male", "male": "male", "f": "female", "female": "female"}
_OLDEST = 130


@dataclass(frozen=True)
class Subject:
    record: str | None = None
    values: Mapping[str, object] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    measured: Measurements | None = None
    """The signal analysis behind `values`, where they come from an ECG."""
    ecg: ECG | None = None

    def with_patient(self, age: int | None = None, sex: str | None = None) -> Subject:
        """The same, with the age and sex given in place of the record's."""
        values = dict(self.values)
        if age is not None:
            if not 0 <= age <= _OLDEST:
                raise UsageError(f"the age must be from 0 to {_OLDEST} years, not {age}")
            values["age"] = age
        if sex is not None:
            values |= {word: word == parse_sex(sex) for word in ("male", "female")}
        return replace(self, values=values)


def parse_sex(text: str) -> str:
    if text.lower() not in _SEXES:
        raise UsageError(f"the sex must be male or female (or M or F), not {text!r}")
    return _SEXES[text.lower()]


def open_subject(
    path: str | os.PathLike[str],
    *,
    rate: float | None = None,
    unit: str | None = None,
    leads: str | Sequence[str] | None = None,
) -> Subject:
    """A JSON case, or an ECG file in any format, which is then measured."""
    file = Path(path)
    if _is_case(file):
        return from_case(read_case(file), file.stem)
    return from_ecg(measurement.read(file, rate=rate, unit=unit, leads=leads))


def from_case(values: Mapping[str, object], record: str | None = None) -> Subject:
    name = values.get("record")
    return Subject(record if name is None else str(name), values)


def from_ecg(ecg: ECG) -> Subject:
    measured = measurement.measure(ecg)
    return Subject(ecg.name or None, measured.values, measured.warnings, measured, ecg)


def demo_ecg() -> ECG:
    """The real ECG that pydicom installs, under a name that says nothing of the patient."""
    from pydicom.data import get_testdata_file

    path = get_testdata_file("waveform_ecg.dcm", download=False)
    if not isinstance(path, str):
        raise InputError("this installation of pydicom lacks its sample ECG; install pydicom again")
    return replace(measurement.read(path), name=DEMO_NAME)


def _is_case(file: Path) -> bool:
    if file.suffix.lower() == ".json":
        return True
    if not file.is_file() or file.suffix.lower() in (".dat", ".mat"):
        return False
    try:
        with file.open("rb") as stream:
            head = stream.read(256)
    except OSError:
        return False
    return "".join(head.decode(detect_encoding(head), errors="replace").split()).startswith(('{"', "{}"))
