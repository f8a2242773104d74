"""RegularizedCSP against SciPy's eigen-solver, and the borrowing of other people's trials."""

import pickle

import literal_filter_bank as literal
import mne
import numpy as np
import pytest
import skops.io
from battery import CHANNELS, SFREQ, assert_close, epochs, output, trials
from mudrift import (
    FilterBankCSP,
    OtherSubjects,
    RegularizedBankEnsemble,
    RegularizedCSP,
    SparseGroupClassifier,
)
from scipy.sparse.csgraph import laplacian
from sklearn.base import clone, is_classifier
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

X, y = trials(30)
THEIR_X, THEIR_Y = trials(40, seed=1)
THEIR_X = THEIR_X * np.linspace(0.5, 2, 8)[:, None]
PEOPLE = np.repeat(["ann", "bo"], 20)
OTHERS = OtherSubjects(THEIR_X, THEIR_Y, PEOPLE)
C, THEIR_C = literal.covariances(X), literal.covariances(THEIR_X)
MEANS = literal.class_means(C, y)
PLACES = np.random.default_rng(0).standard_normal((8, 3))


def spatial(places, radius):
    return laplacian(np.exp(-((places[:, None] - places) ** 2).sum(axis=2) / (2 * radius**2)))


def weighted():
    means = [literal.class_means(THEIR_C[p == PEOPLE], THEIR_Y[p == PEOPLE]) for p in ("ann", "bo")]
    W = np.vstack([literal.csp(*pair) for pair in means])
    return np.diag(1 / np.abs(W / np.linalg.norm(W, axis=1, keepdims=True)).mean(axis=0))


def unit(P):
    return P / np.trace(P)


PENALTIES = {
    "none": ({"penalty": None}, 0),
    "tikhonov": ({}, 0.3 * np.eye(8) / 8),
    "weighted": ({"penalty": "weighted_tikhonov", "others": OTHERS}, 0.3 * unit(weighted())),
    "spatial": (
        {"penalty": "spatial", "positions": PLACES, "radius": 0.8},
        0.3 * unit(spatial(PLACES, 0.8)),
    ),
    "invariant": ({"penalty": "invariant", "recording": THEIR_X}, 0.3 * THEIR_C.mean(axis=0)),
    "naive": ({"penalty": "naive", "recording": THEIR_X}, 40 / 30 * THEIR_C.mean(axis=0)),
    "stationary": (
        {"penalty": "stationary"},
        0.3 * literal.penalty(C - np.array(MEANS)[y], "flip"),
    ),
    "equation 20": (
        {"penalty": "stationary", "recording": THEIR_X},
        0.3 * literal.penalty(THEIR_C - C.mean(axis=0), "flip"),
    ),
    "matrix": ({"penalty": 1e-12 * THEIR_C[0]}, 0.3 * THEIR_C[0]),
    "diagonal": ({"penalty": list(range(8))}, 0.3 * unit(np.diag(range(8)))),
}


@pytest.mark.parametrize("name", PENALTIES)
def test_each_penalty_matches_its_formula(name):
    arguments, P = PENALTIES[name]
    expected = literal.features(literal.csp(*MEANS, P), C)
    assert_close(RegularizedCSP(alpha=0.3, **arguments).fit_transform(X * 1e-6, y), expected)


@pytest.mark.parametrize("name", [name for name in PENALTIES if name != "naive"])
def test_without_weight_a_penalty_leaves_plain_csp(name):
    features = RegularizedCSP(alpha=0, **PENALTIES[name][0]).fit_transform(X, y)
    assert_close(features, literal.features(literal.csp(*MEANS), C))


@pytest.mark.parametrize("name", PENALTIES)
def test_each_penalty_works_under_an_average_reference(name):
    model = RegularizedCSP(8, gamma=0.1, **PENALTIES[name][0])
    features = model.fit_transform(X - X.mean(axis=1, keepdims=True), y)
    assert model.n_components_ == 6
    assert features.min() > -5  # No filter lies in the null space.


@pytest.mark.parametrize(("beta", "gamma"), [(0.4, 0), (0, 0.2), (0.4, 0.2), (1, 0)])
def test_composite_and_shrunk_covariances(beta, gamma):
    def mean(label):
        own, theirs = C[y == label], THEIR_C[label == THEIR_Y]
        total = (1 - beta) * own.sum(axis=0) + beta * theirs.sum(axis=0)
        omega = total / ((1 - beta) * len(own) + beta * len(theirs))
        return (1 - gamma) * omega + gamma * np.trace(omega) / 8 * np.eye(8)

    model = RegularizedCSP(penalty=None, beta=beta, gamma=gamma, others=OTHERS)
    model.fit(X[:10], y[:10]).partial_fit(X[10:], y[10:])
    assert_close(model.transform(X), literal.features(literal.csp(mean(0), mean(1)), C))


