"""What the titles along one side of a table read as: times, doses, animals or groups."""

from __future__ import annotations

import datetime
import enum
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._util.linalg import Array
from ..frames.clock import CLOCK
from . import cells


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE)


_NUMBER = r"[-+\u2212]?\d[\d.,]*"
_PERIODS = (
    r"days?|weeks?|wks?|months?|years?|hours?|hrs?|min(?:ute)?s?|sec(?:ond)?s?|dp[iofc]|hp[if]"
)
_OCCASIONS = rf"{_PERIODS}|time(?: ?point)?|visit|session|trial|cycle|period|pnd|div|zt"
_PHASES = (
    r"base(?:line)?|basal|bl|pre|post|before|during|after|start|end|wash ?out|recovery|"
    r"follow.?up|screening|habituation|acquisition|training|extinction"
)
_ANIMALS = (
    r"id|mouse|mice|rat|animal|subject|patient|donor|participant|volunteer|monkey|dog|cat|pig|"
    r"sheep|rabbit|fish"
)
_TIME_WORDS = (
    r"t|time|time ?points?|days?|weeks?|months?|hours?|h|min|minutes?|seconds?|dates?|age|visit"
)
_DOSE_WORDS = r"x|dose|conc|concentration|log"
_UNIT = r"\W*([(\[].*[)\]])?\W*"

_NUMBERED_TIME = _pattern(rf"(?<![a-z])(?:{_OCCASIONS})[\s_.#:]*{_NUMBER}")
_TIME = _pattern(
    rf"{_NUMBERED_TIME.pattern}|(?<![a-z\d]){_NUMBER}(?:st|nd|rd|th)?[\s-]*(?:{_PERIODS}|mo|ms|"
    rf"(?-i:[hdws]))(?![a-z])|(?<![a-z])(?:{_PHASES})(?![a-z])"
)
_SHORT_TIME = _pattern(rf"[dtwhp] ?({_NUMBER})")
_DOSE = _pattern(
    rf"^(?:dose\W*{_NUMBER}|(?:{_NUMBER} ?[x\u00d7] ?)?10\^\S+)|(?<![a-z\d]){_NUMBER}(?:e-?\d+)? ?"
    r"(?:[pnu\u00b5\u03bcm]?(?:m|g|mol|l)|%|i?u|gy|hz|m[av]|pa)(?![a-z])(?:/\w+)*"
)
_NO_DOSE = _pattern(r"(control|ctrl|vehicle|veh|saline|dmso|pbs|untreated|none)\W*")
_INBORN = _pattern(
    r"(?<![a-z])(wt|ko|cko|het|tg|wild.?type|knock.?out|mutant|(fe)?males?|young|old|aged|sham|"
    r"healthy)(?![a-z])|[-+]/[-+]"
)
_TREATED = _pattern(
    r"(?<![a-z])(control|ctrl|vehicle|veh|saline|placebo|(un)?treated|drug|group|chow)(?![a-z])"
)
_ANIMAL = _pattern(
    rf"(.*[\W_])?({_ANIMALS})([\W_]*(no\W*)?[a-z]{{0,2}}\d\S*|[\W_]+[a-z])( \(.*\))?"
)
_NUMBERED = re.compile(r"(.*?[^\d.,])\d+\)?")

_NOT_A_LABEL = r"(?![a-z])(?!\W*\d+\W*$)"
_TIME_HEADING = _pattern(rf"\W*({_TIME_WORDS}){_NOT_A_LABEL}")
_DOSE_HEADING = _pattern(rf"\W*({_DOSE_WORDS}){_NOT_A_LABEL}")
_SUBJECT_HEADING = _pattern(rf"\W*({_ANIMALS}|sample|replicate)s?(?![a-z])\D*$")
_ID = r"([\W_]*(id|no|nr|number|name|code|tag))?\W*"
_ANIMAL_HEADING = _pattern(rf"\W*({_ANIMALS}|ear.?tag)s?{_ID}")
_ID_HEADING = _pattern(rf"\W*({_ANIMALS}|ear.?tag|tag|sample|no|nr){_ID}")
_BARE_HEADING = _pattern(
    rf"{_ANIMAL_HEADING.pattern}|\W*(sample|replicate|tag|no|nr|group|genotype|treatment)s?{_ID}|#|"
    rf"\W*({_TIME_WORDS}|{_DOSE_WORDS}){_UNIT}"
)


class Scale(enum.IntEnum):
    """How strongly titles suggest that one subject was measured at each of them."""

    NONE = 0
    NUMBERS = 1
    DOSES = 2
    TIMES = 3


def _matches(pattern: re.Pattern[str], cell: Any) -> bool:
    return isinstance(cell, str) and pattern.match(cell) is not None


def scale_of_heading(cell: Any) -> Scale:
    """By its first word, as in "Days after surgery"."""
    if _matches(_TIME_HEADING, cell):
        return Scale.TIMES
    return Scale.DOSES if _matches(_DOSE_HEADING, cell) else Scale.NONE


