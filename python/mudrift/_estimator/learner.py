"""The rules of ``fit`` and ``partial_fit``, written once."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from .._input.labels import (
    SKIP,
    UNLABELLED,
    as_codes,
    as_labels,
    declared_classes,
    encode,
    find_classes,
    one_per_trial,
    repeated,
)
from .._input.quality import FAULTS, report
from .._utils.types import Codes, Floats, State
from .base import Batch, Estimator, Reader, learns
from .cold_start import gather
from .screening import empty_trials, find_faults, remember_power, screen


class Learner(Estimator):
    """An estimator that is calibrated once and then keeps learning.

    A method names its ``_reader`` and supplies ``_calibrate``. Then it supplies either ``_stream``,
    or, if it can learn many trials with one solve, ``_apply`` and ``_absorb``.
    """

    #: True if ``partial_fit`` can learn nothing without labels.
    needs_labels: ClassVar[bool] = False
    #: False if labels play no part at all.
    _supervised: ClassVar[bool] = True
    #: The faults that keep a trial without a label from being learnt.
    _unlearnable: ClassVar[frozenset[str]] = FAULTS
    _reader: ClassVar[Reader]

    classes_: NDArray[Any]
    #: The calibration set while ``partial_fit`` is gathering one, and otherwise None.
    _cold_start_: State | None

    def _reduce(self, X: Any, *, reset: bool) -> Batch:
        """Check ``X`` and reduce it. With ``reset``, it sets the form of all later input."""
        return self._reader.read(self, X, reset=reset)

    def _calibrate(self, values: NDArray[Any], codes: Codes) -> None:
        """Set the fitted state. ``codes`` are class indices, and every class has a trial."""
        raise NotImplementedError

    def _stream(self, values: NDArray[Any], targets: Codes) -> Floats:
        """For each trial in order, compute its output and then learn as its target says."""
        outputs = []
        for trial, target in zip(values[:, None], targets[:, None], strict=True):
            outputs.append(self._apply(trial))
            if target[0] != SKIP:
                self._absorb(trial, target)
        return np.concatenate(outputs)

    def _apply(self, values: NDArray[Any]) -> Floats:
        """Compute each trial's output, learning nothing."""
        return self._stream(values, repeated(SKIP, len(values)))

    def _absorb(self, values: NDArray[Any], targets: Codes) -> None:
        """Learn from trials, none of which is to be skipped."""
        self._stream(values, targets)

    @learns
    def fit(self, X: Any, y: ArrayLike | None = None) -> Self:
        """Calibrate, forgetting everything.

        Parameters
        ----------
        X : array or Epochs
            Trials of shape (n_trials, n_channels, n_times), or Epochs or a list of them. For a
            classifier of features, (n_trials, n_features).
        y : array-like of shape (n_trials,)
            The labels, of two or more classes. A method that uses no labels ignores them.

        Returns
        -------
        self
        """
        self._fit(X, y)
        return self

    @learns
    def partial_fit(
        self, X: Any, y: ArrayLike | None = None, classes: ArrayLike | None = None
    ) -> Self:
        """Learn from more trials, with their labels or without.

        One call with n trials equals n calls with one. A call that raises changes nothing. A faulty
        trial that would do harm is not learnt from, and a warning says so.

        Parameters
        ----------
        %(X_in_order)s
        y : array-like of shape (n_trials,), optional
            The labels. They may be left out unless the attribute ``needs_labels`` is true.
        classes : array-like, optional
            Every label that will occur. With this and ``y``, no ``fit`` is needed: the estimator
            calibrates on its first 100 trials, and answers once it has seen every class.

        Returns
        -------
        self
        """
        fresh = "params_" not in self.__dict__
        if fresh:
            self._start_afresh()
            self._cold_start_ = {}
        if self._supervised:
            self.classes_ = declared_classes(classes, self.__dict__.get("classes_"))
        batch = self._reduce(X, reset=fresh)
        self._learn(batch, self._targets(y, len(batch.values)))
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return "_calibrated_" in self.__dict__

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self._supervised
        return tags

    def _require_fitted(self) -> None:
        if "_calibrated_" in self.__dict__:
            return
        if "_cold_start_" in self.__dict__:
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted yet: 'partial_fit' has not seen a "
                "labelled trial of every class."
            )
        super()._require_fitted()

    def _n_classes(self) -> int:
        return len(self.classes_) if self._supervised else 1

    def _fit(self, X: Any, y: ArrayLike | None, **per_trial: Any) -> Batch:
        """Calibrate; ``per_trial`` arrays reach ``_calibrate`` without the empty trials."""
        self._start_afresh()
        self._cold_start_ = None
        values, power = batch = self._reduce(X, reset=True)
        codes = repeated(UNLABELLED, len(values))
        if self._supervised:
            labels = as_labels(y, len(values))
            self.classes_ = find_classes(labels)
            codes = encode(labels, self.classes_)
        remember_power(self, power)
        per_trial = {
            name: one_per_trial(name, given, len(values))
            for name, given in per_trial.items()
            if given is not None
        }
        if empty := empty_trials(screen(self, power)):
            values, codes = np.delete(values, empty, axis=0), np.delete(codes, empty)
            per_trial = {name: np.delete(given, empty) for name, given in per_trial.items()}
            if len(np.unique(codes)) < self._n_classes():
                raise ValueError("Every trial of one class is flat or zero; check the recording.")
        self._calibrate(values, codes, **per_trial)
        self._calibrated_ = True
        return batch

    def _read(self, X: Any) -> NDArray[Any]:
        """Reduce and screen input for a call that changes nothing."""
        self._require_fitted()
        values, power = self._reduce(X, reset=False)
        screen(self, power)
        return values

    def _targets(self, y: ArrayLike | None, n_trials: int) -> Codes:
        if y is not None and self._supervised:
            return as_codes(y, n_trials, self.classes_)
        if self.needs_labels:
            raise ValueError(f"{type(self).__name__} needs labels to learn: pass y.")
        if self._supervised:
            self._require_fitted()
        return repeated(UNLABELLED, n_trials)

    def _learn(self, batch: Batch, targets: Codes) -> None:
        if self._cold_start_ is not None:
            used = self._extend_cold_start(batch, targets)
            batch, targets = batch.part(slice(used, None)), targets[used:]
        values, screened = batch.values, self._screened(batch, targets)
        if screened is not targets:
            values, targets = values[screened != SKIP], screened[screened != SKIP]
        if len(targets):
            self._absorb(values, targets)

    def _answer_and_learn(self, X: Any, y: ArrayLike | None) -> Floats:
        """For each trial in order, compute its output and then learn from it."""
        self._require_fitted()
        batch = self._reduce(X, reset=False)
        targets = self._targets(y, len(batch.values))
        if self._cold_start_ is None:
            return self._stream(batch.values, self._screened(batch, targets))
        outputs: list[Floats] = []
        while self._cold_start_ is not None and len(targets):
            outputs.append(self._apply(batch.values[:1]))
            self._learn(batch.part(slice(1)), targets[:1])
            batch, targets = batch.part(slice(1, None)), targets[1:]
        if len(targets):
            outputs.append(self._stream(batch.values, self._screened(batch, targets)))
        return np.concatenate(outputs)

    def _screened(self, batch: Batch, targets: Codes) -> Codes:
        """Warn of faulty trials. If there are any, return new targets that skip the harmful."""
        if not (faults := find_faults(self, batch.power)):
            return targets
        screened = targets.copy()
        for trial, kind, _ in faults:
            if kind == "empty" or (kind in self._unlearnable and targets[trial] == UNLABELLED):
                screened[trial] = SKIP
        skipped = np.flatnonzero(screened == SKIP).tolist()
        report(faults, self.ch_names_, skipped, type(self).__name__)
        return screened

    def _extend_cold_start(self, batch: Batch, targets: Codes) -> int:
        """Move the first trials into the calibration set and calibrate on it; return how many."""
        if self._supervised and targets[0] == UNLABELLED:
            self._cold_start_ = None
            return 0
        empty, n_classes = empty_trials(find_faults(self, batch.power)), self._n_classes()
        held, used, ready, full = gather(
            self._cold_start_ or {}, batch._asdict(), targets, n_classes=n_classes, unusable=empty
        )
        screen(self, batch.part(slice(used)).power)
        if ready:
            remember_power(self, held["power"])
            self._calibrate(held["values"], held["codes"])
            self._calibrated_ = True
        self._cold_start_ = None if full else held
        return used
