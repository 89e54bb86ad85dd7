"""The one grammar of numbers that are written as text."""

from __future__ import annotations

import re

MARKS = (".", ",")
_SIGN = "[-+\u2212\u2013]"
_PLAIN = str.maketrans("\u2212\u2013,", "--.")


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<gap>[{other}'\u2019\s])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    digits = rf"(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+"
    return re.compile(rf"{_SIGN}?(?:{digits})(?:[eE]{_SIGN}?[0-9]+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def value(text: str, mark: str = ".") -> float | None:
    """The number, or None if the text is none with this decimal mark. Digits may be grouped."""
    if (found := _GRAMMARS[mark].fullmatch(text)) is None:
        return None
    return float((text.replace(found["gap"], "") if found["gap"] else text).translate(_PLAIN))


def is_number(text: str) -> bool:
    """Whether the text is a number with either decimal mark."""
    return bool(_GRAMMARS["."].fullmatch(text) or _GRAMMARS[","].fullmatch(text))
