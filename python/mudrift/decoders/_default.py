"""The recommended decoder."""

import math
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._estimator.base import Batch, learns, reads
from .._estimator.classifier import PosteriorClassifier
from .._estimator.readers import TrialReader, known_sfreq, scan
from .._estimator.screening import empty_trials, remember_power, screen
from .._estimator.timing import LATE_START
from .._input.labels import as_codes
from .._input.quality import warn
from .._input.trials import Trials
from .._utils.filtering import window_samples
from .._utils.params import check_choice, check_number, check_range
from .._utils.types import Codes, Floats
from ._default_prior import (
    CLAIMED_CORRELATION,
    TRIAL_WEIGHT,
    WORD_ODDS,
    expected_erd,
    named_hands,
    unlabelled_classes,
)
from ._default_setup import BANDS, EYE_BAND, filter_bank, slow_waves, trial_channels

#: Seconds from the cue. Anything earlier holds the response to the cue itself.
_WINDOW = (0.3, 3.5)
#: An early and a late part of the window, as shares of it: 0.3 to 1.8 s and 1.5 to 3.5 s. They were
#: chosen on the project's recordings.
_PARTS = ((0.0, 0.47), (0.375, 1.0))
#: The shortest window holds three cycles of the lowest band, and each end fades over about one.
_SHORTEST_SECONDS, _RAMP_SECONDS = 0.45, 0.1
#: Offsets and drift, up to this many Hz, would make the filter of the eyes' band ring.
_DRIFT = 0.2
#: Student's t below which the trials contradict left and right; chance gets there once in 500.
_CONTRADICTION = -3.0
#: The attribute that only a decoder from a file of format 1 has.
_FORMAT_1 = "_ridge_inverse_"
#: In a new session, what such a decoder has learnt counts as no more than this many trials.
_FORMAT_1_CARRIED_TRIALS = 120.0


