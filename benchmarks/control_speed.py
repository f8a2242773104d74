"""The controller's loop beside the same steps in SciPy and pyRiemann, on simulated data.

64 channels at 1,000 Hz come in chunks of 32 samples. Both sides run on one core.
"""

import time
from collections import deque
from collections.abc import Callable
from typing import Any

import mne
import mudrift as md
import numpy as np
from mudrift._utils.table import duration
from pyriemann.geometry.geodesic import geodesic_riemann
from pyriemann.geometry.tangentspace import tangent_space
from scipy.signal import butter, sosfilt
from threadpoolctl import threadpool_limits
from timing import print_table

SFREQ, CHUNK, SECONDS, ROUNDS = 1000, 32, 20, 5
#: The two sides take turns after this many chunks, so that a change in the load falls on both.
TURN = 64
COMMANDS = ["left", "right"]


class Peer:
    """Filters that keep their state, hops that are summed, a gate, a reference, and evidence."""

    def __init__(self, controller: md.stream.Controller, start: np.ndarray) -> None:
        self.picks, self.hop = controller.channels_, round(controller.step_ * SFREQ)
        size, bands = len(self.picks), [(4, band) for band in controller.bands_] + [(2, (1, 4))]
        self.filters = [butter(*band, "band", fs=SFREQ, output="sos") for band in bands]
        self.states = [np.zeros((len(sections), size, 2)) for sections in self.filters]
        self.pending, self.count = np.empty((size, 0)), 0
        self.scatters, self.powers, self.scores = (
            deque[Any]([], 16),
            deque[Any]([], 16),
            deque[Any]([], 40),
        )
        self.references = [np.cov(sosfilt(f, start[self.picks])) for f in self.filters[:-1]]
        self.limits = 1e3 * start[self.picks].var(axis=1)
        self.weights = np.random.default_rng(0).normal(size=(2, 5 * size * (size + 1) // 2))
        self.baseline = np.zeros(2)

    def push(self, samples: np.ndarray, timestamps: None) -> list[Any]:
        self.pending = np.hstack([self.pending, samples[self.picks]])
        if self.pending.shape[1] < self.hop:
            return []
        hop, self.pending = self.pending[:, : self.hop], self.pending[:, self.hop :]
        bands = np.empty((len(self.filters), *hop.shape))
        for k, sections in enumerate(self.filters):
            bands[k], self.states[k] = sosfilt(sections, hop, zi=self.states[k])
        self.scatters.append(bands[:-1] @ bands[:-1].swapaxes(1, 2))
        self.powers.append((bands**2).mean(axis=2))
        if len(self.scatters) < 16 or (np.max(self.powers, axis=0) > self.limits).any():
            return []
        self.count, features = self.count + 1, []
        for k, window in enumerate(sum(self.scatters) / (16 * self.hop)):
            window = 0.99 * window + 0.01 * np.trace(window) / len(window) * np.eye(len(window))
            features.append(tangent_space(window, self.references[k]))
            if not self.count % 8:
                self.references[k] = geodesic_riemann(self.references[k], window, 0.5 / 60)
        self.scores.append(self.weights @ np.concatenate(features) - self.baseline)
        evidence = np.mean(self.scores, axis=0)
        self.baseline += evidence.clip(-1.5, 1.5) / (16 * 30)
        return [evidence]


def play(push: Callable[..., list[Any]], chunks: list[Any]) -> tuple[float, list[float]]:
    """Return the processor's seconds for all chunks, and the time of each push that updated."""
    latencies, begin = [], time.thread_time()
    for chunk, stamps in chunks:
        start = time.perf_counter()
        if push(chunk, stamps):
            latencies.append(time.perf_counter() - start)
    return time.thread_time() - begin, latencies


def row(name: str, runs: list[Any], *, stamped: bool = False) -> list[str]:
    controller, signal = md.stream.Controller().fit(runs[0], COMMANDS), runs[1].get_data()
    peer = Peer(controller, signal[:, : 10 * SFREQ])
    starts = range(0, SECONDS * SFREQ, CHUNK)
    pieces = [signal[:, start : start + CHUNK].copy() for start in starts]
    stamps = [np.arange(start, start + CHUNK) / SFREQ if stamped else None for start in starts]
    chunks, seconds = list(zip(pieces, stamps, strict=True)), np.zeros((ROUNDS, 2))
    latencies: list[float] = []
    with threadpool_limits(1):
        for index in range(ROUNDS):
            push = controller.new_session().push
            for first in range(0, len(chunks), TURN):
                own, times = play(push, chunks[first : first + TURN])
                seconds[index] += own, play(peer.push, chunks[first : first + TURN])[0]
                latencies += times
    (mine, other), latency = np.median(seconds, axis=0), np.percentile(latencies, [50, 99])
    speeds = f"{SECONDS / mine:.0f}×", f"{SECONDS / other:.0f}×", f"{other / mine:.1f}×"
    return [f"{name} ({len(controller.channels_)} in use)", *speeds, *map(duration, latency)]


def main() -> None:
    names = mne.channels.make_standard_montage("biosemi64").ch_names
    runs = md.datasets.make_continuous_imagery(8, ch_names=names, sfreq=SFREQ, effect=0.7)
    numbers = {name: str(index) for index, name in enumerate(names)}
    unnamed = [run.copy().rename_channels(numbers) for run in runs]
    header = ["64 channels at 1,000 Hz", "times real time", "SciPy + pyRiemann", "times that"]
    rows = [row("Named", runs), row("Named, with time stamps", runs, stamped=True)]
    print_table([*header, "push to update", "99th percentile"], [*rows, row("Unnamed", unnamed)])


if __name__ == "__main__":
    main()