def test_positions_come_from_a_montage_by_name():
    montage = mne.channels.make_standard_montage("biosemi64")
    places = np.array([montage.get_positions()["ch_pos"][name] for name in CHANNELS])
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    P = unit(spatial(places, np.median(np.sort(distances, axis=1)[:, 1])))
    named = epochs(X).set_montage(montage)
    lower = [name.lower() for name in CHANNELS]
    for data, arguments in [
        (named, {"positions": montage}),
        (named, {"positions": named.info}),
        (X, {"positions": montage, "ch_names": lower}),
    ]:
        model = clone(RegularizedCSP(penalty="spatial", alpha=1, **arguments)).fit(data, y)
        assert_close(model.penalties_[0], P, 1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"penalty": "spatial"}, "needs the parameter positions"),
        ({"penalty": "invariant"}, "needs the parameter recording"),
        ({"penalty": "weighted_tikhonov"}, "needs the parameter others"),
        ({"penalty": {"C3": 1}}, "penalty must be one of"),
        ({"penalty": "spatial", "positions": {"C3": (0, 0)}}, "give Epochs or pass ch_names"),
        ({"beta": 0.1}, "needs others"),
        ({"penalty": np.eye(7)}, r"\(8, 8\)"),
        ({"penalty": -np.eye(8)}, "positive semi-definite"),
        ({"penalty": np.tri(8)}, "symmetric"),
        ({"penalty": np.full(8, np.nan)}, "finite"),
        ({"penalty": "spatial", "positions": PLACES[:7]}, "each of the 8 channels"),
        ({"penalty": "spatial", "positions": PLACES, "radius": 1e-4}, "no electrode has"),
        ({"penalty": "spatial", "positions": 0 * PLACES}, "no electrode has"),
        ({"penalty": "spatial", "positions": epochs(X).info}, "no montage"),
        ({"penalty": "naive", "recording": X[:, :7]}, "recording: X has 7 channels"),
        ({"penalty": "naive", "recording": 0 * X}, "flat or zero"),
        ({"beta": 0.1, "others": OtherSubjects(X[:, :7], y)}, "others: X has 7 channels"),
        ({"beta": 0.1, "others": OtherSubjects(X, y + 1)}, r"subject 0 lacks.*\[1, 2\]"),
    ],
)
def test_bad_settings_are_explained(arguments, message):
    with pytest.raises(ValueError, match=message):
        RegularizedCSP(**arguments).fit(X, y)


BORROWERS = {
    "composite": lambda others: RegularizedCSP(beta=0.5, others=others),
    "bank": lambda others: FilterBankCSP(SFREQ, csp=RegularizedCSP(beta=0.5, others=others)),
    "ensemble": lambda others: RegularizedBankEnsemble(SFREQ, others=others, gammas=[0]),
    "sparse": lambda others: SparseGroupClassifier(others=others),
}


@pytest.mark.parametrize("name", BORROWERS)
def test_borrowed_trials_survive_cloning_and_saving(name):
    model = BORROWERS[name](OTHERS)
    expected = output(model.fit(X, y), X)
    saved = skops.io.dumps(model)
    loaded = skops.io.loads(saved, trusted=skops.io.get_untrusted_types(data=saved))
    for copy in (model, pickle.loads(pickle.dumps(model)), loaded):
        np.testing.assert_array_equal(output(copy, X), expected)
        np.testing.assert_array_equal(output(clone(copy).fit(X, y), X), expected)
    if not is_classifier(model):
        model = make_pipeline(model, LinearDiscriminantAnalysis())
    assert cross_val_score(model, X, y, cv=2, error_score="raise").mean() > 0.8


def test_borrowed_trials_are_private_shared_and_matched():
    data, labels = np.concatenate([THEIR_X[:, ::-1], X[:2], 0 * X[:1]]), [*THEIR_Y, 5, 5, 0]
    others = OtherSubjects(epochs(data, CHANNELS[::-1]), labels)
    data[:] = np.nan
    model = RegularizedCSP(beta=0.5, others=others)
    assert clone(model).others is others
    expected = RegularizedCSP(beta=0.5, others=OTHERS).fit_transform(X, y)
    assert_close(model.fit_transform(epochs(X), y), expected)
    with pytest.raises(ValueError, match="each of the 30 trials"):
        OtherSubjects(X, y, PEOPLE)
