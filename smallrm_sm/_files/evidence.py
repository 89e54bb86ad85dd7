"""The facts that settle what a row of a table is. Where there are none, nothing is guessed."""

from ..exceptions import DataError
from . import cells, words
from .table import Table


def _times(table: Table) -> str:
    across = table.across
    if len(across) > 1 and any(map(words.is_time, across)):
        raise DataError(f"The blocks, {cells.shown(across)}, may be the times as well.")
    if table.has_single_columns and len(across) > 1 and not words.are_animals(across):
        raise DataError(f"Each of {cells.shown(across)} has one column: of a subject, or of means.")
    return "times"


def _subjects(table: Table) -> str:
    """Unless the columns are times, "Mouse 1" may be another mouse in each."""
    across = table.across
    kinds = {tuple(words.INBORN.findall(cells.label(title).lower())) for title in across}
    are_times = words.are_times(across) or all(map(cells.is_number, across))
    is_short = not are_times and not table.filled[max(table.down)].all()
    if "unpaired" in table.designs or len(kinds) > 1 or is_short:
        raise DataError(
            f"The rows are subjects, but {cells.shown(across)} may each have their own."
        )
    return "subjects"


def layout_of(table: Table, matched: bool | None) -> str:
    titles = cells.filled(table.down.values())
    are_days = words.is_a(words.TIME_HEADING, table.heading) and cells.rise(titles)
    if table.kind == "nested":
        return "replicates"
    if table.kind == "xy" or (table.kind != "column" and (are_days or words.are_times(titles))):
        return _times(table)
    is_paired = table.designs == {"paired"} and table.has_single_columns
    if is_paired or (table.kind == "column" and matched):
        return "subjects"
    are_codes = words.is_a(words.ANIMAL_HEADING, table.heading) and cells.are_whole(titles)
    if are_codes or words.are_animals(titles):
        return _subjects(table.parted())
    if table.kind == "column" and table.designs == {"unpaired"}:
        return "unrelated"
    raise DataError("Nothing in the table says which values come from the same subject.")
