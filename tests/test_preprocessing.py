"""Filters, references and covariances, against SciPy, NumPy and scikit-learn."""

import numpy as np
import pytest
from battery import assert_close, epochs
from mudrift import BandPass, CommonAverageReference, Covariances
from scipy import signal
from sklearn.covariance import ledoit_wolf, oas, shrunk_covariance

SHAPES = [(2, 1, 61), (3, 3, 200), (2, 9, 333), (40, 22, 1700)]


def noise(shape):
    rng = np.random.default_rng(0)
    return rng.standard_normal((shape[1],) * 2) @ rng.standard_normal(shape) + 3


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("order", [1, 2, 3, 4, 7])
def test_butterworth_matches_scipy(shape, order):
    X, sos = noise(shape), signal.butter(order, (8, 30), "bandpass", fs=250, output="sos")
    assert_close(BandPass(250, order=order).transform(X), signal.sosfiltfilt(sos, X), 1e-11)
    causal = BandPass(250, order=order, causal=True).transform(X)
    assert_close(causal, signal.sosfilt(sos, X - X[..., :1]), 1e-11)


def test_chebyshev_matches_scipy_and_passes_its_band():
    X, band = noise((2, 5, 400)), BandPass(250, (8, 12), design="cheby2")
    filtered = band.fit_transform(X)
    assert_close(filtered, signal.sosfiltfilt(band.coefficients_, X - X[..., :1]), 1e-10)
    gains = np.abs(signal.sosfreqz(band.coefficients_, [2, 8, 10, 12, 30], fs=250)[1])
    np.testing.assert_allclose(gains[1:4], [0.5**0.5, 1, 0.5**0.5], atol=1e-3)
    assert gains[[0, 4]].max() <= 0.0101


@pytest.mark.parametrize("n_times", [100, 403])
def test_fir_matches_numpy(n_times):
    X, taps = noise((2, 5, n_times)), signal.firwin(125, (8, 30), pass_zero=False, fs=250)
    start = X - X[..., :1]
    causal = BandPass(250, design="fir", causal=True).transform(X)
    assert_close(causal, signal.lfilter(taps, 1, start))
    padded = np.pad(start, [(0, 0), (0, 0), (62, 62)], "reflect", reflect_type="odd")
    assert_close(
        BandPass(250, design="fir").transform(X), signal.lfilter(taps, 1, padded)[..., 124:]
    )


@pytest.mark.parametrize("design", ["butter", "fir"])
@pytest.mark.parametrize("causal", [False, True])
def test_the_window_counts_from_the_cue(design, causal):
    X, settings = noise((2, 8, 400)), {"design": design, "causal": causal}
    expected = BandPass(100, **settings).transform(X)[..., 150:300]
    assert_close(BandPass(100, window=(0.5, 2), tmin=-1, **settings).transform(X), expected)
    fitted = BandPass(window=(1.5, 3), **settings).fit(epochs(X, sfreq=100))
    assert_close(fitted.transform(X), expected)
    assert_close(
        fitted.set_params(window=(0.5, 2)).fit_transform(epochs(X, sfreq=100, tmin=-1)), expected
    )


@pytest.mark.parametrize("design", ["butter", "cheby2", "fir"])
@pytest.mark.parametrize("n_times", [2, 3, 20])
def test_trials_shorter_than_the_filter(design, n_times):
    assert np.isfinite(BandPass(250, design=design).transform(noise((2, 3, n_times)))).all()


def test_a_contradicted_sampling_rate_is_an_error():
    with pytest.raises(ValueError, match=r"128 Hz.*sfreq is 250"):
        BandPass(250).fit(epochs(noise((2, 8, 100))))


def test_common_average():
    X = noise((3, 7, 50))
    assert_close(CommonAverageReference().transform(X), X - X.mean(axis=1, keepdims=True), 1e-13)


@pytest.mark.parametrize("shape", [*SHAPES, (2, 40, 10)])
def test_covariances_match_scikit_learn(shape):
    X = noise(shape)[:3]
    empirical = np.array([np.atleast_2d(np.cov(x, bias=True)) for x in X])
    expected = {
        "empirical": empirical,
        "ledoit_wolf": [ledoit_wolf(x.T)[0] for x in X],
        "oas": [oas(x.T)[0] for x in X],
        0.3: [shrunk_covariance(c, 0.3) for c in empirical],
    }
    for method, matrices in expected.items():
        assert_close(Covariances(method).transform(X), np.array(matrices), 1e-12)
