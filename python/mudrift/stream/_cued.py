"""Decoding one epoch of a stream after each cue."""

import bisect
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._input.clock import Jitter
from .._input.labels import as_labels, encode
from .._utils.params import check_number, check_range
from ._buffer import Buffer
from ._windows import Decision, WindowDecoder

#: A cue may be reported this long after its epoch has ended.
_LATE_CUE_SECONDS = 10.0


class CuedDecoder(WindowDecoder):
    """Decode one epoch after each cue that :meth:`cue` reports.

    The model adapts in place after each decision, unless the epoch overlaps the last one learnt.

    Parameters
    ----------
    %(stream_parameters)s
    epoch : (float, float), optional
        Seconds from the cue. By default, from where the calibration's trials start to where the
        model's window ends, or else to 4 s.
    adapt : bool, default True
        False holds the model fixed.
    jitter : float or "auto", default 0
        As in :class:`SlidingDecoder`. "auto" also smooths the stamps to find a cue's sample.

    Attributes
    ----------
    n_skipped : int
        The cues that gave no decision: they came too late, or samples were lost or not finite.
    skipped : collections.Counter
        The same, by their reason.

    Examples
    --------
    >>> import mudrift as md
    >>> person = md.datasets.make_drifting_imagery(20)
    >>> decoder = md.stream.CuedDecoder(md.AdaptiveDecoder().fit(person, person.y))
    >>> decoder.cue(0.5, label="left")
    >>> (decision,) = decoder.push(person.X[0])
    >>> decision.learnt
    True
    """

    def __init__(
        self,
        model: Any,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        *,
        epoch: tuple[float, float] | None = None,
        adapt: bool = True,
        jitter: Jitter = 0.0,
    ) -> None:
        super().__init__(model, sfreq, ch_names, adapt, jitter)
        if epoch is None:
            epoch = getattr(self._reader, "tmin_", None) or 0.0, (self._model_window() or (0, 4))[1]
        begin, end = check_range("epoch", epoch, "seconds from the cue")
        self._frame(begin, end - begin)
        self._cues: list[tuple[float, Any]] = []

    def cue(self, time: float, label: Any = None) -> None:
        """Report a cue. Its decision comes from :meth:`push`.

        Parameters
        ----------
        time : float
            On the stream's clock. It may be reported before its samples, or up to 10 s after its
            epoch has ended.
        label : object, optional
            One of the model's classes, which is learnt after the epoch has been decoded.
        """
        check_number("time", time)
        if label is not None:
            encode(as_labels([label]), self.model.classes_)
        bisect.insort(self._cues, (float(time), label), key=lambda cue: cue[0])

    def _catch_up(self, buffer: Buffer) -> list[Decision]:
        decisions = []
        while self._cues and (first := self._first_sample(buffer)) is not None:
            if first + self._length > buffer.end:
                break
            _, label = self._cues.pop(0)
            if first < buffer.numbers[0]:
                self._skip("its start was before the samples at hand, or in a gap")
            else:
                decisions += self._decide(buffer, first, label)
        buffer.keep_last(self._length + round(_LATE_CUE_SECONDS * self.sfreq))
        return decisions

    def _first_sample(self, buffer: Buffer) -> int | None:
        """The number at which the next epoch starts: None if it is to come, negative if lost."""
        start = self._cues[0][0] + self._tmin
        if self._jitter == "auto":
            reach = min(round(self.sfreq), self._length // 3)
            come = buffer.times[-1] >= start + reach / self.sfreq
            return buffer.number_at(start, reach) if come else None
        if buffer.times[-1] < start:
            return None
        nearest = int(np.abs(buffer.times - start).argmin())
        found = abs(buffer.times[nearest] - start) <= max(self._jitter, 0.51 / self.sfreq)
        # A gap that took no time, between the cue and its epoch, would put the epoch late.
        cue = min(int(buffer.times.searchsorted(start - self._tmin)), nearest)
        between = buffer.numbers[nearest] - buffer.numbers[cue]
        found &= between <= (max(self._tmin, 0) + self._jitter) * self.sfreq + 1
        return int(buffer.numbers[nearest]) if found else -self._length
