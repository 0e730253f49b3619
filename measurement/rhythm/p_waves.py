"""P waves: the one that precedes the dominant beats, and all that the strip holds.

A conducted P wave is whatever repeats before the dominant QRS complexes. The stretches before them are
laid over each other, and the energy that they share is set against the energy that they do not. The shared
wave then serves as a matched filter over the whole atrial signal, which finds the P waves that do not
conduct. Where nothing repeats, as in complete AV block, the filter is made from the largest group of like
waves anywhere in the strip.
"""

from dataclasses import dataclass
from statistics import median

import numpy as np
from numpy.lib.stride_tricks import as_strided

from measurement.analysis import Mask, Positions, Signals
from measurement.rhythm.atrial_signal import AtrialSignal

# Lengths in steps of 10 ms.
WIDTH = 14
_REACH = 46
_REFRACTORY = 20
_CLEAR_OF_QRS = 2

# Below this much unshared slope (µV a step, squared), a cleaner lead earns no more weight.
_NOISE_FLOOR = 1.0
_SAME_SHAPE = 0.7
_OTHER_SHAPE = 0.5
_NEARLY_AS_LIKE = 0.15
_LEAST_HEIGHT = 0.45
_LEAST_CONSISTENCY = 0.5
_SMALLEST_P_UV = 35
_CANDIDATES = 32

_SPAN = np.arange(WIDTH)
_BOX = np.ones(WIDTH, dtype=np.float32)


@dataclass(frozen=True, eq=False)
class Coupling:
    """The wave that repeats before the dominant beats, and how well each beat of any type has it.

    `template` starts `lead_time` steps before QRS onset. `likeness` is a correlation, NaN where the place
    of the P wave is not in view. `height` is each beat's size of signal there, relative to the template's.
    """

    template: Signals
    weights: Signals
    lead_time: int
    consistency: float
    size: float
    likeness: Signals
    height: Signals

    @property
    def repeats(self) -> bool:
        return self.consistency >= _LEAST_CONSISTENCY

    @property
    def coupled(self) -> Mask:
        return (self.likeness >= _SAME_SHAPE) & (self.height >= _LEAST_HEIGHT)

    @property
    def variant(self) -> Mask:
        # Where no P wave repeats, the template is noise, and so is a beat that only matches its height.
        large = (self.height >= _LEAST_HEIGHT) & (self.height * self.size >= _SMALLEST_P_UV)
        return (self.likeness < _OTHER_SHAPE) & large


