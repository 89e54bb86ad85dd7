"""A caution as one object: its words, and the evidence that says when they apply."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from .._notes import Note, Say, Wording

_Case = TypeVar("_Case")


@dataclass(frozen=True)
class Check(Generic[_Case]):
    say: Say
    evidence: Callable[[_Case, Say], Iterable[Note]]  # yields nothing where it does not apply

    def __call__(self, case: _Case) -> Iterable[Note]:
        return self.evidence(case, self.say)


class Checks(list[Callable[[_Case], Iterable[Note]]]):
    """In the order in which they are defined, which is that of their notes."""

    def caution(
        self, words: str | Say, remedy: str = ""
    ) -> Callable[[Callable[[_Case, Say], Iterable[Note]]], Check[_Case]]:
        """Make a function a check. Its name gives the key that files hold, so must not change.

        A caution that other code names too is given as a member of ``Caution``.
        """

        def add(evidence: Callable[[_Case, Say], Iterable[Note]]) -> Check[_Case]:
            key = f"Caution.{evidence.__name__.upper()}"
            check = Check(
                Wording(key, words, remedy) if isinstance(words, str) else words, evidence
            )
            self.append(check)
            return check

        return add

    def relay(self, notes: Callable[[_Case], Iterable[Note]]) -> Callable[[_Case], Iterable[Note]]:
        """Add a function that passes on notes which were worded elsewhere."""
        self.append(notes)
        return notes

    def notes(self, case: _Case) -> list[Note]:
        return [note for check in self for note in check(case)]
