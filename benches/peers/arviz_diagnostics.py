"""ArviZ's R-hat, bulk ESS and tail ESS of every parameter."""

import arviz as az
import numpy as np
from xarray import Dataset

import exchange


def diagnose(draws: Dataset) -> np.ndarray:
    found = az.rhat(draws), az.ess(draws, method="bulk"), az.ess(draws, method="tail")
    return np.stack([each["x"].to_numpy() for each in found], axis=1)


given = exchange.load()
values = given["draws"].reshape(given["shape"].astype(int))
# A first small call leaves Numba's compilation out of the time.
diagnose(az.convert_to_dataset(values[..., :2]))
dataset = az.convert_to_dataset(values)
diagnostics, seconds = exchange.timed(lambda: diagnose(dataset))
exchange.save(diagnostics=diagnostics, seconds=seconds)
