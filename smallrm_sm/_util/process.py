"""What a run needs of the process that it is in: one BLAS thread, workers and a progress bar."""

from __future__ import annotations

import sys
import threading
import time

import joblib
from threadpoolctl import threadpool_limits
from tqdm import tqdm

_DELAY = 3  # seconds before progress shows


class _OneThread:
    """The limit belongs to the whole process, so the first user sets it and the last lifts it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = threadpool_limits(1)
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


#: The matrices are small, and threads could change the rounding between workers.
one_thread = _OneThread()


def _is_shown(progress: bool | None) -> bool:
    watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    return watched if progress is None else progress


def progress_bar(total: int, progress: bool | None, unit: str = "replicate") -> tqdm:
    """A progress bar. By default it shows after three seconds, and never in a log."""
    delay = 0 if progress else _DELAY
    return tqdm(total=total, unit=unit, delay=delay, disable=not _is_shown(progress), leave=False)


class StepCounter:
    """Progress of work whose length is not known. It shows when ``progress_bar`` would.

    Most fits take milliseconds, so the display, which starts a thread, is made only when it is due.
    """

    def __init__(self, label: str, progress: bool | None) -> None:
        self._label, self._steps, self._shown = label, 0, _is_shown(progress)
        self._due = time.monotonic() + (0 if progress else _DELAY)
        self._display: tqdm | None = None

    def count(self) -> None:
        self._steps += 1
        if self._display is not None:
            self._display.update()
        elif self._shown and time.monotonic() >= self._due:
            self._display = tqdm(desc=self._label, initial=self._steps, unit=" steps", leave=False)

    def close(self) -> None:
        if self._display is not None:
            self._display.close()


def parallel(n_jobs: int | None) -> joblib.Parallel:
    try:
        return joblib.Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # a backend that cannot hand back results as they come
        return joblib.Parallel(n_jobs=n_jobs)
