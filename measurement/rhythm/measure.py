"""The rhythm measurements of a record."""

from collections.abc import Mapping

import numpy as np

from measurement.analysis import MS_PER_SAMPLE, Analysis, Findings
from measurement.definition import Value


def measure_rhythm(analysis: Analysis, values: Mapping[str, Value]) -> Findings:
    intervals = np.diff(analysis.beats.positions) * MS_PER_SAMPLE
    if not intervals.size:
        return Findings({})
    return Findings({"RR_shortest": int(intervals.min()), "RR_longest": int(intervals.max())})
