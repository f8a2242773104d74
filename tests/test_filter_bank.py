"""FilterBankCSP, its classifier and data space adaptation, against NumPy and SciPy."""

import literal_filter_bank as literal
import numpy as np
import pytest
from battery import SFREQ, assert_close, trials
from mudrift import (
    BandPass,
    DataSpaceAdaptation,
    FilterBankCSP,
    OtherSubjects,
    ParzenNaiveBayes,
    RegularizedCSP,
)
from scipy import linalg
from sklearn.pipeline import make_pipeline


def band_features(C, y, test=None):
    filters = [literal.csp(*literal.class_means(band, y)) for band in C]
    return np.hstack(list(map(literal.features, filters, C if test is None else test)))


def test_matches_the_literal_method():
    X, y = trials()
    C = literal.covariances(literal.filter_bank(X, SFREQ)[..., 64:320])
    F = band_features(C[:, :40], y[:40], C)
    chosen = literal.select(F[:40], y[:40])
    bank = FilterBankCSP(SFREQ, window=(0.0, 2.0), tmin=-0.5).fit(X[:40], y[:40])
    assert_close(bank.transform(X), F[:, chosen], 1e-8)
    information = [literal.mutual_information(column, y[:40]) for column in F[:40].T]
    assert_close(bank.mutual_information_.ravel(), information, 1e-8)
    names = ["{}-{}Hz_csp{}".format(*literal.BANDS[k // 4], k % 4) for k in chosen]
    assert bank.get_feature_names_out().tolist() == names


def test_more_classes_are_each_set_against_the_rest():
    X, y = trials(n_classes=3)
    C = literal.covariances(literal.filter_bank(X, SFREQ))
    bank = FilterBankCSP(SFREQ, n_best=2)
    features = bank.fit_transform(X, np.array(["feet", "left", "right"])[y])
    for code, label in enumerate(bank.classes_):
        rest = (y != code).astype(int)
        F = band_features(C, rest)
        mine = [f"_{label}_" in name for name in bank.get_feature_names_out()]
        assert_close(features[:, mine], F[:, literal.select(F, rest, 2)], 1e-8)


def test_finds_the_band_that_holds_the_classes():
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((60, 6, 384)), np.arange(60) % 2
    X[y == 1, 2] += 0.6 * np.sin(2 * np.pi * 22 * np.arange(384) / SFREQ)
    bank = FilterBankCSP(SFREQ, n_best=1).fit(X, y)
    assert bank.get_feature_names_out().tolist() == ["20-24Hz_csp0", "20-24Hz_csp1"]
    assert np.abs(bank.patterns_[1]).argmax() == 2


def test_takes_filtered_trials_with_the_bands_last():
    X, y = trials(30)
    filtered = np.moveaxis(literal.filter_bank(X, SFREQ), 0, -1)
    expected = FilterBankCSP(SFREQ, window=(0.5, 2.5)).fit(X[:20], y[:20])
    named = FilterBankCSP(SFREQ, literal.BANDS, (0.5, 2.5)).fit(filtered[:20], y[:20])
    expected.partial_fit(X[20:], y[20:])
    assert_close(
        named.partial_fit(filtered[20:], y[20:]).transform(filtered), expected.transform(X)
    )
    assert named.get_feature_names_out().tolist() == expected.get_feature_names_out().tolist()
    assert FilterBankCSP().fit(filtered, y).get_feature_names_out()[0].startswith("band")
    for bank, wrong in ((named, X), (named, filtered[..., :3]), (expected, filtered)):
        with pytest.raises(ValueError, match="was fitted on X of the shape"):
            bank.transform(wrong)
    with pytest.raises(ValueError, match=r"2 bands.*has 9"):
        FilterBankCSP(bands=[(8, 12), (12, 16)]).fit(filtered, y)
    filtered[3, 5, 100, 0] = np.nan
    with pytest.raises(ValueError, match="trial 3, channel 5"):
        named.transform(filtered)


def test_partial_fit_moves_the_filters_and_keeps_the_columns():
    X, y = trials()
    bank = FilterBankCSP(SFREQ).fit(X[:20], y[:20])
    names = bank.get_feature_names_out()
    whole = FilterBankCSP(SFREQ, n_best=None).fit(X, y)
    columns = np.isin(whole.get_feature_names_out(), names)
    assert_close(bank.partial_fit(X[20:], y[20:]).transform(X), whole.transform(X)[:, columns])


def test_a_regularized_filter_inside_equals_one_for_each_band():
    (X, y), (theirs, their_y) = trials(30), trials(30, seed=1)
    bands, weights = [(8, 14), (14, 26)], {"alpha": 0.5, "beta": 0.3, "gamma": 0.1}

    def csp(passed):
        others = OtherSubjects(passed(theirs), their_y)
        recording = passed(theirs[:9])
        return RegularizedCSP(4, "stationary", others=others, recording=recording, **weights)

    passes = [BandPass(SFREQ, band, design="cheby2", causal=True).transform for band in bands]
    expected = np.hstack([csp(passed).fit_transform(passed(X), y) for passed in passes])
    bank = FilterBankCSP(SFREQ, bands, n_best=None, csp=csp(np.asarray))
    assert_close(bank.fit_transform(X, y), expected)

    plain = FilterBankCSP(SFREQ, bands, n_best=1).fit(X, y)
    columns = np.isin(bank.get_feature_names_out(), plain.get_feature_names_out())
    bank.set_params(n_best=1, plain_selection=True)
    assert_close(bank.fit_transform(X, y), expected[:, columns])
    assert_close(bank.mutual_information_, plain.mutual_information_)


@pytest.mark.parametrize("bands", [[], [(8, 12), (8, 12)], [(12, 8)], (8, 12), 8])
def test_bad_bands_are_refused(bands):
    with pytest.raises(ValueError, match="bands"):
        FilterBankCSP(SFREQ, bands).fit(*trials(8))


def test_decodes_a_later_day(recording):
    data = recording("bciciv2b/B04")
    X, y, early = data["X"], data["y"], data["session"] <= 3
    model = make_pipeline(FilterBankCSP(250, window=(0.5, 2.5)), ParzenNaiveBayes())
    assert model.fit(X[early], y[early]).score(X[~early], y[~early]) > 0.9


@pytest.mark.parametrize("n_classes", [2, 3])
def test_parzen_matches_scipy(n_classes):
    rng = np.random.default_rng(0)
    y = rng.integers(n_classes, size=70)
    X = rng.standard_normal((70, 3)) * [1, 1e-6, 1e3] + y[:, None] * [1, 1e-6, 0]
    test = np.vstack([X[:20] * 1.1, X[:3] * 1e3])  # The last underflow every density.
    expected = literal.log_posteriors(X, y, test)
    model = ParzenNaiveBayes().fit(X[:30], y[:30]).partial_fit(X[30:], y[30:])
    np.testing.assert_allclose(model.predict_proba(test), np.exp(expected), atol=1e-12)
    scores = expected[:, 1] - expected[:, 0] if n_classes == 2 else expected
    np.testing.assert_allclose(model.decision_function(test), scores, rtol=1e-10, atol=1e-12)


def test_parzen_with_samples_that_do_not_vary():
    X, y = np.array([[0.0, 0.1], [1.0, 0.1], [1.2, 0.1], [0.9, 0.1]]), [0, 1, 1, 1]
    test = np.array([[-1.0, 0.1], [1.0, 1e9], [1e60, -5.0]])
    probabilities = ParzenNaiveBayes().fit(X, y).predict_proba(test)
    assert_close(probabilities, ParzenNaiveBayes().fit(X[:, :1], y).predict_proba(test[:, :1]))
    assert probabilities[:2].argmax(axis=1).tolist() == [0, 1]


def mean_covariance(X):
    return np.mean([np.cov(trial, bias=True) for trial in X], axis=0)


def drifted(X):
    return (np.eye(8) + 0.3 * np.random.default_rng(2).standard_normal((8, 8))) @ X


def equation_18(reference, session):
    return linalg.sqrtm(reference) @ np.linalg.inv(linalg.sqrtm(session))


@pytest.mark.parametrize("prior", [0, 5])
def test_data_space_adaptation_is_equation_18(prior):
    X, later = trials(20)[0], drifted(trials(10, seed=1)[0])
    R = mean_covariance(X)
    S = (10 * mean_covariance(later) + prior * R) / (10 + prior)
    model = DataSpaceAdaptation(prior).fit(X).partial_fit(later)
    assert_close(model.transform(later), equation_18(R, S) @ later)
    assert_close(model.new_session().transform(later), later)


@pytest.mark.parametrize(
    "view", [np.eye(8) - 1 / 8, np.diag([1e-8] * 4 + [1] * 4), np.diag([0] + [1] * 7)]
)
def test_data_space_adaptation_restores_the_mean_at_any_rank_and_scale(view):
    X, later = view @ trials(20)[0], view @ drifted(trials(10, seed=1)[0])
    aligned = DataSpaceAdaptation().fit(X).partial_fit(later).transform(later)
    undo = np.linalg.pinv(view)
    assert_close(mean_covariance(undo @ aligned), mean_covariance(undo @ X), 1e-8)


def test_a_filter_bank_aligns_each_band():
    (X, y), later = trials(20), drifted(trials(10, seed=1)[0])
    bands = [(8, 14), (14, 26)]
    C, new = (literal.covariances(literal.filter_bank(part, SFREQ, bands)) for part in (X, later))
    maps = np.array(list(map(equation_18, C.mean(axis=1), new.mean(axis=1))))[:, None]
    bank = FilterBankCSP(SFREQ, bands, n_best=None, align=DataSpaceAdaptation()).fit(X, y)
    expected = band_features(C, y, maps @ new @ maps.swapaxes(2, 3))
    assert_close(bank.partial_fit(later).transform(later), expected, 1e-8)
    assert_close(bank.new_session().transform(later), band_features(C, y, new), 1e-8)


def test_data_space_adaptation_starts_from_trials_of_two_lengths():
    X = trials(20)[0]
    model = DataSpaceAdaptation().partial_fit(X).partial_fit(X[..., :200])
    assert_close(model.references_[0], (mean_covariance(X) + mean_covariance(X[..., :200])) / 2)
