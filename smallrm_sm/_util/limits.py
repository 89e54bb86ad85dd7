"""The size limits, checked before anything large is allocated."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path

from ..exceptions import DataError

MAX_UNSTRUCTURED_TIMES = 50
#: Rows that share one matrix: those of a serial structure's block, or of a subject under "un".
MAX_ROWS_IN_A_BLOCK = 1000
#: Past this, a subject's matrix is not formed if its covariance can be factored.
MOST_ROWS_DENSE = 200
#: Effects outside the largest nest of groupings, which are solved for together.
MAX_CROSSED_EFFECTS = 3000
MAX_COLUMNS = 5000
#: For what needs the matrix over all the distinct times: showing it, or simulating.
MAX_MATRIX_TIMES = 5000
#: Of a file that is read: its bytes, its bytes when unpacked, and the cells of its table.
MAX_FILE = {"bytes": 50_000_000, "bytes when unpacked": 200_000_000, "cells": 2_000_000}


def _address_space() -> int:
    """Bytes that the process has already mapped; 0 where the system does not tell."""
    with contextlib.suppress(AttributeError, ValueError, OSError):
        return int(Path("/proc/self/statm").read_text().split()[0]) * os.sysconf("SC_PAGE_SIZE")
    return 0


def _available() -> float:
    """Bytes that this process may use, as far as the system tells."""
    limits = []
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with contextlib.suppress(ImportError):
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            limits.append(max(cap - _address_space(), 1))
    with contextlib.suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min((limit for limit in limits if limit > 0), default=16e9)


def check_memory(
    n_floats: float, what: str, remedy: str, error: type[ValueError] = DataError
) -> None:
    needed = 8.0 * n_floats
    if needed < 2e8:
        return
    limit = 0.7 * _available()
    if needed > limit:
        raise error(
            f"{what} would need about {needed / 1e9:.3g} GB of memory, past the limit "
            f"of {limit / 1e9:.3g} GB for this process. {remedy}"
        )


def check_file_size(size: int, unit: str = "cells") -> None:
    if size > (limit := MAX_FILE[unit]):
        raise DataError(f"The file is over the limit of {limit:,} {unit}. Save the table alone.")
