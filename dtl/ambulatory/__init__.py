"""Ischaemia in long recordings: detecting ST and T episodes, and scoring detectors."""
