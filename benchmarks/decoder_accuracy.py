"""AdaptiveDecoder beside MNE and pyRiemann on the five tasks, and on awkward streams."""

import copy
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import mne
import mudrift as md
import numpy as np
import peers
from mudrift.evaluation import replay
from sklearn.linear_model import LogisticRegression
from tasks import TASKS, WINDOW, Recording, Split, accuracy, filter_count, over_subjects
from timing import print_table


def default(first: Recording) -> Any:
    return md.AdaptiveDecoder().fit(first.trials, first.y, sessions=first.session)


def scores(split: Split) -> dict[str, float]:
    first = split.calibration
    timing, data = (first.sfreq, first.tmin), (first.X, first.y)
    front = md.BandPass(first.sfreq, window=WINDOW, tmin=first.tmin), md.Recenter()
    chain = md.make_adaptive_pipeline(*front, md.TangentSpace(), LogisticRegression(max_iter=1000))
    models = {
        "MNE: CSP + LDA": peers.csp_lda(*timing, filter_count(first)).fit(*data),
        "pyRiemann: tangent space + logistic": peers.tangent_logistic(*timing).fit(*data),
        "… with `Whitening.partial_fit`": peers.RunningWhitening(*timing).fit(*data, first.session),
        "`Recenter` + `TangentSpace` + logistic": chain.fit(*data, sessions=first.session),
        "`AdaptiveDecoder`": default(first),
        "… without channel names or sessions": md.AdaptiveDecoder(*timing).fit(*data),
    }
    found = {name: accuracy(copy.deepcopy(model), split) for name, model in models.items()}
    fixed = [models["`AdaptiveDecoder`"].predict(test.X) == test.y for test in split.tests]
    return found | {
        "… not adapting": 100 * np.mean(fixed),
        "… with each label after its trial": accuracy(default(first), split, labels=True),
    }


def mostly_one_class(test: Recording) -> Iterator[Recording]:
    for rare in np.unique(test.y):
        yield test.take((test.y != rare) | (np.cumsum(test.y == rare) % 4 == 0))


def with_artefacts(test: Recording) -> Iterator[Recording]:
    """One trial in 20 has one channel far too large: enough to be warned of, or not quite."""
    for size in (8, 1000):
        damaged = test.take(np.arange(len(test)))
        damaged.X[3::20, test.ch_names.index("C3")] *= size
        yield damaged


def balanced(model: Any, split: Split, damage: Callable[..., Iterator[Recording]]) -> Any:
    """Balanced accuracy when adapting, and when not."""
    streams = [stream for test in split.tests for stream in damage(test)]
    runs = [[replay(model, s.X, s.y, adapt=adapt) for adapt in (True, False)] for s in streams]
    return 100 * np.mean([[run.balanced_accuracy for run in pair] for pair in runs], axis=0)


def stress(split: Split) -> dict[str, float]:
    model, found = default(split.calibration), {}
    for name, damage in (("80% one class", mostly_one_class), ("5% artefacts", with_artefacts)):
        found[f"{name}, adapting"], found[f"{name}, not adapting"] = balanced(model, split, damage)
    return found


def quietly(measure: Callable[[Split], dict[str, float]], task: str, subject: str) -> Any:
    warnings.simplefilter("ignore", md.DataQualityWarning)
    mne.set_log_level("error")
    return measure(TASKS[task].split(subject))


def report(title: str, measure: Callable[[Split], dict[str, float]]) -> None:
    tasks = [over_subjects(partial(quietly, measure), task) for task in TASKS]
    rows = []
    for name in tasks[0][0]:
        means = [np.mean([subject[name] for subject in task]) for task in tasks]
        rows.append([name, *(f"{mean:.1f}" for mean in means), f"{np.mean(means):.2f}"])
    print_table([title, *TASKS, "mean"], rows)


if __name__ == "__main__":
    report("accuracy, %", scores)
    report("balanced accuracy, %", stress)
