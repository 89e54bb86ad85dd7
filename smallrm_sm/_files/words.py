"""The few words that show what a title is. Each must be the whole title, but for a bracket."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

from .._data.frames.clock import CLOCK
from .._data.frames.sheet_words import mentions_a_statistic
from . import cells

_UNITS = r"(day|week|wk|month|year|hour|hr|minute|min|second|sec)s?|visit|time ?(point)?|dpi"
_PHASES = r"baseline|basal|pre|post|before|during|after"
_ANIMALS = r"mouse|rat|animal|subject|patient|donor|participant|monkey|dog|pig|rabbit|fish"
_NUMBER = r"[-+\u2212]?\d[\d.,]*"
_CODE = r"id|no|nr|number|(ear ?)?tag"


def _whole(pattern: str) -> re.Pattern[str]:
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


def is_a(pattern: re.Pattern[str], cell: Any) -> bool:
    return isinstance(cell, str) and pattern.fullmatch(cells.label(cell)) is not None


def is_heading(cell: Any) -> bool:
    """Whether it is "Time (h)", "Mouse ID" or the like, which stands over titles."""
    return is_a(TIME_HEADING, cell) or is_a(OVER_CODES, cell)


def is_time(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, datetime.date | datetime.time | datetime.timedelta)
    return any(is_a(p, cell) for p in (TIME, CLOCK, _DATE)) or cells.as_dates([cell]) is not None


def are_times(titles: Sequence[Any]) -> bool:
    """Whether each is a time, or a number beside such times."""
    worded = [title for title in titles if not cells.is_number(title)]
    return bool(worded) and (cells.as_dates(worded) is not None or all(map(is_time, worded)))


def are_animals(titles: Sequence[Any]) -> bool:
    return len(titles) > 1 and all(is_a(ANIMAL, title) for title in titles)


def statistics_among(titles: Sequence[Any]) -> set[Any]:
    """Alone, "SD" may be a diet and "Median nerve" a site. Two such titles are statistics."""
    found = {title for title in titles if mentions_a_statistic(title)}
    first_words = {re.split(r"[ _]", title.lower())[0] for title in found}
    are_several = sum(map(mentions_a_statistic, first_words)) > 1
    return found if are_several or any(is_a(_STATISTIC, title) for title in found) else set()
