"""Plain arrays in .mat, .npy and .npz, laid out as courses and competitions give them."""

import itertools
import os
import pickle

import h5py
import numpy as np
import pytest
from file_writers import (
    BY_CODE,
    CLASSES,
    CODES,
    CUES,
    DAY,
    NAMES,
    RATE,
    SIGNAL,
    Y,
    assert_true_trials,
    pulses,
)
from mudrift import DataQualityWarning
from mudrift.cli import main
from mudrift.datasets import read_recording
from scipy.io import savemat

pytestmark = pytest.mark.filterwarnings("error::mudrift.DataQualityWarning")
X = DAY.X[:, :, 2 * RATE : 6 * RATE] * 1e6
SAMPLES = SIGNAL.T * 1e6


def cell(items):
    found = np.empty(len(items), object)
    for k, item in enumerate(items):
        found[k] = item
    return found


def save(path, **variables):
    savemat(path, variables) if path.suffix == ".mat" else np.savez(path, **variables)
    return path


@pytest.mark.parametrize("suffix", ["mat", "npz"])
@pytest.mark.parametrize("order", list(itertools.permutations(range(3))), ids=str)
def test_the_axes_follow_from_the_number_of_labels(tmp_path, suffix, order):
    path = save(tmp_path / f"a.{suffix}", eeg=X.transpose(order), labels=Y, fs=RATE)
    assert_true_trials(read_recording(path, rename=NAMES))


