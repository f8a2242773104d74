"""Decoding the latest seconds of a stream, again and again."""

import math
from collections.abc import Sequence
from typing import Any

from .._input.clock import Jitter
from .._utils.params import check_number
from ._buffer import Buffer
from ._windows import LOST, Decision, WindowDecoder


class SlidingDecoder(WindowDecoder):
    """Decode the latest ``window`` seconds every ``step`` seconds.

    The model adapts in place, without labels, on each window that does not overlap the last one
    learnt. Lost or NaN samples cost only the windows that hold them. Every window gets one of the
    model's classes, even while the person idles; for commands, use :class:`Controller`.

    A window shorter than the calibration's trials holds less evidence, so its probabilities are
    nearer to chance. :class:`~mudrift.AdaptiveDecoder` sees to that itself. Other models' log
    probabilities are multiplied by the ratio of the two lengths, unless their first step is from
    another library, which does not record the length.

    Parameters
    ----------
    %(stream_parameters)s
    window : float, optional
        Seconds. By default 2, or the length of the ``window`` that the model was given.
    step : float, default 1
        Seconds.
    adapt : bool, default True
        False holds the model fixed.
    jitter : float or "auto", default 0
        How gaps are found in time stamps. "auto" suits real amplifiers: samples count as lost only
        if the stream does not catch up with the clock. A number is the seconds by which a stamp
        may be off before that is a gap; at least half a sample.

    Attributes
    ----------
    n_skipped : int
        The windows that gave no decision, because samples were lost or not finite.
    skipped : collections.Counter
        The same, by their reason.

    Examples
    --------
    >>> import mudrift as md
    >>> person = md.datasets.make_drifting_imagery(20)
    >>> decoder = md.stream.SlidingDecoder(md.AdaptiveDecoder().fit(person, person.y))
    >>> [decision.start for decision in decoder.push(person.X[0])]
    [0.0, 1.0, 2.0]
    >>> decoder
    <SlidingDecoder: AdaptiveDecoder on 2 s at 128 Hz, 0 skipped>
    """

    def __init__(
        self,
        model: Any,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        *,
        window: float | None = None,
        step: float = 1.0,
        adapt: bool = True,
        jitter: Jitter = 0.0,
    ) -> None:
        super().__init__(model, sfreq, ch_names, adapt, jitter)
        check_number("step", step, 1 / self.sfreq)
        crop = self._model_window()
        begin, end = crop or (0.0, math.inf)
        if window is None:
            # AdaptiveDecoder's own window takes as much as there is; a given one is firm.
            own = hasattr(self._reader, "window_") and self._reader.params_["window"] is None
            window = 2.0 if own or crop is None else end - begin
        check_number("window", window, 0, ends="()")
        # A window longer than the model's ends where that does, so that the latest samples count.
        self._frame(min(begin, end - window), window)
        if crop is None:
            length = self._model_length
            self._evidence_share = length / getattr(self._reader, "n_times_", length)
        self._step, self._count = step * self.sfreq, 0.0

    def _catch_up(self, buffer: Buffer) -> list[Decision]:
        decisions = []
        if self._count * self._step < self._origin:
            # After a gap of unknown length, the windows begin anew.
            self._count = self._origin / self._step
        while (first := round(self._count * self._step)) + self._length <= buffer.end:
            # After a long gap, go straight to the first window that can be whole.
            following = int(buffer.numbers[buffer.numbers.searchsorted(first)])
            lost = int((min(following, buffer.end - self._length) - first) / self._step)
            self._count += max(lost, 1)
            decisions += self._skip(LOST, lost) if lost else self._decide(buffer, first)
        buffer.keep_last(self._length)
        return decisions
