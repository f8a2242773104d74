"""Dense caps, which have a covariance kernel of their own, and float32 on them."""

import numpy as np
import pytest
from battery import assert_close
from mudrift import CSP, Covariances, Recenter
from scipy.linalg import eigvalsh
from sklearn.covariance import ledoit_wolf


def mixed(n_channels=64, n_times=500, n_trials=6, weakest=0.1):
    """Sources whose amplitudes fall from one to ``weakest``, mixed by a rotation."""
    rng = np.random.default_rng(0)
    rotation = np.linalg.qr(rng.standard_normal((n_channels, n_channels)))[0]
    sources = rng.standard_normal((n_trials, n_channels, n_times))
    return rotation * np.geomspace(1, weakest, n_channels) @ sources


def exact(X):
    return np.array([np.cov(trial, bias=True) for trial in X.astype(np.float64)])


def worst_direction(found, expected):
    """The largest relative error in the variance behind any spatial filter."""
    return max(np.abs(eigvalsh(a, b) - 1).max() for a, b in zip(found, expected, strict=True))


def without_components(X):
    removed = np.linalg.qr(np.random.default_rng(1).standard_normal((X.shape[1], 3)))[0]
    return X - removed @ removed.T @ X


@pytest.mark.parametrize("shape", [(33, 34), (47, 193), (64, 7), (118, 300), (306, 1001)])
def test_dense_caps_match_numpy_in_any_layout(shape):
    X = mixed(*shape, n_trials=2) + 1e3
    for dtype, tolerance in [(np.float64, 1e-13), (np.float32, 3e-6)]:
        data = X.astype(dtype)
        found = Covariances().transform(data)
        assert_close(found, exact(data), tolerance)
        np.testing.assert_array_equal(found, found.mT)
        for form in (np.asfortranarray(data), data[:, ::-1].copy()[:, ::-1]):
            np.testing.assert_array_equal(Covariances().transform(form), found)


@pytest.mark.parametrize("scale", [1.0, 1e-6, 1e-13])
@pytest.mark.parametrize("offset", [0.0, 1e4])
def test_single_precision_is_used_in_any_unit_and_under_an_offset(scale, offset):
    X = (scale * (mixed(n_times=5000, n_trials=2) + offset)).astype(np.float32)
    assert 1e-9 < worst_direction(Covariances().transform(X), exact(X)) < 1e-3


@pytest.mark.parametrize("scale", [1e-25, 1e-19, 1e19, 1e30])
def test_squares_that_float32_cannot_hold_are_taken_in_double(scale):
    X = (scale * mixed()).astype(np.float32)
    assert_close(Covariances().transform(X), exact(X), 1e-13)


@pytest.mark.parametrize("weakest", np.geomspace(3e-2, 1e-4, 12))
def test_no_direction_is_wrong_by_one_percent(weakest):
    X = mixed(118, 300, weakest=weakest).astype(np.float32)
    assert worst_direction(Covariances().transform(X), exact(X)) < 0.01


@pytest.mark.parametrize(
    ("damage", "rank"),
    [
        (lambda X: X - X.mean(axis=1, keepdims=True), 63),
        (without_components, 61),
        (lambda X: (Z := without_components(X)) - Z.mean(axis=1, keepdims=True), 61),
        (lambda X: (Z := X[:, [*range(63), 5]]) - Z.mean(axis=1, keepdims=True), 62),
        (lambda X: X[:, [*range(63), 5]], 63),
        (lambda X: X * (np.arange(64) != 7)[:, None], 63),
    ],
)
@pytest.mark.filterwarnings("ignore::mudrift.DataQualityWarning")
def test_the_rank_is_found_also_from_precomputed_covariances(damage, rank):
    X, y = damage(mixed()).astype(np.float32), [0, 1] * 3
    C = Covariances().transform(X)
    assert len(CSP().fit(X, y).filters_) == rank
    assert len(CSP(covariance="precomputed").fit(C, y).filters_) == rank
    assert Recenter().fit_transform(X).shape == (6, rank, rank)


@pytest.mark.parametrize("gains", [1.0, 1e-6, np.geomspace(1, 1e-3, 64)[:, None]])
@pytest.mark.parametrize("offset", [0.0, 3.0])
def test_an_average_reference_is_taken_in_single_precision_and_stays_exact(gains, offset):
    X = gains * (mixed() + offset * np.cos(np.arange(64))[:, None])
    # Each channel gives up a share by its own size, so that small ones stay small.
    shares = np.broadcast_to(gains, (64, 1)) ** 2
    X = (X - shares / shares.sum() * X.sum(axis=1, keepdims=True)).astype(np.float32)
    found, expected = Covariances().transform(X), exact(X)
    assert 1e-9 < worst_direction(found[:, 1:, 1:], expected[:, 1:, 1:]) < 1e-3
    assert np.abs(found.sum(axis=1)).max() < 1e-13 * found.max()
    features = [CSP().fit_transform(data, [0, 1] * 3) for data in (X, X.astype(np.float64))]
    assert_close(*features, 1e-4)


@pytest.mark.parametrize("start", [0, 1, 499])
def test_a_trace_of_a_common_signal_is_not_taken_for_an_average_reference(start):
    X = mixed()
    X -= X.mean(axis=1, keepdims=True)
    X[:, :, start:] += 1e-4 * np.cos(np.arange(start, 500))
    X = X.astype(np.float32)
    assert worst_direction(Covariances().transform(X), exact(X)) < 1e-4


def test_a_trial_does_not_depend_on_the_precision_of_its_neighbours():
    X = mixed()
    X[::2] = without_components(X[::2])
    X = X.astype(np.float32)
    alone = [Covariances().transform(trial[None])[0] for trial in X]
    np.testing.assert_array_equal(Covariances().transform(X), alone)


def test_csp_and_shrinkage_agree_with_double_precision():
    X, y = (mixed() + 0.1).astype(np.float32), [0, 1] * 3
    features = [CSP().fit_transform(data, y) for data in (X, X.astype(np.float64))]
    assert_close(*features, 1e-4)
    expected = ledoit_wolf(X[0].T.astype(np.float64))[0]
    assert_close(Covariances("ledoit_wolf").transform(X)[0], expected, 1e-5)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_sample_on_a_dense_cap_is_named(dtype, bad):
    X = mixed().astype(dtype)
    X[4, 50, 333] = bad
    with pytest.raises(ValueError, match=r"(?i)trial 4.*channel 50|channel 50.*trial 4"):
        Covariances().transform(X)
