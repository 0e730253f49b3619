"""How far two sets of measurements agree, in the manner of IEC 60601-2-25."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

_DROPPED = 0.08


@dataclass(frozen=True)
class Agreement:
    """`bias` and `sd` leave out the 8% of differences furthest from their median."""

    measured: float
    bias: float
    sd: float
    untrimmed_sd: float
    third_quartile: float

    def __str__(self) -> str:
        trimmed = f"{self.bias:+6.1f} {self.sd:6.1f}"
        return f"{self.measured:8.1%} {trimmed} {self.untrimmed_sd:9.1f} {self.third_quartile:10.0f}"


HEADING = "measured   bias     SD untrimmed 75% within"


def agreement(pairs: Iterable[tuple[float | None, float | None]], *, angle: bool = False) -> Agreement:
    """Pairs of a value and its reference. Those without a reference do not count."""
    known = [(value, reference) for value, reference in pairs if reference is not None]
    differences = np.array([value - reference for value, reference in known if value is not None], float)
    if len(differences) < 2:
        return Agreement(0, np.nan, np.nan, np.nan, np.nan)
    if angle:
        differences = (differences + 180) % 360 - 180
    nearest_first = differences[np.argsort(np.abs(differences - np.median(differences)), kind="stable")]
    kept = nearest_first[: len(differences) - int(_DROPPED * len(differences))]
    return Agreement(
        len(differences) / len(known),
        float(kept.mean()),
        float(kept.std(ddof=1)),
        float(differences.std(ddof=1)),
        float(np.quantile(np.abs(differences), 0.75)),
    )
