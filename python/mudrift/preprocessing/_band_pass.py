"""Band-pass filtering and cropping."""

from .. import _core
from .._estimator.readers import known_sfreq, scan
from .._input.trials import Trials
from .._utils.filtering import design_filter, window_samples
from .._utils.params import check_choice
from .._utils.types import Floats
from ._stateless import StatelessTransformer


class BandPass(StatelessTransformer):
    """Band-pass each trial, then crop it to a window.

    Maps (n_trials, n_channels, n_times) to (n_trials, n_channels, n_window_times). With the
    defaults this is :func:`scipy.signal.sosfiltfilt` of a Butterworth filter. Each channel's first
    sample is subtracted beforehand, so a DC offset causes no transient.

    Parameters
    ----------
    %(sfreq)s
    band : (float, float), default (8, 30)
        The pass band in Hz.
    window : (float, float), optional
        Seconds from the cue to keep, the end not included. By default, the whole epoch.
    %(tmin)s
    design : {"butter", "cheby2", "fir"}, default "butter"
        Butterworth; Chebyshev II with a stop band of 40 dB; or a Hamming-windowed finite impulse
        response (FIR). The band's edges are at half power, or for FIR at half amplitude.
    order : int, default 4
        The order of the low-pass prototype, as in SciPy. A FIR filter spans this many cycles of
        the band's lower edge.
    causal : bool, default False
        Filter forward only. Otherwise there is no phase shift: a FIR filter is centred, and the
        others run forward and backward.

    Attributes
    ----------
    coefficients_ : ndarray of shape (n_sections, 6) or (n_taps,)
        The second-order sections, or the taps.
    %(channels_seen)s

    Examples
    --------
    >>> import mudrift as md
    >>> day = md.datasets.make_drifting_imagery(40, n_sessions=1, effect=0.6)
    >>> day.X.shape
    (40, 22, 576)
    >>> md.BandPass(band=(8, 30), window=(0.5, 2.5)).fit_transform(day.trials).shape
    (40, 22, 256)
    """

    def __init__(
        self,
        sfreq: float | None = None,
        band: tuple[float, float] = (8, 30),
        window: tuple[float, float] | None = None,
        tmin: float | None = None,
        design: str = "butter",
        order: int = 4,
        causal: bool = False,
    ) -> None:
        self.sfreq = sfreq
        self.band = band
        self.window = window
        self.tmin = tmin
        self.design = design
        self.order = order
        self.causal = causal

    def _check_params(self) -> None:
        check_choice("causal", self.causal, (False, True))

    def _prepare(self, trials: Trials) -> None:
        self.coefficients_ = design_filter(self.band, known_sfreq(self), self.design, self.order)
        self._samples(trials)

    def _compute(self, trials: Trials) -> tuple[Floats, Floats]:
        settings = self.coefficients_, self.params_["causal"], self._samples(trials)
        return scan(self, _core.band_pass, trials.data, *settings)

    def _samples(self, trials: Trials) -> tuple[int, int]:
        timing = known_sfreq(self), trials.tmin or 0.0, trials.data.shape[2]
        return window_samples(self.params_["window"], *timing)
