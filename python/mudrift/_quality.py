"""Warnings about trials that are usable but faulty."""

import os
import sys
import warnings
from collections.abc import Sequence
from types import FrameType

#: (trial, kind, the channel or the factor); kinds are "empty", "flat", "artefact" and "scale".
Fault = tuple[int, str, float]

_LIBRARY_FOLDERS = (os.path.dirname(__file__) + os.sep, os.sep + "sklearn" + os.sep)


class DataQualityWarning(UserWarning):
    """A trial is empty, has a flat or a grossly large channel, or seems to be in other units."""


def warn(message: str, category: type[Warning] = DataQualityWarning) -> None:
    """Warn, pointing at the user's own line."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and any(folder in frame.f_code.co_filename for folder in _LIBRARY_FOLDERS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def channel_label(index: int, ch_names: Sequence[str] | None) -> str:
    """Name a channel for a message."""
    return f"channel {index}" + ("" if ch_names is None else f" ({ch_names[index]})")


def report(faults: Sequence[Fault], ch_names: Sequence[str] | None) -> None:
    """Give one warning for each kind of fault."""
    for kind in dict.fromkeys(kind for _, kind, _ in faults):
        trials = _some([f"trial {t}" for t, found, _ in faults if found == kind])
        details = [detail for _, found, detail in faults if found == kind]
        if kind == "empty":
            warn(f"No signal (all zero or constant) in {trials}; such trials are not learnt from.")
        elif kind == "scale":
            warn(
                f"The amplitude of {trials} is {details[0]:.2g} times that of the calibration. "
                "Check the units: volts against microvolts?"
            )
        else:
            channels = _some([channel_label(int(index), ch_names) for index in details])
            state = "flat" if kind == "flat" else "far too large"
            warn(f"In {trials}, {channels} is {state}. Check the electrode.")


def _some(items: Sequence[str], most: int = 5) -> str:
    distinct = list(dict.fromkeys(items))
    rest = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + rest
