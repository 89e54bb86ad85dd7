"""Every note, and every error that code has to tell apart, as a value with a kind.

The words are here, or beside the one piece of code that says them. The name of a class of kinds,
such as ``Method``, is their family, in whichever module it stands.
"""

from .cautions import Caution, Remedy
from .failures import Cause, Failure, Refusal
from .methods import Method
from .note import Kind, Note, Say, Wording, distinct, issue, note_of
from .references import Reference
from .slips import Slip

__all__ = [
    "Cause",
    "Caution",
    "Failure",
    "Kind",
    "Method",
    "Note",
    "Reference",
    "Refusal",
    "Remedy",
    "Say",
    "Slip",
    "Wording",
    "distinct",
    "issue",
    "note_of",
]
