"""A result as a Matplotlib figure."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import pyplot
from numpy.typing import NDArray

from ._display import doubt

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._result import Result

RADAR_RANGE_DB = 50
# The chemical shifts of the metabolites that proton spectroscopy reports, short of the water.
PROTON_BAND = (0.2, 4.2)


def plot(result: Result) -> Figure:
    """The panels that suit the unknown's shape."""
    interval = f"{100 * result.summary['settings']['level']:g}% interval"
    figure = _signal(result, interval) if result.mean.ndim == 1 else _image(result, interval)
    if not result.summary["converged"]:
        figure.suptitle("The chains did not converge", color="tab:red")
    elif verdict := doubt(result.summary):
        figure.suptitle(verdict.capitalize(), color="tab:red")
    return figure


def _signal(result: Result, interval: str) -> Figure:
    parts: dict[str, Any] = {"value": np.real}
    spectrometer = result.summary.get("spectrometer")
    if spectrometer:
        parts = {"real part": np.real}
    elif np.iscomplexobj(result.mean):
        parts = {"real part": np.real, "imaginary part": np.imag}
    figure, axes = pyplot.subplots(
        len(parts) + 1,
        sharex=True,
        figsize=(8, 2 + 2.5 * len(parts)),
        height_ratios=[3] * len(parts) + [1],
        layout="constrained",
    )
    points = np.arange(result.mean.size) if result.axis is None else result.axis
    name, unit = (result.summary.get(key) for key in ("axis_name", "axis_unit"))
    band = (points >= PROTON_BAND[0]) & (points <= PROTON_BAND[1])
    is_proton = spectrometer and spectrometer["nucleus"] == "1H" and band.sum() > 1
    for panel, (label, part) in zip(axes, parts.items(), strict=False):
        if result.data_estimate is not None:
            data = part(result.data_estimate)
            panel.plot(points, data, color="0.65", linewidth=0.6, label="data alone")
        panel.plot(points, part(result.mean), linewidth=1, label="posterior mean")
        lower, upper = part(result.lower), part(result.upper)
        panel.fill_between(points, lower, upper, alpha=0.3, linewidth=0, label=interval)
        panel.set_ylabel(label)
        if is_proton:
            low, high = lower[band].min(), upper[band].max()
            panel.set(xlim=PROTON_BAND, ylim=(low - (high - low) / 10, high + (high - low) / 10))
    axes[0].legend()
    # Above order 0 a row stands for the cell between two points.
    cells = points + 0.5 * (result.summary["order"] > 0) * np.diff(points, append=points[-1])
    axes[-1].vlines(cells, 0, result.support, color="tab:orange")
    axes[-1].set(ylabel="P(support)", ylim=(0, 1.05))
    label = f"{name} ({unit})" if name and unit else name or unit or "point"
    axes[-1].set_xlabel(label, parse_math=False)
    if unit == "ppm":
        axes[-1].invert_xaxis()
    return figure


def _image(result: Result, interval: str) -> Figure:
    settings = result.summary["settings"]
    support = result.support.reshape(-1, *result.mean.shape).max(axis=0)
    mean, width, title = result.mean, result.upper - result.lower, "posterior mean"
    data = result.data_estimate
    if result.magnitude_lower is not None and result.magnitude_upper is not None:
        mean, width = np.abs(mean), result.magnitude_upper - result.magnitude_lower
        data, title = None if data is None else np.abs(data), "modulus of the posterior mean"
    layout: dict[str, Any] = {}
    labels, width_title = {"xlabel": "column", "ylabel": "row"}, f"width of the {interval}"
    if pixel := settings["pixel"]:
        peak = mean.max()
        mean, width = _decibels(mean, peak), _decibels(width, peak)
        data = None if data is None else _decibels(data, peak)
        title, width_title = f"{title} (dB)", f"{width_title} (dB)"
        sides = zip(mean.shape[::-1], settings.get("center") or (0, 0), strict=True)
        extent = [centre + (end * n / 2 - 0.5) * pixel for n, centre in sides for end in (-1, 1)]
        layout, labels = (
            {"origin": "lower", "extent": extent},
            {"xlabel": "x (m)", "ylabel": "y (m)"},
        )
    elif voxel := result.summary.get("voxel_size"):
        layout = {"aspect": voxel[-2] / voxel[-1]}
    grey = {"cmap": "gray", "vmin": mean.min(), "vmax": mean.max()}
    panels: list[tuple[str, NDArray[Any], dict[str, Any]]] = [
        (title, mean, grey),
        (width_title, width, {"cmap": "viridis"}),
        ("P(support)", support, {"cmap": "magma", "vmin": 0, "vmax": 1}),
    ]
    if data is not None:
        panels.insert(0, ("data alone", data, grey))
    size = (4.3 * len(panels), 4)
    figure, axes = pyplot.subplots(1, len(panels), figsize=size, layout="constrained")
    for panel, (name, values, colours) in zip(axes, panels, strict=True):
        shown = values[len(values) // 2] if values.ndim == 3 else values
        figure.colorbar(panel.imshow(shown, **colours, **layout), ax=panel, shrink=0.8)
        panel.set(title=name, **labels)
    if (scatterers := result.scatterers) is not None:
        rings = {"facecolors": "none", "edgecolors": "tab:orange", "linewidths": 0.7}
        axes[-3].scatter(scatterers["x"], scatterers["y"], **rings)
    return figure


def _decibels(values: NDArray[Any], peak: float) -> NDArray[Any]:
    return 20 * np.log10(np.maximum(values / peak, 10 ** (-RADAR_RANGE_DB / 20)))
