"""Measurements of the QRS and T loops.

The QRS loop is resampled to one point a millisecond, so that an index is a time. Areas are those that the
vector sweeps from the origin. In each plane's own coordinates a growing angle is clockwise.
"""

import math

import numpy as np
from numpy.typing import NDArray

from measurement.definition import Value
from measurement.vcg.definitions import AXES, DIRECTIONS, INSTANTS_MS, PLANES, QUADRANTS, TERMINAL_MS

Loop = NDArray[np.float64]

# Each plane as the complex number (0° direction) + i (+90° direction), in the order of PLANES.
_PROJECTIONS = np.array([[1, 1j, 0], [1, 0, -1j], [0, 1j, -1]])
# An excursion or a vector smaller than this has no direction that noise could not reverse.
_SMALLEST_UV = 20.0
# Starr et al. 1974 let the loop start the other way for this long before its "early" forces.
_LATEST_START_MS = 10


def measure_loops(qrs: Loop, st_t: Loop | None, rate: float) -> dict[str, Value]:
    """`qrs` runs from QRS onset to the J point and `st_t` on to T end: rows X, Y, Z in µV."""
    step = 1000 / rate
    times = np.arange(qrs.shape[1]) * step
    loop = np.array([np.interp(np.arange(round(times[-1]) + 1), times, row) for row in qrs])
    planes = _PROJECTIONS @ loop
    swept = (planes[:, :-1].conj() * planes[:, 1:]).imag
    values = _extent(loop) | _longest_in_planes("QRS", planes) | _areas(planes, swept)
    values |= _early_forces(loop, planes[0], swept[0])
    values["VCG_transverse_minus_45_amp"] = _length_towards(planes[1], -45)
    if st_t is not None:
        values |= _repolarisation(loop, st_t, step)
    return values


def _components(name: str, vector: NDArray[np.float64]) -> dict[str, Value]:
    return {f"VCG_{name}_{axis}": round(value) for axis, value in zip(AXES, vector.tolist(), strict=True)}


def _extent(loop: Loop) -> dict[str, Value]:
    length = np.sqrt((loop * loop).sum(axis=0))
    values: dict[str, Value] = {"VCG_QRS_max": round(length.max()), "VCG_QRS_max_time": int(length.argmax())}
    for (forward, backward), high, low in zip(DIRECTIONS, loop.max(axis=1), loop.min(axis=1), strict=True):
        values[f"VCG_{forward}_amp"] = max(round(high), 0)
        values[f"VCG_{backward}_amp"] = max(round(-low), 0)
    for ms in INSTANTS_MS:
        if ms < loop.shape[1]:
            values |= _components(f"{ms}ms", loop[:, ms])
    values |= _components("terminal", loop[:, -TERMINAL_MS:].mean(axis=1))
    return values | _components("J", loop[:, -1]) | _components("QRS_area", loop.sum(axis=1) / 1000)


def _longest_in_planes(wave: str, planes: NDArray[np.complex128]) -> dict[str, Value]:
    values: dict[str, Value] = {}
    longest = planes[np.arange(3), np.abs(planes).argmax(axis=1)]
    for plane, vector in zip(PLANES, longest.tolist(), strict=True):
        angle = round(math.degrees(math.atan2(vector.imag, vector.real)))
        values[f"VCG_{plane}_{wave}_max"] = round(abs(vector))
        if abs(vector) >= _SMALLEST_UV:
            values[f"VCG_{plane}_{wave}_angle"] = 180 if angle == -180 else angle
    return values


def _clockwise_percent(swept: NDArray[np.float64]) -> int | None:
    total = np.abs(swept).sum()
    return round(50 + 50 * swept.sum() / total) if total > _SMALLEST_UV**2 else None


