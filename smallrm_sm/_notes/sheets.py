"""What the reader of a table has to report."""

from .note import Kind


class Sheet(Kind):
    EXCLUDED = (
        "{count} value(s) are marked as excluded, as Prism does with *, and were read as missing. "
        "A paper should say why they were excluded."
    )
