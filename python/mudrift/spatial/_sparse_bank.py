"""Filter-bank CSP whose features are chosen by the lasso."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._estimator.stacks import OVERLAPPING_BANDS, BankReader
from .._utils.params import check_number, check_pairs
from .._utils.types import Codes, Floats
from ._blocks import BlockTransformer, Moments


class SparseFilterBankCSP(BlockTransformer):
    """Sparse filter-band common spatial patterns (SFBCSP): the lasso chooses the bands.

    With ``F`` the standardised features of all bands and ``y = ±1`` the class, a feature is kept if
    it has a weight in ``min ‖y − Fw − b‖²/2n + λ‖w‖₁``. With more than two classes that is done for
    each class against the rest. Input, output and ``partial_fit`` are as in :class:`FilterBankCSP`.
    The published method follows it with a linear support vector machine.

    Only the source's abstract was at hand. The bands, the standardisation, and a fixed ``alpha``
    are our choices.

    Parameters
    ----------
    %(sfreq)s
    bands : sequence of (float, float), optional
        By default ten that overlap by 2 Hz: 8–12, 10–14 … 26–30 Hz.
    %(window)s
    %(tmin)s
    n_components : int, default 2
        The filters in each band, an even number.
    alpha : float in [0, 1), default 0.1
        ``λ``, as a share of the least at which no feature is left. 0 keeps them all.
    %(band_filters)s

    Attributes
    ----------
    coef_ : ndarray of shape (n_bands, 1 or n_classes, n_components_)
        ``w``, with ``y = 1`` for the class that is set against the rest: of two, the first.
    %(filters_and_patterns)s
    %(bands_in_use)s
    %(n_components_)s
    %(classes_)s

    References
    ----------
    Zhang, Zhou, Jin, Wang and Cichocki (2015). Optimizing spatial patterns with sparse filter bands
    for motor-imagery based brain–computer interface. *Journal of Neuroscience Methods* 255, 85–91.

    Examples
    --------
    >>> import mudrift as md
    >>> day = md.datasets.make_drifting_imagery(40, n_sessions=1, effect=0.6)
    >>> bank = md.SparseFilterBankCSP(window=(0.5, 3.5)).fit(day.trials, day.y)
    >>> bank.transform(day.trials).shape[1] == int((bank.coef_ != 0).sum())
    True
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
        n_components: int = 2,
        alpha: float = 0.1,
        design: str = "cheby2",
        order: int = 4,
        causal: bool = True,
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.window = window
        self.tmin = tmin
        self.n_components = n_components
        self.alpha = alpha
        self.design = design
        self.order = order
        self.causal = causal

    def _check_params(self) -> None:
        check_pairs("n_components", self.n_components)
        check_number("alpha", self.alpha, 0, 1, "[)")

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        moments = Moments.of(values, codes, len(self.classes_))
        bank = moments.solve(self.params_["n_components"])
        bank, self.coef_ = bank.select(values, codes, self._choose)
        self._keep(bank)
        self._keep_moments(moments.in_bands(self.used_bands_), 1.0)

    def _choose(self, features: Floats, in_class: Codes) -> tuple[Floats, NDArray[np.bool_]]:
        alpha = self.params_["alpha"]
        weights = _core.standardised_lasso(features, (2.0 * in_class - 1).tolist(), alpha)
        # Where no feature says anything, none is better than another.
        return weights, (weights != 0) | (alpha == 0 or not weights.any())
