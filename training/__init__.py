"""Trains the networks in measurement/models: `python -m training`. See docs/measurement.md."""
