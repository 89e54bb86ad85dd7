"""Libraries that only some features need."""

from __future__ import annotations

import importlib
from typing import Any

#: For each module: what needs it, the extra that brings it, and its name for pip.
_EXTRAS = {
    "matplotlib.pyplot": ("Plots", "plot", "matplotlib"),
    "docx": ("Word files", "word", "python-docx"),
    "openpyxl": ("Excel files", "excel", "openpyxl"),
}


def optional(module: str) -> Any:
    """The module, or an error that names the extra that brings it."""
    try:
        importlib.import_module(module.partition(".")[0])
        return importlib.import_module(module)
    except ImportError:
        what, extra, package = _EXTRAS[module]
        raise ImportError(
            f"{what} need {package}, which the extra smallrm_sm[{extra}] brings. Install it "
            f"with: pip install {package}"
        ) from None
