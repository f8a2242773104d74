"""One trial, predicted and learnt, beside pyRiemann's chain; and the cost of labels."""

import itertools
from typing import Any

import mudrift as md
import numpy as np
import peers
from mudrift._utils.table import duration
from mudrift.datasets import Recording, make_drifting_imagery
from mudrift.evaluation import replay
from sklearn.linear_model import LogisticRegression
from tasks import WINDOW
from timing import median_times, print_machine, print_table, ratio

SIDES = ["7", "5", "3", "1", "z", "2", "4", "6", "8"]
GRID = ["Oz", *(row + side for row in ("AF", "F", "FC", "C", "CP", "P", "PO") for side in SIDES)]


def simulated(n_channels: int, sfreq: float, n_trials: int = 144) -> Recording:
    names = {} if n_channels == 22 else {"ch_names": GRID[:n_channels]}
    return make_drifting_imagery(n_trials, sfreq=sfreq, tmin=0, duration=4, **names)


def per_trial(n_channels: int, sfreq: float) -> list[str]:
    person = simulated(n_channels, sfreq)
    first, second = person.sessions(1), person.sessions(2)
    steps = md.BandPass(window=WINDOW), md.Recenter(), md.TangentSpace(), LogisticRegression()
    peer = peers.RunningWhitening(sfreq, 0).fit(first.X, first.y, first.session)
    models = [
        md.make_adaptive_pipeline(*steps).fit(first.trials, first.y),
        md.AdaptiveDecoder().fit(first.trials, first.y),
        md.AdaptiveDecoder(sfreq).fit(first.X, first.y),
    ]
    stream = itertools.cycle(second.X[:, None])

    def job(model: Any) -> Any:
        return lambda: model.predict_and_adapt(next(stream))

    *ours, theirs = median_times(*map(job, models), peers=[job(peer)], seconds=2.0, rounds=20)
    cells = (ratio(own, theirs) for own in ours)
    return [f"{n_channels} channels, {sfreq:g} Hz", duration(theirs), *cells]


def with_labels(n_trials: int) -> list[str]:
    """Calibrating, and then trials with their labels, some of which fit the members again."""
    person = simulated(22, 250, n_trials)
    first, second, model = person.sessions(1), person.sessions(2), md.AdaptiveDecoder()
    (fitting,) = median_times(lambda: model.fit(first.trials, first.y))
    seconds = replay(model, second.X[:100], second.y[:100], labels="all").seconds
    times = fitting, np.median(seconds), seconds.mean(), seconds.max()
    return [f"{n_trials} trials, 22 channels", *map(duration, times)]


if __name__ == "__main__":
    print_machine()
    print_table(
        ["one trial", "pyRiemann chain", "our chain", "`AdaptiveDecoder`", "… without names"],
        [per_trial(22, 250), per_trial(64, 160)],
    )
    print_table(
        ["calibration", "`fit`", "a labelled trial, median", "mean", "longest"],
        [with_labels(60), with_labels(288)],
    )
