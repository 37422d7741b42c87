"""A result as a Matplotlib figure."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import pyplot
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._result import Result

RADAR_RANGE_DB = 50


def plot(result: Result) -> Figure:
    """The panels that suit the unknown's shape."""
    interval = f"{100 * result.summary['settings']['level']:g}% interval"
    figure = _signal(result, interval) if result.mean.ndim == 1 else _image(result, interval)
    if not result.summary["converged"]:
        figure.suptitle("The chains did not converge", color="tab:red")
    return figure


def _signal(result: Result, interval: str) -> Figure:
    parts: dict[str, Any] = {"value": np.real}
    if np.iscomplexobj(result.mean):
        parts = {"real part": np.real, "imaginary part": np.imag}
    figure, axes = pyplot.subplots(
        len(parts) + 1,
        sharex=True,
        figsize=(8, 2 + 2.5 * len(parts)),
        height_ratios=[3] * len(parts) + [1],
        layout="constrained",
    )
    points = np.arange(result.mean.size)
    for panel, (label, part) in zip(axes, parts.items(), strict=False):
        panel.plot(points, part(result.mean), linewidth=1, label="posterior mean")
        bounds = part(result.lower), part(result.upper)
        panel.fill_between(points, *bounds, alpha=0.3, linewidth=0, label=interval)
        panel.set_ylabel(label)
    axes[0].legend()
    # Above order 0 a row stands for the cell between two points.
    cells = points + 0.5 * (result.summary["order"] > 0)
    axes[-1].vlines(cells, 0, result.support, color="tab:orange")
    axes[-1].set(xlabel="point", ylabel="P(support)", ylim=(0, 1.05))
    return figure


def _image(result: Result, interval: str) -> Figure:
    support = result.support.reshape(-1, *result.mean.shape).max(axis=0)
    mean, width, title = result.mean, result.upper - result.lower, "posterior mean"
    if result.magnitude_lower is not None and result.magnitude_upper is not None:
        mean, width = np.abs(mean), result.magnitude_upper - result.magnitude_lower
        title = "modulus of the posterior mean"
    layout: dict[str, Any] = {}
    labels, width_title = {"xlabel": "column", "ylabel": "row"}, f"width of the {interval}"
    if pixel := result.summary["settings"]["pixel"]:
        mean, width = _decibels(mean, mean.max()), _decibels(width, mean.max())
        title, width_title = f"{title} (dB)", f"{width_title} (dB)"
        extent = [(end * n / 2 - 0.5) * pixel for n in mean.shape[::-1] for end in (-1, 1)]
        layout, labels = (
            {"origin": "lower", "extent": extent},
            {"xlabel": "x (m)", "ylabel": "y (m)"},
        )
    panels: list[tuple[str, NDArray[Any], dict[str, Any]]] = [
        (title, mean, {"cmap": "gray"}),
        (width_title, width, {"cmap": "viridis"}),
        ("P(support)", support, {"cmap": "magma", "vmin": 0, "vmax": 1}),
    ]
    figure, axes = pyplot.subplots(1, 3, figsize=(13, 4), layout="constrained")
    for panel, (name, values, colours) in zip(axes, panels, strict=True):
        shown = values[len(values) // 2] if values.ndim == 3 else values
        figure.colorbar(panel.imshow(shown, **colours, **layout), ax=panel, shrink=0.8)
        panel.set(title=name, **labels)
    return figure


def _decibels(values: NDArray[Any], peak: float) -> NDArray[Any]:
    return 20 * np.log10(np.maximum(values / peak, 10 ** (-RADAR_RANGE_DB / 20)))
