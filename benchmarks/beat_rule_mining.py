"""Sensitivity and specificity of rules mined by CBA from the beats of `st-t`, and whether their DTL agrees.

The labels are derived from episode marks: a beat is positive if it lies in a marked episode of its lead.
Each record is tested once, by rules mined from all the others. Excerpts that begin inside an ST episode have
no true reference level, and are left out. The training classes are balanced, as the paper's were.
For comparison, the paper's own split is shown too: every 40th beat for training, and the other beats of the
same records for the test.

usage: DTL_DATA=... python benchmarks/beat_rule_mining.py
"""

import os
from pathlib import Path

import numpy as np
import pyarrow as pa
from long_recording_accuracy import starts_outside_episodes

from dtl.ambulatory.beat_table import beat_table
from dtl.ambulatory.detection import detect_episodes
from dtl.ambulatory.streams import find_records, load_stream
from dtl.engines import prepare
from dtl.loading import load_text
from dtl.study.cba import fit_cba, write_dtl

FEATURES = {
    "the paper's features": ("ST_deviation", "ST_slope", "ST_area", "T_change", "age"),
    "changes from reference": ("ST_change", "ST_trend", "T_change", "T_trend"),
}
CODE = "ST_EPISODE"


def labelled_beats(folder: Path) -> pa.Table:
    return pa.concat_tables(
        beat_table(detect_episodes(record).beats, load_stream(record, record.with_suffix(".atr")).episodes)
        for record in find_records([folder])
        if starts_outside_episodes(record, "ST")
    )


def held_out(columns: dict[str, np.ndarray], labels: np.ndarray, test: np.ndarray) -> np.ndarray:
    """What the mined DTL predicts for the test rows."""
    model = fit_cba({name: values[~test] for name, values in columns.items()}, labels[~test], balanced=True)
    tested = {name: values[test] for name, values in columns.items()}
    found = prepare(load_text(write_dtl(model, CODE)).program).run(tested, int(test.sum())).findings[CODE] > 0
    if not np.array_equal(found, model.predict(tested)):
        raise SystemExit("the DTL and the classifier disagree")
    return found


def show(title: str, found: np.ndarray, labels: np.ndarray) -> None:
    print(f"  {title:<24} Se {found[labels].mean():.1%}, Sp {1 - found[~labels].mean():.1%}")


def main() -> None:
    table = labelled_beats(Path(os.environ["DTL_DATA"], "st-t"))
    records = np.array(table["record"].to_pylist())
    labels = np.array([CODE in codes for codes in table["labels"].to_pylist()])
    print(f"{len(labels):,} beats in single leads, {labels.mean():.1%} positive")
    for title, names in FEATURES.items():
        print(title)
        columns = {name: table[name].to_numpy().astype(float) for name in names}
        found = np.zeros(len(labels), bool)
        for record in np.unique(records):
            found[records == record] = held_out(columns, labels, records == record)
        show("split by record:", found, labels)
        test = np.arange(len(labels)) % 40 > 0
        show("every 40th beat:", held_out(columns, labels, test), labels[test])
    print("the DTL and the classifier agree on every beat")


if __name__ == "__main__":
    main()
