"""How the P waves of the strip follow each other, and how the QRS complexes follow them."""

from bisect import bisect_right
from itertools import pairwise
from statistics import median

from measurement.definition import Value

# Times are in ms from the start of the recording, at P onset and at QRS onset.
_CONDUCTING_PR_MS = (60, 600)
_ON_TIME = 0.15


def atrial_cycle(p_onsets: list[int]) -> float | None:
    """The PP interval. P waves hidden in QRS complexes leave multiples of it, which are divided out."""
    intervals = sorted(later - earlier for earlier, later in pairwise(p_onsets))
    if len(intervals) < 2:
        return None
    guesses = (intervals[len(intervals) // 2], intervals[len(intervals) // 4])
    guess = max(guesses, key=lambda cycle: sum(_is_multiple(interval, cycle) for interval in intervals))
    return median(pp / round(pp / guess) for pp in intervals if _is_multiple(pp, guess))


def _is_multiple(interval: float, cycle: float) -> bool:
    cycles = round(interval / cycle)
    return 1 <= cycles <= 3 and abs(interval - cycles * cycle) <= _ON_TIME * cycle


def pr_intervals(p_onsets: list[int], qrs_onsets: list[int]) -> list[int | None]:
    """For each QRS complex, the time from the last P wave, if one lies between it and the complex before."""
    intervals: list[int | None] = []
    for previous, onset in zip([-1, *qrs_onsets], qrs_onsets, strict=False):
        last = bisect_right(p_onsets, onset - _CONDUCTING_PR_MS[0]) - 1
        intervals.append(onset - p_onsets[last] if last >= 0 and p_onsets[last] > previous else None)
    return intervals


def measure_conduction(p_onsets: list[int], qrs_onsets: list[int], prs: list[int | None]) -> dict[str, Value]:
    """`prs` has an entry for each QRS complex: None where the beat is not dominant or has no P wave."""
    values: dict[str, Value] = {"P_wave_count": len(p_onsets)}
    cycle = atrial_cycle(p_onsets)
    if cycle is None:
        return values
    regular = [_is_multiple(later - earlier, cycle) for earlier, later in pairwise(p_onsets)]
    values["atrial_rate"] = round(60_000 / cycle)
    values["PP_regular_percent"] = round(100 * sum(regular) / len(regular))
    if known := [pr for pr in prs if pr is not None]:
        values |= {"PR_shortest": min(known), "PR_longest": max(known)}
    blocked = _blocked(p_onsets, qrs_onsets, cycle)
    values["nonconducted_P_count"] = len(blocked)
    around = [(prs[beat - 1], prs[beat]) for beat in blocked if 0 < beat < len(prs)]
    if changes := [before - after for before, after in around if before is not None and after is not None]:
        values["PR_shortening_after_block"] = round(median(changes))
    return values


def _blocked(p_onsets: list[int], qrs_onsets: list[int], cycle: float) -> list[int]:
    """For each punctual P wave that no QRS follows before the next P wave, the index of the next QRS."""
    blocked = []
    for before, wave, after in zip([None, *p_onsets], p_onsets, p_onsets[1:], strict=False):
        beat = bisect_right(qrs_onsets, wave)
        unanswered = beat == len(qrs_onsets) or qrs_onsets[beat] > after
        punctual = _is_multiple(after - wave, cycle) and (
            before is None or _is_multiple(wave - before, cycle)
        )
        if unanswered and punctual:
            blocked.append(beat)
    return blocked
