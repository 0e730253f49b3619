"""Beat detection on `mit-bih` and `st-t`, and episode detection on `st-t`.

A beat matches within 150 ms; both leads are used, and spans of ventricular flutter are left out.

usage: DTL_DATA=... python benchmarks/long_recording_accuracy.py
"""

import os
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

from dtl.ambulatory.detection import detect_episodes
from dtl.ambulatory.episode import KINDS, Kind
from dtl.ambulatory.outputs import write_outputs
from dtl.ambulatory.scoring import Detector, score_episodes
from dtl.ambulatory.settings import load_beat_rules
from dtl.ambulatory.streams import find_records, load_stream
from measurement.holter import detect_beats, open_record
from measurement.holter.annotations import read_annotations

WINDOW = 0.15  # s
BEAT_CODES = {*range(1, 14), 25, 30, 34, 35, 38, 41}
FLUTTER_ON, FLUTTER_OFF = 32, 33


def beat_counts(path: Path) -> tuple[int, int, int]:
    """Matched, reference and detected beats."""
    record, (annotations, _) = open_record(path), read_annotations(path.with_suffix(".atr"))
    reference = np.array([a.sample for a in annotations if a.code in BEAT_CODES])
    found = detect_beats(record)
    starts, ends = ([a.sample for a in annotations if a.code == code] for code in (FLUTTER_ON, FLUTTER_OFF))
    for start, end in zip(starts, [*ends, record.length], strict=False):
        reference, found = (beats[(beats < start) | (beats > end)] for beats in (reference, found))
    matched = free = 0
    for beat in reference:
        free = max(free, int(np.searchsorted(found, beat - WINDOW * record.rate)))
        if free < len(found) and found[free] <= beat + WINDOW * record.rate:
            matched, free = matched + 1, free + 1
    return matched, len(reference), len(found)


def starts_outside_episodes(record: Path, kind: Kind) -> bool:
    episodes = load_stream(record, record.with_suffix(".atr")).episodes
    return not any(episode.kind == kind and episode.start == 0 for episode in episodes)


def show_episodes(records: list[Path], published: bool) -> None:
    criteria = load_beat_rules(published=published)
    with tempfile.TemporaryDirectory() as scratch:
        for record in records:
            write_outputs(detect_episodes(record, criteria), Path(scratch), plot=False)
        for kind, everyone in product(KINDS, (False, True)):
            chosen = [record for record in records if everyone or starts_outside_episodes(record, kind)]
            gross = score_episodes(chosen, "atr", [Detector("epi", Path(scratch))], kind=kind).as_dict()[
                "gross"
            ]
            print(
                f"{'published' if published else 'default':<10}{kind:<3}{len(chosen)} excerpts:",
                "Se {episode_sensitivity:.0%} ({reference_matched}/{reference_episodes}),".format(**gross),
                "PPV {episode_ppv:.0%} ({test_matched}/{test_episodes});".format(**gross),
                "by duration {duration_sensitivity:.0%} and {duration_ppv:.0%}".format(**gross),
            )


def main() -> None:
    data = Path(os.environ["DTL_DATA"])
    for name in ("mit-bih", "st-t"):
        matched, reference, found = np.sum(
            [beat_counts(path) for path in find_records([data / name])], axis=0
        )
        print(f"{name}: {reference:,} beats, Se {matched / reference:.2%}, PPV {matched / found:.2%}")
    for published in (False, True):
        show_episodes(find_records([data / "st-t"]), published)


if __name__ == "__main__":
    main()
