"""Time and peak memory of `dtl episodes` on a 24-hour, 2-lead, 250 Hz record.

The record is the `st-t` excerpts, end to end, over and over. The peer is the `wfdb` package's XQRS, which
only finds the beats of one lead; it is timed on the first quarter of an hour and scaled to the day.

usage: DTL_DATA=... python benchmarks/long_recording_speed.py
"""

import os
import subprocess
import sys
import tempfile
import time
from itertools import cycle, islice
from pathlib import Path

RATE, QUARTERS = 250, 96


def write_day(excerpts: Path, folder: Path) -> Path:
    with (folder / "day.dat").open("wb") as file:
        for excerpt in islice(cycle(sorted(excerpts.glob("*.dat"))), QUARTERS):
            file.write(excerpt.read_bytes())
    signals = "".join(f"day.dat 212 200 12 0 0 0 0 {lead}\n" for lead in "AB")
    (folder / "day.hea").write_text(f"day 2 {RATE} {QUARTERS * 900 * RATE}\n{signals}")
    return folder / "day"


def run(record: Path, output: Path, *options: str) -> tuple[float, float]:
    """CPU seconds and peak MB of the whole command."""
    command = [sys.executable, "-m", "dtl", "episodes", str(record), "-o", str(output), *options]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def peer_seconds(record: Path) -> float:
    import wfdb
    from wfdb.processing import xqrs_detect

    signal = wfdb.rdrecord(str(record), sampto=900 * RATE, channels=[0]).p_signal[:, 0]
    start = time.process_time()
    xqrs_detect(signal, RATE, verbose=False)
    return (time.process_time() - start) * QUARTERS


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        record = write_day(Path(os.environ["DTL_DATA"], "st-t"), folder)
        seconds, memory = run(record, folder / "chunked")
        print(f"in chunks:    {seconds:5.1f} CPU s, {memory:5.0f} MB")
        print(
            "in one piece: {:5.1f} CPU s, {:5.0f} MB".format(
                *run(record, folder / "whole", "--chunk", "86400")
            )
        )
        chunked, whole = ((folder / way / "day.epi").read_bytes() for way in ("chunked", "whole"))
        print(f"the annotation files are {'identical' if chunked == whole else 'DIFFERENT'}")
        peer = peer_seconds(record)
        print(f"XQRS, beats of one lead only: {peer:.1f} CPU s, {peer / seconds:.1f} times as long")


if __name__ == "__main__":
    main()
