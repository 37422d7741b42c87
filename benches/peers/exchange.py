"""Arrays to and from the Rust side, as raw doubles in the folder that the command line names."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Result = TypeVar("Result")


def load() -> dict[str, NDArray[np.float64]]:
    """Every input, flat, by name."""
    return {path.stem: np.fromfile(path) for path in Path(sys.argv[1]).glob("*.in")}


def save(**outputs: ArrayLike) -> None:
    """Hands real arrays or numbers back, in C order."""
    for name, values in outputs.items():
        np.asarray(values, dtype=np.float64).tofile(Path(sys.argv[1]) / f"{name}.out")


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    """The result of `work` and the processor seconds that it took."""
    start = time.process_time()
    result = work()
    return result, time.process_time() - start
