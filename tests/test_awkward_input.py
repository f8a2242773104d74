"""Input that users really bring, over every estimator that it can reach."""

import copy
import warnings

import mne
import mudrift
import numpy as np
import pandas as pd
import pytest
from battery import (
    CHANNELS,
    SFREQ,
    assert_close,
    epochs,
    every_classifier,
    every_estimator,
    every_trial_estimator,
    label_modes,
    needs_labels,
    output,
    over,
    trials,
)
from mudrift import DataQualityWarning
from sklearn.base import is_classifier
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import get_tags

every_label_free_classifier = over(
    lambda case: is_classifier(case.make()) and not needs_labels(case.make())
)
any_channel_count = over(lambda case: not case.takes_features and "ch_names" not in case.arguments)
every_supervised = over(lambda case: get_tags(case.make()).target_tags.required)


def as_classifier(case):
    """The estimator, followed by whatever it takes to get labels."""
    estimator = case.make()
    if is_classifier(estimator):
        return estimator
    result = case.make().fit_transform(*trials(12))
    if result.ndim == 2:
        return make_pipeline(estimator, LinearDiscriminantAnalysis())
    form = "precomputed" if result.shape[1] == result.shape[2] else "empirical"
    return make_pipeline(estimator, mudrift.CSP(covariance=form), LinearDiscriminantAnalysis())


def decode(case, X, y):
    """Calibrate on 40 trials; predict the rest, adapting where the estimator can."""
    model = as_classifier(case).fit(X[:40], y[:40])
    if hasattr(model, "predict_and_adapt"):
        return model.predict_and_adapt(X[40:], label_modes(model, y[40:])[-1])
    return model.predict(X[40:])


def average_reference(X):
    return X - X.mean(axis=1, keepdims=True)


def without_components(X):
    removed = np.linalg.qr(np.random.default_rng(1).standard_normal((8, 2)))[0]
    return X - removed @ removed.T @ X


LOW_RANK = {
    "average reference": average_reference,
    "in float32": lambda X: average_reference(X.astype(np.float32)),
    "components removed": without_components,
    "interpolated": lambda X: np.concatenate([X[:, :7], X[:, :7].mean(1, keepdims=True)], axis=1),
    "duplicated": lambda X: X[:, [0, 1, 2, 3, 4, 5, 6, 2]],
    "all-zero channel": lambda X: X * (np.arange(8) != 7)[:, None],
}


@every_trial_estimator
@pytest.mark.parametrize("damage", LOW_RANK)
def test_works_in_the_true_rank(case, damage):
    X, y = trials()
    assert np.mean(decode(case, LOW_RANK[damage](X), y) == y[40:]) >= 0.85


@any_channel_count
def test_fewer_samples_than_channels(case):
    if "sfreq" in repr(case.make().get_params()):
        X, y = trials(8, n_channels=140, n_times=130)
        settings = {"window": (0.3, 1.0)} if "window" in case.parameters else {}
    else:
        (X, y), settings = trials(8, n_channels=40, n_times=8), {}
    estimator = case.make(**settings).fit(X[:4], y[:4])
    for labels in label_modes(estimator, y[4:]):
        assert np.isfinite(output(estimator.partial_fit(X[4:], labels), X)).all()


@every_estimator
def test_two_trials_a_class(case):
    X, y = case.data()
    estimator = case.make().fit(X[:4], y[:4])
    for labels in label_modes(estimator, y[4:10]):
        assert np.isfinite(output(estimator.partial_fit(X[4:10], labels), X)).all()


@every_trial_estimator
@pytest.mark.parametrize("level", [0.0, 3.7])
def test_a_channel_goes_flat_and_returns(case, level):
    X, y = trials(80)
    estimator = case.make().fit(epochs(X[:40]), y[:40])
    X[40:60, 3] = level
    with pytest.warns(DataQualityWarning, match=r"Cz\) is flat"):
        estimator.partial_fit(X[40:60], label_modes(estimator, y[40:60])[-1])
    with pytest.warns(DataQualityWarning, match="Cz"):
        assert np.isfinite(output(estimator, X[40:60])).all()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert np.isfinite(output(estimator, X[60:])).all()
    if is_classifier(estimator):
        assert estimator.score(X[60:], y[60:]) >= 0.85


@any_channel_count
@pytest.mark.parametrize("n_channels", [3, 8])
def test_units_do_not_matter(case, n_channels):
    X, y = trials(n_channels=n_channels)
    X[40:] = 0.5 * (X[40:] + X[40:][::-1])  # Doubtful trials, which any change would flip.
    expected = decode(case, X, y)
    for scale in (1e-6, 1e-13, 1e4):
        np.testing.assert_array_equal(decode(case, X * scale, y), expected)


