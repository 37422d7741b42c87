"""The result of an inference, and its ways in and out."""

from __future__ import annotations

import itertools
import json
import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from . import _display, _native
from ._messages import InferenceWarning, respelled_errors
from ._options import Options, format_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SCATTERER_COLUMNS = [
    *(name + end for name in ("x", "y", "amplitude") for end in ("", "_lower", "_upper")),
    "probability",
]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The posterior, in the unknown's shape and the data's units. It can be pickled.

    Attributes:
        mean: The posterior mean.
        sd: The posterior standard deviation, `sqrt(E|x - mean|²)`.
        lower, upper: Equal-tailed bounds. Complex bounds bound the real and imaginary parts.
        magnitude_lower, magnitude_upper: Bounds on a complex unknown's modulus, else None.
        map: The posterior mode.
        support: For each row of the transform, the probability that it is in the support. Above
            order 0, entry i is the cell between points i and i + 1, and images have one array for
            each axis.
        axis: A signal's coordinates, where the input gave any. `summary` has their name and unit.
        data_estimate: What the data say without a prior: the plain average or zero-filled image.
        residual: What the mean leaves unexplained, on the unknown's grid, in noise levels.
        coil_maps: Coils × grid. Times `mean`, they give the coil images.
        power: The expected backscattered power in each radar pixel.
        scatterer_amplitudes: The rows of `scatterers` × apertures, complex.
        draws: Chains × draws × the unknown's shape, or None if they were not kept.
        summary: The settings, scalar results and warnings, with the keys of `summary.json`.
    """

    mean: NDArray[Any]
    sd: NDArray[np.float64]
    lower: NDArray[Any]
    upper: NDArray[Any]
    magnitude_lower: NDArray[np.float64] | None
    magnitude_upper: NDArray[np.float64] | None
    map: NDArray[Any]
    support: NDArray[np.float64]
    draws: NDArray[Any] | None
    summary: dict[str, Any]
    _details: str
    _saves_draws: bool
    axis: NDArray[np.float64] | None = None
    data_estimate: NDArray[Any] | None = None
    residual: NDArray[Any] | None = None
    coil_maps: NDArray[Any] | None = None
    power: NDArray[np.float64] | None = None
    scatterer_amplitudes: NDArray[Any] | None = None
    _histories: str = "[]"
    _scatterers: str = "[]"

    @property
    def scatterers(self) -> NDArray[np.void] | None:
        """A radar scene's scatterers: a structured array with the columns of `scatterers.csv`."""
        if self.summary["settings"]["model"] != "sar":
            return None
        rows = [_columns(found) for found in json.loads(self._scatterers)]
        names = dict.fromkeys([*_SCATTERER_COLUMNS, *(rows[0] if rows else ())])
        values = [tuple(row.get(name, np.nan) for name in names) for row in rows]
        return np.array(values, [(name, float) for name in names])

    @property
    def options(self) -> Options:
        """The settings used. With the same arrays, `infer(y, **result.options)` repeats the run."""
        settings = dict(self.summary["settings"])
        settings["lam"] = settings.pop("lambda")
        return cast(Options, {name: value for name, value in settings.items() if value is not None})

    def save(
        self,
        out: str | os.PathLike[str],
        *,
        format: str | Sequence[str] = (),
        no_report: bool = False,
        save_draws: bool | None = None,
    ) -> None:
        """Writes the command line's results folder. An earlier result there is replaced atomically.

        Args:
            out: The folder.
            format: Any of the command's formats, such as "mat" and "csv", besides the `.npy` files.
            no_report: Write no `report.html` and no images.
            save_draws: Write `posterior.nc`. By default, only if the run asked for it.
        """
        if save_draws is None:
            save_draws = self._saves_draws
        draws = self._required_draws() if save_draws else None
        with respelled_errors():
            moved = _native.save(self, out, format_names(format), not no_report, draws)
        for path in moved:
            message = f"a file that ebi did not write was in the way, and is now {path}"
            warnings.warn(message, InferenceWarning, stacklevel=2)

    def plot(self) -> Figure:
        """Draws the data, the mean, its intervals and the support, with Matplotlib.

        A volume is shown by its middle slice across the first axis.
        """
        from ._plot import plot

        return plot(self)

    def to_arviz(self) -> Any:
        """The draws of `x`, σ, λ and the quantities, laid out as in `posterior.nc`.

        A complex unknown gets a last dimension `part`, with its real and imaginary parts. ArviZ 0.x
        gives an `InferenceData`, and 1.x an `xarray.DataTree`.
        """
        draws = self._required_draws()
        import arviz

        dims = [f"x_dim_{axis}" for axis in range(self.mean.ndim)]
        coords = {}
        if np.iscomplexobj(draws):
            draws = np.stack([draws.real, draws.imag], axis=-1)
            dims.append("part")
            coords["part"] = ["real", "imag"]
        posterior = {"x": draws}
        for history in json.loads(self._histories):
            values = np.array(history["chains"])
            if values.shape == draws.shape[:2]:
                name = _free_name(history["name"], {"chain", "draw", *dims, *posterior})
                posterior[name] = values
        # Where these were not sampled, every draw had the same value.
        for name in ("sigma", "lambda"):
            if self.summary[name] > 0:
                posterior.setdefault(name, np.full(draws.shape[:2], self.summary[name]))
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=posterior, dims={"x": dims}, coords=coords)
        return arviz.from_dict({"posterior": posterior}, dims={"x": dims}, coords=coords)

    def _required_draws(self) -> NDArray[Any]:
        if self.draws is None:
            raise ValueError("this result has no draws; infer it with save_draws=True")
        return self.draws

    def __repr__(self) -> str:
        return _display.text(self.summary)

    def _repr_html_(self) -> str:
        return _display.html(self.summary, _native.figure(self))


def _free_name(wanted: str, taken: set[str]) -> str:
    """A name like `wanted` that a NetCDF file can hold and that is not taken."""
    name = wanted.strip().replace("/", "_")
    name = name if name[:1].isalnum() or name.startswith("_") else f"_{name}"
    candidates = itertools.chain([name], (f"{name}_{count}" for count in itertools.count(1)))
    return next(candidate for candidate in candidates if candidate not in taken)


def _columns(scatterer: dict[str, Any]) -> dict[str, float]:
    """A scatterer's known fields, with each estimate followed by its bounds."""
    columns: dict[str, float] = {}
    for name, field in scatterer.items():
        if isinstance(field, dict):
            columns |= {name if key == "value" else f"{name}_{key}": field[key] for key in field}
        elif field is not None:
            columns[name] = field
    return columns


def load(folder: str | os.PathLike[str], *, draws: bool = True) -> Result:
    """Reads a results folder.

    Args:
        folder: A folder written by `Result.save` or by the command line.
        draws: Read `posterior.nc` into memory too, if there is one.

    Raises:
        ValueError: The folder holds no result, or a damaged one.
    """
    with respelled_errors():
        fields = _native.load(folder, draws)
    return Result(**fields, _saves_draws=fields["draws"] is not None)
