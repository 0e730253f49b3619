"""Combines several classifications of one ECG by their certainty points (Kors 1992, chapters 8 and 9)."""

from collections.abc import Mapping, Sequence


def combine(classifications: Sequence[Mapping[str, int]]) -> dict[str, int]:
    """Each code's mean certainty, halves rounding up. A code that a classification lacks counts 0 there."""
    count = len(classifications)
    codes = dict.fromkeys(code for findings in classifications for code in findings)
    totals = {code: sum(findings.get(code, 0) for findings in classifications) for code in codes}
    means = {code: (2 * total + count) // (2 * count) for code, total in totals.items()}
    return {code: certainty for code, certainty in means.items() if certainty}
