"""What a cell holds or a title says, and the decimal mark that a file's cells share."""

import datetime
import itertools
import numbers
import re
import string
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from .._data.frames import numerals
from .._data.frames.sheet_words import MISSING, is_at_a_limit, mentions_a_statistic
from .._data.frames.times import CLOCK
from .._util.linalg import Array
from .._util.messages import listing
from ..exceptions import DataError

#: The ways to write a date that have one reading.
_DATES = ("%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S", "%d-%b-%Y", "%d.%m.%Y")
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")
#: The Greek letters that the Symbol font shows for a to z, and for A to Z.
_SYMBOL = str.maketrans(
    string.ascii_letters,
    "\u03b1\u03b2\u03c7\u03b4\u03b5\u03c6\u03b3\u03b7\u03b9\u03d5\u03ba\u03bb\u03bc"
    "\u03bd\u03bf\u03c0\u03b8\u03c1\u03c3\u03c4\u03c5\u03d6\u03c9\u03be\u03c8\u03b6"
    "\u0391\u0392\u03a7\u0394\u0395\u03a6\u0393\u0397\u0399\u03d1\u039a\u039b\u039c"
    "\u039d\u039f\u03a0\u0398\u03a1\u03a3\u03a4\u03a5\u03c2\u03a9\u039e\u03a8\u0396",
)
_EXPONENT = re.compile(r"[-+\u2212\u2013]?\d")
_UNITS = r"(day|week|wk|month|year|hour|hr|minute|min|second|sec)s?|visit|time ?(point)?|dpi"
_PHASES = r"baseline|basal|pre|post|before|during|after"
_ANIMALS = r"mouse|rat|animal|subject|patient|donor|participant|monkey|dog|pig|rabbit|fish"
_NUMBER = r"[-+\u2212]?\d[\d.,]*"
_CODE = r"id|no|nr|number|(ear ?)?tag"
#: A stretch of text, whether it is raised, and its font.
Run = tuple[str, bool, str | None]


class Excluded(str):
    """A value or a time that Prism leaves out of its analyses."""


class Code(str):
    """Such as the well 1E1, which a workbook stores as text. It is no number."""


def tidy(cell: object) -> object:
    """None for an empty cell. Text loses the spaces around it."""
    if isinstance(cell, str) and not isinstance(cell, Code):
        return _INVISIBLE.sub("", cell).strip() or None
    return None if cell is None or pd.isna(cell) else cell


def plain_text(runs: Iterable[Run]) -> str:
    """Text in several fonts. A power gets a caret, as in 10^3, and mm3 needs none."""
    whole = ""
    for raised, own in itertools.groupby((run for run in runs if run[0]), lambda run: run[1]):
        text = "".join(t.translate(_SYMBOL) if font == "Symbol" else t for t, _, font in own)
        whole += f"^{text}" if raised and whole[-1:].isdigit() and _EXPONENT.match(text) else text
    return whole


def filled(row: Iterable[object]) -> list[object]:
    return [cell for cell in row if cell is not None]


def is_missing(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and cell.lower() in MISSING)


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return numerals.is_number(cell) and not isinstance(cell, Code)
    return isinstance(cell, float | numbers.Real) and not isinstance(cell, bool)


def is_text(cell: object) -> bool:
    """Whether it is anything but a number, a mark for a missing one, or one such as "<10"."""
    return not (is_number(cell) or is_missing(cell) or is_at_a_limit(str(cell)))


def number(cell: object, mark: str) -> float | None:
    if isinstance(cell, str):
        return None if isinstance(cell, Code) else numerals.value(cell, mark)
    return float(cell) if isinstance(cell, float | numbers.Real) and is_number(cell) else None


def are_whole(row: Iterable[object]) -> bool:
    return all(label(cell).isdecimal() for cell in row if is_number(cell))


def rise(row: Iterable[object]) -> bool:
    found = [number(label(cell), ".") for cell in filled(row)]
    return bool(found) and found == sorted(n for n in found if n is not None)


def counts_up(row: Iterable[object]) -> bool:
    """Whether the cells are 1, 2, 3, which may restart."""
    found = [0, *(number(cell, ".") or 0 for cell in filled(row))]
    return 2 in found and all(b in (1, a + 1) for a, b in itertools.pairwise(found))


def _written(given: Iterable[object]) -> list[str]:
    """The numbers that are written as text with a point or a comma."""
    return [c for c in given if isinstance(c, str) and ("." in c or "," in c) and is_number(c)]


def shown_mark(given: Iterable[object]) -> str | None:
    """The decimal mark, if some number can be read with that one alone."""
    texts = _written(given)
    against = {m: next((t for t in texts if number(t, m) is None), None) for m in numerals.MARKS}
    if all(against.values()):
        raise DataError(f"{listing(against.values())} mix two decimal marks. Let decimal= pick.")
    return "," if against["."] else "." if against[","] else None


