"""The second step: choose a table's layout from what it shows, and say what is in doubt."""

from __future__ import annotations

from dataclasses import dataclass

from . import cells, labels
from .complaints import shown, unclear
from .labels import Scale
from .table import Design, Kind, Table


@dataclass(frozen=True)
class Choice:
    rows: str
    doubt: str | None = None  # why the evidence does not settle it


@dataclass(frozen=True)
class _Sides:
    """What the titles down the rows and across the blocks read as."""

    down: Scale
    across: Scale
    animals: bool  # whether the rows are titled by animal


def _sides(table: Table) -> _Sides:
    titles = table.titles_down
    down = labels.scale_of(titles, table.decimal)
    across = labels.scale_of(table.titles_across, table.decimal)
    heading = labels.scale_of_heading(table.heading)
    if heading and not down and not any(map(cells.is_number, titles)):
        # Over "WT" and "KO", the heading "Day" may belong to the numbers on its right.
        if all(map(cells.is_number, table.titles_across)) and len(table.members) > 1:
            across = max(across, Scale.NUMBERS)
        if across or labels.name_animals(titles) or len(labels.numbered_stems(titles)) > 1:
            heading = Scale.NONE
    if labels.heads_animals(table.heading) and down < Scale.DOSES:
        return _Sides(Scale.NONE, across, True)
    down = max(down, heading)
    return _Sides(down, across, not down and labels.name_animals(titles))


def _both_sides(table: Table) -> str:
    return f"the blocks, {shown(table.titles_across)}, may be the times as well"


def _by_x(table: Table) -> Choice:
    if labels.name_animals(table.titles_down):
        return Choice("times", f"the rows, {shown(table.titles_down)}, look like subjects")
    across = labels.scale_of(table.titles_across, table.decimal)
    if across is Scale.TIMES and labels.scale_of_heading(table.heading) is not Scale.TIMES:
        return Choice("times", _both_sides(table))
    return Choice("times")


def _by_animals(table: Table, sides: _Sides) -> Choice:
    across = table.titles_across
    if labels.name_kinds_of_animal(across):
        raise unclear(f"each row is titled as one subject, but none can be all of {shown(across)}")
    if labels.scale_of([c.title for c in table.columns if c.block == table.block_of[0]], None) > 1:
        raise unclear(
            "each row is titled as one subject, and the columns within a block look like times",
            'Use wide_to_long on each block. If the columns are replicates, give rows="subjects".',
        )
    if not sides.across and labels.mention_a_time(across):
        return Choice("subjects", f"only some of {shown(across)} may be times of one series")
    return Choice("subjects")


def _by_times_across(table: Table, sides: _Sides) -> Choice | None:
    """The blocks read as times or doses, and the rows do not."""
    titles = table.titles_down
    if table.kind is Kind.COLUMN or None in titles:
        return None  # Other animals may have been measured at each time.
    are_numbers = all(map(cells.is_number, titles))
    if are_numbers and table.heading is not None:
        return None  # The first column may hold values.
    if labels.scale_of_heading(table.heading) is Scale.DOSES:
        return None
    sure = sides.across is Scale.TIMES
    weak = f"{shown(table.titles_across)} may be groups, and not times"
    if labels.name_groups(titles):
        return Choice("groups", None if sure else weak)
    unknown = f"the titles do not tell what the rows, {shown(titles)}, are"
    if table.has_single_columns and (sure or labels.numbered_stems(titles)):
        return Choice("subjects" if len(set(titles)) == len(titles) else "groups", unknown)
    timed = labels.mention_a_time(titles) or any(map(labels.starts_with_a_numbered_time, titles))
    if sure and not are_numbers and not timed:
        return Choice("groups", unknown)
    return None


def _why_no_times(table: Table, sides: _Sides) -> str | None:
    """What forbids taking the rows for times on no evidence."""
    titles = table.titles_down
    if table.kind is Kind.COLUMN:
        return f"nothing in this Column table says whether {shown(table.titles_across)} are paired"
    if all(title is None for title in titles):
        return "it has no X values and no row titles, so its times are unknown"
    if table.kind is not Kind.SHEET:
        return None
    if labels.may_head_subjects(table.heading):
        return f"the first column is headed {table.heading!r}"
    if all(map(cells.is_number, titles)) and not labels.scale_of_heading(table.heading):
        if not cells.runs_one_way(cells.typed_numbers(titles, table.decimal)[0]):
            return f"the first column, {shown(titles)}, is in no order, and may not be times"
    elif not sides.down:
        stems = labels.numbered_stems(titles)
        if len(stems) > 1 or any(map(labels.may_head_subjects, stems)):
            return f"the rows, {shown(titles)}, look like subjects"
    across = table.titles_across
    is_one_course = len(across) == 1 and labels.is_bare_heading(table.heading)
    if table.has_single_columns and not is_one_course and not labels.name_animals(across):
        return f"each column has a name of its own, {shown(across)}, and no row names their groups"
    return None


def _by_stored_analysis(table: Table, sides: _Sides) -> Choice | None:
    paired, unpaired = (design in table.designs for design in (Design.PAIRED, Design.UNPAIRED))
    if table.kind is not Kind.COLUMN and (sides.down or not table.has_single_columns):
        return None
    if unpaired and (paired or sides.animals):
        other = "also as paired" if paired else "its rows are titled as subjects"
        raise unclear(f"the file analyses it as unpaired, but {other}")
    if unpaired and table.kind is Kind.COLUMN:
        return Choice("unrelated")
    return Choice("subjects") if paired else None


def _by_times_down(table: Table, sides: _Sides) -> Choice:
    """The rows read as times, doses or numbers, or nothing says what they are."""
    unsure = f"nothing shows that the rows, {shown(table.titles_down)}, are times"
    if not sides.down or (sides.down is Scale.NUMBERS and table.has_single_columns):
        return Choice("times", unsure)
    if sides.down is Scale.NUMBERS and table.heading is not None and not _spans_blocks(table):
        return Choice("times", unsure)
    timed = sum(labels.mention_a_time([title]) for title in table.titles_across)
    if sides.across is Scale.TIMES or sides.across >= sides.down or timed > 1:
        return Choice("times", _both_sides(table))
    return Choice("times")


def _spans_blocks(table: Table) -> bool:
    """Whether every block has several columns, so that the first column is not one more block."""
    return all(len(own) > 1 for own in table.members.values())


def choose(table: Table, matched: bool) -> Choice:
    if table.kind is Kind.NESTED:
        return Choice("replicates")
    if table.x is not None:
        return _by_x(table)
    if table.kind is Kind.COLUMN and matched:
        return Choice("subjects")
    sides = _sides(table)
    # One block may be a caption over columns that each have their own title.
    if not sides.down and ((parted := _sides(table.parted())).across > 1 or parted.animals):
        table, sides = table.parted(), parted
    if found := _by_stored_analysis(table, sides):
        return found
    if sides.animals:
        return _by_animals(table, sides)
    if sides.across and not sides.down and (found := _by_times_across(table, sides)):
        return found
    is_course = sides.down > Scale.NUMBERS and labels.name_animals(table.titles_across)
    if not is_course and (why := _why_no_times(table, sides)):
        raise unclear(why)
    return _by_times_down(table, sides)
