"""The rivals of `cargo xtask calibrate`, and its photographs. Every rival is told the noise level.

The command line names a function, and a JSON file whose keyword arguments the results replace.
"""

import json
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def photograph(name: str, side: int) -> list[Array]:
    """The central square of one of scikit-image's samples, grey, reduced and scaled to [0, 1]."""
    image = getattr(import_module("skimage.data"), name)().astype(float)
    image = image.mean(-1) if image.ndim == 3 else image
    factor = min(image.shape) // side
    top, left = ((length - factor * side) // 2 for length in image.shape)
    square = image[top : top + factor * side, left : left + factor * side]
    image = square.reshape(side, factor, side, factor).mean((1, 3))
    return [(image - image.min()) / np.ptp(image)]


def bm3d(noisy: list[float], side: int, noise: float) -> list[Array]:
    """Dabov and others (2007), by the authors' package."""
    return [import_module("bm3d").bm3d(np.reshape(noisy, (side, side)), noise)]


def total_variation(
    seen: list[float], sampled: list[float], side: int, weights: list[float]
) -> list[Array]:
    """For each weight, the real image of least misfit plus isotropic total variation, by ADMM.

    `seen` is the zero-filled image of unitary Fourier data at the frequencies `sampled`.
    """
    penalty, steps, shape = 0.3, 300, (side, side)
    pattern = np.reshape(sampled, shape)
    mirrored = pattern[np.ix_(*[-np.arange(side) % side] * 2)]
    second = 4 * np.sin(np.pi * np.arange(side) / side) ** 2
    symbol = ((pattern + mirrored) / 2 + penalty * np.add.outer(second, second))[:, : side // 2 + 1]
    data, images = np.reshape(seen, shape), []
    for weight in weights:
        shrunk, dual = np.zeros((2, 2, *shape))
        for _ in range(steps):
            down, across = shrunk - dual
            divergence = np.roll(down, 1, 0) - down + np.roll(across, 1, 1) - across
            image = np.fft.irfft2(np.fft.rfft2(data + penalty * divergence) / symbol, shape)
            dual += [np.roll(image, -1, axis) - image for axis in (0, 1)]
            size = np.sqrt((dual**2).sum(0)).clip(weight / penalty)
            shrunk = dual * (1 - weight / penalty / size)
            dual -= shrunk
        images.append(image)
    return images


def horseshoe(averages: list[list[float]], noise: float, order: int, seed: int) -> list[Array]:
    """Means, lower and upper bounds under a horseshoe prior on differences of one order.

    The Gibbs sampler is Makalic and Schmidt's (2016). All trials share one banded system.
    """
    linalg, rng = import_module("scipy.linalg"), np.random.default_rng(seed)
    burn_in, kept = 500, 1500
    y = np.array(averages) / noise
    trials, points = y.shape
    rows, taps = points - order, np.diff(np.eye(order + 1), order, axis=0)[0]
    local, overall, draws = np.ones((trials, rows)), np.ones((trials, 1)), []
    for _ in range(burn_in + kept):
        # The floor keeps the factorisation within double precision.
        precisions = 1 / np.maximum(local * overall, 1e-10)
        bands, rhs = np.zeros((order + 1, trials, points)), y + rng.standard_normal(y.shape)
        bands[0] = 1
        pull = np.sqrt(precisions) * rng.standard_normal(precisions.shape)
        for first, tap in enumerate(taps):
            rhs[:, first : first + rows] += tap * pull
            for lag, other in enumerate(taps[first:]):
                bands[lag, :, first : first + rows] += tap * other * precisions
        x = linalg.solveh_banded(bands.reshape(order + 1, -1), rhs.ravel(), lower=True)
        draws.append(x.reshape(y.shape))
        halves = np.diff(draws[-1], order) ** 2 / 2
        rates = rng.exponential(size=local.shape) / (1 + 1 / local) + halves / overall
        local = rates / rng.exponential(size=local.shape)
        rates = rng.exponential(size=overall.shape) / (1 + 1 / overall)
        rates += (halves / local).sum(1, keepdims=True)
        overall = rates / rng.gamma((rows + 1) / 2, size=overall.shape)
    chain = noise * np.array(draws[burn_in:])
    return [chain.mean(0), *np.quantile(chain, [0.025, 0.975], axis=0)]


FUNCTIONS: list[Callable[..., list[Array]]] = [photograph, bm3d, total_variation, horseshoe]

if __name__ == "__main__":
    file = Path(sys.argv[2])
    function = next(each for each in FUNCTIONS if each.__name__ == sys.argv[1])
    results = function(**json.loads(file.read_text()))
    file.write_text(json.dumps([result.ravel().tolist() for result in results]))
