"""CUQIpy's LinearRTO on an undersampled image, with real and imaginary parts stacked."""

import cuqi
import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse

import exchange

given = exchange.load()
side, periodic, draws = (int(given["settings"][index]) for index in (0, 2, 3))
sampled = np.flatnonzero(given["weights"])
# CUQIpy's solver also stops once |x| reaches 1/tol, so x is drawn in units that keep it small.
unit = np.linalg.norm(given["data"])
data = given["data"].view(complex)[sampled] / unit
strength, precision = given["settings"][1] * unit**2, given["weights"].max() * unit**2


def forward(x: NDArray[np.float64]) -> NDArray[np.float64]:
    values = fft.fft2(x.reshape(side, side), norm="ortho").ravel()[sampled]
    return np.concatenate([values.real, values.imag])


def adjoint(stacked: NDArray[np.float64]) -> NDArray[np.float64]:
    spectrum = np.zeros(side * side, complex)
    spectrum[sampled] = stacked[: len(sampled)] + 1j * stacked[len(sampled) :]
    return np.asarray(fft.ifft2(spectrum.reshape(side, side), norm="ortho").real.ravel())


line = sparse.eye(side, k=1) + sparse.eye(side, k=1 - side) - sparse.eye(side)
line = line.tocsr()[: side if periodic else side - 1]
axes = [sparse.kron(line, sparse.eye(side)), sparse.kron(sparse.eye(side), line)]


class DifferencePrior(cuqi.distribution.UserDefinedDistribution):
    """Gives LinearRTO the differences themselves, which spares it GMRF's Cholesky factor."""

    sqrtprec = (np.sqrt(strength) * sparse.vstack(axes)).tocsr()
    sqrtprecTimesMean = np.zeros(sqrtprec.shape[0])


cuqi.config.PROGRESS_BAR_DYNAMIC_UPDATE = False
np.random.seed(0)  # noqa: NPY002 (CUQIpy draws from the global generator)
model = cuqi.model.LinearModel(forward, adjoint, 2 * len(sampled), side * side)
x = DifferencePrior(dim=side * side, name="x")
y = cuqi.distribution.Gaussian(model @ x, prec=precision, name="y")
likelihood = y.to_likelihood(np.concatenate([data.real, data.imag]))
posterior = cuqi.distribution.Posterior(likelihood, x)
# Its tolerance is relative to the start, so it gets an accurate first draw for free.
start = cuqi.sampler.LinearRTO(posterior, maxit=500, tol=1e-8).sample(1).current_point
sampler = cuqi.sampler.LinearRTO(posterior, initial_point=start, maxit=200, tol=1e-3)
_, seconds = exchange.timed(lambda: sampler.sample(draws))
exchange.save(chain=sampler.get_samples().samples.T * unit, seconds=seconds)