@any_channel_count
def test_channel_order_does_not_matter(case):
    X, y = trials()
    X[40:] = 0.6 * X[40:] + 0.4 * X[40:][::-1]  # Doubtful trials.
    shuffled = X[:, np.random.default_rng(0).permutation(8)]
    np.testing.assert_array_equal(decode(case, shuffled, y), decode(case, X, y))


@over(lambda case: not case.takes_features and not case.arguments)
def test_306_channels_in_tesla(case):
    X, y = trials(6, n_channels=306)
    results = [output(case.make().fit(X[:4] * s, y[:4]), X[4:] * s) for s in (1.0, 2.0**-43)]
    assert np.isfinite(results).all()
    if is_classifier(case.make()):
        assert_close(*results, 1e-3)


@over(lambda case: not case.takes_features and "reg" not in case.arguments)
def test_small_sensors_are_not_lost(case):
    X, y = trials()
    X[:, 1:7] *= 1e-8  # These hold the class information.
    X[:, [0, 7]] = trials(seed=3)[0][:, [0, 7]]
    if case.cls is mudrift.CommonAverageReference:
        X *= np.array([1e-8, *[1] * 6, 1e-8])[:, None]  # An average over types has no meaning.
    assert np.mean(decode(case, X, y) == y[40:]) >= 0.85


@every_trial_estimator
def test_other_units_change_nothing_or_warn(case):
    X, y = trials()
    estimator = case.make().fit(X[:40] * 1e-6, y[:40])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = output(estimator, X[40:])
    if not any("units" in str(warning.message) for warning in caught):
        assert_close(result, output(estimator, X[40:] * 1e-6), 1e-3)


def memory_mapped(X, folder):
    np.save(folder / "X.npy", X)
    return np.load(folder / "X.npy", mmap_mode="r")


def unaligned(X):
    return np.frombuffer(b"\0" + X.tobytes(), X.dtype, offset=1).reshape(X.shape)


@every_estimator
def test_any_dtype_and_layout(case, tmp_path):
    X, y = case.data()
    X = np.round(X * (8 if case.takes_features else 1000))
    expected = output(case.make().fit(X, y), X)
    forms = [
        X.astype(np.float32),
        X.astype(np.int16),
        X.astype(">f8"),
        np.asfortranarray(X),
        np.repeat(X, 2, axis=-1)[..., ::2],
        X[..., ::-1].copy()[..., ::-1],
        memory_mapped(X, tmp_path),
        unaligned(X),
    ]
    for form in forms:
        form.flags.writeable = False
        assert_close(output(case.make().fit(form, y), form), expected)
        np.testing.assert_array_equal(form, X)
    assert_close(output(case.make().fit(X, y), X[:3].tolist()), expected[:3], 1e-6)


@every_trial_estimator
def test_a_large_offset(case):
    X, y = trials()
    offsets = np.random.default_rng(0).uniform(-1e5, 1e5, (8, 1))
    np.testing.assert_array_equal(decode(case, X + offsets, y), decode(case, X, y))


def lazy_epochs(X):
    """Epochs that are not loaded, with stim, EOG and bad channels among the good ones."""
    n_trials, _, n_times = X.shape
    extra = np.random.default_rng(0).standard_normal((3, n_trials * n_times)) * 1e3
    names, types = ["STI", "EOG", "T7", *CHANNELS], ["stim", "eog", *["eeg"] * 9]
    raw = mne.io.RawArray(np.vstack([extra, *[np.hstack(X)]]), mne.create_info(names, SFREQ, types))
    raw.info["bads"] = ["T7"]
    events = np.array([[trial * n_times, 0, 1] for trial in range(n_trials)])
    return mne.Epochs(raw, events, tmin=0, tmax=(n_times - 1) / SFREQ, baseline=None)


@every_trial_estimator
def test_epochs_give_their_good_data_channels(case):
    X, y = trials(20)
    expected = output(case.make().fit(epochs(X), y), X)
    for form in (lazy_epochs(X), lazy_epochs(X).load_data(), [epochs(X[:7]), lazy_epochs(X[7:])]):
        assert_close(output(case.make().fit(form, y), form), expected)


@every_trial_estimator
def test_epochs_in_cross_validation(case):
    X, y = trials(32)
    scores = cross_val_score(as_classifier(case), epochs(X), y, cv=2, error_score="raise")
    assert scores.mean() > 0.75


@every_trial_estimator
def test_channels_are_matched_by_name(case):
    X, y = trials(20)
    estimator = case.make().fit(epochs(X), y)
    respelt = ["Fc3.", "fc4", "C3..", "EEG-Cz", "EEG C4", "cp3", "CPZ", "CP4"]
    assert_close(output(estimator, epochs(X[:, ::-1], respelt[::-1])), output(estimator, X))
    with pytest.raises(ValueError, match=r"lacks.*'C4'"):
        output(estimator, epochs(X).drop_channels("C4"))
    with pytest.raises(ValueError, match="sampling rate is 160"):
        output(estimator, epochs(X, sfreq=160.0))


