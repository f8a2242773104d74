"""Song and Yoon's three protocols on 2b: sessions 1 to 3 train, and 4 and 5 test.

"Pooled" trains on all nine people, the tested one included, as the paper does. "Single source"
trains on each other person in turn. "Half" trains on the odd trials and on the even ones, and
averages.
"""

import copy
import functools
from typing import Any

import mudrift as md
import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from tasks import SUBJECTS, WINDOW, Recording, load, over_subjects
from timing import print_table

PEOPLE, BATCH = SUBJECTS["bciciv2b"], 30
PROTOCOLS = ("same subject", "pooled", "single source")
ADAPTIVE, RECLASSIFYING = md.AdaptiveCSPClassifier, md.ReclassifyingCSPClassifier
MODELS = {
    "CSP": RECLASSIFYING(2, learning_rate=0),
    "SIWEER": md.ImportanceWeightedCSPClassifier(2),
    "ACSP-Ia": ADAPTIVE(2, "variance"),
    "ACSP-Ib (NincACSP)": ADAPTIVE(2, "kl"),
    "ACSP-Ic": ADAPTIVE(2, "frobenius"),
    "ACCU-1 (IncACSP-I)": ADAPTIVE(2, "kl", "class"),
    "ACCU-2 (IncACSP-II)": ADAPTIVE(2, "kl", "weighted"),
    "ACSP-II": RECLASSIFYING(2, "fixed"),
    "ACSP-III": RECLASSIFYING(2, "kl"),
}


@functools.cache
def covariances(subject: str) -> Recording:
    person = load("bciciv2b", subject)
    C = md.Covariances().transform(md.BandPass(window=WINDOW).transform(person.trials))
    return Recording(C, person.y, person.session)


def block_accuracies(model: Any, test: Recording) -> NDArray[Any]:
    """In each quarter of a session, in %."""
    model = copy.deepcopy(model)
    if isinstance(model, md.ImportanceWeightedCSPClassifier):
        predicted = []
        for first in range(0, len(test), BATCH):
            predicted += list(model.predict(test.X[first : first + BATCH]))
            model.partial_fit(test.X[first : first + BATCH])
    else:
        predicted = model.predict_and_adapt(test.X)
    return 100 * (predicted == test.y).reshape(4, -1).mean(axis=1)


def subject_scores(_: str, subject: str) -> NDArray[Any]:
    """(protocols, whole and half, models, blocks), with this subject tested."""
    training = {name: covariances(name).sessions(1, 2, 3) for name in PEOPLE}
    tests = [covariances(subject).sessions(day) for day in (4, 5)]

    def scores(sets: list[Recording]) -> list[NDArray[Any]]:
        found = []
        for model in MODELS.values():
            model = clone(model).set_params(covariance="precomputed")
            runs = [block_accuracies(model.fit(s.X, s.y), test) for s in sets for test in tests]
            found.append(np.mean(runs, axis=0))
        return found

    pooled = Recording.join(list(training.values()))
    sources = [training.pop(subject)], [pooled], list(training.values())
    halves = ([s.take(slice(k, None, 2)) for s in sets for k in (0, 1)] for sets in sources)
    return np.array([[scores(w), scores(h)] for w, h in zip(sources, halves, strict=True)])


def main() -> None:
    means = np.mean(over_subjects(subject_scores, "2b next days", "Song and Yoon"), axis=0)
    columns = [f"{protocol}{size}" for protocol in PROTOCOLS for size in ("", ", half")]
    for header, table in (
        (["accuracy, %", *columns], means.mean(axis=3).reshape(len(columns), -1).T),
        (["single source, block", "1", "2", "3", "4"], means[2, 0]),
    ):
        rows = zip(MODELS, table, strict=True)
        print_table(header, ([name, *(f"{value:.1f}" for value in row)] for name, row in rows))
