"""Writes scipy_reference.json: samples, and SciPy's fit of each family to them."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, stats

FAMILIES = {
    "normal": stats.norm,
    "log-normal": stats.lognorm,
    "beta": stats.beta,
    "χ²": stats.chi2,
    "Pearson III": stats.pearson3,
    "Weibull (min)": stats.weibull_min,
    "Weibull (max)": stats.weibull_max,
}


def thorough(objective: Any, start: Any, args: Any = (), disp: int = 0) -> Any:
    """SciPy's default optimiser, run to a far tighter tolerance."""
    return optimize.fmin(objective, start, args, xtol=1e-9, ftol=1e-11, maxfun=5000, disp=disp)


def fit(family: Any, sample: NDArray[np.float64]) -> dict[str, Any]:
    """The better of the fits from SciPy's own start and from a start that spans the sample."""
    sd = sample.std()
    starts = {
        "beta": ((4, 4), sample.min() - sd, np.ptp(sample) + 2 * sd),
        "chi2": ((20,), sample.min() - sd, sd / 6),
        "weibull_min": ((3,), sample.min() - sd, 4 * sd),
        "weibull_max": ((3,), sample.max() + sd, 4 * sd),
    }
    found = [family.fit(sample, optimizer=thorough)]
    if family.name in starts:
        shapes, loc, scale = starts[family.name]
        found.append(family.fit(sample, *shapes, loc=loc, scale=scale, optimizer=thorough))
    parameters = min(found, key=lambda candidate: family.nnlf(candidate, sample))
    law = family(*parameters)
    edges = np.sort(sample)[np.arange(1, 20) * len(sample) // 20]
    observed = np.bincount(np.searchsorted(edges, sample, side="right"))
    expected = len(sample) * np.diff(law.cdf([-np.inf, *edges, np.inf]))
    heights, bins = np.histogram(sample, 24, density=True)
    return {
        "parameters": list(parameters),
        "ln_likelihood": law.logpdf(sample).sum(),
        "chi_square": stats.chisquare(observed, expected).statistic,
        "histogram_error": np.mean((law.pdf((bins[1:] + bins[:-1]) / 2) - heights) ** 2),
    }


def main() -> None:
    rng = np.random.default_rng(1)
    samples = {
        "right-skewed": 3 + 2 * rng.gamma(6, size=400),
        "left-skewed": 50 - 7 * rng.weibull(2.2, size=400),
        "bounded": -4 + 9 * rng.beta(3, 4, size=400),
        "normal, with repeats": np.repeat(rng.normal(40, 5, 300), rng.geometric(0.6, 300)),
    }
    cases = []
    for name, exact in samples.items():
        sample = exact.round(5)
        fits = {label: fit(family, sample) for label, family in FAMILIES.items()}
        cases.append(json.dumps({"name": name, "sample": sample.tolist(), "fits": fits}))
    Path(__file__).with_suffix(".json").write_text("[\n" + ",\n".join(cases) + "\n]\n")


if __name__ == "__main__":
    main()