@every_classifier
def test_labels_come_back_as_given(case):
    X, y = case.data()
    expected = case.make().fit(X[:40], y[:40]).predict_and_adapt(X[40:], y[40:])
    forms = [(["left", "right"], list), ([False, True], np.array), ([769, 770], pd.Series)]
    for names, container in [*forms, (["a", "b"], pd.Series), (["a", "b"], pd.Categorical)]:
        first, rest = (container([names[k] for k in part]) for part in (y[:40], y[40:]))
        predicted = case.make().fit(X[:40], first).predict_and_adapt(X[40:], rest).tolist()
        assert predicted == [names[k] for k in expected]
        assert type(predicted[0]) is type(names[0])


@over(lambda case: "n_components" in case.parameters)
def test_set_params_then_fit(case):
    estimator, X, y = case.fitted()
    assert estimator.set_params(n_components=2).fit(X, y).n_components_ == 2


@every_estimator
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_nan_is_located(case, value):
    estimator, X, y = case.fitted()
    X[(7, 4) if case.takes_features else (7, 4, 100)] = value
    for call in (estimator.fit, estimator.partial_fit, lambda X, _: output(estimator, X)):
        with pytest.raises(ValueError, match=r"trial 7, (channel|feature) 4"):
            call(X, y)


@every_trial_estimator
def test_an_empty_trial(case):
    calibrated, X, y = case.fitted()
    X[5] = 0
    with pytest.warns(DataQualityWarning, match="trial 5"):
        assert np.isfinite(output(calibrated, X)).all()
    rest = np.delete(X, 5, axis=0)
    for labels in label_modes(calibrated, y):
        with pytest.warns(DataQualityWarning, match="trial 5"):
            with_it = copy.deepcopy(calibrated).partial_fit(X, labels)
        others = None if labels is None else np.delete(labels, 5)
        without = copy.deepcopy(calibrated).partial_fit(rest, others)
        assert_close(output(with_it, rest), output(without, rest))
    with pytest.warns(DataQualityWarning, match="trial 5"):
        with_it = case.make().fit(X, y)
    assert_close(output(with_it, rest), output(case.make().fit(rest, np.delete(y, 5)), rest), 1e-3)


@over(lambda case: not case.takes_features and not needs_labels(case.make()))
@pytest.mark.filterwarnings("ignore::mudrift.DataQualityWarning")
def test_one_gross_artefact_does_not_wreck_adaptation(case):
    calibrated, X, _ = case.fitted()
    clean = copy.deepcopy(calibrated).partial_fit(np.delete(X, 5, axis=0))
    damaged = X.copy()
    damaged[5, 2] *= 1000
    assert_close(output(calibrated.partial_fit(damaged), X), output(clean, X), 0.1)


@every_label_free_classifier
def test_a_long_run_of_one_class(case):
    estimator, X, y = case.fitted()
    run, labels = case.data(120, seed=4)
    assert np.mean(estimator.predict_and_adapt(run[labels == 0]) == 0) >= 0.8
    assert estimator.score(X, y) >= 0.8


@every_trial_estimator
def test_wrong_shapes_are_explained(case):
    estimator, X, y = case.fitted()
    with pytest.raises(ValueError, match=r"\(8, 384\).*X\[None\]"):
        output(estimator, X[0])
    with pytest.raises(ValueError, match=r"7 channels.*8"):
        output(estimator, X[:, :7])
    with pytest.raises(ValueError, match="empty"):
        output(estimator, X[:0])
    with pytest.raises(ValueError, match="axis order"):
        estimator.fit(np.broadcast_to(np.int16(1), (20, 10**9, 8)), y)


@every_supervised
def test_wrong_labels_are_explained(case):
    estimator, X, y = case.fitted()
    with pytest.raises(ValueError, match="one class"):
        estimator.fit(X, np.zeros_like(y))
    with pytest.raises(ValueError, match=r"unknown label 7.*\[0, 1\]"):
        estimator.partial_fit(X, np.where(y, 7, 0))
    with pytest.raises(ValueError, match=r"20 trials.*19"):
        estimator.partial_fit(X, y[1:])


@over(lambda case: "sfreq" in case.parameters)
def test_wrong_timing_is_explained(case):
    X, y = trials()
    with pytest.raises(ValueError, match=r"Nyquist|sampling rate"):
        case.make(sfreq=20.0).fit(X, y)
    with pytest.raises(ValueError, match="sfreq"):
        case.make(sfreq=None).fit(X, y)
    if "window" in case.parameters:
        with pytest.raises(ValueError, match=r"window.*epoch"):
            case.make(window=(1, 9)).fit(X, y)
