"""The runs so far, and the fit on them, which goes on beside the signal."""

from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path

from ..stream._recorder import Recorder
from ._protocol import Trial
from ._results import Fitted, fit_runs
from ._worker import Worker


class Calibration:
    def __init__(self, classes: list[str], worker: Worker) -> None:
        self.classes, self._worker = classes, worker
        self.runs: list[Recorder] = []
        self.fitted: Fitted | None = None
        self._labels: list[str] = []
        self._fitting: Future[Fitted | None] | None = None

    def add(self, run: Recorder, trials: list[Trial]) -> None:
        self.runs.append(run)
        self._labels += [trial.label for trial in trials]

    def poll(
        self, budget: float, all_runs: Callable[[], list[Path]], *, wait: bool = False
    ) -> bool:
        """Begin a fit once every run is on the disk. True when it is over.

        It may also use the others of ``all_runs``. If it fails, ``fitted`` stays as it was, and the
        runs still count for the next fit.
        """
        if self._fitting is None:
            if any(run.error for run in self.runs):
                return False
            paths, labels = [run.path for run in self.runs], list(self._labels)
            earlier = [path for path in all_runs() if path not in paths]
            failed = "No model could be fitted, so record another run."
            self._fitting = self._worker.submit(
                failed, fit_runs, paths, labels, earlier, self.classes, budget
            )
        if not wait and not self._fitting.done():
            return False
        self.fitted, self._fitting = self._fitting.result() or self.fitted, None
        return True
