"""Labels that would be analysed as levels or subjects of their own, and are not."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._util.linalg import Array
from ..._util.messages import listing
from ...exceptions import DataError
from .columns import is_categorical, texts_of
from .sheet_words import MISSING, is_summary
from .spelling import as_it_looks

_REAL_LEVELS = {"null", "Null", "Na"}  # a genotype, and sodium
_LEADING_ZEROS = re.compile(r"(?<!\d)(?<!\d\.)0+(?=\d)")
_STATISTIC_OF = re.compile(r"\b(mean|average|median|sem)\b", re.IGNORECASE)


def _marks_of_missing(texts: list[str]) -> list[str]:
    signed = any("+" in text for text in texts)  # "-" is a level beside "+"
    return [
        text
        for text in texts
        if text.lower() in MISSING and text not in _REAL_LEVELS and not (signed and "-" in text)
    ]


def check_levels(column: pd.Series, given: pd.Series) -> None:
    """``column`` holds tidy rows of ``given``. A categorical's levels are meant as they stand."""
    if is_categorical(given):
        return
    texts = texts_of(column)
    declare = f'make the column categorical, with data[{column.name!r}].astype("category").'
    if marks := _marks_of_missing(texts):
        raise DataError(
            f"Column {column.name!r} holds {listing(marks)}, which would be analysed as a level. "
            f"If it means missing, fill it in or remove those rows. If it is a level, {declare}"
        )
    alike: dict[str, list[str]] = {}
    for text in texts:
        alike.setdefault(as_it_looks(text), []).append(text)
    if twins := [text for group in alike.values() if len(group) > 1 for text in group]:
        raise DataError(
            f"Column {column.name!r} has labels that differ only in case or spaces: "
            f"{listing(twins)}. If they are one, spell them alike. If they are different, as the "
            f"genotypes Aa and aa are, {declare}"
        )


def check_spelt_once(
    given: Sequence[pd.Series], subjects: Sequence[Any], subject: Array, time: Array | None
) -> None:
    """Refuse "M1" beside "M01", unless both were measured at one time, which shows them to be two.

    ``given`` holds the columns of ``groups=``. ``subject`` and ``time`` hold each row's codes.
    """
    are_open = [not is_categorical(column) and column.dtype.kind == "O" for column in given]
    first: dict[tuple[Hashable, ...], int] = {}
    for k, label in enumerate(subjects if any(are_open) else ()):
        key = tuple(
            _LEADING_ZEROS.sub("", as_it_looks(str(part))) if is_open else part
            for part, is_open in zip(label if len(given) > 1 else [label], are_open, strict=True)
        )
        if (j := first.setdefault(key, k)) == k:
            continue
        if time is None or not np.isin(time[subject == j], time[subject == k]).any():
            raise DataError(
                f"The subjects {subjects[j]!r} and {label!r} differ only in leading zeros, and "
                "their rows fit together, so they look like one subject spelt twice. If they are "
                f"one, spell them alike. If not, make {listing(c.name for c in given)} "
                'categorical, with astype("category").'
            )


def _style(label: str) -> tuple[bool, bool] | None:
    """Of a letter or of initials, their case and whether it is one letter."""
    return (label.isupper(), len(label) == 1) if label.isalpha() and len(label) <= 3 else None


def _statistics_among(labels: list[str]) -> list[str]:
    found = []
    for label in filter(is_summary, labels):
        # Where subjects are named by letters or by initials, N or SD is one of them.
        style = _style(label) if len(label) <= 2 else None
        if style is None or 2 * sum(_style(other) == style for other in labels) <= len(labels):
            found.append(label)
    longer = [v for v in labels if _STATISTIC_OF.search(v) and v not in found]  # as "Mean WT"
    return found if 2 * len(longer) > len(labels) else found + longer


def check_subjects(who: Sequence[pd.Series]) -> None:
    """Refuse a sheet's rows of statistics. ``who`` holds the tidy columns of ``groups=``."""

    def count(column: pd.Series) -> int:
        return len(column.array.categories) if is_categorical(column) else column.nunique()

    # The other columns name arms, and a standard diet is often called SD.
    column = who[0] if len(who) == 1 else max(reversed(who), key=count)
    if found := _statistics_among(texts_of(column)):
        raise DataError(
            f"{listing(found)} in {column.name!r} would count as subjects, but look like a sheet's "
            "rows of statistics. Leave those rows out; or, if they are subjects, rename them."
        )
