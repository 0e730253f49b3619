"""Pacemaker spikes and what follows them."""

import numpy as np

from measurement.analysis import FIDUCIAL, MS_PER_SAMPLE, Analysis
from measurement.definition import Value

# From QRS onset, in ms.
_VENTRICULAR = (-70, 50)
_ATRIAL = (-350, -90)


def measure_pacing(analysis: Analysis) -> dict[str, Value]:
    spikes = analysis.spikes * MS_PER_SAMPLE
    onsets = (analysis.beats.positions + analysis.boundaries.qrs_onset - FIDUCIAL) * MS_PER_SAMPLE
    values: dict[str, Value] = {"pacemaker_spike_count": len(spikes)}
    for chamber, (start, stop) in (("ventricular", _VENTRICULAR), ("atrial", _ATRIAL)):
        paced = np.searchsorted(spikes, onsets + stop) > np.searchsorted(spikes, onsets + start)
        values[f"{chamber}_paced_percent"] = round(100 * int(paced.sum()) / len(paced))
    return values
