"""Jiang et al.'s self-training density classifier."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._estimator.base import reads
from .._estimator.classifier import LearningClassifier
from .._estimator.readers import FeatureReader
from .._input.labels import SKIP, repeated
from .._utils.params import check_choice, check_count, check_number
from .._utils.types import Codes, Floats

DENSITIES = ("mean", "sum")
VERDICTS = np.array(["reliable", "moderate", "noise"])


def check_cutoff(cutoff: Any) -> None:
    """Require "auto" or a positive distance."""
    if isinstance(cutoff, str):
        check_choice("cutoff", cutoff, ("auto",))
    else:
        check_number("cutoff", cutoff, 0, ends="()")


class JudgingClassifier(LearningClassifier):
    """A classifier that gives a verdict beside each label."""

    def _judge(self, values: Floats, targets: Codes) -> tuple[Floats, list[int]]:
        raise NotImplementedError

    def _stream(self, values: Floats, targets: Codes) -> Floats:
        return self._judge(values, targets)[0]

    @reads
    def verdicts(self, X: Any) -> NDArray[np.str_]:
        """Say how far each trial's predicted label can be trusted, changing no state.

        Parameters
        ----------
        %(X_as_in_fit)s

        Returns
        -------
        ndarray of shape (n_trials,)
            "reliable", "moderate" or "noise".
        """
        values = self._read(X)
        return VERDICTS[self._judge(values, repeated(SKIP, len(values)))[1]]


class DensityClassifier(JudgingClassifier):
    """Label by class density, and train on the labels that nearby samples agree with.

    This is incremental self-training classification based on density clustering (ISCDC). A class's
    score is the logarithm of the mean of ``exp(−‖x − xⱼ‖²/cutoff²)`` over its stored samples. Maps
    (n_trials, n_features) to labels.

    The neighbourhood of ``x`` is the smallest whole multiple of the cutoff that holds a stored
    sample. Where at least half of it disagrees with the label, ``x`` is *noise* and is not learnt;
    where all of it agrees and it is one cutoff wide, *reliable*; otherwise *moderate*. A labelled
    sample always joins its class.

    Parameters
    ----------
    cutoff : float or "auto", default "auto"
        "auto" takes, of the 2, 5, 10, 20, 30 and 50% quantiles of the pairwise distances, the
        smallest whose density-peak clusters agree best with the labels. It looks at no more than
        1,000 samples, and its time is quadratic in their number.
    density : {"mean", "sum"}, default "mean"
        How a class's kernels are pooled. The paper has the sum, with which the larger class wins
        and grows until it takes every trial. Models saved in format 1 keep the sum.
    max_trials : int, default 1000
        The most samples from ``partial_fit`` that are kept beside the calibration's. Those that it
        labelled itself are dropped first, and then the oldest.

    Attributes
    ----------
    cutoff_ : float
        The width of the kernel, as given or as chosen.
    verdict_counts_ : ndarray of shape (3,)
        The reliable, moderate and noise samples among those offered for learning without a label.
    %(classes_)s

    References
    ----------
    %(jiang_2020)s

    Examples
    --------
    >>> import mudrift as md
    >>> X = [[0, 0], [0, 1], [1, 0], [4, 4], [4, 5], [5, 4]]
    >>> y = ["left", "left", "left", "right", "right", "right"]
    >>> model = md.DensityClassifier(cutoff=1.5).fit(X, y)
    >>> model.verdicts([[1, 1], [8, 8]]).tolist()
    ['reliable', 'moderate']
    >>> model.predict_and_adapt([[1, 1], [5, 5]]).tolist()
    ['left', 'right']
    """

    _reader = FeatureReader()

    def __init__(
        self, cutoff: float | str = "auto", *, density: str = "mean", max_trials: int = 1000
    ) -> None:
        self.cutoff = cutoff
        self.density = density
        self.max_trials = max_trials

    def _check_params(self) -> None:
        check_cutoff(self.cutoff)
        check_choice("density", self.density, DENSITIES)
        check_count("max_trials", self.max_trials)

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        _core.density_fit(self, values, codes)

    def _judge(self, values: Floats, targets: Codes) -> tuple[Floats, list[int]]:
        return _core.density_stream(self, values, targets, self.params_["density"])
