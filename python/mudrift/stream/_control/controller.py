"""Self-paced control: commands when the user means them, and silence when not."""

import dataclasses
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._estimator.base import (
    Estimator,
    check_shapes,
    learns,
    lock_of,
    reads,
    record_shapes,
    with_arrays,
)
from ..._input.channels import Renaming, match_channels
from ..._input.clock import Clock, Jitter, check_jitter
from ..._input.events import Events
from ..._input.movements import is_idle
from ..._input.processing import StreamCheck
from ..._input.quality import warn
from ..._input.resampling import Resampler, announce_resampling
from ..._input.trials import is_same_rate
from ..._utils.params import check_choice, check_number
from ..._utils.types import Codes, Floats, State
from .._samples import as_chunk
from .budget import Trace, score_at, threshold_for
from .calibration import calibrate
from .runs import check_duration, open_runs
from .scoring import ControlScore, across_folds
from .updates import GOOD, Update, quality_of

#: The calibration is tested against chance at this rate of false commands, whatever the budget.
_TESTING_RATE = 2.0


class Controller(Estimator):
    """Turn a continuous signal into commands, at moments that the user chooses.

    About 16 times a second it scores the latest second of signal for each command against idling.
    Evidence is the mean score over the last few seconds. A command fires when its evidence passes a
    threshold, and is held until that has fallen to half. The controller follows drift without
    labels, and a faulty window fires, holds and teaches nothing.

    Parameters
    ----------
    false_per_minute : float, default 2
        The budget of false commands in an idle minute. A lower one costs hits and time. It can be
        changed at any moment, without fitting again.
    refractory : float, default 1
        The least seconds between two commands. Like those below, it is read at ``fit``.
    adapt : bool, default True
        False holds the controller fixed: it follows no drift and learns from no cue.
    jitter : "auto" or float, default "auto"
        How time stamps show lost samples, as in :class:`SlidingDecoder`.

    Attributes
    ----------
    classes_ : ndarray of shape (n_commands,)
        The commands.
    ch_names_ : list of str
        The calibration's EEG channels.
    channels_ : ndarray of int
        The indices of those in use.
    channel_power_ : ndarray of shape (len(ch_names_),)
        Each one's median variance in ``bands_``; zero for those not in use.
    bands_ : tuple of (float, float)
        The bands in Hz.
    patterns_ : ndarray of shape (n_commands, len(bands_), len(channels_))
        The change in whitened log power during each command. Negative is weaker.
    sfreq_, step_, duration_ : float
        The sampling rate in Hz, the seconds between updates, and the cues' median duration.

    See Also
    --------
    mudrift.evaluation.pseudo_online : Scores a controller on recordings.

    References
    ----------
    Townsend, Graimann and Pfurtscheller (2004). Continuous EEG classification during motor
    imagery: simulation of an asynchronous BCI. IEEE Trans. Neural Syst. Rehabil. Eng. 12(2).

    %(barachant_2012)s

    %(zanini_2018)s

    Vidaurre, Kawanabe, von Bünau, Blankertz and Müller (2011). Toward unsupervised adaptation of
    LDA for brain-computer interfaces. IEEE Trans. Biomed. Eng. 58(3).

    Examples
    --------
    >>> import mudrift as md
    >>> *calibration, later = md.datasets.make_continuous_imagery(12, n_runs=3)
    >>> controller = md.stream.Controller().fit(calibration, ["left", "right"])
    >>> updates = controller.push(later.get_data())
    >>> sorted({update.command for update in updates} - {None})
    ['left', 'right']
    """

    classes_: Any
    ch_names_: list[str]
    channels_: Codes
    sfreq_: float
    step_: float
    duration_: float
    bands_: tuple[tuple[float, float], ...]
    patterns_: Floats
    _loop_: _core.ControlLoop
    _clock_: Clock
    #: None for a stream at the calibration's rate.
    _resampler_: Resampler | None
    #: The width of the calibration's recording, and where the channels in use are in it.
    _recorded_: tuple[int, list[int]]
    #: Where they are in samples of each width; None if that could mean either of two orders.
    _layouts_: dict[int, list[int] | None]
    _held_out_: list[State]
    _false_counts_: Floats
    _idle_seconds_: float

    def __init__(
        self,
        false_per_minute: float = 2,
        *,
        refractory: float = 1.0,
        adapt: bool = True,
        jitter: Jitter = "auto",
    ) -> None:
        self.false_per_minute = false_per_minute
        self.refractory = refractory
        self.adapt = adapt
        self.jitter = jitter

    @learns
    def fit(
        self,
        runs: Any,
        events: Events,
        duration: float | None = 4,
        *,
        channels: Sequence[str] | None = None,
        rename: Renaming | None = None,
    ) -> Self:
        """Calibrate on cued runs, forgetting everything, and begin a session.

        The threshold comes from cross-validation over the runs, or over long blocks where the runs
        are too few. It warns if the commands are no better than chance.

        Parameters
        ----------
        runs : path, mne.io.Raw, or a list of them
            Continuous, unfiltered recordings. Spans that are marked bad are left out.
        events : dict or list
            The command that each event cues, such as ``{"T1": "left", "T2": "right"}``. All other
            time is idle, as is an event labelled "rest" or "idle".
        duration : float or None, default 4
            The seconds of imagery after each cue. None takes each cue's own from its annotation.
        channels : sequence of str, optional
            The channels to choose from. By default, the first run's EEG.
        rename : dict or list, optional
            New names for channels, as in :func:`mudrift.datasets.read_recording`.

        Returns
        -------
        self
        """
        self._start_afresh()
        check_duration(duration)
        opened = open_runs(runs, events, rename)
        self.__dict__.update(calibrate(opened, events, duration, channels, self.params_))
        self._threshold_ = float(self.false_per_minute), self._threshold_for(self.false_per_minute)
        self._expect_channels(None)
        self._expect_rate(self.sfreq_)
        if not (report := self.report_).better_than_chance:
            warn(
                "This calibration is no better than chance, or too short to tell (p = "
                f"{report.p_value:.2g}): on held-out data it hit {report.n_hits} of "
                f"{report.n_cues} cues, with {report.n_false} false commands. Check the events and "
                "the electrodes, or record more runs.",
                UserWarning,
            )
        return self

    @learns
    def new_session(
        self, ch_names: Sequence[str] | None = None, sfreq: float | None = None
    ) -> Self:
        """Begin a new stream: empty the buffer, restart the clock, and adapt fast.

        What cues have taught is kept.

        Parameters
        ----------
        ch_names : sequence of str, optional
            The stream's channels, from which those in use are picked by name. Without them, the
            stream must have ``ch_names_``, or all of the first calibration run's, in order. If
            those two differ only in their order, the names are required.
        sfreq : float, optional
            The stream's sampling rate, by default the calibration's. A stream at another is
            resampled, with a warning; times stay those of the stream.

        Returns
        -------
        self
        """
        self.resume_session(ch_names, sfreq)
        self._loop_ = self._loop_.for_new_session()
        return self

    @learns
    def resume_session(
        self, ch_names: Sequence[str] | None = None, sfreq: float | None = None
    ) -> Self:
        """Begin a new stream as :meth:`new_session` does, but keep the session's adaptation.

        Parameters
        ----------
        ch_names, sfreq
            As in :meth:`new_session`.

        Returns
        -------
        self
        """
        self._require_fitted()
        self._expect_rate(self.sfreq_ if sfreq is None else sfreq)
        self._expect_channels(ch_names)
        self._loop_ = self._loop_.for_new_stream()
        return self

    @reads
    def push(
        self,
        samples: ArrayLike,
        timestamps: ArrayLike | None = None,
        *,
        after_gap: bool | None = None,
    ) -> list[Update]:
        """Take the next samples, and return the updates that they complete.

        No update depends on the sizes of the chunks, or on a later sample.

        Parameters
        ----------
        samples : array of shape (n_channels, n_samples)
            Unfiltered. A unit other than the calibration's is found in a session's first seconds.
        timestamps : array of shape (n_samples,), optional
            In seconds. Without them, time counts the samples from 0.
        after_gap : bool, optional
            Whether samples were lost just before these, for a caller that knows. By default, a
            jump in ``timestamps`` marks a gap.

        Returns
        -------
        list of Update
            One every ``step_`` seconds, once the session has a second of signal.
        """
        rule = self._threshold(), self.params_["refractory"]
        if after_gap is not None:
            check_choice("after_gap", after_gap, (None, True, False))
        if (samples := np.asarray(samples, dtype=np.float64)).shape == (0,):
            # What a pull from LSL gives when nothing has come.
            if not after_gap:
                return []
            samples, timestamps = np.empty((min(self._layouts_), 0)), None
        chunk, times = as_chunk(samples, timestamps, self._layouts_)
        if (picks := self._layouts_[len(chunk)]) is None:
            raise ValueError(
                "This controller was fitted on the recording's channels in another order, so these "
                f"{len(chunk)} rows could be in either. Name them first, by new_session(ch_names)."
            )
        chunk, times, gaps = self._timed(chunk, times, after_gap)
        if self._resampler_:
            chunk, times, gaps = self._resampler_.push(chunk, times, gaps)
        self._check.push(chunk, picks)
        if not (decoded := self._loop_.push(chunk, picks, times, gaps, rule)):
            return []
        labels: dict[int | None, Any] = dict(enumerate(self.classes_.tolist()))
        return [
            Update(
                time,
                evidence,
                labels.get(fired),
                GOOD if fault is None else quality_of(*fault, self.used_ch_names_),
                labels.get(held),
                level,
            )
            for time, evidence, level, fired, held, fault in decoded
        ]

    @reads
    def cue(self, time: float, label: Any, duration: float | None = None) -> None:
        """Tell the controller what the user was asked to do, so that it learns from that.

        Each window is learnt ten seconds after it has been decoded. So report a cue before its
        samples, or up to ten seconds later.

        Parameters
        ----------
        time : float
            When the imagery begins, on the stream's clock.
        label : label or None
            One of ``classes_``; or None, "rest" or "idle" for idling.
        duration : float, optional
            Its seconds. By default, the calibration's.
        """
        self._require_fitted()
        check_number("time", time)
        duration = self.duration_ if duration is None else duration
        check_number("duration", duration, 0, ends="()")
        if label in (commands := self.classes_.tolist()):
            self._loop_.cue(time, duration, commands.index(label) + 1)
        elif is_idle(label):
            self._loop_.cue(time, duration, 0)
        else:
            raise ValueError(f"The label {label!r} is none of the commands {commands}, nor 'rest'.")

    @property
    def used_ch_names_(self) -> list[str]:
        """The names of the channels in use, which a stream must have."""
        self._require_fitted()
        return [self.ch_names_[index] for index in self.channels_]

    @property
    @reads
    def threshold_(self) -> float:
        """The evidence at which a command fires, under the present budget."""
        return self._threshold()

    @property
    @reads
    def report_(self) -> ControlScore:
        """The hit rate and delay to expect under the present budget, by cross-validation."""
        threshold, refractory = self._threshold(), self.params_["refractory"]
        traces = [Trace(**trace) for trace in self._held_out_]
        testing = threshold_for(_TESTING_RATE, self._false_counts_, self._idle_seconds_, reserve=0)
        p_value = across_folds(score_at(traces, testing, refractory).p_value)
        return dataclasses.replace(score_at(traces, threshold, refractory), p_value=p_value)

    @property
    @reads
    def run_reports_(self) -> list[ControlScore]:
        """The parts of ``report_``: the held-out score of each run that ``fit`` was given."""
        rule = self._threshold(), self.params_["refractory"]
        return [Trace(**trace).score(*rule) for trace in self._held_out_]

    @property
    @reads
    def drift_(self) -> float:
        """How far the last minute is from the calibration: 1 is the same, and above 2 is far."""
        self._require_fitted()
        return self._loop_.drift()

    def __getstate__(self) -> State:
        with lock_of(self):
            state = super().__getstate__()
            if "_loop_" not in state:
                return state
            del state["_check"]
            self._loop_.store(stored := SimpleNamespace())
            parts: State = {"_loop_": vars(stored), "_clock_": self._clock_.state()}
            parts["_resampler_"] = self._resampler_ and dataclasses.asdict(self._resampler_)
            return with_arrays(state, parts)

    def __setstate__(self, state: State) -> None:
        super().__setstate__(state)
        if "_loop_" in state:
            check_shapes(self)
            stored = SimpleNamespace(**vars(self)["_loop_"])
            self._loop_ = _core.ControlLoop(stored, len(self.classes_), len(self.channels_))
            self._clock_ = Clock.from_state(state["_clock_"])
            self._resampler_ = (held := self.__dict__["_resampler_"]) and Resampler(**held)
            self._check = StreamCheck(self._processing_, self.sfreq_)
            record_shapes(self)

    def _check_params(self) -> None:
        check_number("false_per_minute", self.false_per_minute, 0, ends="()")
        check_number("refractory", self.refractory, 0)
        check_choice("adapt", self.adapt, (True, False))
        check_jitter(self.jitter)

    def _channels_in_use(self) -> Codes:
        return self.channels_

    def _expect_channels(self, ch_names: Sequence[str] | None) -> None:
        """Note where the channels in use are, for each width of samples that may be pushed."""
        if ch_names is not None:
            self._layouts_ = {len(ch_names): match_channels(self.used_ch_names_, list(ch_names))}
            return
        (width, recorded), own = self._recorded_, self.channels_.tolist()
        self._layouts_ = {width: recorded, len(self.ch_names_): own}
        if width == len(self.ch_names_) and recorded != own:
            self._layouts_ = {width: None}

    def _expect_rate(self, sfreq: float) -> None:
        check_number("sfreq", sfreq, 0, ends="()")
        if is_same_rate(sfreq, self.sfreq_):
            sfreq, self._resampler_ = self.sfreq_, None
        else:
            announce_resampling(sfreq, self.sfreq_)
            self._resampler_ = Resampler(float(sfreq), self.sfreq_)
        self._clock_ = Clock(float(sfreq), self.params_["jitter"])
        self._check = StreamCheck(self._processing_, self.sfreq_)

    def _timed(
        self, chunk: Floats, times: Floats | None, after_gap: bool | None
    ) -> tuple[Floats, Floats, list[int]]:
        """Return the samples to decode now, their times, and the indices that follow a gap."""
        clock, end, n_gaps = self._clock_, self._clock_.end, self._clock_.n_gaps
        if after_gap is not None and times is not None and len(times):
            # Samples that the clock still holds back are lost, which is a gap too.
            after_gap = bool(after_gap) or len(clock.flush().times) > 0
            self._clock_ = Clock(clock.sfreq, self.params_["jitter"])
            self._clock_.origin = float(times[-1]) + 1 / clock.sfreq
            return chunk, times, [0] * after_gap
        chunk, numbers, times = clock.push(chunk, times)
        gaps = [0] * bool(after_gap)
        if clock.n_gaps > n_gaps:
            gaps += np.flatnonzero(np.diff(numbers, prepend=end - 1) > 1).tolist()
        return chunk, times, gaps

    def _threshold(self) -> float:
        self._require_fitted()
        if self._threshold_[0] != (budget := self.false_per_minute):
            check_number("false_per_minute", budget, 0, ends="()")
            self._threshold_ = float(budget), self._threshold_for(budget)
        return self._threshold_[1]

    def _threshold_for(self, budget: float) -> float:
        return threshold_for(budget, self._false_counts_, self._idle_seconds_)
