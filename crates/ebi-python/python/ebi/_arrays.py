"""Whatever NumPy can read, as the arrays that the pipeline takes."""

import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray


def as_doubles(name: str, values: Any) -> NDArray[Any]:
    """A real or complex array in double precision and native byte order."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name}: masks are not read; fill the array, and mark gaps with sampled")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name}: its parts differ in length ({error})") from None
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name}: an array of numbers is needed, but this holds {array.dtype}")
    return np.require(array, complex if array.dtype.kind == "c" else float, ["C", "A"])


def measurements_first(data: NDArray[Any], axis: Any) -> NDArray[Any]:
    """Moves the measurements' axis to the front, or adds one if `axis` is "none"."""
    if axis == "none":
        return data[np.newaxis]
    if data.ndim < 2:
        raise ValueError(
            f"y: the shape is {data.shape}, but measurements × points is needed; "
            'for a single measurement, pass measurement_axis="none" and sigma'
        )
    try:
        return np.moveaxis(data, operator.index({"first": 0, "last": -1}.get(axis, axis)), 0)
    except (TypeError, np.exceptions.AxisError):
        raise ValueError(
            f'measurement_axis: {axis!r} is not "first", "last", "none" or one of {data.ndim} axes'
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
