"""CSP with a penalty, with shrinkage, or with other people's trials."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._estimator.stacks import OneBandReader
from .._estimator.subjects import OtherSubjects, check_others, digest
from .._utils.params import check_choice, check_number, check_pairs
from .._utils.types import Codes, Floats
from ._blocks import BlockTransformer
from ._penalties import PENALTIES, regularize
from ._positions import named_positions


class RegularizedCSP(BlockTransformer):
    """Common spatial patterns (CSP) with a penalty, with shrinkage, or with other people's trials.

    Each trial's covariance is divided by its trace. With ``S`` the sum over a class's ``n`` trials,
    and ``G`` that over ``n′`` of other people, the class's covariance is::

        Ω = ((1 − β) S + β G) / ((1 − β) n + β n′)        C = (1 − γ) Ω + γ I / n_channels

    Each class's filters maximise ``wᵀCᵧw / wᵀ(C₁ + C₂ + αP)w``, and the features are
    ``log(var / Σ var)``. Composite CSP (CCSP) is ``penalty=None`` with ``beta``; regularized CSP
    (R-CSP) adds ``gamma``. Maps band-passed trials (n_trials, n_channels, n_times) to
    (n_trials, n_components_); with more than two classes there is one such block for each class
    against the rest.

    ``partial_fit`` needs labels: it adds trials to ``S`` and solves again, with the same ``P``.

    Parameters
    ----------
    n_components : int, default 4
        The number of filters, an even one. They alternate between the two classes.
    penalty : str, array or None, default "tikhonov"
        ``P``. All but ``"stationary"`` are scaled to unit trace, so ``alpha`` has no unit.

        - ``"tikhonov"`` (TRCSP): the identity.
        - ``"weighted_tikhonov"`` (wTRCSP): a diagonal, the inverse of each channel's mean absolute
          weight in the unit-length CSP filters of ``others``.
        - ``"spatial"`` (SP): ``D − G``, with ``Gᵢⱼ = exp(−dᵢⱼ²/2r²)`` and ``D`` its row sums.
        - ``"invariant"`` (iCSP): the mean covariance of ``recording``, which holds artefacts.
        - ``"naive"`` (nvCSP): the same, where ``recording`` is from the new session. ``alpha`` is
          replaced by the ratio of its trials to the calibration's.
        - ``"stationary"`` (sCSP): the mean of ``U|D|Uᵀ`` over the differences ``UDUᵀ`` between each
          trial and its class's mean; or, given ``recording``, between each of its trials and the
          calibration's mean.
        - A positive semi-definite array (n_channels, n_channels), or its diagonal.
    alpha : float, default 0.1
        The weight of the penalty; at 1 it weighs as much as one class.
    beta : float in [0, 1], default 0
        The weight of each trial of ``others``, against ``1 − beta`` for one's own.
    gamma : float in [0, 1), default 0
        Shrinkage toward the identity.
    others : OtherSubjects, optional
        Needed for ``beta`` and ``"weighted_tikhonov"``.
    recording : array or Epochs, optional
        Trials without labels, in the form of ``X``.
    positions : DigMontage, mne.Info, dict by name, or array (n_channels, 2 or 3), optional
        Needed for ``"spatial"``.
    radius : float, optional
        ``r``, in the unit of ``positions``; by default the median distance to a nearest neighbour.
    ch_names : sequence of str, optional
        The names of an array's channels, to find them in a montage. Epochs supply them.
    %(covariance)s

    Attributes
    ----------
    filters_ : ndarray of shape (n_features_out, n_channels)
        In rows, with ``wᵀ(C₁ + C₂)w = 1``.
    %(patterns_)s
    %(n_components_)s
    penalties_ : ndarray of shape (1, n_channels, n_channels) or None
        ``αP``.
    %(classes_)s

    Notes
    -----
    Where groups of channels lie over 10⁴ apart in variance, as sensor types do, the identity is
    scaled to each group's own variance. Shrinkage stays inside the data's rank.

    References
    ----------
    Lotte and Guan (2011). Regularizing common spatial patterns to improve BCI designs: unified
    theory and new algorithms. *IEEE Transactions on Biomedical Engineering* 58, 355–362.

    Lu, Eng, Guan, Plataniotis and Venetsanopoulos (2010). Regularized common spatial pattern with
    aggregation for EEG classification in small-sample setting. *IEEE Transactions on Biomedical
    Engineering* 57, 2936–2946.

    Samek, Vidaurre, Müller and Kawanabe (2012). Stationary common spatial patterns for
    brain–computer interfacing. *Journal of Neural Engineering* 9, 026013.

    %(li_2014)s

    Examples
    --------
    >>> import mudrift as md
    >>> day = md.datasets.make_drifting_imagery(40, n_sessions=1, effect=0.6)
    >>> X, y = md.BandPass(window=(0.5, 3.5)).transform(day.trials), day.y
    >>> md.RegularizedCSP(penalty="tikhonov", alpha=0.1).fit_transform(X, y).shape
    (40, 4)
    >>> others = md.OtherSubjects(X[20:], y[20:])
    >>> composite = md.RegularizedCSP(penalty=None, beta=0.1, others=others).fit(X[:20], y[:20])
    """

    _reader = OneBandReader()
    needs_labels = True

    def __init__(
        self,
        n_components: int = 4,
        penalty: Any = "tikhonov",
        alpha: float = 0.1,
        *,
        beta: float = 0.0,
        gamma: float = 0.0,
        others: OtherSubjects | None = None,
        recording: Any = None,
        positions: Any = None,
        radius: float | None = None,
        ch_names: Sequence[str] | None = None,
        covariance: str = "empirical",
    ) -> None:
        self.n_components = n_components
        self.penalty = penalty
        self.alpha = alpha
        self.beta = beta
        self.gamma = gamma
        self.others = others
        self.recording = recording
        self.positions = positions
        self.radius = radius
        self.ch_names = ch_names
        self.covariance = covariance

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        text, data = super().__repr__(N_CHAR_MAX), (self.penalty, self.recording, self.positions)
        if all(value is None or isinstance(value, str) for value in data):
            return text
        return f"{text} <data {digest(*data[:2], named_positions(self.positions))}>"

    def _check_params(self) -> None:
        check_pairs("n_components", self.n_components)
        if not isinstance(self.penalty, np.ndarray | list | tuple):
            check_choice("penalty", self.penalty, PENALTIES)
        check_number("alpha", self.alpha, 0, 1e6)
        check_number("beta", self.beta, 0, 1)
        check_number("gamma", self.gamma, 0, 1, "[)")
        check_others(self.others)
        if self.radius is not None:
            check_number("radius", self.radius, 0, ends="()")
        for name, form in (("recording", "trials"), ("positions", "a montage or an array")):
            value = getattr(self, name)
            if isinstance(value, str) or (name == "recording" and type(value) is dict):
                raise ValueError(f"{name} must be {form}; got {value!r}.")
        needed = _NEEDS.get(self.penalty) if isinstance(self.penalty, str) else None
        if needed and getattr(self, needed) is None:
            raise ValueError(f"penalty={self.penalty!r} needs the parameter {needed}.")
        if self.beta > 0 and self.others is None:
            raise ValueError(f"beta={self.beta!r} needs others=OtherSubjects(X, y, subjects).")

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        moments = regularize(self, self.params_, values, codes)
        self._keep(moments.solve(self.params_["n_components"]))
        self._keep_moments(moments, 1.0 - self.params_["beta"])


_NEEDS = {
    "weighted_tikhonov": "others",
    "spatial": "positions",
    "invariant": "recording",
    "naive": "recording",
}
