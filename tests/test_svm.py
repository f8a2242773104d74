"""LinearSVM against LIBSVM."""

import numpy as np
import pytest
from battery import assert_close
from mudrift import LinearSVM
from sklearn.datasets import make_blobs
from sklearn.multiclass import OneVsRestClassifier
from sklearn.svm import SVC


def libsvm(X, y, C=1.0):
    return OneVsRestClassifier(SVC(kernel="linear", C=C, tol=1e-4)).fit(X, y)


def blobs(n_features, n_classes):
    X, y = make_blobs(120, n_features, centers=n_classes, center_box=(-1, 1), random_state=0)
    return X + 5, y


@pytest.mark.parametrize("C", [0.01, 1, 30])
@pytest.mark.parametrize(("n_features", "n_classes"), [(1, 2), (4, 2), (200, 2), (5, 4)])
def test_matches_libsvm(C, n_features, n_classes):
    X, y = blobs(n_features, n_classes)
    expected = libsvm(X - 5, y, C).decision_function(X - 5)
    assert_close(LinearSVM(C, tol=1e-7).fit(X, y).decision_function(X), expected, 1e-3)


def test_partial_fit_trains_on_the_calibration_and_the_newest_samples():
    X, y = blobs(4, 3)
    svm = LinearSVM(tol=1e-7, max_trials=30).fit(X[:40], y[:40]).partial_fit(X[40:], y[40:])
    kept = np.r_[:40, 90:120]
    assert_close(svm.decision_function(X), libsvm(X[kept], y[kept]).decision_function(X), 1e-3)


def test_identical_samples_of_both_classes():
    assert np.isfinite(LinearSVM().fit(np.ones((6, 2)), [0, 1] * 3).decision_function([[1, 1]]))
