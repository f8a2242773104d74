"""CSP against MNE's and pyRiemann's."""

import inspect

import mne
import numpy as np
import pytest
from battery import assert_close, epochs, trials
from mudrift import CSP, BandPass
from pyriemann.spatialfilters import CSP as RiemannCSP
from scipy.linalg import eigh
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

mne.set_log_level("error")

OPTIONS = [
    {},
    {"reg": 0.1},
    {"reg": "ledoit_wolf"},
    {"reg": "oas"},
    {"cov_est": "epoch"},
    {"cov_est": "epoch", "reg": "ledoit_wolf"},
    {"cov_est": "epoch", "reg": 0.2},
    {"norm_trace": True, "log": False},
    {"component_order": "alternate", "n_components": 5, "restr_type": "whitening"},
]


def test_has_mnes_parameters_and_defaults():
    ours = list(inspect.signature(CSP).parameters.values())
    theirs = inspect.signature(mne.decoding.CSP).parameters.values()
    assert [(p.name, p.default) for p in ours[: len(theirs)]] == [
        (p.name, p.default) for p in theirs
    ]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_matches_mne(options):
    X, y = trials(25)
    ours, theirs = (csp(**options).fit(X, y) for csp in (CSP, mne.decoding.CSP))
    features = theirs.transform(X)
    assert_close(ours.transform(X), features)
    signs = np.sign(np.sum(ours.filters_ * theirs.filters_, axis=1, keepdims=True))
    for name in ("filters_", "patterns_"):
        assert_close(getattr(ours, name) * signs, getattr(theirs, name), 1e-8)
    for name in ("mean_", "std_", "evals_", "sorter_", "classes_"):
        assert_close(getattr(ours, name), getattr(theirs, name))
    back = ours.inverse_transform(features) * signs[: ours.n_components_, 0]
    assert_close(back, theirs.inverse_transform(features), 1e-8)


@pytest.mark.parametrize("reg", [None, 0.1, "ledoit_wolf", "oas"])
def test_matches_mne_in_a_lower_rank(reg):
    X, y = trials(25)
    X -= X.mean(axis=1, keepdims=True)
    theirs = mne.decoding.CSP(reg=reg, rank={"eeg": 7}).fit_transform(X, y)
    # In a lower rank, MNE chooses a rule's weight with one component counted twice.
    assert_close(CSP(reg=reg).fit_transform(X, y), theirs, 5e-3 if isinstance(reg, str) else 1e-9)
    assert CSP(reg=reg, rank={"eeg": 5}).fit(X, y).filters_.shape == (5, 8)
    assert len(CSP(reg=reg, rank="full").fit(X, y).filters_) == (7 if reg is None else 8)


def test_csp_space_matches_mne():
    X, y = trials(20, n_times=99)
    ours, theirs = (c(6, transform_into="csp_space").fit(X, y) for c in (CSP, mne.decoding.CSP))
    assert_close(np.abs(ours.transform(X)), np.abs(theirs.transform(X)))


@pytest.mark.parametrize("name", ["bciciv2b/B01", "bciciv2b/B04", "eegmmidb/S002", "eegmmidb/S007"])
@pytest.mark.parametrize("filtered", [True, False])
def test_matches_mne_on_real_recordings(recording, name, filtered):
    data = recording(name)
    X, y = data["X"].astype(float), data["y"]
    if filtered:
        X = BandPass(float(data["sfreq"]), window=(0.5, 3.5), tmin=float(data["tmin"])).transform(X)
    ours, theirs = (csp().fit(X[::2], y[::2]).transform(X) for csp in (CSP, mne.decoding.CSP))
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-6)


def test_four_classes_on_real_covariances(recording):
    data = recording("bciciv2a_A09_covariances")
    C, y, first = data["C"], data["y"], data["session"] == data["session"][0]
    model = make_pipeline(CSP(8, covariance="precomputed"), LinearDiscriminantAnalysis())
    assert model.fit(C[first], y[first]).score(C[~first], y[~first]) >= 0.75


def test_more_classes_agree_with_pyriemann():
    X, y = trials(n_classes=3)
    C = X @ X.mT / X.shape[2]
    ours = CSP(3, covariance="precomputed").fit_transform(C, y)
    assert_close(ours, RiemannCSP(3).fit_transform(C, y), 5e-3)


@pytest.mark.parametrize("options", [{}, {"reg": "ledoit_wolf"}, {"cov_est": "epoch"}], ids=str)
def test_partial_fit_equals_fit_on_everything(options):
    X, y = trials(30)
    stepwise = CSP(**options).fit(X[:10], y[:10]).partial_fit(X[10:], y[10:])
    assert_close(stepwise.transform(X), CSP(**options).fit(X, y).transform(X))


def test_forgetting_weighs_each_class_exponentially():
    X, y = trials(30)
    C = X @ X.mT
    csp = CSP(forgetting=0.2, covariance="precomputed").partial_fit(C, y, classes=[0, 1])
    means = [np.average(C[y == k], axis=0, weights=0.8 ** np.arange(15)[::-1]) for k in (0, 1)]
    assert_close(np.sort(csp.evals_), eigh(means[0], sum(means))[0])


def test_a_large_fit_reads_its_input_again_to_the_same_result(monkeypatch):
    X, y = trials(20, n_times=20)
    kept = CSP().fit_transform(X, y)
    monkeypatch.setattr("mudrift.spatial._csp._SMALL_BYTES", 0)
    assert_close(CSP().fit_transform(X, y), kept)


@pytest.mark.parametrize(
    "options",
    [
        {"reg": "shrunk"},
        {"cov_method_params": {"shrinkage": {}}},
        {"reg": 0.1, "info": epochs(trials(2)[0], types=["eeg", "mag"] * 4).info},
    ],
    ids=["reg", "cov_method_params", "info"],
)
def test_unsupported_options_say_so(options):
    with pytest.raises(ValueError, match="not supported"):
        CSP(**options).fit(*trials(10))