def may_head_subjects(cell: Any) -> bool:
    return _matches(_SUBJECT_HEADING, cell)


def heads_animals(cell: Any) -> bool:
    return isinstance(cell, str) and _ANIMAL_HEADING.fullmatch(cell) is not None


def heads_one_animal(cell: Any) -> bool:
    """The word "Patient" heads their numbers, but "Patients" may be the name of a group."""
    return isinstance(cell, str) and _ID_HEADING.fullmatch(cell) is not None


def is_bare_heading(cell: Any) -> bool:
    """Whether a cell is "Time (h)", "Mouse ID" or the like, which is no row's own title."""
    return isinstance(cell, str) and _BARE_HEADING.fullmatch(cell) is not None


def starts_with_a_numbered_time(cell: Any) -> bool:
    return _matches(_NUMBERED_TIME, cell) or _matches(_SHORT_TIME, cell)


def starts_with_a_time(cell: Any) -> bool:
    return _matches(_TIME, cell) or _matches(_NO_DOSE, cell) or starts_with_a_numbered_time(cell)


def _texts(titles: Sequence[Any]) -> list[str]:
    return [cells.label(title) for title in titles if title is not None]


def mention_a_time(titles: Sequence[Any]) -> bool:
    return any(map(_TIME.search, _texts(titles)))


def _differ_only_in(pattern: re.Pattern[str], texts: Sequence[str]) -> bool:
    """Whether each has its own time or dose, and little else: "WT day 7" and "KO day 9" do not."""
    others = [text for text in texts if not pattern.search(text) and not cells.is_number(text)]
    marked = [text for text in texts if pattern.search(text)]
    if not marked or len(others) > 1 or len(texts) - len(others) < 2:
        return False
    if others and not _NO_DOSE.fullmatch(others[0]):
        return False
    own = {tuple(found[0].lower() for found in pattern.finditer(text)) for text in marked}
    rests = {re.sub(r"\(.*\)|[\W_]", "", pattern.sub("", text)).lower() for text in marked}
    return len(own) == len(marked) and len(rests - {""}) < 2


def _are_a_course(values: Array) -> bool:
    """Numbers in order are, unless they could be the numbers of animals: 1, 2, 3 or 512, 530."""
    whole = (values % 1 == 0).all() and values.min() >= 1
    like_tags = whole and ((np.diff(values) == 1).all() or values.max() < 2 * values.min())
    return cells.runs_one_way(values) and len(set(values)) > 1 and not like_tags


def scale_of(titles: Sequence[Any], decimal: str | None) -> Scale:
    given = [title for title in titles if title is not None]
    if len(given) < 2:
        return Scale.NONE
    if all(map(cells.is_number, given)):
        return Scale(_are_a_course(cells.typed_numbers(given, decimal)[0]))
    texts = [text.strip("* ") for text in _texts(given)]
    short = [found[1] for text in texts if (found := _SHORT_TIME.fullmatch(text))]
    if "0" in short or len(short) < len(texts):  # T1 and T2 alone may be treatments
        texts = [_SHORT_TIME.sub(r"time \1", t) if _SHORT_TIME.fullmatch(t) else t for t in texts]
    timed = (datetime.date, datetime.time, datetime.timedelta)
    if (
        all(isinstance(title, timed) for title in given)
        or all(map(CLOCK.fullmatch, texts))
        or _differ_only_in(_TIME, texts)
        or cells.as_dates(texts) is not None
    ):
        return Scale.TIMES
    return Scale.DOSES if _differ_only_in(_DOSE, texts) else Scale.NONE


def name_animals(titles: Sequence[Any]) -> bool:
    texts = _texts(titles)
    return len(texts) > 1 and all(map(_ANIMAL.fullmatch, texts))


def numbered_stems(titles: Sequence[Any]) -> list[str]:
    """What several titles share before a number: "WT-" in WT-1 and WT-2."""
    texts = [text for text in _texts(titles) if not cells.is_number(text)]
    stems = Counter(found[1] for text in texts if (found := _NUMBERED.fullmatch(text)))
    return [stem for stem, count in stems.items() if count > 1 and not scale_of_heading(stem)]


def name_kinds_of_animal(titles: Sequence[Any]) -> bool:
    """Whether they are WT and KO or the like, of which no subject can be both."""
    found = {tuple(m[0].lower() for m in _INBORN.finditer(text)) for text in _texts(titles)}
    return len(found) > 1


def name_groups(titles: Sequence[Any]) -> bool:
    stems = [stem for stem in numbered_stems(titles) if "group" not in stem.lower()]
    usual = any(_INBORN.search(text) or _TREATED.search(text) for text in _texts(titles))
    doses = any(map(_DOSE.search, _texts(titles)))
    return usual and not stems and not doses and not mention_a_time(titles)
