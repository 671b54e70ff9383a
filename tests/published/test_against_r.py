"""Agreement with the stored outputs of the R packages."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sklearn_wavethresh as wt
from sklearn_wavethresh._numerics.shrinkage import SHRINKAGE
from sklearn_wavethresh._published import ebayes
from sklearn_wavethresh._published.cmws import ROOT_FLAGS, complex_taps
from sklearn_wavethresh._published.ebayes import PRIORS
from sklearn_wavethresh._published.sureshrink import sure_threshold
from sklearn_wavethresh._published.unbalanced_haar import threshold_tree

from .. import literal

over_priors = pytest.mark.parametrize("prior", ["laplace", "cauchy"])
over_rules = pytest.mark.parametrize("rule", ["hard", "soft"])
over_bayes_rules = pytest.mark.parametrize("rule", ["median", "mean", "hard", "soft"])


def stored(name):
    return json.loads((Path(__file__).parents[1] / "reference" / f"{name}.json").read_text())


def over_cases(name):
    return pytest.mark.parametrize("case", stored(name)["cases"], ids=lambda case: case["name"])


def assert_matches(actual, desired, case):
    assert_allclose(actual, desired, rtol=0, atol=case["atol"])


def assert_estimate(estimator, desired, case):
    assert_matches(estimator.fit_transform([case["x"]])[0], desired, case)


@over_cases("visushrink")
@over_rules
def test_visushrink(case, rule):
    expected = case["expected"]["waveslim"]
    estimator = wt.VisuShrinkThresholder(rule=rule, boundary="periodic", safeguard=False)
    assert_estimate(estimator, expected["estimate"][rule], case)
    assert_matches(estimator.sigma_, expected["sigma"], case)
    assert_matches(estimator.thresholds_, expected["threshold"], case)


@over_cases("ebayes_signal")
@over_priors
def test_ebayes(case, prior):
    expected, sigma = case["expected"][prior], case["expected"]["sigma"]
    estimator = wt.EBayesThresholder(
        prior=prior, sigma=sigma, boundary="periodic", safeguard=False
    )
    for rule, estimate in expected["estimate"].items():
        assert_estimate(estimator.set_params(rule=rule), estimate, case)
    assert_matches(estimator.weights_[::-1], expected["w"], case)
    assert_matches(estimator.thresholds_[::-1], expected["threshold"], case)


@over_cases("ebayes_vector")
@over_priors
@over_bayes_rules
def test_ebayes_on_coefficients(case, prior, rule):
    expected, prior = case["expected"][prior], PRIORS[prior]
    values, sigma = np.array([case["x"]]), np.array([expected["sdev"]], float)
    weight = ebayes.fit_weight(prior, values[None], sigma)
    threshold = sigma * ebayes.threshold_for(prior, weight)
    assert_matches(weight, expected["w"], case)
    assert_matches(threshold, expected["threshold"], case)
    if rule in SHRINKAGE:
        estimate = SHRINKAGE[rule](values, threshold)
    else:
        estimate = ebayes.posterior(prior, rule, values, sigma, weight, threshold)
    assert_matches(estimate[0], expected["estimate"][rule], case)


@over_cases("sure_signal")
def test_sureshrink(case):
    plain = wt.SureShrinkThresholder(hybrid=False, sigma="level", boundary="periodic")
    assert_estimate(plain, case["expected"]["sure_by_level"]["estimate"], case)
    hybrid = wt.SureShrinkThresholder(boundary="periodic")
    expected = case["expected"]["hybrid_by_level"]
    assert_estimate(hybrid, expected["estimate"], case)
    assert_matches(hybrid.thresholds_[::-1], expected["threshold"], case)


@over_cases("sure_vector")
def test_sure_on_coefficients(case):
    for name, expected in case["expected"].items():
        hybrid = name == "hybrid_threshold"
        threshold = sure_threshold(np.array([[case["x"]]]), np.ones(1), hybrid=hybrid)
        assert_matches(threshold, expected, case)


@over_cases("nason")
@over_rules
def test_nason_criterion_and_its_minimum(case, rule):
    X, expected = np.array([case["x"]]), case["expected"]
    scores = [literal.nason_criterion(X, [t] * 3, rule) for t in expected["grid"]]
    assert_allclose(scores, expected[rule]["score_aligned"], rtol=1e-9)

    threshold = (
        wt.NasonThresholder(safeguard=False, rule=rule, boundary="periodic")
        .fit(X)
        .thresholds_[0]
    )
    in_halves = threshold * np.sqrt(1 - np.log(2) / np.log(X.size))
    score = literal.nason_criterion(X, [in_halves] * 3, rule)
    # The stored minimum is over thresholds up to R's cap; ours has no cap.
    capped_minimum = case["derived_exact"][rule]["aligned"]["score"]
    if in_halves <= expected["upper"]:
        assert score == pytest.approx(capped_minimum, rel=1e-9)
    else:
        assert score <= capped_minimum * (1 + 1e-9)


@pytest.mark.parametrize("name", ROOT_FLAGS)
def test_complex_taps(name):
    for kind, atol in (("exact", 1e-12), ("tabulated", 1e-6)):
        expected = stored("complex_filters")["filters"][name][kind]
        for taps, key in zip(complex_taps(name), "hg", strict=True):
            assert_allclose(taps.real, expected[key]["real"], rtol=0, atol=atol)
            assert_allclose(taps.imag, expected[key]["imag"], rtol=0, atol=atol)


@over_cases("cmws")
def test_cmws(case):
    average = wt.CMWSThresholder(boundary="periodic")
    assert_estimate(average, case["expected"]["average"]["estimate"], case)
    for name, expected in case["expected"]["single"].items():
        single = wt.CMWSThresholder(name, boundary="periodic")
        assert_matches(single.fit([case["x"]]).sigma_ ** 2, expected["sigma2"], case)
        if "estimate" in expected:
            assert_estimate(single, expected["estimate"], case)


@over_cases("uh")
def test_unbalanced_haar(case):
    estimator, expected = wt.UnbalancedHaarThresholder(), case["expected"]
    assert_estimate(estimator, expected["estimate"], case)
    assert_matches(estimator.thresholds_, expected["threshold"], case)
    n_kept = threshold_tree(np.array([case["x"]]), estimator.thresholds_)[1]
    assert n_kept == len(expected["kept"])
