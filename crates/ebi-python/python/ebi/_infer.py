"""From measurements and keyword arguments to a result."""

import json
import math
import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any, Unpack

from numpy.typing import ArrayLike

from ._arrays import as_doubles, measurements_first, region_weights
from ._messages import InferenceWarning, ProgressLine, respell, respelled_errors
from ._native import Request, check_output
from ._operator import Operator
from ._options import Options, format_names, given, settings_json
from ._result import Result

_READING_OPTIONS = ("variable", "index_columns", "complex_columns")


def infer(
    y: ArrayLike | os.PathLike[str] | Sequence[str | os.PathLike[str]], **options: Unpack[Options]
) -> Result:
    """Infers a signal, image or volume, with credible intervals, from repeated measurements.

    The numbers are those of `ebi infer` with the same options, whatever the number of threads.

    Args:
        y: J measurements along the first axis: `(J, n)`, `(J, rows, cols)` or a volume. By default
            each is `numpy.fft.fftn` of the unknown, plus noise. A path or a list of paths is read
            as the command line reads it.
        **options: The command line's, with `_` for `-` and `lam` for `--lambda`; `Options` lists
            them all. The most used, and those that differ, follow.

    Keyword Args:
        model: "dft", "idft", "identity", "matrix", "nufft" or "sar", or a SciPy or PyLops linear
            operator, or a SciPy sparse matrix.
        norm: NumPy's Fourier scaling: "backward", "ortho" or "forward".
        centered: Which of "data", "signal" or "both" is stored as after `fftshift`.
        sampled: True where the data were sampled, in the shape of one measurement.
        sigma: The root mean squared modulus of one measurement's noise, if known.
        level: The probability inside each interval. Default 0.95.
        quantity: Weights by name. Each gets an interval for `sum(weights * x)`.
        sum, mean: NumPy indices by name, such as `{"peak": numpy.s_[30:40]}`.
        save_draws: True keeps every draw in `Result.draws`, and `Result.save` then writes them.
            False keeps none. By default they are kept if they fit in 64 MB.
        out: A folder in which to save the result, with `format` and `no_report`.
        quiet: Show no progress.

    Raises:
        ValueError: The data or an option is at fault. The message names the cause.

    Warns:
        InferenceWarning: Once for each reason to doubt the result.
    """
    chosen = given(options)
    formats = format_names(chosen.get("format", ()))
    with respelled_errors(), closing(ProgressLine(chosen.get("quiet", False))) as progress:
        if "out" in chosen:
            check_output(chosen["out"], formats)
        elif formats:
            raise ValueError("format: it applies to saved results; give out as well")
        fields = _request(y, chosen).run(chosen.get("save_draws"), progress.update)
    result = Result(**fields, _saves_draws=bool(chosen.get("save_draws")))
    if "out" in chosen:
        result.save(chosen["out"], format=formats, no_report=chosen.get("no_report", False))
    for warning in result.summary["warnings"]:
        warnings.warn(respell(warning["message"]), InferenceWarning, stacklevel=2)
    return result


def _request(y: Any, options: dict[str, Any]) -> Request:
    operator = None
    if not isinstance(options.get("model", ""), str):
        operator = Operator(options["model"])
        options = operator.settings(options)
    paths = y if isinstance(y, list | tuple) else [y]
    if paths and all(isinstance(path, str | os.PathLike) for path in paths):
        request = _from_files(paths, options)
    else:
        request = _from_array(y, options)
    if operator is not None:
        operator.attach(request)
    for name in ("sampled", "matrix", "frequencies", "support"):
        if name in options:
            request.set_array(name, as_doubles(name, options[name]))
    for kind in ("quantity", "sum", "mean"):
        named = options.get(kind, {})
        if not isinstance(named, Mapping):
            raise ValueError(f"{kind}: a dictionary is needed, with a name for each entry")
        for name, value in named.items():
            if kind != "quantity":
                value = region_weights(kind, value, request.unknown_shape, average=kind == "mean")
            request.add_quantity(str(name), as_doubles(kind, value))
    return request


def _from_files(paths: Sequence[Any], options: dict[str, Any]) -> Request:
    inputs = {name: options[name] for name in _READING_OPTIONS if name in options}
    inputs["data"] = [os.fspath(path) for path in paths]
    axis = options.get("measurement_axis")
    axis = None if axis is None else "last" if axis == -1 else str(axis)
    request = Request.from_files(json.dumps(inputs), axis, settings_json(options))
    if not options.get("quiet"):
        print("ebi: read", "; ".join(map(respell, request.notes)), file=sys.stderr)
    return request


def _from_array(y: Any, options: dict[str, Any]) -> Request:
    for name in _READING_OPTIONS:
        if name in options:
            raise ValueError(f"{name}: it applies to files, but y is an array")
    data = measurements_first(as_doubles("y", y), options.get("measurement_axis", 0))
    points = math.prod(data.shape[1:])
    if "measurement_axis" not in options and len(data) > points > 0:
        warnings.warn(
            f"y was read as {len(data)} measurements of {points} points; "
            'pass measurement_axis="first" to confirm that, or "last" if it is transposed',
            InferenceWarning,
            stacklevel=4,
        )
    return Request.from_array(data, settings_json(options))
