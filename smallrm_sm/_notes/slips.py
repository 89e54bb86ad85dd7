"""Notes on data that were used, but look like a mistake."""

from .note import Kind


class Slip(Kind):
    INCOMPLETE_ROWS = (
        "{count} row(s) with a response were dropped because {columns} is missing: rows {rows}. "
        'That removes {subjects} subject(s) altogether. If a label is "None" or "NA", give '
        'read_csv keep_default_na=False, na_values=[""]. If cells were merged, use ffill().'
    )
    MISSPELT = (
        "In {column!r}, {label!r} has a single {unit}, and is spelt almost like {other!r}. The "
        "two are analysed as different. If it is a slip, mend it."
    )
    SUMMARY_ROWS = (
        "{labels} count as subjects in {column!r}, but look like a sheet's rows of statistics. If "
        "they are, leave those rows out."
    )
    NEARLY_BETWEEN = (
        "{column!r} is constant within every subject but {subjects}, and so counts as changing "
        "within subjects. If a label is wrong there, mend it."
    )
    SWITCHING = (
        "Subjects switch back and forth between the levels of {column!r} at nearly the same "
        "times. If subject numbers restart in each, write groups={groups!r}."
    )
    GROUP_CODES = (
        "{column!r} takes only the values {values}, one for each subject, and enters as a number: "
        "it has a slope, and terms that interact with it are tested at {column} = 0. If it labels "
        "groups, write C({column})."
    )
    CONSTANT_VISIT = (
        "At time {times} the response is {what}, as for a baseline that was left in. That visit "
        "has no variance, and distorts any variance pooled over time. Drop its rows."
    )
    EMPTY_CELLS = (
        "There are no data for {cells}. Tests and means that need an empty cell leave its levels "
        "out, or are NaN. To compare all the levels, keep only the times that they share, or drop "
        "the interaction."
    )
    LOST_TIMES = (
        "Every response is missing at time {times}. It still counts as a step between the visits "
        "before and after it. Remove those rows if no visit was planned then."
    )
    NOTHING_AVERAGED = 'replicates="mean" found no replicates, so nothing was averaged.'
    IN_SEVERAL_GROUPS = "The same subjects appear in several levels of {column!r}."
    TIES = "There is more than one row for these pairs of subject ({subject}) and time: {pairs}."
    TIES_AS_REPLICATES = f"{TIES} They are taken as replicates."
