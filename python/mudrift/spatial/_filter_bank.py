"""Filter-bank CSP."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._estimator.base import learns
from .._estimator.stacks import BankReader
from .._utils.params import check_choice, check_count, check_pairs
from .._utils.types import Codes, Floats
from ..preprocessing._data_space import (
    DataSpaceAdaptation,
    extend_alignment,
    restart_alignment,
    start_alignment,
)
from ._blocks import BlockTransformer, Moments, most_informative
from ._penalties import regularize
from ._regularized import RegularizedCSP


class FilterBankCSP(BlockTransformer):
    """Filter-bank common spatial patterns (FBCSP): CSP in several bands, keeping the best features.

    In each band the features are ``log(var / Σ var)`` of CSP on trace-normalised covariances. The
    ``n_best`` with most mutual information with the class, by Parzen densities, are kept together
    with their partners from the other end of the spectrum. With more than two classes that is done
    for each class against the rest.

    Maps unfiltered trials (n_trials, n_channels, n_times) to (n_trials, n_features_out). Each trial
    is filtered and reduced to covariances in the cache, after ``fit`` in the chosen bands only.
    Trials that are filtered already, (n_trials, n_channels, n_times, n_bands) as MOABB gives them,
    work too and need no ``sfreq``. ``fit`` holds one covariance for each trial and band, and the
    mutual information takes time in proportion to the square of the number of trials.

    ``partial_fit`` adds labelled trials to their classes and solves again. The selection stays, so
    each column keeps its meaning for the classifier behind.

    Parameters
    ----------
    %(sfreq)s
    bands : sequence of (float, float), optional
        Half-power points in Hz; by default nine bands, 4–8 to 36–40 Hz. For filtered trials they
        only name the features.
    %(window)s
    %(tmin)s
    %(n_components_and_n_best)s
    csp : RegularizedCSP, optional
        The spatial filter of each band, in place of plain CSP. Its ``others`` and ``recording`` are
        in the form of ``X``; its ``n_components`` and ``covariance`` are not used.
    plain_selection : bool, default False
        Choose the features of plain CSP, and use ``csp`` only then, as Li et al. (2014) do.
    align : DataSpaceAdaptation, optional
        Align each band to the calibration. ``partial_fit`` then does that alone: it needs no labels
        and uses none.
    %(band_filters)s

    Attributes
    ----------
    filters_ : ndarray of shape (n_features_out, n_channels)
        In rows. ``get_feature_names_out`` gives each one's band, as in ``8-12Hz_csp0``.
    %(patterns_)s
    mutual_information_ : ndarray of shape (n_bands, 1 or n_classes, n_components_)
        Of every feature, kept or not, in bits.
    %(bands_in_use)s
    %(n_components_)s
    %(classes_)s

    References
    ----------
    Ang, Chin, Wang, Guan and Zhang (2012). Filter bank common spatial pattern algorithm on BCI
    competition IV datasets 2a and 2b. *Frontiers in Neuroscience* 6.

    %(li_2014)s

    Examples
    --------
    >>> import mudrift as md
    >>> day = md.datasets.make_drifting_imagery(40, n_sessions=1, effect=0.6)
    >>> bank = md.FilterBankCSP(bands=[(8, 12), (18, 26)], window=(0.5, 3.5), n_components=2)
    >>> bank.fit_transform(day.trials, day.y).shape
    (40, 4)
    >>> bank.get_feature_names_out().tolist()
    ['8-12Hz_csp0', '8-12Hz_csp1', '18-26Hz_csp0', '18-26Hz_csp1']
    """

    _reader = BankReader()

    alignments_: Floats

    def __init__(
        self,
        sfreq: float | None = None,
        bands: Sequence[tuple[float, float]] | None = None,
        window: tuple[float, float] | None = None,
        tmin: float | None = None,
        *,
        n_components: int = 4,
        n_best: int | None = 4,
        csp: RegularizedCSP | None = None,
        plain_selection: bool = False,
        align: DataSpaceAdaptation | None = None,
        design: str = "cheby2",
        order: int = 4,
        causal: bool = True,
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.window = window
        self.tmin = tmin
        self.n_components = n_components
        self.n_best = n_best
        self.csp = csp
        self.plain_selection = plain_selection
        self.align = align
        self.design = design
        self.order = order
        self.causal = causal

    @property
    def needs_labels(self) -> bool:  # type: ignore[override]
        """Whether ``partial_fit`` can learn nothing without labels."""
        return self.__dict__.get("params_", self.__dict__)["align"] is None

    @learns
    def new_session(self) -> Self:
        """With ``align``, forget the session's trials; otherwise change nothing.

        Returns
        -------
        self
        """
        self._require_fitted()
        if not self.needs_labels:
            restart_alignment(self)
        return self

    def _check_params(self) -> None:
        check_pairs("n_components", self.n_components)
        if self.n_best is not None:
            check_count("n_best", self.n_best)
        check_choice("plain_selection", self.plain_selection, (False, True))
        _check_part("csp", self.csp, RegularizedCSP)
        _check_part("align", self.align, DataSpaceAdaptation)

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        csp, align, n_components = (self.params_[name] for name in ("csp", "align", "n_components"))
        moments = plain = Moments.of(values, codes, len(self.classes_))
        if csp is not None:
            settings = {**csp.get_params(deep=False), "n_components": n_components}
            moments = regularize(self, settings, values, codes)
        bank = (plain if self.params_["plain_selection"] else moments).solve(n_components)
        choose = most_informative(self.params_["n_best"])
        bank, self.mutual_information_ = bank.select(values, codes, choose)
        self._keep(bank)
        moments = moments.in_bands(self.used_bands_)
        self._keep_moments(moments, 1.0 if csp is None else 1.0 - csp.beta)
        if self.params_["plain_selection"]:
            self._solve_again(moments)
        if align is not None:
            start_alignment(self, plain.in_bands(self.used_bands_).pooled(), align.prior_trials)

    def _apply(self, values: Floats) -> Floats:
        if self.needs_labels:
            return self._features(values)
        return self._features(values, self._block_filters_ @ self.alignments_[self._blocks_[:, 0]])

    def _absorb(self, values: Floats, targets: Codes) -> None:
        if self.needs_labels:
            super()._absorb(values, targets)
        else:
            sums = Moments.of(self._in_used_bands(values), np.zeros_like(targets), 1).sums[:, 0]
            extend_alignment(self, sums, len(values))


def _check_part(name: str, part: Any, kind: type[RegularizedCSP | DataSpaceAdaptation]) -> None:
    if isinstance(part, kind):
        part._check_params()
    elif part is not None:
        raise ValueError(f"{name} must be None or a {kind.__name__}; got {part!r}.")
