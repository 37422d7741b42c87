"""A result's summary, as text and for a notebook."""

import base64
from html import escape
from typing import Any

from ._messages import respell


def _chains(summary: dict[str, Any]) -> str:
    def number(key: str, form: str) -> str:
        return "unknown" if summary[key] is None else format(summary[key], form)

    verdict = "converged" if summary["converged"] else "NOT CONVERGED"
    count = f"{verdict}: {summary['chains']} × {summary['draws']}"
    if summary["independent_draws"]:
        # Their R-hat and ESS differ from the ideal by chance alone.
        return f"{count} independent draws"
    rhat, ess = number("max_rhat", ".3f"), number("min_ess_bulk", ".0f")
    return f"{count} draws, R-hat {rhat}, bulk ESS {ess}"


def _rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    settings = summary["settings"]
    grid = " × ".join(map(str, summary["shape"]))
    rows = [
        ("unknown", f"{grid} {summary['signal']} points, J = {summary['measurements']}"),
        ("noise", f"sigma {summary['sigma']:.3g}"),
        ("prior", f"{settings['prior']}, order {summary['order']}, lam {summary['lambda']:.3g}"),
        ("chains", _chains(summary)),
    ]
    for quantity in summary["quantities"]:
        bounds = f"{quantity['lower']:.4g} to {quantity['upper']:.4g}"
        interval = f"{100 * settings['level']:g}% interval {bounds}"
        rows.append((quantity["name"], f"{quantity['mean']:.4g}, {interval}"))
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
