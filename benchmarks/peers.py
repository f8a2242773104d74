"""What a user of MNE, pyRiemann and SciPy would write: 8–30 Hz, 0.5–3.5 s."""

import copy
from typing import Any, Self

import mne
import numpy as np
from numpy.typing import NDArray
from pyriemann.estimation import Covariances, Shrinkage
from pyriemann.preprocessing import Whitening
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from tasks import BAND, WINDOW

mne.set_log_level("error")


def band_pass(sfreq: float, tmin: float) -> FunctionTransformer:
    sections = signal.butter(4, BAND, "bandpass", fs=sfreq, output="sos")
    kept = slice(*(round((edge - tmin) * sfreq) for edge in WINDOW))
    return FunctionTransformer(lambda X: signal.sosfiltfilt(sections, X)[..., kept])


def csp_lda(sfreq: float, tmin: float, n_components: int) -> Any:
    csp = mne.decoding.CSP(n_components, reg=0.001, component_order="alternate")
    return make_pipeline(band_pass(sfreq, tmin), csp, LinearDiscriminantAnalysis())


def tangent_logistic(sfreq: float, tmin: float) -> Any:
    steps = Covariances(), Shrinkage(0.001), TangentSpace(), LogisticRegression(max_iter=1000)
    return make_pipeline(band_pass(sfreq, tmin), *steps)


class RunningWhitening:
    """That chain with ``Whitening``: each session's own in calibration, ``partial_fit`` after.

    After ``partial_fit``, ``Whitening`` also turns the data to the reference's principal axes,
    which leaves the chain at chance; ``whiten`` turns it back.
    """

    def __init__(self, sfreq: float, tmin: float) -> None:
        self.filter = band_pass(sfreq, tmin).func
        self.covariances, self.shrinkage = Covariances(), Shrinkage(0.001)
        self.tangent, self.logistic = TangentSpace(), LogisticRegression(max_iter=1000)

    def reduce(self, X: NDArray[Any]) -> NDArray[Any]:
        return self.shrinkage.transform(self.covariances.transform(self.filter(X)))

    def whiten(self, C: NDArray[Any]) -> NDArray[Any]:
        whitened, filters = self.whitening.transform(C), self.whitening.filters_
        axes = filters / np.linalg.norm(filters, axis=0)
        return axes @ whitened @ axes.T if self.seen else whitened

    def fit(self, X: NDArray[Any], y: NDArray[Any], sessions: NDArray[Any]) -> Self:
        C = self.reduce(X)
        self.calibration = Whitening(metric="riemann").fit(C)
        for day in np.unique(sessions):
            C[sessions == day] = Whitening(metric="riemann").fit_transform(C[sessions == day])
        self.logistic.fit(self.tangent.fit_transform(C), y)
        return self.new_session()

    def new_session(self) -> Self:
        self.whitening, self.seen = copy.deepcopy(self.calibration), 0
        return self

    def predict_and_adapt(self, X: NDArray[Any], y: None = None) -> NDArray[Any]:
        labels = []
        for trial in self.reduce(X)[:, None]:
            features = self.tangent.transform(self.whiten(trial))
            labels.append(self.logistic.predict(features)[0])
            self.seen += 1
            self.whitening.partial_fit(trial, alpha=1 / min(self.seen + 3, 60))
        return np.array(labels)
