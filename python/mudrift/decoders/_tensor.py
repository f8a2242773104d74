"""Li et al.'s adaptation of filter-bank CSP by tensor decomposition."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .. import _core
from .._estimator.base import learns, reads
from .._estimator.classifier import PosteriorClassifier
from .._estimator.stacks import BankReader
from .._utils.params import check_choice, check_count, check_number, check_pairs
from .._utils.types import Codes, Floats
from ..spatial._blocks import BlockFilters, Moments, most_informative


class TensorAdaptationClassifier(BlockFilters, PosteriorClassifier):
    """Tensor decomposition adaptation (TDA): filter-bank CSP that adapts to what it cannot explain.

    ``fit`` is :class:`FilterBankCSP` followed by :class:`ParzenNaiveBayes`. Trials without labels
    gather in an adaptation batch. In each chosen band their trace-normalised covariances are fitted
    as ``Rⱼ = V diag(λⱼ) Vᵀ + Eⱼ``, starting from the CSP patterns and from the class that the
    unadapted model gave each trial (algorithm 1). Each class's filters then maximise
    ``wᵀCᵧw / wᵀ(C₁ + C₂ + μP)w``, where ``P`` is made of the ``Eⱼ``, and the classifier is trained
    again. Every ``partial_fit`` adapts afresh from the unadapted model, with the whole batch; so a
    step of ``predict_and_adapt`` takes time in proportion to the batch.

    A labelled trial joins the training set instead. The choice of bands and features stays.

    Parameters
    ----------
    %(sfreq)s
    penalty : {"square", "abs"}, default "square"
        ``P`` is the mean over the batch of ``EEᵀ`` (TDAs), or of ``|U||D||U|ᵀ`` for ``E = UDUᵀ``
        (TDAf).
    mu : float, default 0.5
        The weight of the penalty; 0 gives the unadapted model.
    residual : {"tensor", "direct"}, default "tensor"
        ``"direct"`` takes ``E`` from the CSP model as it stands (equation 6), giving the paper's
        Ps(E) and Pf(E).
    n_iter : int, default 2
        The iterations of algorithm 1.
    bands : sequence of (float, float), optional
        Half-power points in Hz; by default nine bands, 4–8 to 36–40 Hz.
    %(window)s
    %(tmin)s
    %(n_components_and_n_best)s
    %(band_filters)s
    max_trials : int, default 200
        The most trials in the batch, and the most labelled ones kept beside the calibration's.

    Attributes
    ----------
    filters_ : ndarray of shape (n_features, n_channels)
        The adapted ones, in rows.
    %(patterns_)s
    batch_labels_ : ndarray of shape (n_batch,)
        The index in ``classes_`` that the unadapted model gave each trial of the batch.
    mutual_information_ : ndarray of shape (n_bands, 1 or n_classes, n_components_)
        Between the class and every feature, kept or not, in bits.
    %(bands_in_use)s
    %(n_components_)s
    %(classes_)s

    References
    ----------
    %(li_2014)s

    Examples
    --------
    >>> import mudrift as md
    >>> day = md.datasets.make_drifting_imagery(40, n_sessions=1, effect=0.6)
    >>> model = md.TensorAdaptationClassifier(day.sfreq, window=(0.5, 3.5), tmin=day.tmin)
    >>> model = model.fit(day.X[:25], day.y[:25]).partial_fit(day.X[25:35])
    >>> model.predict(day.X[35:]).shape, model.mismatch(day.X[35:]).shape
    ((5,), (5,))
    """

    _reader = BankReader()

    def __init__(
        self,
        sfreq: float | None = None,
        penalty: str = "square",
        mu: float = 0.5,
        *,
        residual: str = "tensor",
        n_iter: int = 2,
        bands: Sequence[tuple[float, float]] | None = None,
        window: tuple[float, float] | None = None,
        tmin: float | None = None,
        n_components: int = 4,
        n_best: int | None = 4,
        design: str = "cheby2",
        order: int = 4,
        causal: bool = True,
        max_trials: int = 200,
    ) -> None:
        self.sfreq = sfreq
        self.penalty = penalty
        self.mu = mu
        self.residual = residual
        self.n_iter = n_iter
        self.bands = bands
        self.window = window
        self.tmin = tmin
        self.n_components = n_components
        self.n_best = n_best
        self.design = design
        self.order = order
        self.causal = causal
        self.max_trials = max_trials

    @reads
    def mismatch(self, X: Any) -> Floats:
        """Measure how badly the unadapted CSP model fits each trial, without labels.

        Parameters
        ----------
        %(X_as_in_fit)s

        Returns
        -------
        ndarray of shape (n_trials,)
            The Frobenius norm of ``E`` in equation 6, averaged over the chosen bands. It has no
            unit.
        """
        values = self._read(X)
        return _core.tensor_mismatch(self, self._in_used_bands(values))

    @learns
    def new_session(self) -> Self:
        """Empty the adaptation batch, and so return to the unadapted model.

        Returns
        -------
        self
        """
        self._require_fitted()
        self._empty_batch()
        return self

    def _check_params(self) -> None:
        check_choice("penalty", self.penalty, ("square", "abs"))
        check_number("mu", self.mu, 0, 1e6)
        check_choice("residual", self.residual, ("tensor", "direct"))
        check_count("n_iter", self.n_iter)
        check_pairs("n_components", self.n_components)
        if self.n_best is not None:
            check_count("n_best", self.n_best)
        check_count("max_trials", self.max_trials)

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        bank = Moments.of(values, codes, len(self.classes_)).solve(self.params_["n_components"])
        choose = most_informative(self.params_["n_best"])
        bank, self.mutual_information_ = bank.select(values, codes, choose)
        self._keep(bank)
        self.calibration_rows_ = self._in_used_bands(values).reshape(len(values), -1)
        self.adapted_rows_, self.row_labels_ = self._no_rows(), codes
        self._empty_batch()

    def _no_rows(self) -> Floats:
        return np.empty((0, self.calibration_rows_.shape[1]))

    def _empty_batch(self) -> None:
        self._batch_rows_, self.batch_labels_ = self._no_rows(), np.empty(0, dtype=np.int64)
        n_bands = len(self.used_bands_)
        no_trials = np.empty((0, n_bands, self._batch_rows_.shape[1] // n_bands))
        self._run(no_trials, self.batch_labels_, scoring=False)

    def _run(self, values: Floats, targets: Codes, *, scoring: bool) -> Floats:
        return _core.tensor_stream(self, self._in_used_bands(values), targets, scoring)

    def _stream(self, values: Floats, targets: Codes) -> Floats:
        return self._run(values, targets, scoring=True)

    def _absorb(self, values: Floats, targets: Codes) -> None:
        self._run(values, targets, scoring=False)
