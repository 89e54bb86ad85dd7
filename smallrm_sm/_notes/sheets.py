"""Warnings on a table that was read, but in which something may have been meant otherwise."""

from .note import Kind


class Doubt(Kind):
    LAYOUT = 'The table was read with rows="{rows}", so that {reading}. But {why}. {choices}'
    MATCHED = (
        "Each group was given its own subjects, but {why}. If the same subjects stand in every "
        "group, give matched=True."
    )
    PLACES = (
        "Subjects were matched between the blocks by their place, but {why}. Check that each "
        "subject has the same place in every block, with an empty column where it has no values."
    )
    NO_TIMES = (
        "The {side} have no titles, so the times were numbered from 1. Areas and slopes will take "
        "them as equally spaced. If they are not, give each its time as a title."
    )
    THOUSANDS = (
        "In {cells}, the mark may be a decimal one or may group thousands. It was read as "
        "{number}. If that is wrong, write the numbers without grouping."
    )
    EXCLUDED = (
        "{count} value(s) are marked as excluded, as Prism does with *, and were read as missing. "
        "A paper should say why they were excluded."
    )
    STARRED_TITLE = (
        "The star in {titles} was taken as part of the title. If it marks an exclusion, leave "
        "those values out."
    )
    STATISTICS = "{where} are called {titles}, and were left out, because they are not subjects."
    MAY_BE_STATISTICS = "{seen}. They were read as measurements. Remove them if they are not."
    LEFT_OUT = (
        "These cells are no part of the table, and were left out: {cells}. If they are "
        "measurements, move them into the table."
    )
    NUMBERS_AS_TITLES = (
        "{where} holds {cells}, which were read as titles and not as measurements. If they are "
        "measurements, {remedy}."
    )
    TITLES_AS_NUMBERS = (
        "{where} holds {cells}, which were read as measurements. If they are titles, {remedy}."
    )
    GAP = (
        "Row {row} is empty, and the values below it were read like those above it. Remove them "
        "if they are means, or another table."
    )
    LONE_COLUMN = (
        "{group!r} has one column, and was read as a group of one subject. Remove the column if it "
        "is not a subject."
    )
    GROUPS_OF_ONE = (
        "Each of {groups} was read as a group of one subject. If they are subjects of one group, "
        "leave group out of the formula. If they are means, the subjects' own values are needed."
    )
    REPEATS_TIMES = (
        "A column of {group!r} repeats the times, and was read as a subject. Remove the "
        "column if it is not one."
    )
    TIMES_IN_BLOCKS = (
        "The columns within a block are titled {titles}, which look like times, but were read as "
        "{reading}. If each row is a subject and each column a time, use wide_to_long."
    )
    CONDITIONS_IN_BLOCKS = (
        "The columns {titles} stand in one block, and were read as {reading}. If they are "
        "conditions, give each its own block. If they name the same animals, give matched=True."
    )
    MEASURED_TITLES = (
        "The first column holds {cells}, which were read as {reading}. If they are measurements, "
        'give rows="unrelated", or put a column of the subjects\' names before them.'
    )
    OTHER_QUANTITY = (
        "The column {column!r} was read as measurements, like the others. If it numbers the "
        "subjects, or holds another quantity, remove it."
    )
    PAST_THE_BLOCK = (
        "{group!r} was given {count} columns, up to column {column}, which is more than any other "
        "block has. Remove any that are not measurements. If commas part the cells, a decimal "
        "comma splits its number in two."
    )
    ANIMAL_AS_GROUP = (
        "The blocks {blocks} look like single animals, but each was read as a group, with a "
        "subject for each column. If the columns are replicates, make group the subject."
    )
    UNTITLED_ROWS = (
        "{count} row(s) have values but no title, and each was read as a subject of its own. If "
        "they are replicates, put them side by side. If they are means, remove them."
    )
    SECTIONS = (
        "The rows {titles} have no values, and were left out. If they name the groups of the rows "
        "below them, give the groups a column, and read the sheet with pandas and wide_to_long."
    )
