"""Which spellings are one label, and which are so alike that one may be a slip."""

from __future__ import annotations

import unicodedata
from collections.abc import Hashable, Sequence
from typing import Any

_INVISIBLE = "\u00ad\u200b\u200e\u200f\u2060\ufeff"
#: Unicode's compatible forms that carry meaning: 10 squared is not 102.
_MEANINGFUL = ("<super>", "<sub>", "<fraction>")


def _trimmed(text: str) -> str:
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", "".join(c for c in text if c not in _INVISIBLE)).strip()


def identity(label: Any) -> Any:
    """What all spellings of a label share, such as those with the micro sign and with mu."""
    if not isinstance(label, str):
        return label
    if (text := _trimmed(label)).isascii():
        return text
    return "".join(
        c
        if unicodedata.decomposition(c).startswith(_MEANINGFUL)
        else unicodedata.normalize("NFKD", c)
        for c in text
    )


def unified(labels: Sequence[Hashable]) -> list[Any]:
    """The labels without spaces at their ends, and with one of its spellings for each."""
    keys = list(map(identity, labels))
    if all(not isinstance(label, str) or label.isascii() for label in labels):
        return keys
    chosen: dict[str, str] = {}
    for key, label in zip(keys, labels, strict=True):
        if isinstance(label, str):
            text = _trimmed(label)
            chosen[key] = min(text, chosen.get(key, text))
    return [chosen[key] if isinstance(key, str) else key for key in keys]


def as_it_looks(text: str) -> str:
    """The label without its case and its spaces."""
    return "".join(identity(text).casefold().split())
