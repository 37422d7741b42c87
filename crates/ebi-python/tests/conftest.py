"""Simulated measurements, shared by the tests."""

import matplotlib
import numpy as np
import pytest

import ebi

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def truth():
    return np.repeat([0.0, 6.0, 2.0, -3.0], 12)


@pytest.fixture(scope="session")
def measure():
    def measure(clean, count=8, sigma=1.0):
        noise = np.random.default_rng(0).normal(size=(2, count, *clean.shape))
        if np.iscomplexobj(clean):
            return clean + sigma * (noise[0] + 1j * noise[1]) / np.sqrt(2)
        return clean + sigma * noise[0]

    return measure


@pytest.fixture(scope="session")
def y(truth, measure):
    return measure(np.fft.fft(truth), sigma=7.0)


@pytest.fixture(scope="session")
def result(y):
    return ebi.infer(y)


@pytest.fixture(scope="session")
def quick():
    """Options for a run of independent draws from a Gaussian posterior."""
    return ebi.Options(prior="gaussian", order=1, lam=0.5, sigma=1.0, noise="white", draws=400)


@pytest.fixture(scope="session")
def assert_same():
    def assert_same(left, right):
        arrays = ("mean", "sd", "lower", "upper", "magnitude_lower", "magnitude_upper", "map")
        others = ("axis", "data_estimate", "residual", "coil_maps", "power", "scatterers")
        for name in (*arrays, "support", *others, "scatterer_amplitudes"):
            np.testing.assert_array_equal(getattr(left, name), getattr(right, name), name)
        assert left.summary == right.summary

    return assert_same
