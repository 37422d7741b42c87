"""What a run tells its user: errors and warnings in Python's spelling, and progress."""

import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ._options import SETTINGS, Options

# A flag, and any word after it that could be its value.
_FLAG = re.compile(r"(?<![\w/-])--([a-z][a-z-]*)(?: ([\w.,-]*\w))?")


class InferenceWarning(UserWarning):
    """A reason to doubt a result. `Result.summary["warnings"]` keeps each one, with its kind."""


class UntrustedResultError(RuntimeError):
    """Raised under `strict=True` when the verdict is "do not trust this result"."""


def respell(message: str) -> str:
    """Turns `--prior masked-l1` into `prior="masked-l1"`, and `--lambda` into `lam`."""

    def keyword(match: re.Match[str]) -> str:
        name = "lam" if match[1] == "lambda" else match[1].replace("-", "_")
        word = match[2]
        if name not in SETTINGS and name not in Options.__annotations__:
            return match[0]
        if word is None:
            return name
        if word in SETTINGS.get(name, ()) or repr(word) in repr(Options.__annotations__.get(name)):
            return f'{name}="{word}"'
        if word[0].isdigit():
            return f"{name}=({word})" if "," in word else f"{name}={word}"
        return f"{name} {word}"

    return _FLAG.sub(keyword, message)


@contextmanager
def respelled_errors() -> Iterator[None]:
    """Applies `respell` to a `ValueError` on its way out."""
    try:
        yield
    except ValueError as error:
        if type(error) is ValueError and error.args and isinstance(error.args[0], str):
            error.args = (respell(error.args[0]), *error.args[1:])
        raise


class ProgressLine:
    """A bar on standard error in a terminal or notebook, and an occasional line elsewhere."""

    WIDTH = 30
    REDRAW_SECONDS = 0.25
    LOG_SECONDS = 15.0

    def __init__(self, quiet: bool) -> None:
        self._silent = quiet or sys.stderr is None
        self._redraws = not self._silent and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        self._last = time.monotonic()
        self._shown = 0

    def update(self, stage: str, done: int, total: int) -> None:
        """Shows this progress, unless the last was shown too recently."""
        period = self.REDRAW_SECONDS if self._redraws else self.LOG_SECONDS
        if self._silent or time.monotonic() - self._last < period:
            return
        self._last = time.monotonic()
        if not self._redraws:
            print(f"ebi: {stage}, {done} of {total}", file=sys.stderr, flush=True)
            return
        bar = "#" * (self.WIDTH * done // max(total, 1))
        line = f"{stage:<19} [{bar:<{self.WIDTH}}] {done}/{total}".ljust(self._shown)
        self._shown = len(line)
        print(f"\r{line}", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        """Erases the bar."""
        if self._shown:
            print("\r" + " " * self._shown + "\r", end="", file=sys.stderr, flush=True)
