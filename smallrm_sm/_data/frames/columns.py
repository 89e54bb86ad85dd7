"""One column at a time: plain dtypes, and the faults that spreadsheets bring."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..._util.linalg import Array
from ..._util.messages import listing, unknown, warn
from ...exceptions import DataError, DataWarning
from .sheet_words import AT_A_LIMIT, MISSING, is_at_a_limit

_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_ANY_NUMBER = re.compile(r"[-+\u2212<>(]?\s*[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?[%)]?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,.'\u2019\s])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_NUMERIC_KINDS = ("integer", "floating", "mixed-integer-float", "decimal", "empty")


def unknown_column(name: Any, columns: Iterable[Any]) -> DataError:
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


def fetch(data: pd.DataFrame, name: Any) -> pd.Series:
    if name not in data.columns:
        raise unknown_column(name, data.columns)
    column = data[name]
    if isinstance(column, pd.DataFrame):
        raise DataError(
            f"The data have {column.shape[1]} columns named {name!r}. "
            "It is not clear which is meant. Rename or drop the others."
        )
    return column


def _decoded(column: pd.Series) -> pd.Series:
    """SAS files give bytes, in UTF-8 or in Latin-1."""

    def text(label: Any) -> Any:
        try:
            return label.decode() if isinstance(label, bytes) else label
        except UnicodeDecodeError:
            return label.decode("latin-1")

    return column.map(text)


def tidy(column: pd.Series) -> pd.Series:
    """A copy with a default index, holding NumPy numbers or a categorical.

    Blank text counts as missing.
    """
    column = column.reset_index(drop=True)
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        return column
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
    keep = [i for i, v in enumerate(levels) if not isinstance(v, str) or v.strip()]
    if not isinstance(dtype, pd.CategoricalDtype):
        filled = [str(levels[i]).strip() for i in keep]
        if len(keep) < len(levels) and all(map(_PLAIN_NUMBER.fullmatch, filled)):
            # Only the cells that hold a space kept these from being read as numbers.
            values = np.full(len(levels) + 1, np.nan)
            values[keep] = list(map(float, filled))
            return pd.Series(values[codes], name=column.name)
        try:
            keep.sort(key=lambda i: levels[i])
        except TypeError:
            keep.sort(key=lambda i: str(levels[i]))
    recode = np.full(len(levels) + 1, -1)
    recode[keep] = np.arange(len(keep))
    categories = pd.Index([levels[i] for i in keep], dtype=object, tupleize_cols=False)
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
            return column.cat.remove_unused_categories()
    return column


def _texts(column: pd.Series) -> list[str]:
    if not is_categorical(column):
        return []
    return [v for v in column.array.categories.tolist() if isinstance(v, str)]


def _text_error(column: pd.Series, role: str, ending: str = "") -> DataError:
    texts = _texts(column) or [str(v) for v in column.array.categories]
    odd = [t for t in texts if not _PLAIN_NUMBER.fullmatch(t.strip())]
    commas = [t for t in odd if "," in t and _ANY_NUMBER.fullmatch(t.strip())]
    grouped = [found.group(1) for t in odd if (found := _GROUPED.fullmatch(t.strip()))]
    marks = [t for t in odd if t not in commas and not _GROUPED.fullmatch(t.strip())]
    limits = list(filter(is_at_a_limit, marks))
    options = []
    if grouped and (grouped[0] != "," or any("." in t for t in texts)):
        comma = ', decimal=","' if grouped[0] != "," and commas else ""
        options.append(f"thousands={grouped[0]!r}{comma}")
    elif commas:
        options.append('decimal="," (thousands="," if the commas group digits)')
    if marks:
        options.append(f"na_values={marks[:3]!r} if those values are missing")
    remedy = (
        f"Give read_csv {' and '.join(options)}."
        if options
        else "Convert it with pandas.to_numeric. A row of units does this, and so does dtype=str."
    )
    if limits:
        marks, commas, remedy = limits, [], AT_A_LIMIT
    return DataError(
        f"The {role} {column.name!r} holds text, such as "
        f"{listing((marks[:3] + commas[:3]) or texts[:3])}, where numbers are needed. "
        f"{remedy}{ending}"
    )


def numbers(column: pd.Series, role: str) -> pd.Series:
    """A tidy column that must hold numbers, as floats."""
    if is_categorical(column):
        kind = pd.api.types.infer_dtype(list(column.array.categories))
        if kind not in (*_NUMERIC_KINDS, "boolean"):
            raise _text_error(column, role)
    return column if column.dtype == float else column.astype(float)


def check_not_numbers_as_text(column: pd.Series, subject: Array) -> None:
    """Refuse text that patsy would quietly turn from a covariate into a factor."""
    texts = [t.strip() for t in _texts(column)]
    if not texts:
        return
    count = len(column.array.categories)
    numeric = count - len(texts) + sum(bool(_ANY_NUMBER.fullmatch(t)) for t in texts)
    # A few whole-number codes, each shared by several subjects, name groups.
    if count <= 10 and all(t.isdigit() for t in texts):
        pairs = np.unique(subject * count + column.array.codes)
        if np.bincount(pairs % count).min() > 1:
            return
    if 2 * numeric > count:
        ending = f" If it is a factor, write C({column.name})."
        raise _text_error(column, "covariate", ending)


def as_it_looks(text: str) -> str:
    """The text without case, spaces, invisible marks, or differences in how accents are stored."""
    if text.isascii() and text.isalnum():
        return text.lower()
    letters = "".join(unicodedata.normalize("NFKC", text).casefold().split())
    return "".join(filter(str.isprintable, letters))


def check_labels(column: pd.Series) -> None:
    """Refuse marks for "missing" as labels, and warn of labels that nearly agree."""
    texts = _texts(column)
    marks = [t for t in texts if t.strip() == "."]
    if marks:
        raise DataError(
            f"Column {column.name!r} holds {listing(marks)}, which is SAS's mark for a "
            'missing value. Give read_csv na_values=["."] and skipinitialspace=True.'
        )
    alike: dict[str, list[str]] = {}
    for text in texts:
        alike.setdefault(as_it_looks(text), []).append(text)
    twins = [text for group in alike.values() if len(group) > 1 for text in group]
    if twins:
        warn(
            f"Column {column.name!r} has labels that differ only in case, spaces or encoding: "
            f"{listing(twins)}. They count as different; str.strip(), str.lower() and "
            'str.normalize("NFKC") would merge most.',
            DataWarning,
        )
    # "-" is a level beside "+", and may be a missing value anywhere else.
    doubtful = [t for t in texts if t.strip().lower() in MISSING]
    if doubtful and not any("+" in t for t in texts):
        warn(
            f"Column {column.name!r} has {listing(doubtful)} as a level. If that means "
            f"missing, give read_csv na_values={doubtful!r}.",
            DataWarning,
        )


def check_finite(values: Array, names: list[str], index: pd.Index) -> None:
    """Refuse a matrix (rows x names) with an infinite or undefined entry."""
    bad = ~np.isfinite(values)
    if bad.any():
        j = int(bad.any(0).argmax())
        raise DataError(
            f"{names[j]!r} is infinite or undefined in rows {listing(index[bad[:, j]])}."
            " Mend those values, or set them to NaN if they are missing."
        )


def combine(columns: list[pd.Series]) -> tuple[Array, list[Any]]:
    """Each row's code among the combinations that occur, and their labels."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        column_codes, levels = pd.factorize(column, sort=True)
        if len(columns) == 1:
            return column_codes, levels.tolist()
        _, first, codes = np.unique(
            codes * len(levels) + column_codes, return_index=True, return_inverse=True
        )
    return codes, list(zip(*(c.iloc[first].tolist() for c in columns), strict=True))
