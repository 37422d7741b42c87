"""Whatever NumPy can read, as the arrays that the pipeline takes."""

import operator
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native import read_array


def is_path(value: Any) -> bool:
    """Whether this names a file."""
    return isinstance(value, str | os.PathLike)


def as_doubles(name: str, values: Any) -> NDArray[Any]:
    """A real or complex array in double precision and native byte order, or a file's array."""
    if is_path(values):
        return read_array(values)
    if np.ma.is_masked(values):
        raise ValueError(f"{name}: masks are not read; fill the array, and mark gaps with sampled")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name}: its parts differ in length ({error})") from None
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name}: an array of numbers is needed, but this holds {array.dtype}")
    return np.require(array, complex if array.dtype.kind == "c" else float, ["C", "A"])


def arrange(data: NDArray[Any], measurement_axis: Any, coil_axis: Any) -> NDArray[Any]:
    """Puts the measurements' axis first, adding one for "none", and any coils' axis second."""
    if data.ndim < 2 and measurement_axis != "none":
        raise ValueError(
            f"y: the shape is {data.shape}, but measurements × points is needed; "
            'for a single measurement, pass measurement_axis="none"'
        )
    named = {"measurement_axis": measurement_axis, "coil_axis": coil_axis}
    axes = [
        _index(name, axis, data.ndim) for name, axis in named.items() if axis not in (None, "none")
    ]
    if len(set(axes)) < len(axes):
        raise ValueError(
            f"coil_axis: axis {axes[0]} is also the measurements'; "
            'for a single acquisition, pass measurement_axis="none"'
        )
    data = np.moveaxis(data, axes, range(len(axes)))
    return data[np.newaxis] if measurement_axis == "none" else data


def _index(name: str, axis: Any, count: int) -> int:
    try:
        return range(count)[operator.index({"first": 0, "last": -1}.get(axis, axis))]
    except (TypeError, IndexError):
        raise ValueError(
            f'{name}: {axis!r} is not "first", "last" or one of {count} axes'
        ) from None


def region_weights(name: str, region: Any, shape: list[int], average: bool) -> NDArray[Any]:
    """The weights that sum or average the points that `region` indexes."""
    weights = np.zeros(shape)
    try:
        weights[region] = 1.0
    except (IndexError, TypeError) as error:
        raise ValueError(
            f"{name}: {region!r} does not index an unknown of shape {tuple(shape)} ({error})"
        ) from None
    if not weights.any():
        raise ValueError(f"{name}: {region!r} holds no point of an unknown of shape {tuple(shape)}")
    return weights / weights.sum() if average else weights
