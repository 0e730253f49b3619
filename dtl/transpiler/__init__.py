"""Turns a checked program into Python: plain, for a case at a time, or NumPy, for columns of cases."""