def _areas(planes: NDArray[np.complex128], swept: NDArray[np.float64]) -> dict[str, Value]:
    values: dict[str, Value] = {}
    shares = {}
    quadrants = (np.angle(planes[:, :-1] + planes[:, 1:]) // (np.pi / 2)).astype(int) % 4
    for plane, area, quadrant in zip(PLANES, swept, quadrants, strict=True):
        values[f"VCG_{plane}_clockwise_percent"] = _clockwise_percent(area)
        # Signed within a quadrant, so that ground swept there and back again counts for nothing.
        enclosed = np.abs(np.bincount(quadrant, area, minlength=4))
        if enclosed.sum() > _SMALLEST_UV**2:
            shares[plane] = (100 * enclosed / enclosed.sum()).tolist()
    for name, (plane, start) in QUADRANTS.items():
        if plane in shares:
            values[f"VCG_{name}_percent"] = round(shares[plane][start // 90])
    return values


def _initial_run(toward: NDArray[np.float64]) -> tuple[int, int]:
    """When the first excursion in the positive direction of `toward` ends, and its height; else zeros."""
    first = int((toward >= _SMALLEST_UV).argmax())
    opposed = np.flatnonzero(toward[:first] <= -_SMALLEST_UV)
    if toward[first] < _SMALLEST_UV or (opposed.size and opposed[-1] - opposed[0] >= _LATEST_START_MS):
        return 0, 0
    returned = np.flatnonzero(toward[first:] <= 0)
    end = first + int(returned[0]) if returned.size else len(toward) - 1
    return end, round(toward[: end + 1].max())


def _early_forces(
    loop: Loop, frontal: NDArray[np.complex128], swept: NDArray[np.float64]
) -> dict[str, Value]:
    values: dict[str, Value] = {}
    runs = [_initial_run(-row) for row in loop]
    for (_, direction), (duration, height) in zip(DIRECTIONS, runs, strict=True):
        values[f"VCG_initial_{direction}_duration"] = duration
        values[f"VCG_initial_{direction}_amp"] = height
    crossing, apex = runs[1][0], int(np.abs(frontal).argmax())
    leftward = loop[0, crossing] if crossing <= apex else loop[0, : crossing + 1].max()
    values["VCG_initial_superior_leftward"] = round(leftward) if crossing else 0
    values["VCG_early_frontal_clockwise_percent"] = _clockwise_percent(swept[: min(crossing or apex, apex)])
    return values


def _length_towards(plane: NDArray[np.complex128], degrees: float) -> int:
    """How far from the origin the loop crosses the ray at `degrees`, at its furthest."""
    turned = plane * np.exp(-1j * math.radians(degrees))
    before = np.flatnonzero(turned.imag[:-1] * turned.imag[1:] < 0)
    start, end = turned[before], turned[before + 1]
    reach = start.real + (end.real - start.real) * start.imag / (start.imag - end.imag)
    return round(float(reach.max(initial=0)))


def _angle_between(first: NDArray[np.float64], second: NDArray[np.float64]) -> int | None:
    lengths = math.sqrt((first @ first) * (second @ second))
    if not lengths:
        return None
    return round(math.degrees(math.acos(max(-1.0, min(1.0, float(first @ second) / lengths)))))


def _repolarisation(qrs: Loop, st_t: Loop, step: float) -> dict[str, Value]:
    qrs_area, t_area = qrs.sum(axis=1) / 1000, st_t[:, 1:].sum(axis=1) * step / 1000
    # The first fifth is ST segment, where the tail of QRS can outreach a low T wave.
    t_loop = st_t[:, st_t.shape[1] // 5 :]
    t_peak = t_loop[:, (t_loop * t_loop).sum(axis=0).argmax()]
    qrs_peak = qrs[:, (qrs * qrs).sum(axis=0).argmax()]
    values = _longest_in_planes("T", _PROJECTIONS @ t_loop) | _components("T_area", t_area)
    values["VCG_T_max"] = round(math.hypot(*t_peak))
    values["VCG_ventricular_gradient"] = round(math.hypot(*(qrs_area + t_area)))
    if math.hypot(*t_peak) >= _SMALLEST_UV:
        values["spatial_QRS_T_angle"] = _angle_between(qrs_area, t_area)
        values["spatial_peak_QRS_T_angle"] = _angle_between(qrs_peak, t_peak)
    return values
