"""Signals and images with credible intervals, from repeated noisy measurements.

`infer` takes J measurements along the first axis of an array and returns a `Result`.
`load` reads a results folder, whether Python or the command line wrote it.
"""

from ._infer import infer
from ._messages import InferenceWarning, UntrustedResultError
from ._native import VERSION
from ._options import Options
from ._result import Result, load

__all__ = ["InferenceWarning", "Options", "Result", "UntrustedResultError", "infer", "load"]
__version__ = VERSION
