"""What several docstrings say alike. As in MNE, a line ``%(name)s`` stands for one of these."""

import re
import textwrap

_FRAGMENTS = {
    "X": """X : array or Epochs
    Trials of shape (n_trials, n_channels, n_times), or Epochs or a list of them.""",
    "X_band_passed": """X : array or Epochs
    Band-passed trials of shape (n_trials, n_channels, n_times), Epochs or a list of them;
    or precomputed covariances of shape (n_trials, n_channels, n_channels).""",
    "X_as_in_fit": """X : array or Epochs
    In the form that ``fit`` takes.""",
    "X_in_order": """X : array or Epochs
    In time order, and in the form that ``fit`` takes.""",
    "y": """y : array-like of shape (n_trials,)
    The labels, of two or more classes.""",
    "y_ignored": """y : array-like, optional
    Ignored.""",
    "sfreq": """sfreq : float, optional
    The sampling rate in Hz. Needed for arrays; Epochs supply it.""",
    "tmin": """tmin : float, optional
    The time of an array's first sample, in seconds from the cue (default 0). Epochs supply it.""",
    "window": """window : (float, float), optional
    Seconds from the cue to use, after filtering. By default the whole epoch; (0.5, 2.5) is
    usual, and leaves out the time in which a causal filter settles.""",
    "covariance": """\
covariance : {"empirical", "ledoit_wolf", "oas", "precomputed"}, default "empirical"
    How trials become covariances; with the last, ``X`` holds them already.""",
    "n_components": """n_components : int, default 4
    The number of filters, an even one; for each class against the rest, with more than two.""",
    "n_components_and_n_best": """n_components : int, default 4
    The filters in each band, an even number.
n_best : int or None, default 4
    The features that are chosen, before their partners are added. None keeps all.""",
    "band_filters": """design : {"cheby2", "butter", "fir"}, default "cheby2"
    The kind of band-pass filter, as in :class:`BandPass`.
order : int, default 4
    The order of each band-pass filter.
causal : bool, default True
    Filter forward only. Otherwise there is no phase shift.""",
    "max_trials": """max_trials : int, default 1000
    The most trials from ``partial_fit`` that are kept beside the calibration's.""",
    "ax": """ax : axes, optional
    Where to draw. By default, in a new figure.""",
    "map_parameters": """info : mne.Info
    Its channels are matched by name. Without a montage, 10-20 names get standard positions.
components : int or sequence of int, optional
    The rows to draw. By default, those that make features.
ax : axes or sequence of axes, optional
    One for each component. MNE's name ``axes`` works too.""",
    "stream_parameters": """model : fitted classifier
    One that takes unfiltered trials.
sfreq : float, optional
    The stream's sampling rate in Hz; by default, the calibration's. At another rate, each
    window is resampled, with a warning.
ch_names : sequence of str, optional
    The stream's channels, from which the model's are picked by name. Without them, the stream
    must have the model's channels, in order.""",
    "classes_": """classes_ : ndarray of shape (n_classes,)
    The labels, sorted.""",
    "n_components_": """n_components_ : int
    ``n_components``, cut to the pairs that the rank allows.""",
    "filters_and_patterns": """filters_ : ndarray of shape (n_filters, n_channels)
    The channel weights behind each feature, in rows.
patterns_ : ndarray of shape (n_filters, n_channels)
    How each filter's source appears on the scalp, in rows.""",
    "patterns_": """patterns_ : ndarray of shape (n_features_out, n_channels)
    How each filter's source appears on the scalp.""",
    "means_and_counts": """\
class_means_ : ndarray of shape (2 * n_contrasts, n_channels, n_channels)
    The mean covariance of each class and that of the rest, in turn. Two classes make one contrast.
class_counts_ : ndarray of shape (2 * n_contrasts,)
    The trials in each of those means.""",
    "bands_in_use": """bands_ : ndarray of shape (n_bands, 2) or None
    The edges of each band in Hz; None for filtered trials whose bands were not named.
used_bands_ : ndarray of int
    The indices of the bands in which a feature was kept.""",
    "coef_and_intercept": """coef_ : ndarray of shape (1 or n_classes, n_features)
    The weight of each feature in each score.
intercept_ : ndarray of shape (1 or n_classes,)
    The bias of each score.""",
    "channels_seen": """n_features_in_ : int
    The number of channels at ``fit``.
ch_names_ : list of str or None
    Their names, if the trials had any.""",
    "barachant_2012": """\
Barachant, Bonnet, Congedo and Jutten (2012). Multiclass brain–computer interface classification
by Riemannian geometry. *IEEE Transactions on Biomedical Engineering* 59, 920–928.""",
    "jiang_2020": """\
Jiang, Zhang, Ge and Xie (2020). An adaptive CSP and clustering classification for online motor
imagery EEG. *IEEE Access*. doi:10.1109/ACCESS.2020.3016700.""",
    "li_2014": """\
Li, Guan, Zhang, Ang and Ong (2014). Adaptation of motor imagery EEG classification model based
on tensor decomposition. *Journal of Neural Engineering*.""",
    "song_2015": """\
Song and Yoon (2015). Improving brain–computer interface classification using adaptive common
spatial patterns. *Computers in Biology and Medicine* 61, 150–160.""",
    "zanini_2018": """\
Zanini, Congedo, Jutten, Said and Berthoumieu (2018). Transfer learning: a Riemannian geometry
framework with applications to brain–computer interfaces. *IEEE Transactions on Biomedical
Engineering* 65, 1107–1116.""",
}
_PLACEHOLDER = re.compile(r"^( *)%\((\w+)\)s", re.MULTILINE)


def fill_in(thing: object) -> None:
    """Complete the docstring of a function, or those of a class, its bases and their members."""
    members = [one for owner in getattr(thing, "__mro__", ()) for one in vars(owner).values()]
    # scikit-learn's `available_if` keeps its method as `fn`.
    for one in thing, *filter(callable, (getattr(one, "fn", one) for one in members)):
        if "%(" in (text := one.__doc__ or ""):
            one.__doc__ = _PLACEHOLDER.sub(lambda m: textwrap.indent(_FRAGMENTS[m[2]], m[1]), text)
