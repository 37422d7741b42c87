"""Saving, loading, pickling and showing a result."""

import pickle

import arviz
import numpy as np
import pytest
from matplotlib import pyplot

import ebi


@pytest.fixture(scope="module", params=[(20,), (6, 7), (3, 4, 5)])
def shape(request):
    return request.param


@pytest.fixture(scope="module", params=[1.0, 1j + 1])
def any_result(request, shape, measure, quick):
    truth = np.arange(np.prod(shape)).reshape(shape) * request.param
    options = quick | {"mean": {"<b>": np.s_[:2]}}
    return ebi.infer(measure(truth), model="identity", save_draws=True, **options)


def test_a_saved_result_loads_unchanged(any_result, assert_same, tmp_path):
    any_result.save(tmp_path, format=["mat", "csv"])
    for name in ("report.html", "results.mat", "results.csv"):
        assert (tmp_path / name).stat().st_size > 0
    loaded = ebi.load(tmp_path)
    assert_same(loaded, any_result)
    np.testing.assert_array_equal(loaded.draws, any_result.draws)
    assert ebi.load(tmp_path, draws=False).draws is None

    stored = arviz.from_netcdf(tmp_path / "posterior.nc").posterior
    for converted in (any_result.to_arviz().posterior, loaded.to_arviz().posterior):
        assert set(converted.data_vars) == set(stored.data_vars) > {"x"}
        for name in stored.data_vars:
            assert converted[name].dims == stored[name].dims
            np.testing.assert_array_equal(converted[name], stored[name])


def test_arviz_gets_the_noise_level_and_the_prior_s_strength(y):
    converted = ebi.infer(y, prior="edges").to_arviz()
    assert {"x", "sigma", "lambda"} <= set(converted.posterior.data_vars)
    assert float(converted.posterior["sigma"].mean()) == pytest.approx(7, rel=0.1)
    assert float(arviz.rhat(converted)["x"].max()) < 1.02


def test_a_result_is_shown_with_names_as_text(any_result):
    assert "<b>" in repr(any_result)
    page = any_result._repr_html_()
    assert "<img" in page
    assert "&lt;b&gt;" in page
    assert "<b>" not in page
    figure = any_result.plot()
    figure.canvas.draw()
    assert len(figure.axes) >= 2
    pyplot.close(figure)


def test_a_pickled_result_saves_the_same_files(result, tmp_path):
    folders = [tmp_path / parent / "results" for parent in "ab"]
    result.save(folders[0])
    pickle.loads(pickle.dumps(result)).save(folders[1])
    first, second = ({path.name: path.read_bytes() for path in f.iterdir()} for f in folders)
    assert first == second
    assert "report.html" in first
    assert "posterior.nc" not in first


def test_the_draws_are_the_ones_summarised(result):
    assert result.draws.shape == (result.summary["chains"], result.summary["draws"], 48)
    np.testing.assert_allclose(result.draws.mean(axis=(0, 1)), result.mean, atol=1e-9)


def test_missing_draws_are_explained(y, quick):
    with pytest.raises(ValueError, match="save_draws=True"):
        ebi.infer(y, save_draws=False, **quick).to_arviz()


def test_draws_that_nobody_asked_for_do_not_fill_the_memory(measure, quick):
    assert ebi.infer(measure(np.zeros(6000)), model="identity", **quick).draws is None


def test_bad_folders_are_named(y, tmp_path):
    with pytest.raises(ValueError, match=r"summary\.json"):
        ebi.load(tmp_path)
    (tmp_path / "file").touch()
    with pytest.raises(ValueError, match="cannot write results here"):
        ebi.infer(y, draws=10**9, out=tmp_path / "file")
