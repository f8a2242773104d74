"""Adaptive biomimetic pattern recognition."""

from typing import Self

from .. import _core
from .._estimator.base import learns
from .._estimator.classifier import LearningClassifier
from .._estimator.readers import FeatureReader
from .._utils.params import check_count, check_number
from .._utils.types import Codes, Floats


class BiomimeticClassifier(LearningClassifier):
    """Biomimetic pattern recognition (BPR): cover each class with thickened segments that adapt.

    A neuron holds the points within ``β × length`` of its segment. A class that alone covers a
    point scores 0 and wins; every other score is minus the mean distance to the class's segments.
    Maps (n_trials, n_features) to labels. ``fit`` takes O(n_trials² × n_features) time.

    A labelled sample contracts the wrong neurons that cover it and, if its own class does not cover
    it, expands the nearest neuron or adjoins a new one. An unlabelled sample gets a density label,
    the class with the greatest ``Σ 1/‖xⱼ − x‖`` over the calibration samples within
    ``density_radius_``. It joins the confident queue, unless it has no such label or another class
    alone covers it; then it waits in the uncertain queue, and is rejected on its third entry.

    Parameters
    ----------
    beta : float, default 0.36
        A calibration neuron's radius over its length.
    max_expansion : float, default 1.75
        δ/β. Where expansion would need more than ``max_expansion * beta``, a neuron is adjoined.
    epsilon : float, default 0.05
        How far a contracted β goes below the value that just reaches the sample.
    queue_size : int, default 15
        The confident queue is learnt when it holds this many samples.
    max_trials : int, default 1000
        The most adjoined neurons, and the most uncertain samples, that are kept.

    Attributes
    ----------
    segments_ : ndarray of shape (n_neurons, 2, n_features)
        The ends of each neuron's segment.
    betas_, neuron_labels_ : ndarray of shape (n_neurons,)
        Each neuron's β, and its class as an index into ``classes_``.
    confident_samples_, uncertain_samples_ : ndarray of shape (n_queued, n_features)
        The two queues.
    confident_labels_, uncertain_entries_ : ndarray of shape (n_queued,)
        Each confident sample's class, and how often each uncertain one has entered its queue.
    calibration_rows_, row_labels_ : ndarray
        The calibration's samples, and their classes as indices into ``classes_``.
    density_radius_ : float
        The mean distance among the calibration samples and the last confident queue learnt.
    n_accepted_, n_rejected_ : int
        The unlabelled samples learnt and discarded so far.
    %(classes_)s

    References
    ----------
    Wu and Ge (2013). A novel method for motor imagery EEG adaptive classification based biomimetic
    pattern recognition. *Neurocomputing*.

    Examples
    --------
    >>> import mudrift as md
    >>> X = [[0, 0], [0, 1], [1, 0], [4, 4], [4, 5], [5, 4]]
    >>> y = ["left", "left", "left", "right", "right", "right"]
    >>> model = md.BiomimeticClassifier().fit(X, y)
    >>> model.predict_and_adapt([[1, 1], [5, 5]]).tolist()
    ['left', 'right']
    >>> model.flush().n_accepted_
    2
    """

    _reader = FeatureReader()

    def __init__(
        self,
        beta: float = 0.36,
        *,
        max_expansion: float = 1.75,
        epsilon: float = 0.05,
        queue_size: int = 15,
        max_trials: int = 1000,
    ) -> None:
        self.beta = beta
        self.max_expansion = max_expansion
        self.epsilon = epsilon
        self.queue_size = queue_size
        self.max_trials = max_trials

    @learns
    def flush(self) -> Self:
        """Learn the confident queue, then learn or reject each uncertain sample.

        Returns
        -------
        self
        """
        self._require_fitted()
        _core.biomimetic_flush(self, self.n_features_in_)
        return self

    def _check_params(self) -> None:
        check_number("beta", self.beta, 0, ends="()")
        check_number("max_expansion", self.max_expansion, 1)
        check_number("epsilon", self.epsilon, 0, ends="()")
        check_count("queue_size", self.queue_size)
        check_count("max_trials", self.max_trials)

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        _core.biomimetic_fit(self, values, codes)

    def _stream(self, values: Floats, targets: Codes) -> Floats:
        return _core.biomimetic_stream(self, values, targets)
