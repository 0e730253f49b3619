"""The plots of a sweep and of stability."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dtl.errors import UsageError
from dtl.files import atomic_path
from dtl.loading import PathLike
from dtl.study.plot_files import check_plot

if TYPE_CHECKING:
    from dtl.study.stability import Stability
    from dtl.study.sweep import Sweep

_BLUE, _GREEN, _ORANGE, _GREY = "#0072B2", "#009E73", "#D55E00", "#555555"


def plot_sweep(result: Sweep, path: PathLike) -> None:
    values = [point.value for point in result.points]
    curves = {"sensitivity": _BLUE, "specificity": _GREEN, "f1": _ORANGE}
    is_split = result.current.held_out is not None
    with _drawing(path, 3) as axes:
        for name, colour in curves.items():
            tuned = _numbers([getattr(point.score, name) for point in result.points])
            axes.plot(values, tuned, color=colour, marker=".", label=name.capitalize())
            if is_split:
                held = _numbers([getattr(point.held_out, name) for point in result.points])
                axes.plot(values, held, color=colour, linestyle="--", linewidth=1)
        if is_split:
            axes.plot([], [], color=_GREY, linestyle="--", linewidth=1, label="Held-out patients")
        for name, point, style in (("Current", result.current, ":"), ("Best F1", result.best, "-.")):
            if values[0] <= point.value <= values[-1]:
                axes.axvline(point.value, color=_GREY, linestyle=style, label=f"{name}: {point.value:g}")
        axes.set_title(f"{', '.join(result.codes)} against {result.constant}", parse_math=False)
        axes.set(xlabel=result.constant, ylim=(0, 1.02))


def plot_stability(result: Stability, path: PathLike) -> None:
    if not result.noise:
        raise UsageError("the plot shows agreement under noise, so it needs ECGs and a noise level")
    curves = {"cse": ("CSE categories", _BLUE), "statements": ("All statements", _ORANGE)}
    with _drawing(path, 2) as axes:
        for name, (label, colour) in curves.items():
            shares = _numbers([1.0, *(getattr(agreement, name) for agreement in result.noise.values())])
            if np.isnan(shares[1:]).all():
                continue
            axes.plot([0, *result.noise], 100 * shares, color=colour, marker="o", label=label)
            if result.beats and (share := getattr(result.beats, name)) is not None:
                axes.axhline(
                    100 * share, color=colour, linestyle="--", linewidth=1, label=f"{label}, single beats"
                )
        axes.set(title="Stability of the classification", ylabel="Agreement (%)")
        axes.set_xlabel(f"Noise added to the {result.noise_on} (µV rms)")


def _numbers(shares: Sequence[float | None]) -> np.typing.NDArray[np.float64]:
    return np.array(shares, np.float64)


@contextmanager
def _drawing(path: PathLike, legend_columns: int) -> Iterator[Axes]:
    check_plot(path)
    figure = Figure(figsize=(8, 4.8), layout="constrained")
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#E5E5E5")
    yield axes
    figure.legend(loc="outside lower center", ncols=legend_columns, frameon=False)
    with atomic_path(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a code in a script that the font lacks
        figure.savefig(scratch, format=Path(path).suffix[1:].lower(), dpi=120)
