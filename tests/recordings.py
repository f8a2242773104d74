"""Simulated trials as continuous recordings and files."""

import mne
import numpy as np


def as_raw(day, names=None):
    """The trials end to end, in whole seconds, with T1 at each left cue and T2 at each right."""
    samples = np.hstack(day.X)
    samples = np.pad(samples, [(0, 0), (0, -samples.shape[1] % round(day.sfreq))], "edge")
    info = mne.create_info(names or day.ch_names, day.sfreq, "eeg")
    onsets = np.arange(len(day)) * day.X.shape[2] / day.sfreq - day.tmin
    cues = mne.Annotations(onsets, 0, np.where(day.y == "left", "T1", "T2"))
    return mne.io.RawArray(samples, info, verbose="error").set_annotations(cues)


def write(raw, path):
    if path.suffix == ".fif":
        raw.save(path, verbose="error")
    else:
        raw.export(path, verbose="error")
    return str(path)
