"""CUQIpy's NUTS on the masked l1 posterior, with an analytic gradient."""

import cuqi
import numpy as np
from numpy.typing import NDArray

import exchange

STENCIL = np.array([1.0, -2.0, 1.0])

given = exchange.load()
gain, centre, weights = given["gain"][0], given["centre"], given["weights"]
warm_up, draws = map(int, given["lengths"])


def log_density(x: NDArray[np.float64]) -> float:
    residual = x - centre
    rows = np.convolve(x, STENCIL, "valid")
    return float(-gain / 2 * residual @ residual - weights @ np.abs(rows))


def gradient(x: NDArray[np.float64]) -> NDArray[np.float64]:
    forces = np.copysign(weights, np.convolve(x, STENCIL, "valid"))
    return np.asarray(gain * (centre - x) - np.convolve(forces, STENCIL))


cuqi.config.PROGRESS_BAR_DYNAMIC_UPDATE = False
np.random.seed(0)  # noqa: NPY002 (CUQIpy draws from the global generator)
target = cuqi.distribution.UserDefinedDistribution(
    dim=len(centre), logpdf_func=log_density, gradient_func=gradient
)
# The same limit on the depth of a tree as nuts-rs and NumPyro have by default.
sampler = cuqi.sampler.NUTS(target, initial_point=centre, max_depth=9)
_, seconds = exchange.timed(lambda: sampler.warmup(warm_up).sample(draws))
exchange.save(chains=sampler.get_samples().samples.T[warm_up:], seconds=seconds)
