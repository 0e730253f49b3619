import csv

import numpy as np
import pytest

CRITERIA = """
main
   if (heart_rate < 60) then report("SBRAD", DEFINITE); end_if;
   if (QRS_duration >= 120 and male) then report("CRBBB", POSSIBLE); end_if;
   if (QR_ratio in aVF >= 1.2) then report("IMI", PROBABLE); end_if;
end_main;
"""


@pytest.fixture
def criteria(tmp_path):
    path = tmp_path / "criteria" / "main.dtl"
    path.parent.mkdir()
    path.write_text(CRITERIA)
    return path


@pytest.fixture
def read_csv():
    def read(path):
        with path.open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    return read


@pytest.fixture(scope="session")
def write_ecg():
    """Writes a plain, regular 12-lead ECG as the WFDB record `path`."""

    def write(path, heart_rate=60, comments=""):
        time = np.arange(2500) / 250
        phase = (time - 0.1) % (60 / heart_rate)
        waves = [(0.08, 0.02, 120), (0.24, 0.012, 1000), (0.27, 0.01, -250), (0.5, 0.045, 300)]
        beat = sum(height * np.exp(-(((phase - at) / width) ** 2) / 2) for at, width, height in waves)
        gains = {"I": 0.6, "II": 1, "V1": -0.7, "V2": -0.5, "V3": 0.5, "V4": 1.2, "V5": 1.3, "V6": 1}
        noise = np.random.default_rng(0).normal(0, 4, (len(time), len(gains)))
        path.parent.mkdir(parents=True, exist_ok=True)
        (np.outer(beat, list(gains.values())) + noise).astype("<i2").tofile(f"{path}.dat")
        lines = [f"{path.name} {len(gains)} 250 {len(time)}"]
        lines += [f"{path.name}.dat 16 1000/mV 16 0 0 0 0 {lead}" for lead in gains]
        header = path.with_name(f"{path.name}.hea")
        header.write_text("\n".join([*lines, comments]))
        return header

    return write


@pytest.fixture
def poison(tmp_path, monkeypatch):
    """Makes each new Python process die when it opens a signal file named `poison`."""
    folder = tmp_path / "site"
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(
        "import os, sys\n"
        "sys.addaudithook(lambda event, args: event == 'open' and 'poison.dat' in str(args[0])"
        " and os.kill(os.getpid(), 9))\n"
    )
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", str(folder))