class AdaptiveDecoder(PosteriorClassifier):
    """The recommended decoder: unfiltered epochs in, labels and probabilities out.

    It takes the covariance of the channels around the sensorimotor cortex in four bands from 7 to
    30 Hz and two parts of the window, recentres each on a reference that follows the stream, and
    classifies them in the tangent space. The classifier mixes three views: neighbouring channels, a
    few spatial sources, and a prior of where each named movement weakens the rhythms. Each counts
    as far as held-out trials bear it out. Without labels it moves the references; with them, the
    classifier too.

    Parameters
    ----------
    %(sfreq)s
    %(tmin)s
    ch_names : sequence of str, optional
        The names of an array's channels. With 10-20 names it uses up to 24 or so channels around
        the motor cortex, and no Fp, AF, PO or O channel. Without, it uses up to 24 that the
        calibration chooses, wherever they lie.
    window : (float, float), optional
        Seconds from the cue to decode. By default, what the epoch has of 0.3 to 3.5 s; a later
        epoch that has less of it gets probabilities nearer to chance.
    forgetting : float, default 1/60
        The least share of the reference that a new trial gets. The n-th of a session gets
        ``max(1 / (n + 3), forgetting)``.
    prior : bool, default True
        Whether to start from what is known of the movements that the labels name. False ignores
        what the labels are called.

    Attributes
    ----------
    channels_ : ndarray of int
        The indices of the channels in use.
    bands_ : ndarray of shape (n_bands, 2)
        The edges of each band, in Hz.
    coef_ : ndarray of shape (n_classes, n_features)
        The classifier's weights on the entries of the logarithms. To interpret, use ``patterns_``.
    window_ : (float, float)
        The seconds from the cue in use.
    n_seen_ : int
        The trials that the references have followed in this session.
    classes_ : ndarray of shape (n_classes,)

    Notes
    -----
    Waves below 6 Hz are removed and, unless ``window`` says so, nothing before 0.3 s is read.
    Glances and blinks reach higher, so where they go with a class in the calibration, their scalp
    patterns are projected out (``eye_patterns_``). A channel that is flat, or ten times the
    amplitude of most others, is predicted from the rest. Adapting without labels assumes that the
    classes are about evenly mixed over some tens of trials.

    References
    ----------
    %(barachant_2012)s

    %(zanini_2018)s

    Pfurtscheller, Brunner, Schlögl and Lopes da Silva (2006). Mu rhythm (de)synchronization and EEG
    single-trial classification of different motor imagery tasks. *NeuroImage* 31, 153–159.

    Uusitalo and Ilmoniemi (1997). Signal-space projection method for separating MEG or EEG into
    components. *Medical & Biological Engineering & Computing* 35, 135–140.

    Hoeting, Madigan, Raftery and Volinsky (1999). Bayesian model averaging: a tutorial.
    *Statistical Science* 14, 382–417.

    Examples
    --------
    >>> import mudrift as md
    >>> person = md.datasets.make_drifting_imagery(n_trials=60)
    >>> first, second = person.sessions(1), person.sessions(2)
    >>> decoder = md.AdaptiveDecoder().fit(first.trials, first.y)
    >>> labels = decoder.new_session().predict_and_adapt(second.trials)
    >>> bool((labels == second.y).mean() > 0.7)
    True
    """

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"sessions": True}
    _reader: ClassVar[TrialReader] = TrialReader(always_crops=True)
    # A flat channel is predicted from the others, so adaptation can go on.
    _unlearnable = frozenset({"empty", "artefact", "scale"})

    whiteners_: Floats
    _calibration_whiteners_: Floats
    _kept_picks_: Codes
    _positions_: Floats | None
    _gains_: Floats
    _eyes_: Floats
    _evidence_: float

    def __init__(
        self,
        sfreq: float | None = None,
        tmin: float | None = None,
        ch_names: Sequence[str] | None = None,
        *,
        window: tuple[float, float] | None = None,
        forgetting: float = 1 / 60,
        prior: bool = True,
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.ch_names = ch_names
        self.window = window
        self.forgetting = forgetting
        self.prior = prior

    @learns
    def fit(self, X: Any, y: ArrayLike | None = None, sessions: ArrayLike | None = None) -> Self:
        """Calibrate, forgetting everything.

        If the labels name movements (``"left"``, ``"right_hand"``, ``"feet"``, ``"rest"``, 769…)
        and the channels have names, it starts from what is known of them. It warns if the trials
        clearly show left and right the other way round.

        Parameters
        ----------
        X : array or Epochs
            Unfiltered trials of shape (n_trials, n_channels, n_times), in time order.
        %(y)s
        sessions : array-like of shape (n_trials,), optional
            Each trial's day or person; each is recentred by itself. Without it, stretches of about
            60 trials are, provided that they mix the classes.

        Returns
        -------
        self
        """
        self._fit(X, y, sessions=sessions)
        return self

    @learns
    def fit_unlabelled(
        self, X: Any, left: Any = "left", right: Any = "right", classes: ArrayLike | None = None
    ) -> Self:
        """Start a decoder of named movements without labels, forgetting everything.

        Imagining a movement weakens the rhythms over its own part of the motor cortex. The trials
        only show what this person's signal is like. Labels that come later refine the decoder.

        Parameters
        ----------
        X : array or Epochs
            Two or more unfiltered trials; ten are enough. They should not be all of one class. The
            channels need 10-20 names, with one at or beside each of C3 and C4, and Cz for the feet.
        left, right : str or int
            The labels to answer with for the two hands, if ``classes`` is not given.
        classes : sequence of str or int, optional
            Two or more of left, right, hands, feet and rest, in any usual spelling.

        Returns
        -------
        self

        Examples
        --------
        >>> import mudrift as md
        >>> day = md.datasets.make_drifting_imagery(n_trials=60, n_sessions=1)
        >>> decoder = md.AdaptiveDecoder().fit_unlabelled(day.take(range(10)).trials)
        >>> decoder.classes_.tolist()
        ['left', 'right']
        """
        labels, erd = unlabelled_classes(left, right, classes)
        self._start_afresh()
        if not self.prior:
            raise ValueError("fit_unlabelled has only the prior to go by, so it needs prior=True.")
        self._cold_start_, self.classes_ = None, labels
        values, power = self._reduce(X, reset=True, placed_only=True)
        remember_power(self, power)
        values = np.delete(values, empty_trials(screen(self, power)), axis=0)
        if len(values) < 2:
            raise ValueError(
                f"fit_unlabelled needs two or more trials with a signal; got {len(values)}."
            )
        if not self._fit_members(values, None, None, erd, WORD_ODDS):
            raise ValueError(
                f"To tell {labels.tolist()} apart, fit_unlabelled needs working channels over both "
                "motor areas and, for the feet, between them, with names such as C3, C4 and Cz; "
                f"these have {self.ch_names_ or 'no names'}. Pass ch_names= or Epochs, or "
                "calibrate on labelled trials with 'fit'."
            )
        self._calibrated_ = True
        return self

    @learns
    def add_labels(self, X: Any, y: ArrayLike) -> Self:
        """Learn the labels of trials that it has already adapted to.

        Use this when labels come late: give each trial to ``predict_and_adapt`` at once, and again
        here when its label is known. Only the classifier learns, so no trial counts twice in the
        references.

        Parameters
        ----------
        X : array or Epochs
            Trials of the current session; so call it before ``new_session``.
        y : array-like of shape (n_trials,)
            Their labels.

        Returns
        -------
        self
        """
        self._require_fitted()
        self._cold_start_ = None
        batch = self._reduce(X, reset=False)
        codes = as_codes(y, len(batch.values), self.classes_)
        _core.decoder_add_labels(self, batch.values, self._screened(batch, codes))
        return self

    @learns
    def new_session(self) -> Self:
        """Begin a new day or person: go back to the calibration's reference, and adapt fast.

        Returns
        -------
        self
        """
        self._require_fitted()
        self.whiteners_, self.n_seen_ = self._calibration_whiteners_, 0
        self._class_excess_, self._chance_excess_ = np.zeros(len(self.classes_)), 0.0
        if _FORMAT_1 in self.__dict__:
            self._evidence_ = min(self._evidence_, _FORMAT_1_CARRIED_TRIALS)
        self._cold_start_ = None
        return self

    @reads
    def drift(self, X: Any) -> Floats:
        """Tell how far each trial is from the calibration, before and after adapting.

        Parameters
        ----------
        X : array or Epochs

        Returns
        -------
        ndarray of shape (n_trials, 2)
            The trial's Riemannian distance from the calibration's reference and from the current
            one; a typical calibration trial is at 1. A high first column is drift. A second that
            stays high is drift that adapting has not absorbed: check the cap or recalibrate.
        """
        return _core.decoder_drift(self, self._bands(self._read(X)))

    @property
    @reads
    def patterns_(self) -> Floats:
        """Where and in which band the classes differ: (n_classes, n_bands, n_channels).

        Each value is a class's power against the mean of the classes, in decibels, after whitening.
        Unusual trials are drawn in, so it is a little less than the plain ratio. Channels that are
        not in use have zero. Until each class has had a label, it is the pattern that
        ``fit_unlabelled`` assumes, on no particular scale.
        """
        self._require_fitted()
        if _FORMAT_1 in self.__dict__:
            raise AttributeError(
                "A decoder from a file of format 1 has no patterns_; fit it again."
            )
        patterns = np.zeros((len(self.classes_), len(self.bands_), self.n_features_in_))
        patterns[..., self.channels_] = 10 / math.log(10) * _core.decoder_patterns(self)
        return patterns

    @property
    @reads
    def eye_patterns_(self) -> Floats:
        """The scalp patterns that are projected out: (n_patterns, n_channels), usually none.

        In each, one class of the calibration had several times another's power at 1 to 4 Hz, as
        glances, blinks and head movements give. The largest entry is 1; channels that are not in
        use have zero.
        """
        self._require_fitted()
        patterns = np.zeros((len(self._eyes_), self.n_features_in_))
        patterns[:, self.channels_] = self._eyes_ / self._gains_
        return patterns / np.take_along_axis(patterns, abs(patterns).argmax(1, keepdims=True), 1)

    def plot_patterns(self, info: Any, *, ax: Any = None, **options: Any) -> Any:
        """Draw ``patterns_`` as scalp maps: a row for each class, a column for each band.

        Parameters
        ----------
        info : mne.Info
            Its channels are matched by name. Without a montage, 10-20 names get standard positions.
        ax : sequence of axes, optional
            One for each class and band.
        **options
            These go to ``mne.viz.plot_topomap``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ..plot._band_maps import plot_band_patterns

        return plot_band_patterns(self, info, ax, options)

    def _check_params(self) -> None:
        check_number("forgetting", self.forgetting, 0, 1, "[)")
        check_choice("prior", self.prior, (True, False))

    def _channels_in_use(self) -> Codes:
        # Until the calibration is over, it may choose among all the picks.
        chosen = self._cold_start_ is None and "channels_" in self.__dict__
        return self.channels_ if chosen else self._picks_

    def _reduce(self, X: Any, *, reset: bool, placed_only: bool = False) -> Batch:
        trials = self._reader.trials(self, X, reset=reset)
        sfreq = known_sfreq(self)
        if reset:
            self.bands_ = np.array(list(BANDS), dtype=float)
            self._bank_ = filter_bank(BANDS, sfreq)
            self._band_weights_ = np.array(list(BANDS.values()))
            self._trial_weight_, self._claimed_correlation_ = TRIAL_WEIGHT, CLAIMED_CORRELATION
            self._picks_, self._positions_ = trial_channels(
                self.ch_names_, self.n_features_in_, placed_only=placed_only
            )
            asked = self.params_["window"]
            self.window_ = (
                _WINDOW if asked is None else check_range("window", asked, "seconds from the cue")
            )
        start, stop = self._span(trials)
        if reset and self.params_["window"] is None:
            begin = trials.tmin or 0.0
            self.window_ = max(_WINDOW[0], begin), begin + stop / sfreq
            if begin > LATE_START and stop < trials.data.shape[2]:
                warn(
                    f"The epochs start at {begin:g} s, and only {begin:g} to {self.window_[1]:g} s "
                    "is decoded, because the cue is taken to be at 0 s. If it comes later, pass "
                    "window=(start, stop), from 0.3 s after the cue."
                )
        length, ramp = stop - start, round(_RAMP_SECONDS * sfreq)
        parts = [(round(a * length), round(b * length)) for a, b in _PARTS]
        coverage, slow = 1.0, None
        if _FORMAT_1 not in self.__dict__:
            whole = (self.window_[1] - self.window_[0]) * sfreq
            # Rounding to samples may take one from each end.
            coverage = length / whole if length < whole - 2 else 1.0
            slow = slow_waves(length, ramp, sfreq)
        cut = (start, stop), parts, ramp, coverage
        values, power = scan(self, _core.decoder_blocks, trials.data, self, *cut, slow)
        if reset or self._cold_start_ is not None:
            # Only a calibration reads the eyes' band, which follows the others as one more block.
            front = SimpleNamespace(_picks_=self._picks_, _bank_=filter_bank([EYE_BAND], sfreq))
            drift = slow_waves(length, ramp, sfreq, _DRIFT)
            eyes, _ = scan(self, _core.decoder_blocks, trials.data, front, *cut, drift)
            values = np.concatenate([values, eyes.mean(axis=1, keepdims=True)], axis=1)
        return Batch(values, power)

    def _bands(self, values: Floats) -> Floats:
        """The blocks without the eyes'."""
        return np.ascontiguousarray(values[:, : len(self._bank_) * len(_PARTS)])

    def _span(self, trials: Trials) -> tuple[int, int]:
        """The samples to decode: a window that was asked for, or what there is of the default."""
        sfreq, begin, n_times = known_sfreq(self), trials.tmin or 0.0, trials.data.shape[2]
        if self.params_["window"] is not None:
            start, stop = window_samples(self.window_, sfreq, begin, n_times)
        else:
            start = max(math.ceil((self.window_[0] - begin) * sfreq - 1e-6), 0)
            stop = min(round((self.window_[1] - begin) * sfreq), n_times)
        if stop - start < _SHORTEST_SECONDS * sfreq:
            raise ValueError(
                f"The window {self.window_[0]:g} to {self.window_[1]:g} s must cover at least "
                f"{_SHORTEST_SECONDS:g} s of the epoch, which runs from {begin:g} to "
                f"{begin + n_times / sfreq:g} s. Use longer epochs, or check tmin and sfreq."
            )
        return start, stop

    def _calibrate(self, values: Floats, codes: Codes, sessions: ArrayLike | None = None) -> None:
        self.__dict__.pop(_FORMAT_1, None)
        groups = None if sessions is None else np.unique(sessions, return_inverse=True)[1]
        named = self.params_["prior"]
        erd, odds = expected_erd(self.classes_.tolist(), named=named)
        # A calibration that an older release began goes on with that release's prior.
        held = self._cold_start_ or {}
        self._fit_members(values, codes, groups, held.get("erd", erd), held.get("odds", odds))
        hands = named_hands(self.classes_) if named and self._cold_start_ is None else None
        if hands and _core.decoder_prior_agreement(self, *hands) < _CONTRADICTION:
            left, right = self.classes_[list(hands)].tolist()
            warn(
                f"The trials labelled {left!r} look like the right hand, and those labelled "
                f"{right!r} like the left. Are the labels swapped, or the channel names mirrored "
                "(C3 for C4)? The decoder follows the labels as given."
            )

    def _fit_members(
        self,
        values: Floats,
        codes: Codes | None,
        groups: Codes | None,
        erd: Floats,
        odds: Sequence[float],
    ) -> bool:
        """Calibrate in Rust. False if there are no labels, and the prior cannot do without."""
        self._prior_odds_ = np.array(odds)
        blocks, prior = (
            (self._bands(values), values[:, -1, :-1]),
            (erd, self._band_weights_.tolist()),
        )
        if fitted := _core.decoder_fit(self, *blocks, codes, groups, self._positions_, prior):
            self.channels_ = self._picks_[self._kept_picks_]
        return fitted

    def _stream(self, values: Floats, targets: Codes) -> Floats:
        return _core.decoder_stream(self, self._bands(values), targets)
