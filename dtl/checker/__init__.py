"""Resolves names and types, and gives the checked program (`model.Program`) that all else consumes."""
