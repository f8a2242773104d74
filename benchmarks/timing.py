"""Timing beside a peer, and printing the results."""

import os
import platform
import statistics
import time
from collections.abc import Callable, Iterable, Sequence

import mudrift
from mudrift import _core


def median_times(*jobs: Callable[[], object], seconds: float = 0.6, rounds: int = 3) -> list[float]:
    """Return each job's median time in seconds.

    The jobs take turns, ``rounds`` times, so that a change in the machine's load falls on all.
    """
    if not _core.optimised:
        raise SystemExit("This is a debug build; install with 'maturin develop --release'.")
    samples: list[list[float]] = [[] for _ in jobs]
    for turn in range(rounds):
        for job, times in zip(jobs, samples, strict=True):
            # OpenBLAS's threads spin for a while after a call, on cores that the next job needs.
            time.sleep(0.12)
            if turn == 0:
                job()
            deadline = time.perf_counter() + seconds / rounds
            while True:
                start = time.perf_counter()
                job()
                end = time.perf_counter()
                times.append(end - start)
                if end > deadline:
                    break
    return [statistics.median(times) for times in samples]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is ready."""
    print("\n| " + " | ".join(header) + " |\n|" + " --- |" * len(header), flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def print_machine() -> None:
    """Print what the figures were measured on."""
    print(
        f"mudrift {mudrift.__version__}, Python {platform.python_version()}, {platform.machine()}, "
        f"{os.cpu_count()} cores, {_core.thread_count()} threads"
    )
