"""Text in several fonts, as plain text that means the same."""

import itertools
import re
import string
from collections.abc import Iterable

#: The Greek letters that the Symbol font shows for a to z, and for A to Z.
_SYMBOL = str.maketrans(
    string.ascii_letters,
    "\u03b1\u03b2\u03c7\u03b4\u03b5\u03c6\u03b3\u03b7\u03b9\u03d5\u03ba\u03bb\u03bc"
    "\u03bd\u03bf\u03c0\u03b8\u03c1\u03c3\u03c4\u03c5\u03d6\u03c9\u03be\u03c8\u03b6"
    "\u0391\u0392\u03a7\u0394\u0395\u03a6\u0393\u0397\u0399\u03d1\u039a\u039b\u039c"
    "\u039d\u039f\u03a0\u0398\u03a1\u03a3\u03a4\u03a5\u03c2\u03a9\u039e\u03a8\u0396",
)
_EXPONENT = re.compile(r"[-+\u2212\u2013]?\d")
#: A stretch of text, whether it is raised, and its font.
Run = tuple[str, bool, str | None]


def shown(runs: Iterable[Run]) -> str:
    """A power gets a caret, as in 10^3. Other raised text, as in mm3, needs no mark."""
    whole = ""
    for raised, own in itertools.groupby((run for run in runs if run[0]), lambda run: run[1]):
        text = "".join(t.translate(_SYMBOL) if font == "Symbol" else t for t, _, font in own)
        whole += f"^{text}" if raised and whole[-1:].isdigit() and _EXPONENT.match(text) else text
    return whole
