"""A scikit-learn pipeline that keeps learning."""

import contextlib
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn import get_config
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils import Tags
from sklearn.utils.metaestimators import available_if

from .._estimator.base import Estimator, learns, reads
from .._estimator.cold_start import gather
from .._estimator.feeding import first_step, length, part, prepared, reads_trials, session_argument
from .._estimator.screening import empty_trials
from .._input.labels import as_labels, declared_classes, encode
from .._input.quality import noted_faults
from .._input.trials import Trials
from ._steps import can_learn, run_chain, undone_on_error

_DOCSTRING = """Pass trials through the steps, and give the last one's ``{name}``. No step changes.

Parameters
----------
X : array or Epochs
    What the first step takes.
**params
    As in :meth:`sklearn.pipeline.Pipeline.{name}`.

Returns
-------
ndarray
    One entry for each trial.
"""


def _in_turn(name: str) -> Any:
    """The pipeline's own method, made to wait while another thread is teaching it."""

    def method(self: Any, X: Any, **params: Any) -> Any:
        return getattr(super(AdaptivePipeline, self), name)(X, **params)

    method.__name__, method.__doc__ = name, _DOCSTRING.format(name=name)
    offered = available_if(lambda self: hasattr(super(AdaptivePipeline, self), name))
    return offered(reads(method))


