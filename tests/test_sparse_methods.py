"""The sparse group lasso, the methods built on it, and the ensemble of regularized banks."""

import itertools

import literal_filter_bank as literal
import numpy as np
import pytest
from battery import SFREQ, assert_close, trials
from mudrift import (
    FilterBankCSP,
    OtherSubjects,
    ParzenNaiveBayes,
    RegularizedBankEnsemble,
    RegularizedCSP,
    SparseFilterBankCSP,
    SparseGroupClassifier,
    _core,
)
from sklearn.linear_model import Lasso, LassoLars
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import normalize, scale

OVERLAPPING = [(low, low + 4) for low in range(8, 28, 2)]
X, y = trials(30)
THEIR_X, THEIR_Y = trials(40, seed=1)
TEST = trials(12, seed=2)[0]
OTHERS = OtherSubjects(THEIR_X, THEIR_Y, np.arange(40) // 20)


def problem(n_rows, n_atoms, offset, seed):
    """With an offset the atoms are nearly parallel, as log-variance features are."""
    rng = np.random.default_rng(seed)
    atoms = normalize(rng.standard_normal((n_atoms + 1, n_rows)) + offset)
    return atoms[1:].T, atoms[0], rng.integers(min(6, n_atoms), size=n_atoms)


def violation(D, target, groups, l1, l2):
    """How far the gradient is from the subdifferential of the penalty."""
    x = _core.sparse_group_lasso(D, target, groups, l1, l2)
    gradient, worst = D.T @ (target - D @ x), 0.0
    for group in np.unique(groups):
        own, pull = x[groups == group], gradient[groups == group]
        excess = np.maximum(np.abs(pull) - l1, 0)
        if own.any():
            balance = pull - l1 * np.sign(own) - l2 * own / np.linalg.norm(own)
            worst = max(worst, np.where(own != 0, np.abs(balance), excess).max())
        else:
            worst = max(worst, np.linalg.norm(excess) - l2)
    return worst


@pytest.mark.parametrize("shape", [(1, 1, 0), (30, 12, 0), (10, 60, 0), (4, 900, 5), (2, 900, 20)])
def test_the_solution_meets_the_optimality_conditions(shape):
    weights = [0, 0.001, 0.01, 0.3, 2]
    for seed, (l1, l2) in enumerate(itertools.product(weights, weights)):
        assert violation(*problem(*shape, seed), l1, l2) < 1e-7


def test_duplicate_and_zero_atoms():
    D, target, groups = problem(5, 30, 1, 0)
    D[:, 10:20], D[:, 20] = D[:, :10], 0
    assert violation(D, target, groups, 0.01, 0) < 1e-7
    assert violation(D, target, groups, 0.01, 0.01) < 1e-7
    assert not _core.sparse_group_lasso(D, 0 * target, groups, 0, 0).any()


@pytest.mark.parametrize("shape", [(30, 12, 0), (10, 60, 0)])
@pytest.mark.parametrize("l1", [0.01, 0.1])
def test_without_the_group_term_it_is_the_lasso(shape, l1):
    D, target, groups = problem(*shape, 0)
    peer = Lasso(l1 / len(D), fit_intercept=False, tol=1e-14, max_iter=100_000).fit(D, target)
    x = _core.sparse_group_lasso(D, target, groups, l1, 0)
    assert_close(x, peer.coef_, 1e-6)
    np.testing.assert_array_equal(x != 0, peer.coef_ != 0)


@pytest.mark.parametrize("n_trials", [12, 30])
def test_the_sparse_bank_keeps_what_the_lasso_uses(n_trials):
    data, labels = X[:n_trials], y[:n_trials]
    F = FilterBankCSP(SFREQ, OVERLAPPING, n_components=2, n_best=None).fit_transform(data, labels)
    target = 1 - 2 * labels
    alpha = 0.1 * np.abs(scale(F).T @ target).max() / n_trials
    expected = Lasso(alpha, tol=1e-14, max_iter=1_000_000).fit(scale(F), target).coef_
    bank = SparseFilterBankCSP(SFREQ)
    assert_close(bank.fit_transform(data, labels), F[:, expected != 0])
    assert_close(bank.coef_.ravel(), expected, 1e-5)
    assert_close(bank.set_params(alpha=0).fit_transform(data, labels), F)


def atoms_of(X, y, test=None):
    C = literal.covariances(X)
    W = literal.csp(*literal.class_means(C, y))
    return normalize(literal.features(W, C if test is None else literal.covariances(test)))


@pytest.mark.parametrize("group_alpha", [0, 0.01])
def test_the_class_with_the_least_residual_wins(group_alpha):
    parts = [(X, y), (THEIR_X[:20], THEIR_Y[:20]), (THEIR_X[20:], THEIR_Y[20:])]
    D = np.vstack([*(atoms_of(*part) for part in parts), atoms_of(X, y, THEIR_X[:3])]).T
    labels, groups = np.r_[y, THEIR_Y, THEIR_Y[:3]], np.repeat([0, 1, 2, 0], [30, 20, 20, 3])
    expected = []
    for f in atoms_of(X, y, TEST):
        if group_alpha:
            x = _core.sparse_group_lasso(D, f, groups, 0.005, group_alpha)
        else:
            x = LassoLars(0.005 / len(f), fit_intercept=False).fit(D, f).coef_
        first, second = (np.linalg.norm(f - D @ (x * (labels == code))) for code in (0, 1))
        expected.append(first - second)
    model = SparseGroupClassifier(group_alpha=group_alpha, others=OTHERS).fit(X, y)
    assert_close(
        model.partial_fit(THEIR_X[:3], THEIR_Y[:3]).decision_function(TEST), expected, 1e-4
    )


def member(**weights):
    csp = RegularizedCSP(penalty=None, others=OTHERS, **weights)
    model = make_pipeline(FilterBankCSP(SFREQ, OVERLAPPING, csp=csp), ParzenNaiveBayes())
    return model.fit(X, y).decision_function(TEST)


def test_the_ensemble_is_the_mean_of_its_members():
    model = RegularizedBankEnsemble(SFREQ, others=OTHERS, betas=[0, 0.4], gammas=[0, 0.2])
    members = [member(beta=beta, gamma=gamma) for beta in (0, 0.4) for gamma in (0, 0.2)]
    assert_close(model.fit(X, y).decision_function(TEST), np.mean(members, axis=0))


def test_an_ensemble_without_regularization_is_filter_bank_csp():
    base = make_pipeline(FilterBankCSP(SFREQ, OVERLAPPING), ParzenNaiveBayes()).fit(X, y)
    model = RegularizedBankEnsemble(SFREQ, gammas=[0]).fit(X, y)
    assert_close(model.decision_function(TEST), base.decision_function(TEST))