HALF = CUES[6] - 2 * RATE
LAYOUTS = {
    "competition II, Graz": {"x_train": X.T, "y_train": CODES, "x_test": X.T[..., ::-1]},
    "a training and a test set": {
        **{"test_x": X[7:], "test_y": CODES[7:], "train_x": X[:7], "train_y": CODES[:7]}
    },
    "a name that says nothing": {"a": X, "label": CODES[:, None]},
    "a cell for each trial": {"trials": cell([one.T for one in X]), "labels": CODES},
    "a structure for each trial": {
        "trial": np.array(list(zip(X, CODES, strict=True)), [("eeg", "O"), ("label", "O")])
    },
    "trials of several lengths": {
        "data": cell([one[:, : 6 * RATE + k] for k, one in enumerate(DAY.X)]),
        **{"y": CODES, "tmin": -2},
    },
    "times in milliseconds": {"X": DAY.X, "y": CODES, "times": np.arange(896) / 0.128 - 2000},
    "a marker at each sample": {"o": {"data": SAMPLES, "marker": pulses(400), "sampFreq": RATE}},
    "g.tec": {"y": SAMPLES, "trig": pulses(400), "fs": RATE},
    "onsets in seconds": {"data": SIGNAL, "onsets": CUES / RATE, "labels": CODES},
    "BioSig": {"s": SAMPLES, "HDR": {"TRIG": CUES + 1, "Classlabel": CODES, "SampleRate": RATE}},
    "EEGLAB": {
        "EEG": {
            **{"data": SAMPLES.T, "icaact": SAMPLES.T[::-1], "srate": RATE, "xmin": 0},
            "event": np.array(
                [*zip(CODES, CUES + 1, strict=True)], [("type", "O"), ("latency", "O")]
            ),
            "chanlocs": np.array([(n, "EEG") for n in NAMES], [("labels", "O"), ("type", "O")]),
        }
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    path = save(tmp_path / "a.mat", **LAYOUTS[layout])
    found = read_recording(path, BY_CODE, 0, 4, rename=NAMES, sfreq=RATE)
    assert_true_trials(found)
    assert found.session_names == ([1, 2] if "test set" in layout else [1])


def test_bnci_runs_name_their_classes(tmp_path):
    runs = [
        (SAMPLES[:500], CUES[:0], CODES[:0]),
        (SAMPLES[:HALF], CUES[:6] + 1, CODES[:6]),
        (SAMPLES[HALF:], CUES[6:] + 1 - HALF, CODES[6:]),
    ]
    shared = {"fs": RATE, "classes": cell(CLASSES), "gender": "female"}
    data = [{"X": x, "trial": at, "y": y, "artifacts": 0 * y, **shared} for x, at, y in runs]
    path = save(tmp_path / "A01T.mat", data=cell(data))
    for events in None, CLASSES, BY_CODE:
        assert_true_trials(read_recording(path, events, rename=NAMES))


def test_berlin_files_have_tenths_of_a_microvolt_and_withhold_labels(tmp_path):
    mrk = {"pos": CUES + 1, "y": np.r_[CODES[:9], [np.nan] * 3], "className": cell(CLASSES)}
    cnt, nfo = (SAMPLES * 10).round().astype(np.int16), {"fs": RATE, "clab": cell(NAMES)}
    path = save(tmp_path / "aa.mat", cnt=cnt, mrk=mrk, nfo=nfo)
    with pytest.warns(DataQualityWarning, match="3 trials have no label"):
        assert_true_trials(read_recording(path), without=[9, 10, 11], atol=1e-7)
    labels = save(tmp_path / "true.mat", true_y=CODES, test_idx=[10, 11, 12])
    assert_true_trials(read_recording(path, BY_CODE, labels=labels), atol=1e-7)


def test_matlab_7_3(tmp_path):
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, value in {"X": X, "y": CODES[:, None] * 1.0, "fs": [[128.0]]}.items():
            file[name] = np.transpose(value)
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    assert_true_trials(read_recording(path, BY_CODE, rename=NAMES))


@pytest.mark.parametrize("labels", [Y, Y.astype("S"), np.eye(2)[CODES - 1]], ids=["U", "S", "hot"])
def test_npy_with_its_labels_apart(tmp_path, labels):
    np.save(path := tmp_path / "X.npy", X.swapaxes(1, 2))
    np.save(tmp_path / "y.npy", labels)
    with pytest.raises(ValueError, match="--sfreq"):
        read_recording(path)
    with pytest.raises(ValueError, match="--label-file"):
        read_recording(path, sfreq=RATE)
    events = {0: "left", 1: "right"} if labels.ndim > 1 else None
    options = {"labels": tmp_path / "y.npy", "sfreq": RATE, "rename": NAMES}
    assert_true_trials(read_recording(path, events, **options))


def test_sessions_are_kept_and_compare_counts_them(tmp_path, capsys):
    about = {"y": Y, "sfreq": RATE, "tmin": -2, "ch_names": NAMES, "session": np.repeat([1, 2], 6)}
    paths = [str(save(tmp_path / f"{k}.npz", X=DAY.X + k * DAY.X[::-1], **about)) for k in (0, 1)]
    found = read_recording(paths)
    assert (found.tmin, found.ch_names) == (-2, NAMES)
    assert found.session.tolist() == np.repeat([1, 2, 3, 4], 6).tolist()
    assert main(["compare", "--calibrate", paths[0], "--test", paths[1], "--decoders=csp-lda"]) == 0
    assert "Calibrating on 12 trials" in capsys.readouterr().out


def test_real_arrays(data_dir):
    stored = np.load(path := data_dir / "eegmmidb" / "S001.npz")
    found = read_recording(path)
    np.testing.assert_allclose(found.X, stored["X"] * 1e-6)
    assert (found.y == stored["y"]).all()
    assert (found.session == stored["session"]).all()
    assert (found.sfreq, found.tmin) == (160, -0.5)


def test_info_lists_the_variables_where_the_layout_is_unclear(tmp_path, capsys):
    path = save(tmp_path / "a.mat", one=X, other=X[::-1], y=CODES, fs=RATE)
    with pytest.raises(ValueError, match="could be one or other"):
        read_recording(path)
    assert main(["info", str(path)]) == 0
    said = capsys.readouterr().out
    assert all(
        words in said for words in ("one: 12 x 4 x 512 numbers", "fs: 128", "--variables X=")
    )
    assert main(["info", str(path), "--variables", "X=one"]) == 0
    assert "12 epochs" in capsys.readouterr().out
    assert_true_trials(read_recording(path, BY_CODE, rename=NAMES, variables={"X": "one"}))


def test_labels_of_an_odd_name_or_number(tmp_path):
    with pytest.warns(DataQualityWarning, match="b is taken for the labels"):
        assert read_recording(save(tmp_path / "a.npz", a=X, b=Y, fs=RATE)).y.tolist() == Y.tolist()
    with pytest.raises(ValueError, match="labels in y fit no axis of X"):
        read_recording(save(tmp_path / "a.npz", X=X, y=Y[1:], fs=RATE))


def test_as_many_trials_as_channels(tmp_path):
    path = save(tmp_path / "a.mat", X=X[:4].T, y=CODES[:4], fs=RATE)
    with pytest.raises(ValueError, match="which axis"):
        read_recording(path)
    found = read_recording(path, BY_CODE, rename=NAMES, variables={"axes": "times+channels+trials"})
    assert_true_trials(found, without=range(4, 12))


def test_a_dense_cap_with_short_trials_is_not_turned_round_in_silence(tmp_path):
    dense = np.random.default_rng(0).standard_normal((len(Y), 128, 100))
    path = save(tmp_path / "a.npz", X=dense, y=Y, fs=RATE)
    with pytest.warns(DataQualityWarning, match="100 channels and 128 samples"):
        read_recording(path)
    with pytest.warns(DataQualityWarning, match="100 channels and 128 samples"):
        read_recording(save(tmp_path / "a.mat", X=cell(dense), y=CODES, fs=RATE))
    found = read_recording(path, variables={"axes": "trials+channels+times"})
    assert found.X.shape == dense.shape
    usual = save(tmp_path / "b.npz", X=dense.mT, y=Y, fs=RATE)
    assert read_recording(usual).X.shape == dense.mT.shape


def test_an_array_for_each_class(tmp_path):
    path = save(tmp_path / "a.npz", left=X[Y == "left"], right=X[Y == "right"], fs=RATE)
    with pytest.warns(DataQualityWarning, match="not in the order of time"):
        found = read_recording(path)
    with pytest.warns(DataQualityWarning, match="not in the order of time"):
        assert read_recording(path, variables={"X": "right+left"}).y[0] == "right"
    assert (found.y.tolist(), found.session_names) == (sorted(Y), [1])
    np.testing.assert_allclose(found.X * 1e6, X[np.argsort(Y, kind="stable")])


@pytest.mark.parametrize(
    ("variables", "message"),
    [({"X": "Z"}, "no variable 'Z'"), ({"y": "fs"}, "does not fit"), ({"Z": "X"}, "can name X, y")],
)
def test_variables_that_are_named_wrongly(tmp_path, variables, message):
    with pytest.raises(ValueError, match=message):
        read_recording(save(tmp_path / "a.npz", X=X, y=Y, fs=RATE), variables=variables)


class Trap:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    trap = cell([Trap(tmp_path / "sprung")] * 12)
    np.save(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "b.npz", X=X, y=trap, fs=RATE)
    (tmp_path / "c.npz").write_bytes(pickle.dumps(trap))
    for name in "a.npy", "b.npz", "c.npz":
        with pytest.raises(ValueError, match="pickled or other objects"):
            read_recording(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_a_damaged_file(tmp_path, suffix):
    path = save(tmp_path / f"a.{suffix}", X=X, y=Y, fs=RATE)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(ValueError, match="damaged"):
        read_recording(path)


@pytest.mark.parametrize(
    "cues",
    [
        {"events": np.c_[CUES, 0 * CUES, CODES]},
        {
            "timestamps": 5000 + np.arange(len(SAMPLES)) / RATE,
            **{"markers": CODES, "marker_timestamps": 5000 + CUES / RATE},
        },
        {"mrk.time": CUES * 1000 / RATE, "mrk.y": CODES},
    ],
    ids=["MNE", "LSL", "Berlin"],
)
def test_the_cues_of_a_continuous_signal_as_libraries_give_them(tmp_path, cues):
    path = save(tmp_path / "a.npz", data=SAMPLES, fs=RATE, **cues)
    assert_true_trials(read_recording(path, BY_CODE, rename=NAMES))


def test_a_continuous_signal_for_each_class_with_one_row_of_cues(tmp_path):
    eeg = {"mi_left": SAMPLES.T, "mi_right": -SAMPLES.T, "mi_event": pulses(1) > 0, "srate": RATE}
    path, variables = save(tmp_path / "a.mat", eeg=eeg), {"X": "eeg.mi_left+eeg.mi_right"}
    with pytest.warns(DataQualityWarning, match="an array for each class"):
        found = read_recording(path, {"mi_left": "l", "mi_right": "r"}, variables=variables)
    assert found.y.tolist() == ["l"] * len(Y) + ["r"] * len(Y)
    np.testing.assert_allclose(found.X * 1e6, np.r_[X, -X], atol=1e-3)
