"""The options of `infer`, which are the command line's."""

import difflib
import json
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal, Protocol, TypedDict

from numpy.typing import ArrayLike


class LinearOperator(Protocol):
    """What SciPy's and PyLops's operators have in common."""

    @property
    def shape(self) -> Any: ...
    def matvec(self, x: Any, /) -> Any: ...
    def rmatvec(self, x: Any, /) -> Any: ...


class Settings(TypedDict, total=False):
    """The options that the pipeline reads."""

    model: Literal["dft", "idft", "identity", "matrix", "nufft", "sar"] | LinearOperator
    norm: Literal["backward", "ortho", "forward"]
    centered: Literal["none", "data", "signal", "both"] | None
    signal: Literal["auto", "real", "complex"]
    shape: int | Sequence[int] | None
    pixel: float | None
    hold_out: float | None
    preset: Literal["calibrated", "paper"]
    prior: Literal["adaptive", "laplace", "gaussian", "masked-l1", "masked-l2", "mixed"] | None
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

    sampled: ArrayLike | None
    matrix: ArrayLike | None
    frequencies: ArrayLike | None
    support: ArrayLike | None

    quantity: Mapping[str, ArrayLike] | None
    sum: Mapping[str, Any] | None
    mean: Mapping[str, Any] | None

    measurement_axis: int | Literal["first", "last", "none"] | None
    variable: str | None
    index_columns: int | None
    complex_columns: str | None

    out: str | PathLike[str] | None
    format: str | Sequence[str]
    no_report: bool
    save_draws: bool | None
    quiet: bool


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are not None. An unknown name is an error, as for any function."""
    known = list(Options.__annotations__)
    for name in options:
        if name not in known:
            renamed = {"lambda": "lam", "lambda_": "lam", "operator": "model"}.get(name)
            close = [renamed] if renamed else difflib.get_close_matches(name, known, 1)
            hint = f"; did you mean {close[0]!r}?" if close else ""
            raise TypeError(f"infer() got an unexpected keyword argument {name!r}{hint}")
    return {name: value for name, value in options.items() if value is not None}


def settings_json(options: Mapping[str, Any]) -> str:
    """The pipeline's options, as it spells them."""
    settings = {}
    for name in Settings.__annotations__.keys() & options.keys():
        try:
            text = json.dumps(options[name], allow_nan=False, default=lambda value: value.tolist())
        except (AttributeError, TypeError, ValueError):
            raise ValueError(f"{name}: {options[name]!r} is not a valid value") from None
        settings["lambda" if name == "lam" else name] = json.loads(text)
    if isinstance(settings.get("shape"), int):
        settings["shape"] = [settings["shape"]]
    return json.dumps(settings)


def format_names(formats: str | Sequence[str]) -> list[str]:
    """One name, several joined by commas, or a sequence, as a list."""
    return formats.split(",") if isinstance(formats, str) else list(formats)
