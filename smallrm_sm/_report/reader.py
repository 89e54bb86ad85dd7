"""What a reader of the paper gets of the words that were written for the analyst.

Every sentence of a document passes through here, so a note cannot bring code or advice into one,
whichever release worded it.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable

from .._fitted.fit import Fit
from .._notes import Caution, Note, Slip
from .._util import words
from . import of_model, of_terms

_REWORDED = {
    Caution.EARLIER_DEFAULT.key: "",
    Caution.NOTHING_UNDONE.key: "",
    Slip.TIES_AS_REPLICATES.key: "Several values of a subject at one time count as replicates.",
}
_SENTENCE_END = re.compile(r"(?<=[^.]\.) (?=[A-Z]|\w+[=(])")
_CODE = re.compile(r"""[a-z]=(["'\[\s.,)]|True|False)|\w\(\)|\w=\)|\b[CIQ]\(|\bnp\.| ~ """)
_ORDER = re.compile(
    r"(^|[,;:] (so )?)(add|analyse|average|check|choose|compare|do not|drop|fit|give|keep|leave|"
    r"look|make|mend|name|plan|prefer|put|read|remove|report|round|split|treat|try|use|write) "
    r"(an?|at|each|fewer|for|interpret|its?|more|only|out|rely|that|the|their|them|those|use|"
    r"which|with)\b",
    re.IGNORECASE,
)
_STRUCTURE = re.compile(r'cov="[^"]*"')
_RANDOM_TERM = re.compile(r"(?:the random terms )?\((?:[01] \+ )?([^|()]+) \|\|? ([^|()]+)\)")
#: What a note says as a programmer would, and what a reader gets for it.
_RESPELT: dict[str, str | Callable[[re.Match[str]], str]] = {
    r"(?<= )\d(\.\d+)?e[-+]\d\d\b": lambda found: words.number(float(found[0])),
    r"(\d+) (\w+)\(s\)": lambda found: words.count(int(found[1]), found[2]),
    r" = '([^']*)'": r" = \1",
    r"\b(is|are) NaN\b": r"\1 not given",
}


def _random_term(found: re.Match[str]) -> str:
    effects = "intercepts" if found[1] == "1" else f"effects of {found[1]}"
    return f"random {effects} for each {found[2].replace(':', ' by ')}"


class Reader:
    def __init__(self, fit: Fit) -> None:
        codes = [*fit.terms.factors, fit.source.endog_name]
        names = {code: of_terms.plain(fit, code) for code in codes}
        for term in fit.terms.tested:
            names[":".join(term.factors)] = of_terms.describe(fit, term)[1]
        for unit in fit.account.units[1:] if fit.account else ():
            names[":".join(map(str, unit.grouping))] = of_model.grouping_name(unit.grouping)
        self._names = {code: name for code, name in names.items() if not code.isidentifier()}

    def plain(self, text: str) -> str:
        """The text, with the formula's terms in words."""
        for code in sorted(self._names, key=len, reverse=True):
            name = self._names[code].replace("\\", r"\\")
            text = re.sub(rf"(?<![\w.]){re.escape(code)}(?!\w)", name, text)
        text = _RANDOM_TERM.sub(_random_term, _STRUCTURE.sub("the fitted model", text))
        return words.without_echo(text)

    def sentences(self, note: Note) -> list[str]:
        """A note says what happened, why it matters and what to do. This ends before the last."""
        text = self.plain(_REWORDED.get(note.key, note.statement))
        for pattern, spelling in _RESPELT.items():
            text = re.sub(pattern, spelling, text)
        return list(itertools.takewhile(_is_for_readers, _SENTENCE_END.split(text)))


def _is_for_readers(sentence: str) -> bool:
    return bool(sentence) and not _CODE.search(sentence) and not _ORDER.search(sentence)
