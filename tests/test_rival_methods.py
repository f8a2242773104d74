"""ACSP-II, ACSP-III and SIWEER against NumPy versions, and KLIEP against a known ratio."""

import numpy as np
import pytest
from battery import assert_close, doubtful_covariances
from literal_adaptive_csp import LiteralAdaptiveCSP
from mudrift import ImportanceWeightedCSPClassifier, ReclassifyingCSPClassifier, _core
from scipy.stats import norm
from sklearn.svm import SVC

C, y = doubtful_covariances(6)
C /= np.trace(C, axis1=1, axis2=2)[:, None, None]
PLAIN = LiteralAdaptiveCSP(C[:30], y[:30], 2)


def scores(means, covariances):
    """Plain CSP on these class means, and an SVM on the first 30 trials."""
    W = PLAIN.filters(means)
    svm = SVC(kernel="linear", tol=1e-5).fit(np.log(PLAIN.shares(W, C[:30])), y[:30])
    return svm.decision_function(np.log(PLAIN.shares(W, covariances)))


def fixed_mean(k, members):
    weights = 0.05 * 0.95 ** np.arange(len(members))[::-1]
    return 0.95 ** len(members) * PLAIN.means[k] + np.tensordot(weights, C[members], 1)


def kl_mean(k, members):
    if not members:
        return PLAIN.means[k]
    ratios = np.linalg.solve(PLAIN.means[k], C[members])
    kl = (np.trace(ratios, axis1=1, axis2=2) - np.linalg.slogdet(ratios)[1] - 6) / 2
    recent = np.average(C[members], axis=0, weights=1 / kl)
    return np.average([PLAIN.means[k], recent], axis=0, weights=[15, len(members)])


@pytest.mark.parametrize(
    ("weighting", "mean", "rounds"), [("fixed", fixed_mean, 1), ("kl", kl_mean, 3)]
)
def test_reclassifying_follows_the_formulas(weighting, mean, rounds):
    members, expected = [[], []], []
    for i in range(30, 70):
        label = None
        for _ in range(rounds + 1):
            means = [mean(k, members[k] + [i] * (k == label)) for k in (0, 1)]
            label = int(scores(means, C[i : i + 1])[0] > 0)
        members[label].append(i)
        expected.append(label)
    model = ReclassifyingCSPClassifier(4, weighting, covariance="precomputed").fit(C[:30], y[:30])
    assert model.predict_and_adapt(C[30:70]).tolist() == expected
    W = PLAIN.filters([mean(k, members[k]) for k in (0, 1)])
    assert_close(np.abs(model.filters_), np.abs(W[[1, 2, 0, 3]]))


@pytest.mark.parametrize(
    "model",
    [ReclassifyingCSPClassifier(learning_rate=0), ImportanceWeightedCSPClassifier(sigma=1e6)],
    ids=["ACSP-II", "SIWEER"],
)
def test_without_its_extra_term_each_is_plain_csp(model):
    model.set_params(covariance="precomputed").fit(C[:30], y[:30]).partial_fit(C[30:])
    assert_close(model.decision_function(C), scores(PLAIN.means, C), 1e-3)


def test_importance_weights_the_class_means():
    model = ImportanceWeightedCSPClassifier(sigma=1, covariance="precomputed").fit(C[:30], y[:30])
    weights = model.partial_fit(C[[3, 4]]).importance_
    assert set(np.argsort(weights)[-2:]) == {3, 4}
    means = [np.average(C[:30], axis=0, weights=weights * (y[:30] == k)) for k in (0, 1)]
    assert_close(model.decision_function(C), scores(means, C), 1e-3)


def test_kliep_recovers_a_gaussian_density_ratio():
    rng = np.random.default_rng(0)
    source, target = rng.normal(0, 1, (4000, 1)), rng.normal(0.5, 0.5, (4000, 1))
    true = (norm.pdf(source, 0.5, 0.5) / norm.pdf(source)).ravel()
    found = _core.kliep(source, target, 0.4)
    assert found.mean() == pytest.approx(1)
    assert np.abs(found - true).mean() < 0.06
