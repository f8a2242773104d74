"""Common spatial patterns, with the interface of MNE's."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import TransformerMixin
from sklearn.utils import Tags

from .. import _core
from .._estimator.base import Estimator, learns, reads
from .._estimator.maps import ScalpMaps
from .._estimator.output import quick_transform
from .._estimator.readers import CovarianceReader, scan
from .._estimator.screening import empty_trials, remember_power, screen
from .._estimator.subjects import digest
from .._input.labels import as_codes, as_labels, declared_classes, encode, find_classes
from .._utils.types import Codes, Floats
from ._csp_options import check_options, shrinkage
from ._mne import apparent_class, is_info, rank_groups, ssp_projector

# A usual trial's power is near one. An empty trial gets this, so that its logarithm is finite.
_POWER_FLOOR = 1e-30
_SMALL_BYTES = 32 << 20


@quick_transform
class CSP(ScalpMaps, TransformerMixin, Estimator):
    """Common spatial patterns (CSP), as in :class:`mne.decoding.CSP`, that can keep learning.

    With two classes the filters solve ``C₁w = λ(C₁ + C₂)w``, with ``wᵀ(C₁ + C₂)w = 1``. With more
    they jointly diagonalise the class covariances (Pham 2001) and are sorted by mutual information
    (Grosse-Wentrup and Buss 2008). Both are solved inside the data's rank. Maps band-passed trials
    (n_trials, n_channels, n_times) to (n_trials, n_components_).

    As in MNE, channel means stay in the covariance; unlike MNE, they are removed from a trial in
    which one exceeds ten standard deviations, so that a DC offset does no harm.

    Parameters
    ----------
    n_components : int, default 4
        The number of filters that ``transform`` uses.
    reg : float, "ledoit_wolf", "oas" or None, default None
        Shrinkage of the covariances, or the rule that chooses it: see :class:`Covariances`.
    log : bool or None, default None
        Take the logarithm of the power (None or True), or standardise it (False).
    cov_est : {"concat", "epoch"}, default "concat"
        Estimate a class's covariance from its trials joined end to end, or as their mean.
    transform_into : {"average_power", "csp_space"}, default "average_power"
        Give each filter's power, or its signal, of shape (n_trials, n_components_, n_times).
    norm_trace : bool, default False
        Divide each class's covariance by its trace.
    cov_method_params : None
        Not supported; anything else raises an error.
    restr_type : {"restricting", "whitening", None}, default "restricting"
        Accepted for MNE's sake: all three give the same filters.
    info : mne.Info, optional
        The filters ignore whatever its projectors remove, whether or not those have been applied.
        Sensor types need no scaling, except with ``reg``, which is not supported over several.
    rank : None, "info", "full" or dict, default None
        The rank is found from the data. ``"full"`` ignores the projectors, and lets ``reg`` fill
        every dimension. A dict such as ``{"eeg": 20}`` keeps that many principal components: of
        each sensor type given ``info``, and otherwise their sum of all channels.
    component_order : {"mutual_info", "alternate"}, default "mutual_info"
        The most discriminative first, or (two classes) from the two ends in turn.
    covariance : {"empirical", "ledoit_wolf", "oas", "precomputed"}, default "empirical"
        With ``"precomputed"``, ``X`` holds covariances. The two rules mean the same as in ``reg``.
    forgetting : float, default 0
        In ``partial_fit``, the share of its weight that a class loses with each new trial of it.

    Attributes
    ----------
    filters_ : ndarray of shape (rank, n_channels)
        In rows, signed so that each pattern's largest entry is positive.
    patterns_ : ndarray of shape (rank, n_channels)
        How each filter's source appears on the scalp.
    n_components_ : int
        ``n_components``, cut to the rank.
    evals_ : ndarray of shape (rank,) or None
        With two classes, ``λ`` of each filter.
    mean_, std_ : ndarray of shape (n_components_,)
        The mean and standard deviation of each filter's power over the trials. ``partial_fit``
        keeps their ratio as ``fit`` found it.
    %(classes_)s

    References
    ----------
    Ramoser, Müller-Gerking and Pfurtscheller (2000). Optimal spatial filtering of single trial EEG
    during imagined hand movement. *IEEE Transactions on Rehabilitation Engineering* 8, 441–446.

    Grosse-Wentrup and Buss (2008). Multiclass common spatial patterns and information theoretic
    feature extraction. *IEEE Transactions on Biomedical Engineering* 55, 1991–2000.

    Examples
    --------
    >>> import mudrift as md
    >>> day = md.datasets.make_drifting_imagery(40, n_sessions=1, effect=0.6)
    >>> X, y = md.BandPass(window=(0.5, 3.5)).transform(day.trials), day.y
    >>> csp = md.CSP(n_components=4).fit(X[:30], y[:30])
    >>> csp.partial_fit(X[30:], y[30:]).transform(X).shape
    (40, 4)
    """

    _reader: ClassVar[CovarianceReader] = CovarianceReader()
    #: ``partial_fit`` can learn nothing without labels.
    needs_labels: ClassVar[bool] = True
    __class__ = property(apparent_class)

    filters_: Floats
    patterns_: Floats
    mean_: Floats
    std_: Floats
    _power_ratios_: Floats
    _class_tallies_: Floats
    classes_: NDArray[Any]
    n_components_: int

    def __init__(
        self,
        n_components: int = 4,
        reg: float | str | None = None,
        log: bool | None = None,
        cov_est: str = "concat",
        transform_into: str = "average_power",
        norm_trace: bool = False,
        cov_method_params: None = None,
        *,
        restr_type: str | None = "restricting",
        info: Any = None,
        rank: str | dict[str, int] | None = None,
        component_order: str = "mutual_info",
        covariance: str = "empirical",
        forgetting: float = 0.0,
    ) -> None:
        self.n_components = n_components
        self.reg = reg
        self.log = log
        self.cov_est = cov_est
        self.transform_into = transform_into
        self.norm_trace = norm_trace
        self.cov_method_params = cov_method_params
        self.restr_type = restr_type
        self.info = info
        self.rank = rank
        self.component_order = component_order
        self.covariance = covariance
        self.forgetting = forgetting

    @learns
    def fit(self, X: Any, y: ArrayLike | None = None) -> Self:
        """Find the filters, forgetting everything.

        Parameters
        ----------
        %(X_band_passed)s
        %(y)s

        Returns
        -------
        self
        """
        self._fit(X, y)
        return self

    @learns
    def fit_transform(self, X: Any, y: ArrayLike | None = None) -> Floats:
        """Find the filters, and apply them to the same trials.

        Parameters
        ----------
        %(X_band_passed)s
        %(y)s

        Returns
        -------
        ndarray of shape (n_trials, n_components_)
            The features; with ``"csp_space"``, signals of shape (n_trials, n_components_, n_times).
        """
        data, power = self._fit(X, y)
        if self.transform_into == "csp_space":
            return _core.csp_sources(data, self._used_filters())[0]
        return self._features(power)

    @learns
    def partial_fit(
        self, X: Any, y: ArrayLike | None = None, classes: ArrayLike | None = None
    ) -> Self:
        """Add labelled trials to their classes and solve again.

        Without ``forgetting`` this equals ``fit`` on all the trials so far.

        Parameters
        ----------
        %(X_as_in_fit)s
        y : array-like of shape (n_trials,)
            The labels, which are needed.
        classes : array-like, optional
            Every label that will occur. With this, no ``fit`` is needed.

        Returns
        -------
        self
        """
        if y is None:
            raise ValueError("CSP needs labels to learn: pass y. AdaptiveCSP can do without.")
        fresh = "params_" not in self.__dict__
        if fresh:
            self._start_afresh()
            if self.log is False:
                raise ValueError("With log=False, call 'fit' first: it measures the scale std_.")
        self._set_classes(declared_classes(classes, self.__dict__.get("classes_")))
        data = self._data(X, reset=fresh)
        if fresh:
            _core.csp_start(self, self.n_features_in_)
        codes = as_codes(y, len(data), self.classes_)
        screen(self, self._add(data, codes, self.params_["forgetting"]))
        if self._class_tallies_[:, 0].all():
            self._solve()
            if "_power_ratios_" in self.__dict__:
                ratios = [np.resize(ratio, self.n_components_) for ratio in self._power_ratios_]
                self.mean_, self.std_ = self.mean_ * ratios
        return self

    @reads
    def transform(self, X: Any) -> Floats:
        """Apply the filters to each trial.

        Parameters
        ----------
        %(X_as_in_fit)s

        Returns
        -------
        ndarray of shape (n_trials, n_components_)
            The features; with ``"csp_space"``, signals of shape (n_trials, n_components_, n_times).
        """
        self._require_fitted()
        data = self._data(X, reset=False)
        if self.params_["transform_into"] == "csp_space":
            output, channel_power = scan(self, _core.csp_sources, data, self._used_filters())
        else:
            power, channel_power = self._power(data)
            output = self._features(power)
        screen(self, channel_power)
        return output

    @reads
    def inverse_transform(self, X: ArrayLike) -> Floats:
        """Scale each pattern by its feature.

        Parameters
        ----------
        X : array of shape (n_trials, n_components_)
            Features from ``transform``.

        Returns
        -------
        ndarray of shape (n_trials, n_channels, n_components_)
        """
        self._require_fitted()
        if self.params_["transform_into"] != "average_power":
            raise NotImplementedError("inverse_transform needs transform_into='average_power'.")
        features = np.asarray(X, dtype=np.float64)
        if features.ndim != 2 or features.shape[1] != self.n_components_:
            raise ValueError(
                f"X must have the shape (n_trials, {self.n_components_}); got {features.shape}."
            )
        return np.einsum("tk,kc->tck", features, self.patterns_[: self.n_components_])

    @reads
    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[Any]:
        """Return ``csp0``, ``csp1`` and so on.

        Parameters
        ----------
        input_features : array-like, optional
            Ignored.

        Returns
        -------
        ndarray of shape (n_components_,)
        """
        self._require_fitted()
        return np.array([f"csp{index}" for index in range(self.n_components_)], dtype=object)

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        text = super().__repr__(N_CHAR_MAX)
        vectors = [each["data"] for each in self.info["projs"]] if is_info(self.info) else []
        return f"{text} <projectors {digest(vectors)}>" if vectors else text

    def __sklearn_is_fitted__(self) -> bool:
        return "filters_" in self.__dict__

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _check_params(self) -> None:
        check_options(self)

    def _start_afresh(self) -> None:
        super()._start_afresh()
        concatenate = self.cov_est == "concat" and self.covariance != "precomputed"
        self._pooling_ = concatenate, shrinkage(self)

    def _set_classes(self, classes: NDArray[Any]) -> None:
        if len(classes) > 2 and self.params_["component_order"] == "alternate":
            raise ValueError(
                f"component_order='alternate' needs two classes, and y has {len(classes)}; use "
                "'mutual_info'."
            )
        self.classes_ = classes

    def _fit(self, X: Any, y: ArrayLike | None) -> tuple[NDArray[Any], Floats]:
        """Return the data and each trial's power behind the new filters."""
        self._start_afresh()
        data = self._data(X, reset=True)
        labels = as_labels(y, len(data))
        self._set_classes(find_classes(labels))
        codes = encode(labels, self.classes_)
        if self.covariance == "precomputed":
            _core.csp_start(self, self.n_features_in_)
            scatters, channel_power = None, self._add(data, codes, 0.0)
        else:
            # Keeping each trial's scatter saves reading X again, where that takes little memory.
            size = 4 * len(data) * data.shape[1] ** 2
            keep = size < max(0.1 * data.nbytes, _SMALL_BYTES)
            settings = self, codes, self._pooling_, keep
            kept, channel_power = scan(self, _core.csp_sum_trials, data, *settings)
            scatters = kept if keep else None
        remember_power(self, channel_power)
        empty = empty_trials(screen(self, channel_power))
        self._solve()
        if scatters is None:
            power = self._power(data)[0]
        else:
            power = _core.scatter_variances(scatters, self._used_filters()) / data.shape[2]
        live = np.delete(power, empty, axis=0) if empty else power
        expected, self.mean_, self.std_ = self.mean_, live.mean(axis=0), live.std(axis=0)
        self._power_ratios_ = np.array([self.mean_, self.std_]) / expected
        return data, power

    def _data(self, X: Any, *, reset: bool) -> NDArray[Any]:
        if self.params_["covariance"] == "precomputed":
            data = self._reader.read(self, X, reset=reset).values
        else:
            data = self._reader.samples(self, X, reset=reset)
        if reset:
            # A model file leaves `info` out, so what it says is kept here.
            channels = self.info, self.ch_names_, self.n_features_in_
            self._projector_ = None if self.rank == "full" else ssp_projector(*channels)
            self._ranks_, self._rank_groups_ = rank_groups(self.rank, *channels)
        return data

    def _add(self, data: NDArray[Any], codes: Codes, forgetting: float) -> Floats:
        """Add trials to the class sums, and return their channel variances."""
        if self.params_["covariance"] == "precomputed":
            _core.csp_add_covariances(self, data, codes, self._pooling_, forgetting)
            return data.diagonal(axis1=1, axis2=2)
        return scan(self, _core.csp_add_trials, data, self, codes, self._pooling_, forgetting)

    def _solve(self) -> None:
        _core.csp_solve(self, self.n_features_in_, self._pooling_, self.params_["rank"] == "full")

    def _used_filters(self) -> Floats:
        return self.filters_[: self.n_components_]

    def _power(self, data: NDArray[Any]) -> tuple[Floats, Floats]:
        """Return each trial's power behind the filters, and its channel variances."""
        if self.params_["covariance"] == "precomputed":
            power = _core.filter_variances(data, self._used_filters())
            return power, data.diagonal(axis1=1, axis2=2)
        return scan(self, _core.csp_power, data, self._used_filters())

    def _features(self, power: Floats) -> Floats:
        if self.params_["log"] is None or self.params_["log"]:
            return np.log(np.maximum(power, _POWER_FLOOR))
        return (power - self.mean_) / np.maximum(self.std_, _POWER_FLOOR)
