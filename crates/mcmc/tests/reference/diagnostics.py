"""Writes diagnostics.json: ArviZ's diagnostics of chains that the Rust test also makes."""

import json
from pathlib import Path

import arviz as az
import numpy as np

# Name, chains, draws, autocorrelation, each chain's shift and growth in scale, transform.
CASES = [
    ("independent", 4, 1000, 0.0, 0.0, 0.0, "none"),
    ("correlated", 4, 1000, 0.9, 0.0, 0.0, "none"),
    ("antithetic", 2, 600, -0.7, 0.0, 0.0, "none"),
    ("very slow", 2, 5000, 0.999, 0.0, 0.0, "none"),
    ("shifted", 4, 500, 0.3, 0.4, 0.0, "none"),
    ("unequal scales", 4, 500, 0.3, 0.0, 1.0, "none"),
    ("heavy tails", 3, 777, 0.5, 0.0, 0.0, "reciprocal"),
    ("ties", 4, 400, 0.6, 0.0, 0.0, "floor"),
    ("short and odd", 3, 21, 0.2, 0.0, 0.0, "none"),
    ("shortest", 2, 4, 0.0, 0.0, 0.0, "none"),
    ("one chain", 1, 2001, 0.8, 0.0, 0.0, "none"),
]


def make_chains(
    chains: int, draws: int, rho: float, shift: float, growth: float, transform: str
) -> np.ndarray:
    """Autoregressive chains driven by a linear congruential generator."""
    state, out = 1, np.empty((chains, draws))
    for chain in range(chains):
        value = 0.0
        for draw in range(draws):
            state = (state * 6364136223846793005 + 1442695040888963407) % 2**64
            value = rho * value + ((state >> 11) / 2**53 - 0.5) * 4
            out[chain, draw] = value * (1 + growth * chain) + shift * chain
    return {"none": out, "reciprocal": 1 / out, "floor": np.floor(out)}[transform]


def reference(name: str, *recipe: object) -> dict[str, object]:
    x = make_chains(*recipe)  # type: ignore[arg-type]
    return {
        "name": name,
        "recipe": recipe,
        "rhat": float(az.rhat(x)) if len(x) > 1 else None,
        "ess_bulk": float(az.ess(x, method="bulk")),
        "ess_tail": float(az.ess(x, method="tail")),
        "mcse_mean": float(np.ravel(az.mcse(x))[0]),
        "equal_tailed": np.quantile(x, [0.05, 0.95]).tolist(),
        "highest_density": az.hdi(x.ravel(), hdi_prob=0.9).tolist(),
        "autocorrelation": az.autocorr(x[0])[:4].tolist(),
    }


if __name__ == "__main__":
    lines = ",\n".join(json.dumps(reference(*case)) for case in CASES)
    Path(__file__).with_suffix(".json").write_text(f"[\n{lines}\n]\n")
