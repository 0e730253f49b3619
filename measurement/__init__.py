"""Signals to numbers: ECG readers and a multilead, MEANS-style measurement program."""
