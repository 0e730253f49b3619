"""The CPU time of `compare` and of a 50-step `sweep` of the built-in criteria, beside that of one `batch`.

python benchmarks/refining_speed.py TABLE LABELS
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import dtl

REPEATS = 3


def cpu_seconds(*words: object) -> float:
    """Of the whole process, start included; the least of a few runs."""
    times = []
    for _ in range(REPEATS):
        before = os.times()
        subprocess.run([sys.executable, "-m", "dtl", *map(str, words)], check=True, capture_output=True)
        times.append(sum(os.times()[2:4]) - sum(before[2:4]))
    return min(times)


def main(table: str, labels: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        edited = dtl.init(Path(scratch, "edited"))
        rules = edited / "infarction.dtl"
        declaration = re.compile(r"(\w+): integer <- (\d\d+);")
        text = rules.read_text(encoding="utf-8")
        constant = declaration.findall(text)[0][0]
        rules.write_text(declaration.sub(r"\1: integer <- \2 + 2;", text), encoding="utf-8")
        commands = {
            "batch": ("batch", table, "-o", Path(scratch, "results.parquet")),
            "compare": ("compare", "built-in", edited, table, "--labels", labels),
            "sweep": ("sweep", constant, table, "--labels", labels, "--from", 1, "--to", 50, "--step", 1),
        }
        times = {name: cpu_seconds(*words) for name, words in commands.items()}
    for name, seconds in times.items():
        print(f"{name:<8}{seconds:5.1f} s  {seconds / times['batch']:4.1f} x batch")


if __name__ == "__main__":
    main(*sys.argv[1:])
