"""A result's summary, as text and for a notebook."""

import base64
import json
import math
from html import escape
from typing import Any

from ._messages import respell
from ._native import describe_prior

_DOUBTS = {"doubtful": "treat this result with care", "do-not-trust": "do not trust this result"}


def doubt(summary: dict[str, Any]) -> str | None:
    """The verdict in a few words, unless the result is trusted."""
    return _DOUBTS.get(summary.get("verdict", {}).get("trust"))


def _chains(summary: dict[str, Any]) -> str:
    verdict = "converged" if summary["converged"] else "NOT CONVERGED"
    count = f"{verdict}: {summary['chains']} × {summary['draws']}"
    if summary["independent_draws"]:
        # Their R-hat and ESS differ from the ideal by chance alone.
        return f"{count} independent draws"
    rhat, ess = summary["max_rhat"], summary["min_ess_bulk"]
    # Rounded down, so that an R-hat under the limit of 1.01 never reads as the limit.
    rhat = "unknown" if rhat is None else f"{math.floor(1000 * rhat + 1e-9) / 1000:.3f}"
    return f"{count} draws, R-hat {rhat}, bulk ESS {'unknown' if ess is None else round(ess)}"


def _interval(entry: dict[str, Any], estimate: float | None, level: float) -> str:
    if estimate is None or entry["lower"] is None or entry["upper"] is None:
        return "unbounded: the denominator may be zero"
    text = f"{estimate:.4g}, {100 * level:g}% interval {entry['lower']:.4g} to {entry['upper']:.4g}"
    share = entry.get("determined")
    return text if share is None or share > 0.995 else f"{text}, {share:.0%} from the data"


def _rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    level = summary["settings"]["level"]
    grid = " × ".join(map(str, summary["shape"]))
    prior = describe_prior(json.dumps(summary))
    verdict = doubt(summary)
    rows = [("verdict", verdict)] if verdict else []
    rows += [
        ("unknown", f"{grid} {summary['signal']} points, J = {summary['measurements']}"),
        ("noise", f"sigma {summary['sigma']:.3g}"),
        ("prior", f"{prior}, lam {summary['lambda']:.3g}" if "order" in prior else prior),
        ("chains", _chains(summary)),
    ]
    for key, estimate in (("quantities", "mean"), ("ratios", "estimate")):
        entries = summary.get(key, [])
        rows += [(entry["name"], _interval(entry, entry[estimate], level)) for entry in entries]
    return rows + [("warning", respell(warning["message"])) for warning in summary["warnings"]]


def text(summary: dict[str, Any]) -> str:
    """A few aligned lines."""
    return "\n".join(["ebi.Result", *(f"  {label:<8} {value}" for label, value in _rows(summary))])


def html(summary: dict[str, Any], figure: str) -> str:
    """The figure above a table. As an image, its SVG cannot clash with the notebook's styles."""
    source = "data:image/svg+xml;base64," + base64.b64encode(figure.encode()).decode()
    image = f'<img src="{source}" alt="The posterior mean" style="max-width:100%;background:#fff">'
    left = 'style="text-align:left"'
    rows = "".join(
        f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(value)}</td></tr>"
        for label, value in _rows(summary)
    )
    return f"<div>{image}<table>{rows}</table></div>"
