"""Long ambulatory recordings: read in pieces, find the beats, and measure ST and T on each."""

from measurement.holter.beats import Beats, Drift, measure_beats
from measurement.holter.detection import detect_beats
from measurement.holter.reading import open_record
from measurement.holter.record import LongRecord, from_array

__all__ = ["Beats", "Drift", "LongRecord", "detect_beats", "from_array", "measure_beats", "open_record"]
