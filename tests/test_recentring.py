"""Recenter, TangentSpace and AdaptiveLDA, against pyRiemann, scikit-learn and their formulas."""

import numpy as np
import pytest
from battery import assert_close, doubtful_covariances
from mudrift import AdaptiveLDA, Recenter, TangentSpace
from pyriemann import preprocessing, tangentspace
from scipy import linalg
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis


@pytest.mark.parametrize("metric", ["riemann", "euclid"])
def test_calibration_matches_pyriemann(metric):
    C, _ = doubtful_covariances(6)
    theirs = preprocessing.Whitening(metric=metric).fit(C[:40]).transform(C)
    assert_close(Recenter(metric).fit(C[:40]).transform(C), theirs, 1e-6)


def test_tangent_vectors_match_pyriemann():
    C, _ = doubtful_covariances(6)
    theirs = tangentspace.TangentSpace().fit(C[:40]).transform(C)
    assert_close(TangentSpace().fit(C[:40]).transform(C), theirs, 1e-6)


@pytest.mark.parametrize("metric", ["riemann", "euclid"])
def test_the_reference_moves_by_the_stated_share(metric):
    C, _ = doubtful_covariances(6)
    model = Recenter(metric, forgetting=0.1).fit(C[:40])
    M = first = model.reference_
    for n, c in enumerate(C[40:], 1):
        share, root = max(1 / (n + 3), 0.1), linalg.sqrtm(M)
        inside = linalg.solve(root, linalg.solve(root, c).T)
        along = root @ linalg.expm(share * linalg.logm(inside)) @ root
        M = along if metric == "riemann" else (1 - share) * M + share * c
    assert_close(model.partial_fit(C[40:]).reference_, M)
    assert_close(model.new_session().reference_, first)


def test_each_session_is_whitened_by_its_own_mean():
    C, _ = doubtful_covariances(6)
    C[40:] *= 7
    whitened = Recenter().fit_transform(C, sessions=np.repeat(["a", "b"], 40))
    for day in (whitened[:40], whitened[40:]):
        assert_close(Recenter().fit(day).reference_, np.eye(6), 1e-6)


def features(n_classes, count=300, seed=0):
    rng = np.random.default_rng(seed)
    y = rng.integers(n_classes, size=count)
    mixing = np.random.default_rng(9).standard_normal((5, 5))
    return (rng.standard_normal((count, 5)) + 2.5 * np.eye(5)[y]) @ mixing, y


@pytest.mark.parametrize("n_classes", [2, 3])
def test_lda_with_labels_equals_scikit_learn_on_all_the_samples(n_classes):
    X, y = features(n_classes)
    ours = AdaptiveLDA(0.0, learning_rate=0).fit(X[:50], y[:50]).partial_fit(X[50:], y[50:])
    theirs = LinearDiscriminantAnalysis("lsqr").fit(X, y)
    assert_close(ours.predict_proba(X), theirs.predict_proba(X), 1e-5)


def test_lda_follows_a_shift_without_labels():
    (X, y), (later, truth) = features(2), features(2, seed=1)
    model = AdaptiveLDA().fit(X, y)
    later += 1.5 * (model.means_[1] - model.means_[0])
    assert model.score(later, truth) < 0.6
    assert np.mean(model.predict_and_adapt(later)[150:] == truth[150:]) > 0.88
