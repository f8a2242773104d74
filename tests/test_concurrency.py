"""Threads, processes, instruction sets and Ctrl-C."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import numpy as np
import pytest
from battery import CASES, assert_close, every_estimator, output, trials
from mudrift import CSP, AdaptiveCSPClassifier, BandPass, LinearSVM


def every_result():
    """What each estimator gives on data that is large enough to be shared between threads."""
    X, y = trials(48, n_channels=14)
    results = {}
    for case in CASES:
        data = np.log(X.var(axis=2)) if case.takes_features else X
        data = data[:, :8] if "ch_names" in case.arguments else data
        estimator = case.make().fit(data[:40], y[:40]).partial_fit(data[40:], y[40:])
        results[case.name] = output(estimator, data[::2])
    return results


def in_a_new_process(**environment):
    code = "from test_concurrency import *; pickle.dump(every_result(), sys.stdout.buffer)"
    path = os.pathsep.join([str(Path(__file__).parent), os.environ.get("PYTHONPATH", "")])
    environment = {**os.environ, "PYTHONPATH": path, **environment}
    command = [sys.executable, "-c", code]
    return pickle.loads(subprocess.check_output(command, env=environment, timeout=300))


@pytest.fixture(scope="module")
def on_one_thread():
    return in_a_new_process(RAYON_NUM_THREADS="1")


def test_results_are_identical_on_one_and_two_threads(on_one_thread):
    for name, result in in_a_new_process(RAYON_NUM_THREADS="2").items():
        np.testing.assert_array_equal(result, on_one_thread[name], err_msg=name)


def test_the_portable_path_agrees_with_simd(on_one_thread):
    for name, result in in_a_new_process(MUDRIFT_SIMD="off").items():
        # An SVM stops within its tolerance, along a path that rounding can change.
        assert_close(result, on_one_thread[name], 1e-2 if result.ndim == 1 else 1e-7)


def features():
    return CSP().fit_transform(*trials(100, n_channels=20))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_after_a_parallel_call():
    expected = features()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply(CSP().fit_transform, trials(100, 2, 20)), expected)


def test_joblib_workers():
    X, y = trials(100, n_channels=20)
    for result in joblib.Parallel(2)(joblib.delayed(CSP().fit_transform)(X, y) for _ in range(2)):
        np.testing.assert_array_equal(result, features())


@every_estimator
def test_two_threads_on_one_estimator_lose_no_update(case):
    shared, X, y = case.fitted()
    serial = pickle.loads(pickle.dumps(shared))

    def learn_and_read(_):
        return output(shared.partial_fit(X[:2], y[:2]), X[:2])

    with ThreadPoolExecutor(2) as pool:
        assert np.isfinite(list(pool.map(learn_and_read, range(8)))).all()
    for _ in range(8):
        serial.partial_fit(X[:2], y[:2])
    np.testing.assert_array_equal(output(shared, X), output(serial, X))


def endless(X, repeats):
    """One trial, many times over, in no memory."""
    return np.broadcast_to(X[:1], (repeats, *X.shape[1:]))


def long_calls():
    """Calls that would each take minutes."""
    X, y = trials(n_channels=40, n_times=2000)
    noise = np.random.default_rng(0).standard_normal((30_000, 60))
    labels = np.arange(1_000_000) % 2
    C = (X @ X.mT)[:, :8, :8]
    decoder = AdaptiveCSPClassifier(covariance="precomputed", max_trials=10**6).fit(C, y)
    return {
        "fit": (CSP().fit(X, y), "fit", endless(X, 400_000), labels[:400_000], X),
        "filter": (BandPass(250).fit(X), "fit", endless(X, 1_000_000), None, X[:2]),
        "solver": (LinearSVM(1e3).fit(noise[:9], labels[:9]), "fit", noise, labels[:30_000], noise),
        "replay": (decoder, "predict_and_adapt", endless(C, 100_000), labels[:100_000], C),
    }


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
@pytest.mark.parametrize("name", ["fit", "filter", "solver", "replay"])
def test_ctrl_c_stops_a_long_call_and_changes_nothing(name):
    estimator, method, X, y, probe = long_calls()[name]
    before = output(estimator, probe)

    def press(number, frame):
        raise KeyboardInterrupt

    previous = signal.signal(signal.SIGALRM, press)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.7)
        with pytest.raises(KeyboardInterrupt):
            getattr(estimator, method)(X, y)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    np.testing.assert_array_equal(output(estimator, probe), before)