def unshown_mark(given: Iterable[object], has_commas: bool, beside: str | None = None) -> str:
    """The mark for numbers like "1.204". One shown ``beside`` them, maybe by codes, groups none."""
    texts = _written(cell for cell in given if not isinstance(cell, Excluded))
    mark = beside or ("." if has_commas else None)
    if texts := [text for text in texts if mark is None or mark not in text]:
        raise DataError(f'The mark in {texts[0]!r} may group thousands. Give decimal="." or ",".')
    return mark or "."


def label(cell: object) -> str:
    """A title as text, so that 10 and 0.5 read the same from every kind of file."""
    if isinstance(cell, float):
        return np.format_float_positional(cell, trim="-")
    text = " ".join(str(cell).split())
    has_decimal_comma = number(text, ".") is None and number(text, ",") is not None
    return text.replace(".", "").replace(",", ".") if has_decimal_comma else text


def shown(row: Iterable[object]) -> str:
    return listing(map(label, filled(row)), 4)


def whole_if_possible(values: Array) -> Array:
    is_exact = (values == np.round(values)).all() and np.abs(values).max() < 2**53
    return values.astype(np.int64) if is_exact else values


def as_dates(found: Sequence[object]) -> pd.DatetimeIndex | None:
    """The cells as dates, if they are dates or are written in a way that has one reading."""
    texts = list(map(str, found))
    if not texts or not re.match(r"\d+[-.]\w+[-.]\d", texts[0]):
        return None
    if all(isinstance(cell, datetime.date) for cell in found):
        return pd.DatetimeIndex(found).as_unit("ns")
    if not pd.to_datetime(texts, format="%m.%d.%Y", errors="coerce").hasnans:
        return None  # the month may come first
    readings = (pd.to_datetime(texts, format=pattern, errors="coerce") for pattern in _DATES)
    return next((dates.as_unit("ns") for dates in readings if not dates.hasnans), None)


def _whole(pattern: str) -> re.Pattern[str]:
    """The few words that show what a title is must be the whole title, but for a bracket."""
    return re.compile(rf"({pattern})[\s.:#]*([(\[].*[)\]])?", re.IGNORECASE)


TIME = _whole(rf"({_UNITS})[ _]?{_NUMBER}|{_NUMBER} ?({_UNITS}|(?-i:[hds]))|{_PHASES}")
TIME_HEADING = _whole(rf"({_UNITS}|date)(( after| post| in|(?<=[se]) of)\b\D*|, .*)?")
_DATE = re.compile(r"\d\d?\.\d\d?\.\d{4}")
DATE_HEADING = _whole("date")
ANIMAL = _whole(rf"(.*[ _-])?({_ANIMALS})([ _#-]*[a-z]?\d\S*|[ _-][a-z])")
ANIMAL_HEADING = _whole(rf"({_ANIMALS})([ _]?({_CODE}))?|id|ear ?tag")
CODE = _whole(rf"(({_ANIMALS})[ _]?)?({_CODE})|#|cage|sample|replicate")
OVER_CODES = re.compile(f"{ANIMAL_HEADING.pattern}|{CODE.pattern}", re.IGNORECASE)
REMARKS = _whole("(note|comment|remark)s?")
#: No animal can be two of these, whatever its row is called.
INBORN = re.compile(r"\b(wt|ko|wild.?type|(fe)?males?)\b|[-+]/[-+]", re.IGNORECASE)
_STATISTIC = _whole(
    r"(group )?(mean|average|avg|ave|median|s\.?e\.?m|p[- ]?value|t[- ]?test|auc|total)"
)


def is_a(pattern: re.Pattern[str], cell: object) -> bool:
    return isinstance(cell, str) and pattern.fullmatch(label(cell)) is not None


def is_heading(cell: object) -> bool:
    """Whether it is "Time (h)", "Mouse ID" or the like, which stands over titles."""
    return is_a(TIME_HEADING, cell) or is_a(OVER_CODES, cell)


def is_time(cell: object) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, datetime.date | datetime.time | datetime.timedelta)
    return any(is_a(p, cell) for p in (TIME, CLOCK, _DATE)) or as_dates([cell]) is not None


def are_times(titles: Sequence[object]) -> bool:
    """Whether each is a time, or a number beside such times."""
    worded = [title for title in titles if not is_number(title)]
    return bool(worded) and (as_dates(worded) is not None or all(map(is_time, worded)))


def are_animals(titles: Sequence[object]) -> bool:
    return len(titles) > 1 and all(is_a(ANIMAL, title) for title in titles)


def statistics_among(titles: Sequence[object]) -> set[object]:
    """Alone, "SD" may be a diet and "Median nerve" a site. Two such titles are statistics."""
    found = {title for title in titles if mentions_a_statistic(title)}
    first_words = {re.split(r"[ _]", str(title).lower())[0] for title in found}
    are_several = sum(map(mentions_a_statistic, first_words)) > 1
    return found if are_several or any(is_a(_STATISTIC, title) for title in found) else set()
