"""MOABB's own evaluation, on its fake data set."""

import mudrift as md
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline


@pytest.mark.filterwarnings("ignore")
def test_cross_session_evaluation(tmp_path, monkeypatch):
    # MOABB writes to MNE's configuration and data folders.
    for name in ("_MNE_FAKE_HOME_DIR", "MNE_DATA"):
        monkeypatch.setenv(name, str(tmp_path))
    from moabb.datasets.fake import FakeDataset
    from moabb.evaluations import CrossSessionEvaluation
    from moabb.paradigms import LeftRightImagery

    data = FakeDataset(["left_hand", "right_hand"], n_subjects=1, n_sessions=2, n_runs=1)
    pipelines = {
        "CSP + LDA": make_pipeline(md.BandPass(128), md.CSP(), LinearDiscriminantAnalysis()),
        "AdaptiveDecoder": md.AdaptOnPredict(md.AdaptiveDecoder(sfreq=128)),
    }
    paradigm = LeftRightImagery(fmin=4, fmax=40, resample=128)
    evaluation = CrossSessionEvaluation(paradigm, [data], overwrite=True, hdf5_path=str(tmp_path))
    results = evaluation.process(pipelines)
    assert results.groupby("pipeline").size().to_dict() == dict.fromkeys(pipelines, 2)
    assert results["score"].between(0.1, 0.9).all()  # The fake data is noise.