def coupling(atrial: AtrialSignal, band: Signals, usual: Mask, p_centre: float | None) -> Coupling | None:
    """None unless two of the `usual` beats have the stretch before them in the recording.

    `p_centre` is the middle of the representative beat's P wave, if it has one, in steps before QRS onset.
    """
    chosen = usual & (atrial.onsets >= _REACH // 2)
    count = int(chosen.sum())
    if count < 2:
        return None
    places = np.clip(atrial.onsets[:, None] + np.arange(-_REACH, 0), 0, band.shape[1] - 1)
    before = band.take(places, axis=1)
    stack = before[:, chosen]
    mean, power = stack.sum(axis=1) / count, np.einsum("lbt,lbt->lt", stack, stack) / count
    shared = (count * mean * mean - power) / (count - 1)
    weights = 1 / ((power - shared)[:, _REACH // 3 :].mean(axis=1) + _NOISE_FLOOR)
    shared_in = np.convolve(weights @ shared, _BOX, "valid")
    power_in = np.convolve(weights @ (power + _NOISE_FLOOR), _BOX, "valid")
    score = shared_in * np.abs(shared_in) / power_in
    if p_centre is None:
        first, last = 0, len(score) - _CLEAR_OF_QRS
    else:
        centred = min(max(round(_REACH - p_centre - WIDTH / 2), 0), len(score) - 1)
        first, last = max(centred - 2, 0), centred + 3
    start = first + int(score[first:last].argmax())

    span = slice(start, start + WIDTH)
    template, waves = mean[:, span], before[:, :, span]
    match = np.einsum("lbt,lt->b", waves, template * weights[:, None])
    energy = weights @ np.einsum("lbt,lbt->lb", waves, waves) + 1e-6
    own = float(weights @ (template * template).sum(axis=1)) + 1e-6
    # A beat that went into the template is compared with the mean of the others.
    share = chosen / count
    others = np.maximum(own - 2 * share * match + share * share * energy, 1e-6)
    likeness = (match - share * energy) / np.sqrt(energy * others)
    likeness[atrial.visible[places[:, span]].sum(axis=1) < WIDTH // 2] = np.nan
    return Coupling(
        template,
        weights,
        _REACH - start,
        max(float(shared_in[start] / power_in[start]), 0),
        _size(template),
        likeness,
        np.sqrt(energy / own),
    )


def find_p_waves(band: Signals, coupled: Coupling | None) -> Positions:
    """The step at which the template starts, for each P wave of the strip."""
    if coupled is not None and coupled.repeats:
        scale = np.sqrt(coupled.weights)[:, None]
        # Where the conducted P waves are clean, the others must be too, or U waves would pass for them.
        like = coupled.likeness[coupled.coupled].tolist() or [0]
        return _matches(
            band * scale, coupled.template * scale, max(median(like) - _NEARLY_AS_LIKE, _SAME_SHAPE)
        )
    spread = np.sqrt(np.einsum("lt,lt->l", band, band) / band.shape[1] + _NOISE_FLOOR)[:, None]
    scaled = band / spread
    template = _commonest_wave(scaled)
    if template is None or _size(template * spread) < _SMALLEST_P_UV:
        return np.empty(0, np.intp)
    return _matches(scaled, template, _SAME_SHAPE)


def _size(slopes: Signals) -> float:
    """From peak to peak, in the lead where the wave is largest."""
    wave = np.cumsum(slopes, axis=1)
    return float((wave.max(axis=1) - wave.min(axis=1)).max())


def _energy(band: Signals) -> Signals:
    return np.asarray(np.convolve(np.einsum("lt,lt->t", band, band), _BOX, "valid") + 1e-6, np.float32)


def _peaks(score: Signals, allowed: Mask) -> Positions:
    """Local maxima, of which only the highest stays where several fall within the atria's refractory time."""
    middle = score[1:-1]
    found = np.flatnonzero(allowed[1:-1] & (middle > score[:-2]) & (middle >= score[2:])) + 1
    kept: list[tuple[int, float]] = []
    for peak in zip(found.tolist(), score[found].tolist(), strict=True):
        if not kept or peak[0] - kept[-1][0] >= _REFRACTORY:
            kept.append(peak)
        elif peak[1] > kept[-1][1]:
            kept[-1] = peak
    return np.array([place for place, _ in kept], dtype=np.intp)


def _matches(band: Signals, template: Signals, least_likeness: float) -> Positions:
    products = template.T @ band
    row, column = products.strides
    match = as_strided(products, (WIDTH, band.shape[1] - WIDTH + 1), (row + column, column)).sum(axis=0)
    own = float((template * template).sum()) + 1e-6
    likeness = match / np.sqrt(own * _energy(band))
    return _peaks(match * likeness, (likeness >= least_likeness) & (match >= _LEAST_HEIGHT * own))


def _commonest_wave(band: Signals) -> Signals | None:
    energy = _energy(band)
    places = _peaks(energy, energy > energy.mean() / 2)
    places = places[np.argsort(energy[places])[-_CANDIDATES:]]
    if len(places) < 3:
        return None
    shifted = np.clip(places[:, None] + np.arange(-2, 3), 0, len(energy) - 1)
    waves = band.T[shifted[:, :, None] + _SPAN].reshape(*shifted.shape, -1)
    units = waves / np.sqrt(energy[shifted])[:, :, None]
    likeness = units @ units[:, 2].T
    best = likeness.max(axis=1)
    seed = int(np.maximum(best - _OTHER_SHAPE, 0).sum(axis=0).argmax())
    like = np.flatnonzero(best[:, seed] >= _SAME_SHAPE)
    if len(like) < 3:
        return None
    aligned = waves[like, likeness[like, :, seed].argmax(axis=1)]
    return np.asarray(aligned.mean(axis=0).reshape(WIDTH, -1).T, np.float32)
