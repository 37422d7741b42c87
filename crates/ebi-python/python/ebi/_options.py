"""The options of `infer`, which are the command line's."""

import difflib
import json
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal, Protocol, TypedDict

from numpy.typing import ArrayLike

from ._native import settings

Path = str | PathLike[str]

# The pipeline's own table: each option's Python name, and the words that it may be.
SETTINGS = {
    "lam" if name == "lambda" else name.replace("-", "_"): words for name, words in settings()
}


class LinearOperator(Protocol):
    """What SciPy's and PyLops's operators have in common."""

    @property
    def shape(self) -> Any: ...
    def matvec(self, x: Any, /) -> Any: ...
    def rmatvec(self, x: Any, /) -> Any: ...


class Settings(TypedDict, total=False):
    """The types of `SETTINGS`, the options that the pipeline reads."""

    model: Literal["dft", "idft", "rfft", "identity", "matrix", "nufft", "sar"] | LinearOperator
    norm: Literal["backward", "ortho", "forward"]
    centered: Literal["none", "data", "signal", "both"] | None
    signal: Literal["auto", "real", "complex"]
    shape: int | Sequence[int] | None
    missing: Literal["refuse", "skip"]
    align: Literal["auto", "none"] | None
    pixel: float | None
    center: Sequence[float] | None
    sign: int | None
    false_alarm: float | None
    hold_out: float | None
    preset: Literal["calibrated", "paper"]
    prior: (
        Literal[
            "adaptive",
            "laplace",
            "gaussian",
            "masked-l1",
            "masked-l2",
            "mixed",
            "learned",
            "edges",
            "sbl",
            "hierarchical",
        ]
        | None
    )
    order: int | None
    boundary: Literal["open", "periodic"] | None
    lam: float | None
    lambda_rule: Literal["sampled", "cross-validation", "paper"] | None
    folds: int | None
    training: int | None
    mask_rule: Literal["scaled", "printed"] | None
    mask_threshold: float | None
    sigma: float | None
    noise: Literal["weighted", "white"] | None
    likelihood: Literal["exact", "paper"] | None
    sampler: Literal["auto", "metropolis"] | None
    chains: int | None
    burn_in: int | None
    draws: int | None
    max_draws: int | None
    level: float
    seed: int
    threads: int | None
    max_memory: float


class Options(Settings, total=False):
    """The keyword arguments of `infer`. Calling it makes a plain dictionary, which can be pickled.

    Each has the meaning of the command line's flag, with `_` for `-` and `lam` for `--lambda`.
    """

    sampled: ArrayLike | Path | None
    matrix: ArrayLike | Path | None
    frequencies: ArrayLike | Path | None
    support: ArrayLike | Path | None
    coil_maps: ArrayLike | Path | None
    noise_scan: ArrayLike | Path | None
    water_reference: Path | None

    axis: ArrayLike | Path | None
    axis_name: str | None
    axis_unit: str | None

    quantity: Mapping[str, ArrayLike | Path] | None
    sum: Mapping[str, Any] | None
    mean: Mapping[str, Any] | None
    ratio: Mapping[str, str | tuple[str, str]] | None

    measurement_axis: int | Literal["first", "last", "none"] | None
    coil_axis: int | Literal["first", "last"] | None
    select: Mapping[str, int | str] | None
    variable: str | None
    index_columns: int | None
    complex_columns: str | None

    out: Path | None
    format: str | Sequence[str]
    no_report: bool
    save_draws: bool | None
    quiet: bool
    strict: bool


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are not None. An unknown name is an error, as for any function."""
    known = [*SETTINGS, *Options.__annotations__]
    for name in options:
        if name not in known:
            renamed = {"lambda": "lam", "lambda_": "lam", "operator": "model"}.get(name)
            close = [renamed] if renamed else difflib.get_close_matches(name, known, 1)
            hint = f"; did you mean {close[0]!r}?" if close else ""
            raise TypeError(f"infer() got an unexpected keyword argument {name!r}{hint}")
    return {name: value for name, value in options.items() if value is not None}


def settings_json(options: Mapping[str, Any]) -> str:
    """The pipeline's options, as it spells them."""
    values = {}
    for name in SETTINGS.keys() & options.keys():
        try:
            text = json.dumps(options[name], allow_nan=False, default=lambda value: value.tolist())
        except (AttributeError, TypeError, ValueError):
            raise ValueError(f"{name}: {options[name]!r} is not a valid value") from None
        values["lambda" if name == "lam" else name] = json.loads(text)
    if isinstance(values.get("shape"), int):
        values["shape"] = [values["shape"]]
    return json.dumps(values)


def format_names(formats: str | Sequence[str]) -> list[str]:
    """One name, several joined by commas, or a sequence, as a list."""
    return formats.split(",") if isinstance(formats, str) else list(formats)
