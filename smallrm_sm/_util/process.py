"""What a run needs of the process that it is in: one BLAS thread, workers and a progress bar."""

from __future__ import annotations

import sys
import threading
from typing import Any

import joblib
from threadpoolctl import threadpool_limits
from tqdm import tqdm


class _OneThread:
    """The limit belongs to the whole process, so the first user sets it and the last lifts it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = threadpool_limits(1)
            self._users += 1

    def __exit__(self, *error: Any) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


#: The matrices are small, and threads could change the rounding between workers.
one_thread = _OneThread()


def progress_bar(total: int, progress: bool | None, unit: str = "replicate") -> tqdm:
    """A progress bar. By default it shows after three seconds, and never in a log."""
    watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    shown = watched if progress is None else progress
    delay = 0 if progress else 3
    return tqdm(total=total, unit=unit, delay=delay, disable=not shown, leave=False)


def parallel(n_jobs: int | None) -> joblib.Parallel:
    try:
        return joblib.Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # a backend that cannot hand back results as they come
        return joblib.Parallel(n_jobs=n_jobs)
