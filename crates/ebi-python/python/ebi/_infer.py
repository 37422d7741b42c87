"""From measurements and keyword arguments to a result."""

import os
import warnings
from collections.abc import Sequence
from contextlib import closing
from typing import Unpack

from numpy.typing import ArrayLike

from . import _parts
from ._messages import (
    InferenceWarning,
    ProgressLine,
    UntrustedResultError,
    respell,
    respelled_errors,
)
from ._native import check_output
from ._operator import Operator
from ._options import Options, format_names, given
from ._request import build
from ._result import Result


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
        model: "dft", "idft", "rfft", "identity", "matrix", "nufft" or "sar", or a SciPy or PyLops
            linear operator, or a SciPy sparse matrix.
        norm: NumPy's Fourier scaling: "backward", "ortho" or "forward".
        centered: Which of "data", "signal" or "both" is stored as after `fftshift`.
        sampled: True where the data were sampled. It broadcasts to one measurement, or to all.
        missing: With "skip", NaN and masked entries were not measured.
        coil_axis: The axis of the receive coils, which `coil_maps` and `noise_scan` have first.
        select: Entries of a file's labelled axes, such as `{"slice": 3}`.
        axis: A signal's coordinates, with `axis_name` and `axis_unit`.
        sigma: The root mean squared modulus of one measurement's noise, if known.
        level: The probability inside each interval. Default 0.95.
        quantity: Weights by name. Each gets an interval for `sum(weights * x)`.
        sum, mean: Regions by name: NumPy indices such as `numpy.s_[30:40]`, or text such as
            `"1.9:2.1ppm"`.
        ratio: Ratios of those quantities by name, such as `{"r": "naa/creatine"}`.
        save_draws: True keeps every draw in `Result.draws`, and `Result.save` then writes them.
            False keeps none. By default they are kept if they fit in 64 MB.
        out: A folder in which to save the result, with `format` and `no_report`.
        quiet: Show no progress.
        strict: Raise an error if the verdict is "do not trust". With `out`, it is saved first.

    Raises:
        ValueError: The data or an option is at fault. The message names the cause.
        UntrustedResultError: With `strict`, the result must not be trusted.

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
        model = chosen.get("model", "")
        operator = None if isinstance(model, str) else Operator(model, chosen)
        fields = build(y, chosen, operator).run(chosen.get("save_draws"), progress.update)
    if operator is not None and operator.stacks_parts:
        _parts.join(fields)
    result = Result(**fields, _saves_draws=bool(chosen.get("save_draws")))
    if "out" in chosen:
        result.save(chosen["out"], format=formats, no_report=chosen.get("no_report", False))
    for warning in result.summary["warnings"]:
        warnings.warn(respell(warning["message"]), InferenceWarning, stacklevel=2)
    verdict = result.summary["verdict"]
    if chosen.get("strict") and verdict["trust"] == "do-not-trust":
        raise UntrustedResultError(f"do not trust this result: {respell(verdict['cause'])}")
    return result
