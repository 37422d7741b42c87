"""Coils, gaps, half spectra, axes, ratios and the verdict, from arrays."""

import numpy as np
import pytest

import ebi

pytestmark = pytest.mark.filterwarnings("ignore::ebi.InferenceWarning")


def test_the_coils_can_lie_along_any_axis(measure, quick, assert_same):
    rows, columns = np.mgrid[:8, :10]
    maps = np.stack([np.cos(rows / 9), np.sin(rows / 9) * np.exp(0.3j * columns)])
    image = 20.0 * (rows > 3)
    kspace = measure(np.fft.fft2(maps * image, norm="ortho"), count=1)[0]
    options = quick | {"coil_maps": maps, "norm": "ortho", "lam": 0.01, "draws": 50}
    result = ebi.infer(kspace, coil_axis=0, measurement_axis="none", **options)
    assert np.abs(result.coil_maps * result.mean - maps * image).max() < 4
    moved = np.moveaxis(kspace, 0, -1)[np.newaxis]
    assert_same(ebi.infer(moved, coil_axis="last", **options), result)
    with pytest.raises(ValueError, match='measurement_axis="none"'):
        ebi.infer(kspace, coil_axis=0)


def test_masked_entries_and_nan_are_the_same_gaps(truth, measure, quick, assert_same):
    y = measure(truth)
    gaps = np.random.default_rng(1).random(y.shape) < 0.2
    options = quick | {"model": "identity", "missing": "skip"}
    result = ebi.infer(np.where(gaps, np.nan, y), **options)
    assert np.abs(result.mean - truth).max() < 2
    assert_same(ebi.infer(np.ma.masked_array(y + 1e6 * gaps, gaps), **options), result)


def test_a_half_spectrum_gives_the_real_signal(truth, measure, quick):
    y = np.fft.rfft(measure(truth), norm="ortho")
    result = ebi.infer(y, model="rfft", shape=48, norm="ortho", sum={"a": np.s_[12:24]}, **quick)
    assert np.abs(result.mean - truth).max() < 2
    assert result.summary["quantities"][0]["mean"] == pytest.approx(72, abs=5)


def test_regions_may_be_in_the_axis_s_units_and_have_ratios(y, tmp_path):
    axis = {"axis": np.arange(48)[::-1] / 10, "axis_unit": "ppm"}
    regions = {"a": "2.35:3.55ppm", "same": np.s_[12:24], "b": "24:36"}
    result = ebi.infer(y, sum=regions, ratio={"r": "a/b"}, draws=100, out=tmp_path, **axis)
    first, same, other = (quantity["mean"] for quantity in result.summary["quantities"])
    assert first == pytest.approx(same)
    (ratio,) = result.summary["ratios"]
    assert ratio["lower"] < ratio["estimate"] == pytest.approx(first / other)
    np.testing.assert_array_equal(np.load(tmp_path / "axis.npy"), axis["axis"])
    assert result.plot().axes[0].xaxis_inverted()
    assert {"x", "a", "b"} <= set(result.to_arviz().posterior.data_vars)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"axis": np.arange(47)}, "^axis: one real number"),
        ({"axis": np.zeros(48)}, "rise or fall"),
        ({"sum": {"a": "1:2ppm"}}, "ppm"),
        ({"ratio": {"r": "a"}}, "^ratio"),
        ({"coil_maps": np.ones((2, 48))}, "coil_axis"),
        ({"select": {"slice": 0}}, "applies to files"),
    ],
)
def test_bad_options_are_named(y, options, cause):
    with pytest.raises(ValueError, match=cause):
        ebi.infer(y, **options)


def test_strict_raises_the_verdict_after_saving(y, tmp_path):
    with pytest.raises(ebi.UntrustedResultError, match="do not trust this result"):
        ebi.infer(y, prior="gaussian", order=1, lam=1e6, draws=50, strict=True, out=tmp_path)
    assert repr(ebi.load(tmp_path)).splitlines()[1].split()[0] == "verdict"
