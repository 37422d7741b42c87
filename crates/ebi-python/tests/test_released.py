"""The names of release 0.1.0, which programs rely on."""

import inspect

import pytest

import ebi

KEYWORDS = """
model norm centered signal shape pixel hold_out preset prior order boundary lam lambda_rule folds
training mask_rule mask_threshold sigma noise likelihood sampler chains burn_in draws max_draws
level seed threads max_memory sampled matrix frequencies support quantity sum mean
measurement_axis variable index_columns complex_columns out format no_report save_draws quiet
"""
MEMBERS = """
mean sd lower upper magnitude_lower magnitude_upper map support draws summary options save plot
to_arviz _repr_html_
"""
SUMMARY = """
format_version settings seed measurements shape signal sigma measurement_weights lambda order
order_probabilities chains draws independent_draws max_rhat min_ess_bulk min_ess_tail
acceptance_rate converged quantities clutter sigma_on_grid held_out warnings
"""


def test_the_package_keeps_its_names():
    assert {"InferenceWarning", "Options", "Result", "infer", "load"} <= set(ebi.__all__)
    assert all(hasattr(ebi, name) for name in (*ebi.__all__, "__version__"))
    assert issubclass(ebi.InferenceWarning, UserWarning)


def test_infer_keeps_its_keywords(y, quick):
    keywords = dict.fromkeys(KEYWORDS.split())
    assert set(keywords) <= set(ebi.Options.__annotations__)
    assert ebi.infer(y=y, **keywords | quick).mean.shape == y.shape[1:]


def test_a_result_keeps_its_members_and_keys(result):
    assert set(MEMBERS.split()) <= set(dir(result))
    assert set(SUMMARY.split()) <= set(result.summary)


@pytest.mark.parametrize(
    ("function", "names"),
    [(ebi.load, "folder draws"), (ebi.Result.save, "self out format no_report save_draws")],
)
def test_functions_keep_their_parameters(function, names):
    assert list(inspect.signature(function).parameters)[: len(names.split())] == names.split()
