"""The simulator has what it says that it has."""

import numpy as np
import pytest
from mudrift import Covariances
from mudrift.datasets import Recording, make_drifting_imagery
from scipy import signal


def test_a_seed_fixes_the_data():
    first, same, other = (make_drifting_imagery(4, random_state=seed).X for seed in (3, 3, 4))
    np.testing.assert_array_equal(first, same)
    assert not np.allclose(first, other, atol=0)


def test_rhythms_weaken_opposite_the_imagined_hand_after_the_cue():
    person = make_drifting_imagery(300, 1, tmin=-2, duration=5, effect=0.6, drift=0)

    def mu_ratio(channel, span):
        hertz, power = signal.welch(
            person.X[:, person.ch_names.index(channel), span], 128, "hann", 128
        )
        mu = power[:, (hertz >= 9) & (hertz <= 13)].sum(axis=1)
        return mu[person.y == "left"].mean() / mu[person.y == "right"].mean()

    assert mu_ratio("C4", slice(320, None)) < 0.8 < 1.25 < mu_ratio("C3", slice(320, None))
    assert mu_ratio("C4", slice(256)) == pytest.approx(1, abs=0.15)


def test_days_differ_only_with_drift():
    def change(drift):
        C = Covariances().transform(make_drifting_imagery(200, drift=drift).X)
        return np.linalg.norm(
            np.log(np.linalg.eigvals(np.linalg.solve(*C.reshape(2, 200, 22, 22).mean(1))))
        )

    assert change(1) > 3 * change(0)


def test_epochs_keep_everything():
    person = make_drifting_imagery(6, 1, n_classes=3)
    epochs = person.to_epochs()
    again = Recording(epochs, person.y)
    np.testing.assert_array_equal(again.X, person.X)
    np.testing.assert_array_equal(epochs["feet"].get_data(), person.X[person.y == "feet"])
    assert (again.sfreq, again.tmin, again.ch_names) == (128, -0.5, person.ch_names)
    assert epochs.get_montage() is not None


@pytest.mark.parametrize("bad", [{"ch_names": ["EOG"]}, {"n_classes": 5}, {"sfreq": 10}])
def test_bad_settings_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        make_drifting_imagery(**bad)
