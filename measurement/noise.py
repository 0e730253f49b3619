"""Noise per lead, and the leads that noise has made useless."""

from functools import cache

import numpy as np

from measurement.analysis import FIDUCIAL, Mask, Positions, Signals
from measurement.arrays import blocks, median

_BLOCK = 25
_SMOOTHER = 11
_QRS_REACH = 50
_WORST_BEAT_NOISE = 60
_WORST_ST_T_ERROR = 150


def noise_levels(signals: Signals, positions: Positions) -> Signals:
    """RMS residual of an 11-point moving average, as in MEANS, leaving out 200 ms around each QRS."""
    pieces = blocks(signals, _BLOCK)
    between = np.ones(pieces.shape[1], np.bool_)
    near = (positions[:, None] + np.arange(-_QRS_REACH + 10, _QRS_REACH, 20)) // _BLOCK
    between[near.clip(0, len(between) - 1)] = False
    residuals = (pieces[:, between] if between.any() else pieces).reshape(-1, _BLOCK) @ _residual_filter()
    residuals = residuals.reshape(len(signals), -1)
    return np.asarray(np.sqrt(np.einsum("ls,ls->l", residuals, residuals) / residuals.shape[1]), np.float32)


def useless_leads(cut: Signals, beat: Signals) -> Mask:
    """Leads in which the beats in `cut` disagree so much that their average, `beat`, means nothing."""
    count = len(cut)
    if count < 2:
        return np.zeros(len(beat), np.bool_)
    qrs, st_t = slice(FIDUCIAL - 40, FIDUCIAL + 40, 2), slice(FIDUCIAL + 40, FIDUCIAL + 140, 10)
    scatter = median((cut[:, :, qrs] - beat[:, qrs]).var(axis=2).T) * count / (count - 1)
    no_complex = beat[:, qrs].var(axis=1) <= scatter * min(max(3 / count, 0.15), 1)
    drift = median(np.abs(cut[:, :, st_t] - beat[:, st_t]).mean(axis=2).T)
    before = slice(FIDUCIAL - 100, FIDUCIAL - 50)
    rough = (beat[:, before][:, 4:] - 2 * beat[:, before][:, 2:-2] + beat[:, before][:, :-4]).std(
        axis=1
    ) / 2.45
    return np.asarray(
        no_complex | (1.5 * drift / np.sqrt(count) > _WORST_ST_T_ERROR) | (rough > _WORST_BEAT_NOISE)
    )


@cache
def _residual_filter() -> Signals:
    offsets = np.arange(_BLOCK)[:, None] - np.arange(_SMOOTHER // 2, _BLOCK - _SMOOTHER // 2)
    return np.asarray((offsets == 0) - (np.abs(offsets) <= _SMOOTHER // 2) / _SMOOTHER, np.float32)
