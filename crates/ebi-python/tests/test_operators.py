"""SciPy and PyLops operators as the forward model, against the closed-form Gaussian posterior."""

import numpy as np
import pylops
import pytest
import scipy.fft
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import ebi

N = 24
# The weight of each frequency of a half spectrum in the adjoint of `rfft`.
HALF = np.r_[1, np.full(N // 2 - 1, 0.5), 1]
RANDOM = np.random.default_rng(1).normal(size=(2, 30, N))


def blur(x):
    return np.fft.ifft(np.fft.fft(x) * (1.2 - np.abs(np.fft.fftfreq(N)))).real


OPERATORS = {
    "scipy-real": aslinearoperator(RANDOM[0]),
    "scipy-complex": aslinearoperator(RANDOM[0] + 1j * RANDOM[1]),
    "scipy-sparse": scipy.sparse.csr_array(np.eye(N) + np.eye(N, k=1) / 2),
    "pylops-blur": pylops.signalprocessing.Convolve1D(N, np.array([1, 4, 1]) / 6, offset=1),
    "pylops-real-fft": pylops.signalprocessing.FFT(N, real=True, dtype=np.float64),
    "pylops-real-fft-in-scipy": aslinearoperator(pylops.signalprocessing.FFT(N, real=True)),
    "scipy-blur-by-fft": LinearOperator((N, N), blur, blur, dtype=float),
    **{
        f"scipy-real-fft-of-{dtype.__name__}": LinearOperator(
            (len(HALF), N), scipy.fft.rfft, lambda y: N * np.fft.irfft(HALF * y), dtype=dtype
        )
        for dtype in (float, complex)
    },
    "pylops-image": pylops.signalprocessing.FFT2D((4, 6)),
}


@pytest.fixture(params=["as a matrix", "called from the sampler"])
def either_route(request, monkeypatch):
    if request.param != "as a matrix":
        monkeypatch.setattr("ebi._operator.MAX_MATRIX_COLUMNS", 0)


@pytest.mark.usefixtures("either_route")
@pytest.mark.parametrize("name", OPERATORS)
def test_the_mode_is_the_closed_form(name, measure, quick):
    operator = OPERATORS[name]
    matrix = np.column_stack([np.ravel(operator @ unit) for unit in np.eye(N)])
    y = measure(matrix @ np.arange(N))
    result = ebi.infer(y, model=operator, signal="real", **quick | {"order": 0})

    weight = len(y) * (2 if np.iscomplexobj(y) else 1)
    precision = weight * (matrix.conj().T @ matrix).real + quick["lam"] * np.eye(N)
    mode = np.linalg.solve(precision, weight * (matrix.conj().T @ y.mean(axis=0)).real)
    assert result.map.shape == getattr(operator, "dims", (N,))
    np.testing.assert_allclose(result.map.ravel(), mode, atol=1e-6)
    # 1600 independent draws give each deviation a standard error of 1.8%.
    deviations = np.sqrt(np.diag(np.linalg.inv(precision)))
    np.testing.assert_allclose(result.sd.ravel(), deviations, rtol=0.08)


@pytest.mark.usefixtures("either_route")
@pytest.mark.parametrize("wrap", [lambda operator: operator, aslinearoperator])
def test_the_adjoint_of_a_real_fft_has_a_complex_unknown(wrap, measure, quick):
    operator = OPERATORS["pylops-real-fft"].H
    count = operator.shape[1]
    matrix = np.column_stack([operator @ (z * unit) for z in (1, 1j) for unit in np.eye(count)])
    truth = np.linspace(-2, 2, 2 * count)
    y = measure(matrix @ truth)
    result = ebi.infer(y, model=wrap(operator), sum={"s": np.s_[2:5]}, **quick | {"order": 0})

    precision = len(y) * matrix.T @ matrix + quick["lam"] * np.eye(2 * count)
    real, imaginary = np.split(np.linalg.solve(precision, matrix.T @ y.sum(axis=0)), 2)
    np.testing.assert_allclose(result.map, real + 1j * imaginary, atol=1e-6)
    variances = np.diag(np.linalg.inv(precision)).reshape(2, count).sum(axis=0)
    np.testing.assert_allclose(result.sd, np.sqrt(variances), rtol=0.08)
    total = result.mean[2:5].sum()
    found = {quantity["name"]: quantity["mean"] for quantity in result.summary["quantities"]}
    assert found == pytest.approx({"s.real": total.real, "s.imag": total.imag})
    assert np.all(result.magnitude_lower < result.magnitude_upper)
    assert "<img" in result._repr_html_()


@pytest.mark.usefixtures("either_route")
def test_an_operator_s_exception_reaches_the_caller(measure, quick):
    calls = iter(range(15))

    def failing(x):
        if next(calls, None) is None:
            raise KeyError("out of film")
        return x

    operator = LinearOperator((N, N), failing, failing, dtype=float)
    with pytest.raises(KeyError, match="out of film"):
        ebi.infer(measure(np.ones(N)), model=operator, **quick)


@pytest.mark.usefixtures("either_route")
def test_an_operator_that_is_not_linear_is_refused(measure):
    operator = LinearOperator((N, N), np.square, np.square, dtype=float)
    with pytest.raises(ValueError, match=r"not linear|adjoint"):
        ebi.infer(measure(np.ones(N)), model=operator)


def test_a_shape_must_fit_the_operator(measure):
    with pytest.raises(ValueError, match="24 columns"):
        ebi.infer(measure(np.ones(30)), model=OPERATORS["scipy-real"], shape=(5, 5))
