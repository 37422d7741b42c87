"""Inputs, options, errors and warnings."""

import numpy as np
import pytest

import ebi
from ebi._messages import respell
from ebi._options import SETTINGS, Settings


def test_the_default_beats_the_plain_average_and_finds_the_jumps(truth, y, result):
    average = np.fft.ifft(y.mean(axis=0)).real
    assert np.linalg.norm(result.mean - truth) < 0.7 * np.linalg.norm(average - truth)
    assert np.mean((result.lower <= truth) & (truth <= result.upper)) > 0.7
    assert np.flatnonzero(result.support > 0.9).tolist() == [11, 23, 35]
    assert result.summary["converged"]


def test_every_setting_of_the_pipeline_is_an_option(y, result, assert_same):
    settings = {"lam" if name == "lambda" else name for name in result.summary["settings"]}
    assert settings == set(Settings.__annotations__) == set(SETTINGS)
    for name, words in SETTINGS.items():
        assert all(repr(word) in repr(Settings.__annotations__[name]) for word in words), name
    assert_same(ebi.infer(y, threads=np.int64(1), **result.options), result)


@pytest.mark.parametrize(
    "disguise",
    [
        np.ndarray.tolist,
        list,
        np.asfortranarray,
        lambda y: np.repeat(y, 2, axis=1)[:, ::2],
        lambda y: y[::-1].copy()[::-1],
        lambda y: y.astype(np.complex64),
        lambda y: y.astype(">c16"),
    ],
)
def test_layout_and_precision_do_not_matter(y, quick, assert_same, disguise):
    y = y.astype(np.complex64).astype(complex)
    assert_same(ebi.infer(disguise(y), **quick), ebi.infer(y, **quick))


def test_the_measurements_can_lie_along_any_axis(y, quick, assert_same):
    expected = ebi.infer(y, **quick)
    for axis in ("last", -1, 1):
        assert_same(ebi.infer(y.T, measurement_axis=axis, **quick), expected)
    assert_same(ebi.infer(y[0], measurement_axis="none", **quick), ebi.infer(y[:1], **quick))
    with pytest.warns(ebi.InferenceWarning) as caught:
        ebi.infer(y.real.T, model="identity", **quick)
    assert "48 measurements of 8 points" in str(caught[0].message)
    assert caught[0].filename == __file__


def test_quantities_summarise_the_draws(y, quick):
    weights = np.linspace(0, 1, 48)
    result = ebi.infer(
        y,
        quantity={"a": weights},
        sum={"b": np.s_[12:24]},
        mean={"c": weights > 0.5},
        signal="real",
        **(quick | {"sigma": 7.0}),
    )
    draws = result.draws.reshape(-1, 48)
    expected = [draws @ weights, draws[:, 12:24].sum(axis=1), draws[:, 24:].mean(axis=1)]
    for quantity, values in zip(result.summary["quantities"], expected, strict=True):
        assert quantity["mean"] == pytest.approx(values.mean())
        assert quantity["sd"] == pytest.approx(values.std(), rel=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"lam": -1}, "^lam: must be positive"),
        ({"lam": np.nan}, "^lam: nan"),
        ({"burn_in": -1}, "^burn_in: "),
        ({"prior": "flat"}, "^prior: .*masked-l1"),
        ({"model": np.eye(48)}, 'model="matrix"'),
        ({"sampled": np.ones(47)}, "sampled"),
        ({"sum": {"a": np.s_[60:70]}}, "holds no point"),
        ({"sum": np.s_[1:2]}, "dictionary"),
        ({"measurement_axis": 2}, "^measurement_axis"),
        ({"variable": "y"}, "applies to files"),
        ({"format": "mat"}, "give out"),
        ({"save_draws": True, "max_memory": 1e-3}, "max_memory"),
    ],
)
def test_bad_options_are_named(y, options, cause):
    with pytest.raises(ValueError, match=cause):
        ebi.infer(y, **options)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([[1.0, 2.0, 3.0], [1.0, np.nan, 2.0]], r"\[1, 1\]"),
        ([[1.0, 2.0], [1.0]], "differ in length"),
        ([["a"], ["b"]], "numbers"),
        ([], "measurements × points"),
        (np.zeros((3, 0)), "data"),
        (np.arange(8.0)[np.newaxis], "with sigma"),
        (np.ma.masked_less(np.eye(4), 1), "masks"),
        ("absent.npy", "no such file"),
    ],
)
def test_bad_data_are_named(data, cause):
    with pytest.raises(ValueError, match=cause):
        ebi.infer(data, model="identity")


def test_a_misspelt_option_gets_a_hint(y):
    with pytest.raises(TypeError, match="did you mean 'centered'"):
        ebi.infer(y, centred="data")


def test_doubts_are_warnings_at_the_caller_s_line(y):
    with pytest.warns(ebi.InferenceWarning) as caught:
        result = ebi.infer(y, draws=10)
    assert not result.summary["converged"]
    assert len(caught) == len(result.summary["warnings"])
    assert caught[0].filename == __file__


def test_messages_spell_options_as_python_does():
    message = "a--b/--seed: use --prior masked-l1, --shape 8,8 or --lambda; --burn-in helps"
    expected = 'a--b/--seed: use prior="masked-l1", shape=(8,8) or lam; burn_in helps'
    assert respell(message) == expected