class AdaptivePipeline(Pipeline, Estimator):
    """A :class:`sklearn.pipeline.Pipeline` whose steps keep learning.

    Each trial first passes through the steps as they stand. Then each step learns from the input
    that it has just seen. So:

    - A later step is not fitted again when an earlier one moves; it meets the change in the next
      trial. :class:`Recenter` moves in order to keep later steps valid. A step that turns its
      features, such as :class:`CSP` with labels, should be followed by one that learns too.
    - A step without ``partial_fit``, or inside a ``FrozenEstimator``, stays as ``fit`` left it.
    - Without labels, the steps that need them stay as they are. If only such steps could learn,
      the call raises ``ValueError``.
    - A trial that one step finds empty reaches no later step's ``partial_fit``. Nor does one
      without a label that has a flat or a grossly large channel, or is in other units.

    Parameters
    ----------
    steps : list of (str, estimator)
        The steps in order, each with a name. All but the last must have ``transform``.
    transform_input, memory, verbose
        As in :class:`sklearn.pipeline.Pipeline`.

    Attributes
    ----------
    named_steps : Bunch
        The steps by name.
    needs_labels : bool
        True if some step can learn with labels, and none without.

    See Also
    --------
    make_adaptive_pipeline : Builds one without naming the steps.

    Examples
    --------
    >>> import mudrift as md
    >>> person = md.datasets.make_drifting_imagery(40, random_state=0)
    >>> today, tomorrow = person.sessions(1), person.sessions(2)
    >>> model = md.AdaptivePipeline(
    ...     [
    ...         ("band", md.BandPass(window=(0.5, 2.5))),
    ...         ("recenter", md.Recenter()),
    ...         ("csp", md.CSP(covariance="precomputed")),
    ...         ("lda", md.AdaptiveLDA()),
    ...     ]
    ... ).fit(today, today.y)
    >>> model.new_session().predict_and_adapt(tomorrow).shape
    (40,)
    """

    transform = _in_turn("transform")
    predict = _in_turn("predict")
    predict_proba = _in_turn("predict_proba")
    decision_function = _in_turn("decision_function")

    @property
    def needs_labels(self) -> bool:
        """True if some step can learn with labels, and none without."""
        return bool(self._learners(labels=True)) and not self._learners(labels=False)

    @learns
    def fit(
        self, X: Any, y: ArrayLike | None = None, sessions: ArrayLike | None = None, **params: Any
    ) -> Self:
        """Calibrate every step, forgetting everything. Empty trials are left out.

        Parameters
        ----------
        X : array or Epochs
            What the first step takes.
        %(y)s
        sessions : array-like of shape (n_trials,), optional
            Each trial's day or person, for every step that takes ``sessions``.
        **params
            For the steps' ``fit``, as in :meth:`sklearn.pipeline.Pipeline.fit`.

        Returns
        -------
        self
        """
        self.__dict__.pop("_cold_start_", None)
        params |= self._to_steps(sessions)
        with undone_on_error(self._members()):
            with noted_faults() as faults:
                super().fit(X, y, **params)
            # A step that comes out of the cache of `memory` reports nothing, but remembers.
            cached = (getattr(s, "__dict__", {}).get("_empty_trials_", ()) for s in self._members())
            if empty := set(empty_trials(faults)).union(*cached):
                X = prepared(self, X)
                kept = np.array([trial not in empty for trial in range(length(X))])
                params = {name: _of_trials(value, kept) for name, value in params.items()}
                with noted_faults(quiet=True):
                    super().fit(part(X, kept), _of_trials(y, kept), **params)
        return self

    @available_if(lambda self: hasattr(super(), "fit_transform"))
    @learns
    def fit_transform(
        self, X: Any, y: ArrayLike | None = None, sessions: ArrayLike | None = None, **params: Any
    ) -> Any:
        """Calibrate every step, and transform the trials.

        Parameters
        ----------
        X, y, sessions, **params
            As in :meth:`fit`.

        Returns
        -------
        ndarray
            The last step's output.
        """
        self.__dict__.pop("_cold_start_", None)
        with undone_on_error(self._members()):
            return super().fit_transform(X, y, **self._to_steps(sessions), **params)

    @learns
    def partial_fit(
        self, X: Any, y: ArrayLike | None = None, classes: ArrayLike | None = None
    ) -> Self:
        """Let the steps learn from more trials, with their labels or without.

        One call with n trials equals n calls with one. A call that raises changes no step.

        Parameters
        ----------
        %(X_in_order)s
        y : array-like of shape (n_trials,), optional
            The labels. They may be left out unless ``needs_labels`` is true.
        classes : array-like, optional
            Every label that will occur. With this and ``y``, no ``fit`` is needed: every step is
            calibrated on the first 100 trials.

        Returns
        -------
        self
        """
        cold = "_cold_start_" in self.__dict__ or not self.__sklearn_is_fitted__()
        X, labels = self._checked(X, y)
        with undone_on_error(self._members() if cold else self._learners(labels=y is not None)):
            if cold:
                rest = slice(self._extend_cold_start(X, labels, classes), None)
                X, labels = part(X, rest), part(labels, rest)
                if not length(X):
                    return self
            elif classes is not None and hasattr(self, "classes_"):
                declared_classes(classes, self.classes_)
            run_chain(self._members(), X, labels, predict=False)
        return self

    @available_if(lambda self: hasattr(self, "predict"))
    @learns
    def predict_and_adapt(self, X: Any, y: ArrayLike | None = None) -> NDArray[Any]:
        """For each trial in order, predict it and then learn from it.

        Parameters
        ----------
        X, y
            As in :meth:`partial_fit`.

        Returns
        -------
        ndarray of shape (n_trials,)
            The predictions. None sees its own label or a later trial.
        """
        X, labels = self._checked(X, y)
        if "_cold_start_" in self.__dict__:
            with undone_on_error(self._members()):
                return np.concatenate(list(self._predict_singly(X, labels)))
        with undone_on_error(self._learners(labels=y is not None)):
            return run_chain(self._members(), X, labels, predict=True)

    @learns
    def new_session(self) -> Self:
        """Begin a new day or person in every step that tracks a reference.

        Returns
        -------
        self
        """
        with undone_on_error(steps := self._learners(labels=True)):
            for step in steps:
                if hasattr(step, "new_session"):
                    step.new_session()
        self.__dict__.pop("_cold_start_", None)
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # `steps` may be anything until `fit` has checked it.
        with contextlib.suppress(TypeError, ValueError):
            if reads_trials(first_step(self)):
                tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _members(self) -> list[Any]:
        return [step for _, step in self.steps if step not in (None, "passthrough")]

    def _learners(self, *, labels: bool) -> list[Any]:
        return [step for _, step in self.steps if can_learn(step, labels=labels)]

    def _to_steps(self, sessions: ArrayLike | None) -> dict[str, Any]:
        if sessions is not None and get_config()["enable_metadata_routing"]:
            wanted = self.get_metadata_routing().consumes("fit", ["sessions"])
            return {"sessions": sessions} if wanted else {}
        takers = (name for name, step in self.steps if session_argument(step, sessions))
        return {f"{name}__sessions": sessions for name in takers}

    def _checked(self, X: Any, y: ArrayLike | None) -> tuple[Any, NDArray[Any] | None]:
        if y is None and self.needs_labels:
            raise ValueError("Every step of this pipeline that learns needs labels: pass y.")
        X = prepared(self, X)
        return X, None if y is None else as_labels(y, length(X))

    def _predict_singly(self, X: Any, labels: NDArray[Any] | None) -> Iterator[NDArray[Any]]:
        for one in (slice(index, index + 1) for index in range(length(X))):
            yield self.predict(part(X, one))
            self.partial_fit(part(X, one), part(labels, one))

    def _extend_cold_start(self, X: Any, labels: NDArray[Any] | None, classes: Any) -> int:
        """Move the first trials into the calibration set and calibrate on it; return how many."""
        held = self.__dict__.pop("_cold_start_", {})
        data = np.asarray(X.data if isinstance(X, Trials) else X)
        alike = not held or held["X"].shape[1:] == data.shape[1:]
        if self.__sklearn_is_fitted__() and (labels is None or not alike):
            return 0
        known = declared_classes(classes, held.get("classes"))
        # Most classifiers need more trials than classes.
        held, used, ready, full = gather(
            held, {"X": data}, encode(as_labels(labels), known), n_classes=len(known), least=2
        )
        if not np.isfinite(held["X"]).all():
            raise ValueError("X holds NaN or infinity. Drop or repair those trials.")
        if ready:
            trials = X._replace(data=held["X"]) if isinstance(X, Trials) else held["X"]
            self.fit(trials, known[held["codes"]])
        if not full:
            self._cold_start_ = {**held, "classes": known}
        return used


def _of_trials(value: Any, kept: NDArray[np.bool_]) -> Any:
    """Cut an argument of ``fit``, if it has an entry for each trial."""
    listed = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
    return np.asarray(value)[kept] if listed and len(value) == len(kept) else value


def make_adaptive_pipeline(*steps: Any, **options: Any) -> AdaptivePipeline:
    """Build an :class:`AdaptivePipeline`, naming each step after its class.

    Parameters
    ----------
    *steps : estimators
        In order.
    **options
        ``memory``, ``verbose`` or ``transform_input``, as in :class:`sklearn.pipeline.Pipeline`.

    Returns
    -------
    AdaptivePipeline

    Examples
    --------
    >>> import mudrift as md
    >>> model = md.make_adaptive_pipeline(md.BandPass(), md.AdaptiveCSP(), md.AdaptiveLDA())
    >>> list(model.named_steps)
    ['bandpass', 'adaptivecsp', 'adaptivelda']
    """
    return AdaptivePipeline(make_pipeline(*steps).steps, **options)
