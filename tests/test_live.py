"""``mudrift live`` on Lab Streaming Layer streams, which conftest.py confines to this machine."""

import contextlib
import signal
import subprocess
import sys
import time
import uuid

import mne
import mudrift
import numpy as np
import pytest
from mne_lsl import lsl
from mne_lsl.player import PlayerLSL
from mudrift.cli import main
from mudrift.stream import SlidingDecoder

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
PATIENCE = 60


@contextlib.contextmanager
def live(model, stream, *options):
    """Runs the command, gives inlets of its two streams, and at the end presses Ctrl-C."""
    name = f"decisions-{uuid.uuid4()}"
    command = ["-m", "mudrift", "live", model, "--stream", stream, "--publish", name, *options]
    with subprocess.Popen([sys.executable, *command], stdout=subprocess.DEVNULL) as process:
        try:
            found = (lsl.resolve_streams(PATIENCE, n)[0] for n in (name, f"{name}-probabilities"))
            inlets = [lsl.StreamInlet(info, recover=False) for info in found]
            for inlet in inlets:
                inlet.open_stream(PATIENCE)
            yield inlets
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE) == 0
        finally:
            process.kill()


def read(inlet, count):
    samples, times = inlet.pull_chunk(PATIENCE, count)
    assert len(times) == count
    return np.array(samples), times.copy()


def test_a_real_edf_through_the_player(data_dir, tmp_path):
    first, second, third = (data_dir / "edf" / f"S007R{run:02}.edf" for run in (4, 8, 12))
    model, name = tmp_path / "s7.mudrift", f"eeg-{uuid.uuid4()}"
    assert (
        main(["fit", str(first), str(second), "--events", "T1=left,T2=right", "-o", str(model)])
        == 0
    )
    raw = mne.io.read_raw(third, preload=True).crop(0, 30)
    raw.reorder_channels(raw.ch_names[::-1])
    options = "--markers", f"{name}-annotations", "--events", "t1=left,t2=right"
    with live(model, name, *options) as (labels, _), PlayerLSL(raw, 16, name=name):
        started = lsl.local_clock()
        decisions, times = read(labels, 2)
    cues = raw.annotations[raw.annotations.description != "T0"]
    which = np.abs((times - 3.5 - started)[:, None] % 30 - cues.onset).argmin(axis=1)
    truth = np.where(cues.description[which] == "T1", "left", "right")
    assert decisions[:, 0].tolist() == truth.tolist()
    assert mudrift.load(tmp_path / "s7.adapted.mudrift").n_seen_ == 2
    assert mudrift.load(model).n_seen_ == 0


def test_microvolts_and_a_source_that_goes_away_and_returns(two_days, tmp_path):
    first, second = two_days
    model, name = mudrift.AdaptiveDecoder().fit(first.trials, first.y), f"eeg-{uuid.uuid4()}"
    mudrift.save(model, tmp_path / "model")
    with live(tmp_path / "model", name, "-o", tmp_path / "after") as (labels, probabilities):
        for samples, order in zip(second.X[:2], (1, -1), strict=True):
            info = lsl.StreamInfo(name, "EEG", 22, 128.0, "float64", f"amplifier{order}")
            info.set_channel_names(first.ch_names[::order])
            info.set_channel_units("microvolts")
            outlet = lsl.StreamOutlet(info)
            assert outlet.wait_for_consumers(PATIENCE)
            time.sleep(0.2)
            outlet.push_chunk(np.ascontiguousarray(1e6 * samples[::order].T))
            expected = SlidingDecoder(model).push(samples)
            assert read(labels, 3)[0][:, 0].tolist() == [decision.label for decision in expected]
            odds = [decision.probabilities for decision in expected]
            np.testing.assert_allclose(read(probabilities, 3)[0], odds, atol=1e-9)
            del outlet
    np.testing.assert_allclose(mudrift.load(tmp_path / "after").whiteners_, model.whiteners_, 1e-6)


@pytest.mark.parametrize(
    ("sfreq", "names", "message"),
    [
        (128.0, None, "2 channels without names, and the model needs 22"),
        (128.0, ["C3", "C4"], "lacks the channels"),
        (250.0, ["C3", "C4"], "sampling rate is 250"),
    ],
)
def test_the_wrong_stream_is_explained(two_days, tmp_path, capsys, sfreq, names, message):
    mudrift.save(mudrift.AdaptiveDecoder().fit(two_days[0], two_days[0].y), tmp_path / "model")
    info = lsl.StreamInfo(name := f"eeg-{uuid.uuid4()}", "EEG", 2, sfreq, "float32", name)
    if names:
        info.set_channel_names(names)
    outlet = lsl.StreamOutlet(info)
    assert main(["live", str(tmp_path / "model"), "--stream", name, "--publish", f"{name}!"]) == 1
    del outlet
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["model"]
