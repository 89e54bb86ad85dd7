"""A note: text for the reader, and a kind for the code."""

from __future__ import annotations

import enum
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from .._util import words
from .._util.messages import warn
from ..exceptions import SmallSampleWarning

Say = Callable[..., "Note"]  # gives a note, from the fields of its words


@dataclass(frozen=True)
class Wording:
    key: str
    statement: str
    remedy: str = ""

    def __call__(self, **fields: object) -> Note:
        statement = words.without_echo(self.statement.format(**fields))
        return Note(self.key, statement, self.remedy.format(**fields))


class Kind(enum.Enum):
    """A member's value is its wording, or that and a remedy. Calling it gives the note."""

    def __call__(self, **fields: object) -> Note:
        statement, remedy = self.value if isinstance(self.value, tuple) else (self.value, "")
        return Wording(self.key, statement, remedy)(**fields)

    @property
    def key(self) -> str:
        """Saved files hold this, so a member must not be renamed."""
        return f"{type(self).__name__}.{self.name}"


class Note(str):
    """A statement, and what to do about it. The caller sees their text."""

    key: str
    statement: str
    remedy: str
    warns: bool  # whether it is also issued as a warning

    def __new__(cls, key: str, statement: str, remedy: str = "", warns: bool = False) -> Note:
        note = super().__new__(cls, f"{statement} {remedy}" if remedy else statement)
        note.key, note.statement, note.remedy, note.warns = key, statement, remedy, warns
        return note

    def __reduce__(self) -> tuple[type[Note], tuple[str, str, str, bool]]:
        return Note, (self.key, self.statement, self.remedy, self.warns)

    def is_a(self, *kinds: Kind | type[Kind]) -> bool:
        """Whether it is one of these kinds, or belongs to one of these classes of them."""
        family = self.key.partition(".")[0]
        return any(
            kind.key == self.key if isinstance(kind, Kind) else kind.__name__ == family
            for kind in kinds
        )

    def then(self, *remedies: str) -> Note:
        """The same statement, followed by these sentences."""
        remedy = " ".join(filter(None, [self.remedy, *remedies]))
        return Note(self.key, self.statement, remedy, self.warns)

    def so(self, consequence: Note) -> Note:
        """With a consequence that a paper's readers need too, and its remedy."""
        statement = f"{self.statement} {consequence.statement}"
        return Note(self.key, statement, self.remedy, self.warns).then(consequence.remedy)

    def without(self, remedy: str) -> Note:
        """The same, less a sentence that ``then`` added."""
        return Note(
            self.key, self.statement, " ".join(self.remedy.replace(remedy, "").split()), self.warns
        )

    def warning(self, warns: bool = True) -> Note:
        return Note(self.key, self.statement, self.remedy, warns)


def note_of(given: Exception | str) -> Note:
    """The note that an error was raised with. Plain text gets no kind."""
    text = given.args[0] if isinstance(given, Exception) else given
    return text if isinstance(text, Note) else Note("", str(text))


def distinct(notes: Iterable[str]) -> list[Note]:
    """Each statement once, with the fullest consequence and remedy that were given for it."""
    fullest: dict[str, Note] = {}
    for note in map(note_of, notes):
        if len(note) > len(fullest.setdefault(note.statement, note)):
            fullest[note.statement] = note
    for statement, note in list(fullest.items()):
        if any(o.key == note.key and s.startswith(f"{statement} ") for s, o in fullest.items()):
            del fullest[statement]
    return list(fullest.values())


def issue(notes: Iterable[Note], category: type[Warning] = SmallSampleWarning) -> None:
    for note in distinct(note for note in notes if note.warns):
        warn(note, category)
