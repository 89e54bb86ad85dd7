"""One column at a time: plain dtypes, and the faults that spreadsheets bring."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..._util.linalg import Array
from ..._util.messages import listing, unknown
from ...exceptions import DataError
from . import numerals, spelling
from .sheet_words import AT_A_LIMIT, is_at_a_limit

_NUMERIC_KINDS = ("integer", "floating", "mixed-integer-float", "decimal", "empty")


def _plain_number(label: Hashable) -> float | None:
    """Only a whole file can show what a comma means."""
    return None if "," in str(label) else numerals.value(str(label))


def unknown_column(name: Hashable, columns: Iterable[object]) -> DataError:
    names = [str(c) for c in columns]
    message = unknown("column", name, names)
    if str(name) in names:
        message += " One is a number and the other text: headers read from a file are text."
    elif any(n.strip('"').lower().startswith("sep=") for n in names):
        message += " The file starts with a sep= line: give read_csv skiprows=1, and that sep=."
    elif str(name) in (n.strip() for n in names):
        message += " A header has stray spaces: data.columns.str.strip() mends it."
    elif whole := [n for n in names if re.match(rf"{re.escape(str(name))}[^\w;\t|,]", n)]:
        message += f' In a formula, write Q("{whole[0]}").'
    elif any(str(name) in re.split(r"\s*[;\t|,]\s*", n.replace('"', "")) for n in names) or (
        len(names) == 1 and re.search(r"[;\t|,]", names[0])
    ):
        message += " The file was not split into columns: give read_csv its sep=."
    elif len(names) == 1 or sum(n.startswith("Unnamed: ") for n in names) > 1:
        message += " If the header is not the first line, give read_csv skiprows=."
    return DataError(message)


def fetch(data: pd.DataFrame, name: Hashable) -> pd.Series:
    if name not in data.columns:
        raise unknown_column(name, data.columns)
    column = data[name]
    if isinstance(column, pd.DataFrame):
        raise DataError(
            f"The data have {column.shape[1]} columns named {name!r}. "
            "It is not clear which is meant. Rename or drop the others."
        )
    return from_arrow(column)


def from_arrow(column: pd.Series) -> pd.Series:
    """An Arrow dictionary as the categorical that it stands for; any other column as it is."""
    arrow_type = getattr(column.dtype, "pyarrow_dtype", None)
    if not hasattr(arrow_type, "ordered"):
        return column
    values = column.array.__arrow_array__().to_pandas().array
    if not values.ordered:  # its dictionary is then in the order of appearance
        values = values.reorder_categories(values.categories.sort_values())
    return pd.Series(values, column.index, name=column.name)


def _decoded(column: pd.Series) -> pd.Series:
    """SAS files give bytes, in UTF-8 or in Latin-1."""

    def text(label: Hashable) -> Hashable:
        if not isinstance(label, bytes):
            return label
        try:
            return label.decode()
        except UnicodeDecodeError:
            return label.decode("latin-1")

    return column.map(text)


def holds_plain_numbers(values: object) -> bool:
    """Whether they are NumPy's numbers or booleans, which need none of pandas' slower care."""
    dtype = getattr(values, "dtype", None)
    return isinstance(dtype, np.dtype) and dtype.kind in "biuf"


def tidy(column: pd.Series) -> pd.Series:
    """A copy with a default index, holding NumPy numbers or a categorical.

    Integers are 64 bits wide, so that arithmetic does not wrap around. Blank text counts as
    missing, and the spellings of one label are one level.
    """
    dtype = column.dtype
    if holds_plain_numbers(column):
        too_large = dtype == np.uint64 and column.max() > np.iinfo(np.int64).max
        wide = dtype if dtype.kind in "bf" or too_large else np.int64
        return pd.Series(column.values.astype(wide), name=column.name, copy=False)
    if pd.api.types.is_complex_dtype(dtype):
        raise DataError(f"Column {column.name!r} holds complex numbers.")
    if isinstance(dtype, pd.CategoricalDtype):
        codes, levels = column.array.codes, column.array.categories.tolist()
    else:
        try:
            codes, found = pd.factorize(column)
        except TypeError:
            raise DataError(
                f"Column {column.name!r} holds lists or the like, and each cell must hold one "
                "value. explode() gives each its own row."
            ) from None
        levels = found.tolist()
        kind = pd.api.types.infer_dtype(levels)
        if kind in _NUMERIC_KINDS or (kind == "boolean" and codes.min() >= 0):
            whole = kind in ("integer", "boolean") and codes.min(initial=0) >= 0
            values = np.array(levels if whole else [*map(float, levels), np.nan])
            return pd.Series(values[codes], name=column.name)
    if any(isinstance(level, bytes) for level in levels):
        return tidy(_decoded(column))
    spelt = spelling.unified(levels)
    kept = [label for label in dict.fromkeys(spelt) if not isinstance(label, str) or label]
    if not isinstance(dtype, pd.CategoricalDtype):
        if "" in spelt and all(_plain_number(label) is not None for label in kept):
            # Only the cells that hold a space kept these from being read as numbers.
            values = np.array([*map(_plain_number, spelt), None], float)
            return pd.Series(values[codes], name=column.name)
        try:
            kept = sorted(kept)
        except TypeError:
            kept = sorted(kept, key=str)
    places = {label: j for j, label in enumerate(kept)}
    recode = np.array([*(places.get(label, -1) for label in spelt), -1])
    categories = pd.Index(kept, dtype=object, tupleize_cols=False)
    ordered = bool(getattr(dtype, "ordered", False))
    labels = pd.Categorical.from_codes(recode[codes], categories, ordered)
    return pd.Series(labels, name=column.name)


def is_categorical(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def take(column: pd.Series, rows: Array) -> pd.Series:
    """Some rows of a tidy column, without the categories that they do not use."""
    if len(rows) < len(column):
        column = pd.Series(column.array[rows], name=column.name)
    if is_categorical(column):
        used = np.bincount(column.array.codes + 1, minlength=2)[1:]
        if len(used) < len(column.array.categories) or not used.all():
            return pd.Series(column.array.remove_unused_categories(), name=column.name)
    return column


def texts_of(column: pd.Series) -> list[str]:
    """The labels of a tidy column that are text."""
    if not is_categorical(column):
        return []
    return [v for v in column.array.categories.tolist() if isinstance(v, str)]


def _text_error(column: pd.Series, role: str, ending: str = "") -> DataError:
    texts = texts_of(column) or [str(v) for v in column.array.categories]
    odd = [t for t in texts if _plain_number(t) is None]
    if limits := list(filter(is_at_a_limit, odd)):
        odd, remedy = limits, AT_A_LIMIT
    elif odd:
        odd.sort(key=numerals.is_number)
        remedy = (
            "Read the file with read_sheet, which knows decimal commas and the usual marks for a "
            "missing value. Remove any other text, such as a row of units or marks for thousands."
        )
    else:
        remedy = "Convert it with pandas.to_numeric, or read the file with read_sheet."
    return DataError(
        f"The {role} {column.name!r} holds text, such as {listing((odd or texts)[:4])}, where "
        f"numbers are needed. {remedy}{ending}"
    )


def without_categories(column: pd.Series) -> pd.Series:
    """A tidy column, as plain numbers if its categories are numbers."""
    if not is_categorical(column):
        return column
    kind = pd.api.types.infer_dtype(list(column.array.categories))
    return tidy(column.astype(object)) if kind in _NUMERIC_KINDS else column


def as_measured(column: pd.Series, subject: Array) -> pd.Series:
    """Categories as plain numbers, if they are decimals that few subjects share: a covariate."""
    plain = without_categories(column)
    if plain.dtype != float or not (plain % 1).any():
        return column
    count = len(column.array.categories)
    sharing = np.bincount(np.unique(subject * count + column.array.codes) % count)
    return plain if np.median(sharing) == 1 else column


def numbers(column: pd.Series, role: str) -> pd.Series:
    """A tidy column that must hold numbers, as floats."""
    if is_categorical(column):
        kind = pd.api.types.infer_dtype(list(column.array.categories))
        if kind not in (*_NUMERIC_KINDS, "boolean"):
            raise _text_error(column, role)
    return column if column.dtype == float else column.astype(float)


def check_not_numbers_as_text(column: pd.Series, subject: Array) -> None:
    """Refuse text that patsy would quietly turn from a covariate into a factor."""
    texts = texts_of(column)
    if not texts:
        return
    count = len(column.array.categories)
    numeric = count - len(texts) + sum(numerals.is_number(t.strip("<>()% ")) for t in texts)
    # A few whole-number codes, each shared by several subjects, name groups.
    if count <= 10 and all(t.isdigit() for t in texts):
        pairs = np.unique(subject * count + column.array.codes)
        if np.bincount(pairs % count).min() > 1:
            return
    if 2 * numeric > count:
        ending = f" If it is a factor, write C({column.name})."
        raise _text_error(column, "covariate", ending)


def check_finite(values: Array, names: list[str], index: pd.Index) -> None:
    """Refuse a matrix (rows x names) with an infinite or undefined entry."""
    bad = ~np.isfinite(values)
    if bad.any():
        j = int(bad.any(0).argmax())
        raise DataError(
            f"{names[j]!r} is infinite or undefined in rows {listing(index[bad[:, j]])}."
            " Mend those values, or set them to NaN if they are missing."
        )


def factorize(column: pd.Series) -> tuple[Array, list[Hashable]]:
    """As ``pd.factorize(column, sort=True)``, without the cost of an index for the labels."""
    if is_categorical(column):
        codes, labels = pd.factorize(column.array.codes, sort=True)
        if len(labels) and labels[0] < 0:  # the code of a missing value
            codes, labels = codes - 1, labels[1:]
        return codes, column.array.categories.take(labels).tolist()
    codes, labels = pd.factorize(
        column.values if holds_plain_numbers(column) else column, sort=True
    )
    return codes, labels.tolist()


def combine(columns: list[pd.Series]) -> tuple[Array, list[Any]]:
    """Each row's code among the combinations that occur, and their labels."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        column_codes, levels = factorize(column)
        if len(columns) == 1:
            return column_codes, levels
        _, first, codes = np.unique(
            codes * len(levels) + column_codes, return_index=True, return_inverse=True
        )
    return codes, list(zip(*(c.iloc[first].tolist() for c in columns), strict=True))
