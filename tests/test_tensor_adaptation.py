"""Tensor adaptation against the paper's algorithm, written literally."""

import literal_filter_bank as literal
import numpy as np
import pytest
from battery import SFREQ, assert_close, trials
from mudrift import FilterBankCSP, ParzenNaiveBayes, TensorAdaptationClassifier, _core
from sklearn.pipeline import make_pipeline

X, y = trials(40)
DRIFT = np.eye(8) + 0.15 * np.random.default_rng(2).standard_normal((8, 8))
LATER = DRIFT @ trials(24, seed=1)[0]


@pytest.mark.parametrize(
    ("n_trials", "n_channels", "n_iter"), [(1, 3, 2), (20, 8, 1), (80, 27, 2), (9, 53, 3)]
)
def test_the_residual_matches_the_khatri_rao_form(n_trials, n_channels, n_iter):
    data, labels = trials(n_trials + 10, n_channels=n_channels)
    C = literal.covariances(data)
    means = np.array(literal.class_means(C[:10], labels[:10]))
    expected = literal.residuals(C[10:], *means, labels[10:], n_iter)
    found = _core.tensor_residuals(literal.pack(C[10:]), means, labels[10:], n_iter)
    # One trial is fitted exactly, which leaves only rounding to compare.
    scale = np.abs(expected if n_trials > 1 else C).max()
    np.testing.assert_allclose(found, literal.pack(expected), rtol=0, atol=1e-8 * scale)


def test_the_operators_on_the_example_of_appendix_c():
    mean = np.array([[0.9, 0.15], [0.15, 0.1]])
    two = literal.pack(np.array([[[0.9, 0.05], [0.05, 0.1]], [[0.9, 0.25], [0.25, 0.1]]]))

    def penalty(operator):
        return _core.bank_deviations(two[:, None], np.zeros(2, int), mean[None, None], operator)[0]

    assert_close(penalty("flip"), [[0.1, 0], [0, 0.1]])
    assert_close(penalty("abs"), [[0.1, 0.1], [0.1, 0.1]])
    assert_close(penalty("square"), [[0.01, 0], [0, 0.01]])


@pytest.mark.parametrize("penalty", ["square", "abs"])
@pytest.mark.parametrize("residual", ["tensor", "direct"])
def test_matches_the_literal_method(penalty, residual):
    C, new = (literal.covariances(literal.filter_bank(part, SFREQ)) for part in (X, LATER))
    means = [literal.class_means(band, y) for band in C]

    def features(filters, bands):
        return np.hstack(list(map(literal.features, filters, bands)))

    def log_odds(filters):
        train, test = (features(filters, part)[:, chosen] for part in (C, new))
        return literal.log_posteriors(train, y, test) @ [-1, 1]

    plain = [literal.csp(*pair) for pair in means]
    chosen = literal.select(features(plain, C), y)
    guesses, adapted = (log_odds(plain)[:12] > 0).astype(int), []
    for pair, batch in zip(means, new[:, :12], strict=True):
        if residual == "tensor":
            errors = literal.residuals(batch, *pair, guesses)
        else:
            errors = literal.direct_residuals(batch, *pair)
        adapted.append(literal.csp(*pair, 0.8 * literal.penalty(errors, penalty)))

    model = TensorAdaptationClassifier(SFREQ, penalty, 0.8, residual=residual).fit(X, y)
    model.partial_fit(LATER[:5]).partial_fit(LATER[5:12])
    assert_close(model.decision_function(LATER), log_odds(adapted), 1e-8)
    assert np.abs(log_odds(adapted) - log_odds(plain)).max() > 0.01

    direct = [literal.direct_residuals(new[band], *means[band]) for band in np.unique(chosen // 4)]
    assert_close(model.mismatch(LATER), np.linalg.norm(direct, axis=(2, 3)).mean(axis=0), 1e-8)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_without_weight_or_batch_it_is_the_unadapted_model(n_classes):
    X, y = trials(40, n_classes)
    expected = make_pipeline(FilterBankCSP(SFREQ), ParzenNaiveBayes()).fit(X, y)
    unweighted = TensorAdaptationClassifier(SFREQ, mu=0).fit(X, y).partial_fit(LATER)
    restarted = TensorAdaptationClassifier(SFREQ).fit(X, y).partial_fit(LATER).new_session()
    for model in (unweighted, restarted):
        assert_close(model.decision_function(LATER), expected.decision_function(LATER), 1e-12)


@pytest.mark.parametrize("penalty", ["square", "abs"])
def test_units_change_no_score(penalty):
    def results(scale):
        model = TensorAdaptationClassifier(SFREQ, penalty).fit(X * scale, y)
        return model.partial_fit(LATER * scale).decision_function(X), model.mismatch(LATER)

    for found, expected in zip(results(1e-13), results(1.0), strict=True):
        assert_close(found, expected, 1e-8)


def test_the_batch_keeps_the_latest_trials():
    model = TensorAdaptationClassifier(SFREQ, "abs", max_trials=6)
    expected = model.fit(X, y).partial_fit(LATER[-6:]).decision_function(X)
    assert_close(model.fit(X, y).partial_fit(LATER).decision_function(X), expected)


def test_labelled_trials_join_the_training_set():
    model = TensorAdaptationClassifier(SFREQ, n_best=None)
    expected = model.fit(X, y).partial_fit(LATER).decision_function(X)
    model.fit(X[:20], y[:20]).partial_fit(X[20:], y[20:]).partial_fit(LATER)
    assert_close(model.decision_function(X), expected)


def test_drift_raises_the_mismatch():
    model = TensorAdaptationClassifier(SFREQ).fit(X, y)
    assert model.mismatch(LATER).mean() > 1.2 * model.mismatch(trials(24, seed=1)[0]).mean()
