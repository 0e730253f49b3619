"""The public reference records, and the folds that keep training apart from testing."""

import csv
import zlib
from pathlib import Path

FOLDS = 4

Table = list[tuple[Path, dict[str, str]]]


def fold_of(record: Path) -> int:
    return zlib.crc32(record.stem.encode()) % FOLDS


def chapman_table(data: Path) -> Table:
    return _table(data / "chapman" / "cart_measurements.csv")


def ludb_table(data: Path) -> Table:
    return _table(data / "ludb" / "intervals.csv")


def rate_pairs(data: Path) -> list[tuple[Path, Path]]:
    """PTB-XL records that are here at both 500 and 100 Hz."""
    slow = {path.stem.removesuffix("_lr"): path for path in data.glob("ptb-xl-*/records/*_lr.hea")}
    fast = {path.stem.removesuffix("_hr"): path for path in data.glob("ptb-xl-500hz/records/*_hr.hea")}
    return [(fast[number], slow[number]) for number in sorted(fast.keys() & slow.keys())]


def _table(path: Path) -> Table:
    with path.open(newline="", encoding="utf-8") as file:
        return [(path.parent / "records" / f"{row['record']}.hea", row) for row in csv.DictReader(file)]
