"""The cells of a frame that another library read from a sheet."""

import re

import pandas as pd

from .._util.messages import listing
from ..exceptions import DataError
from . import grid
from .ranges import Range


def read(frame: pd.DataFrame, cut: Range | None) -> grid.Grid:
    """If a row was read as the header, it is put back."""
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(names=[name or "" for name in frame.index.names])
    names, texts = frame.columns, set(map(str, frame.columns))
    # pandas calls a second "a" "a.1", and a second "0" "0.1".
    if renamed := [t for t in texts if "_duplicated_" in t or (t[-2:] == ".1" and t[:-2] in texts)]:
        raise DataError(
            f"The frame's columns {listing(sorted(renamed), 3)} may have been renamed when it was "
            "read, so their titles are lost. Give read_prism the file itself."
        )
    are_counted = pd.api.types.is_integer_dtype(names) and (names[1:] - names[:-1] == 1).all()
    has_header = not are_counted and not all(re.fullmatch(r"column_\d+", text) for text in texts)
    levels = map(names.get_level_values, range(names.nlevels if has_header else 0))
    headers = [[None if str(n).startswith("Unnamed: ") else n for n in level] for level in levels]
    return grid.of_rows(enumerate([*headers, *frame.astype(object).to_numpy()]), cut)
