"""A complex unknown as a real one twice as long, for operators that are not complex-linear.

The imaginary parts follow the real parts along the first axis.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def split_weights(name: str, weights: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """The weights of a quantity's real and imaginary parts, under their names."""
    return {
        f"{name}.real": np.concatenate([weights.real, -weights.imag]),
        f"{name}.imag": np.concatenate([weights.imag, weights.real]),
    }


def part_name(name: str) -> str:
    """In a ratio, a complex quantity's name means its real part."""
    return name if name.endswith((".real", ".imag")) else f"{name}.real"


def join(fields: dict[str, Any]) -> None:
    """Turns the fields of the real unknown's result into those of the complex one's."""
    axis = -fields["mean"].ndim
    for name in ("mean", "lower", "upper", "map", "data_estimate", "residual", "draws"):
        if fields[name] is not None:
            real, imaginary = np.split(fields[name], 2, axis)
            fields[name] = real + 1j * imaginary
    fields["sd"] = np.hypot(*np.split(fields["sd"], 2, axis))
    fields["support"] = np.maximum(*np.split(fields["support"], 2, axis))

    summary, shape = fields["summary"], list(fields["mean"].shape)
    for record in (summary, summary["settings"]):
        record.update(shape=shape, signal="complex")
    fields["magnitude_lower"], fields["magnitude_upper"] = _magnitude_bounds(fields)


def _magnitude_bounds(fields: dict[str, Any]) -> NDArray[Any]:
    """From the draws, or else the nearest and farthest points of the parts' intervals."""
    if fields["draws"] is not None:
        tail = (1 - fields["summary"]["settings"]["level"]) / 2
        return np.quantile(np.abs(fields["draws"]), [tail, 1 - tail], axis=(0, 1))
    lower, upper = (np.stack([fields[name].real, fields[name].imag]) for name in ("lower", "upper"))
    nearest, farthest = np.clip(0, lower, upper), np.maximum(-lower, upper)
    return np.stack([np.hypot(*nearest), np.hypot(*farthest)])
