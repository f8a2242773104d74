"""An ensemble of regularized filter banks."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._estimator.base import check_shapes, record_shapes
from .._estimator.classifier import PosteriorClassifier
from .._estimator.stacks import OVERLAPPING_BANDS, BankReader
from .._estimator.subjects import OtherSubjects, borrow, check_others
from .._input.labels import SKIP
from .._utils.params import check_count, check_number, check_pairs
from .._utils.types import Codes, Floats
from ..classifiers._parzen import ParzenNaiveBayes
from ..spatial._blocks import Bank, BlockFilters, Moments, most_informative


class RegularizedBankEnsemble(BlockFilters, PosteriorClassifier):
    """Filter-bank regularized common spatial patterns (FBRCSP): an ensemble over two weights.

    For each ``β`` and ``γ`` there is one member: :class:`FilterBankCSP` around
    ``RegularizedCSP(penalty=None, beta=β, gamma=γ)``, followed by :class:`ParzenNaiveBayes`. Their
    log posteriors are averaged, so neither weight has to be tuned. Trials are filtered once for all
    members. Maps unfiltered trials (n_trials, n_channels, n_times) to labels.

    ``partial_fit`` needs labels. The members' classifiers learn; their filters stay.

    The method follows the outline in Jiang et al. (2020); its source was not at hand. The bands'
    edges, the grid, the classifier and the averaging are our choices.

    Parameters
    ----------
    %(sfreq)s
    bands : sequence of (float, float), optional
        By default ten that overlap by 2 Hz: 8–12, 10–14 … 26–30 Hz.
    %(window)s
    %(tmin)s
    others : OtherSubjects, optional
        Unfiltered trials of other people. Without them ``β`` is 0.
    betas : sequence of float in [0, 1], default (0, 0.01, 0.1)
        The weights of a trial of ``others``.
    gammas : sequence of float in [0, 1), default (0, 0.01, 0.1)
        The shrinkages.
    %(n_components_and_n_best)s
    %(band_filters)s
    %(max_trials)s

    Attributes
    ----------
    grid_ : ndarray of shape (n_members, 2)
        Each member's ``β`` and ``γ``.
    classifiers_ : list of ParzenNaiveBayes
        Each member's classifier.
    filters_ : ndarray of shape (n_features, n_channels)
        Those of one member after another, in rows.
    %(patterns_)s
    %(bands_in_use)s
    %(n_components_)s
    %(classes_)s

    References
    ----------
    Park, Lee and Lee (2018). Filter bank regularized common spatial pattern ensemble for small
    sample motor imagery classification. *IEEE Transactions on Neural Systems and Rehabilitation
    Engineering* 26, 498–505.

    %(jiang_2020)s

    Examples
    --------
    >>> import mudrift as md
    >>> day = md.datasets.make_drifting_imagery(40, n_sessions=1, effect=0.6)
    >>> model = md.RegularizedBankEnsemble(window=(0.5, 3.5)).fit(day.trials, day.y)
    >>> model.grid_.tolist()
    [[0.0, 0.0], [0.0, 0.01], [0.0, 0.1]]
    >>> model.predict_proba(day.X[:5]).shape
    (5, 2)
    """

    _reader = BankReader(default_bands=OVERLAPPING_BANDS)
    needs_labels = True

    def __init__(
        self,
        sfreq: float | None = None,
        bands: Sequence[tuple[float, float]] | None = None,
        window: tuple[float, float] | None = None,
        tmin: float | None = None,
        *,
        others: OtherSubjects | None = None,
        betas: Sequence[float] = (0.0, 0.01, 0.1),
        gammas: Sequence[float] = (0.0, 0.01, 0.1),
        n_components: int = 4,
        n_best: int | None = 4,
        design: str = "cheby2",
        order: int = 4,
        causal: bool = True,
        max_trials: int = 1000,
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.window = window
        self.tmin = tmin
        self.others = others
        self.betas = betas
        self.gammas = gammas
        self.n_components = n_components
        self.n_best = n_best
        self.design = design
        self.order = order
        self.causal = causal
        self.max_trials = max_trials

    def _check_params(self) -> None:
        check_others(self.others)
        _check_grid("betas", self.betas, "[]")
        _check_grid("gammas", self.gammas, "[)")
        check_pairs("n_components", self.n_components)
        if self.n_best is not None:
            check_count("n_best", self.n_best)
        check_count("max_trials", self.max_trials)

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        params, n_classes = self.params_, len(self.classes_)
        own = theirs = Moments.of(values, codes, n_classes)
        if params["others"] is not None:
            theirs = Moments.of(*borrow(self, params["others"])[:2], n_classes)
        betas = [0.0] if params["others"] is None else params["betas"]
        self.grid_ = np.array(list(itertools.product(betas, params["gammas"])), dtype=np.float64)
        # Borrowing can only raise the rank, so every member has as many filters as this allows.
        plain = own.solve(params["n_components"])
        choose, banks = most_informative(params["n_best"]), []
        for beta, gamma in self.grid_:
            moments = own.blend(1 - beta, theirs, beta)._replace(gamma=gamma)
            bank = moments.solve(plain.filters.shape[1], cut=False)
            banks.append(bank.select(values, codes, choose)[0])
        self._keep(Bank(*map(np.concatenate, zip(*banks, strict=True))))
        self.classifiers_ = [
            ParzenNaiveBayes(max_trials=params["max_trials"]).fit(bank.features(values), codes)
            for bank in banks
        ]

    def _stream(self, values: Floats, targets: Codes) -> Floats:
        ends = np.cumsum([member.n_features_in_ for member in self.classifiers_])
        parts = np.split(self._features(values), ends[:-1], axis=1)
        scores, learning = [], (targets != SKIP).any()
        for member, part in zip(self.classifiers_, parts, strict=True):
            check_shapes(member)
            scores.append(member._stream(part, targets))
            if learning:
                record_shapes(member)
        return np.mean(scores, axis=0)


def _check_grid(name: str, values: Any, ends: str) -> None:
    if isinstance(values, str) or np.ndim(values) != 1 or not len(values):
        raise ValueError(f"{name} must be a list of numbers; got {values!r}.")
    for value in values:
        check_number(f"Each of {name}", value, 0, 1, ends)
