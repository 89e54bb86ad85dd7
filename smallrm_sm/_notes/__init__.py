"""Every note, and every error that code has to tell apart, as a value with a kind.

The words are here and nowhere else. Other code chooses a kind and gives it its fields.
"""

from .cautions import Caution, Remedy
from .failures import Cause, Failure, Refusal
from .methods import Method
from .note import Note, distinct, issue, note_of
from .references import Reference
from .slips import Slip

__all__ = [
    "Cause",
    "Caution",
    "Failure",
    "Method",
    "Note",
    "Reference",
    "Refusal",
    "Remedy",
    "Slip",
    "distinct",
    "issue",
    "note_of",
]
