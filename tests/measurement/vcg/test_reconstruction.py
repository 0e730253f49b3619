import numpy as np
import pytest

from measurement.definition import LEADS
from measurement.errors import MeasurementError
from measurement.vcg.reconstruction import MATRICES, SOURCE_LEADS, distance, reconstruct

# Dower's forward matrix: I, II and V1 to V6 from X, Y and Z.
DOWER = np.array(
    [
        [0.632, -0.235, 0.059],
        [0.235, 1.066, -0.132],
        [-0.515, 0.157, -0.917],
        [0.044, 0.164, -1.387],
        [0.882, 0.098, -1.277],
        [1.213, 0.127, -0.601],
        [1.125, 0.127, -0.086],
        [0.831, 0.076, 0.230],
    ]
)


def test_inverse_dower_undoes_dower():
    assert reconstruct(DOWER, SOURCE_LEADS, "inverse_dower") == pytest.approx(np.eye(3), abs=0.005)


@pytest.mark.parametrize("method", MATRICES)
def test_every_method_recovers_each_axis_with_its_sign(method):
    recovered = reconstruct(DOWER, SOURCE_LEADS, method)
    assert recovered.argmax(axis=1).tolist() == [0, 1, 2]
    assert recovered.diagonal().min() > 0.6


def test_leads_are_found_by_name():
    signals = np.random.default_rng(0).normal(size=(12, 5))
    assert reconstruct(signals[::-1], LEADS[::-1]) == pytest.approx(reconstruct(signals, LEADS))


def test_quasi_orthogonal_needs_only_its_three_leads():
    xyz = reconstruct(np.array([[1.0], [2.0], [3.0]]), ("II", "V2", "V6"), "quasi_orthogonal")
    assert xyz.ravel().tolist() == [3, 1, -1]


def test_missing_leads_and_unknown_methods_are_named():
    with pytest.raises(MeasurementError, match="needs V5, V6"):
        reconstruct(np.zeros((10, 5)), LEADS[:10])
    with pytest.raises(ValueError, match="inverse_dower"):
        reconstruct(np.zeros((12, 5)), LEADS, "dower")


def test_distance_is_the_mean_relative_error_above_the_threshold():
    original = np.array([[100.0, 0, 5], [0, 400, 0], [0, 0, 0]])
    other = np.array([[50.0, 0, 900], [0, 400, 0], [0, 40, 0]])
    assert distance(original, other) == pytest.approx((0.5 + 0.1) / 2)
    assert distance(original, original) == 0
    assert distance(original, 0 * original) == 1
    assert distance(0 * original, other) is None
