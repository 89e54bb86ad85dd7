"""Notes on data that were used, but look like a mistake."""

from .note import Kind


class Slip(Kind):
    MISSPELT = (
        "In {column!r}, {label!r} has a single {unit}, and is spelt almost like {other!r}. The "
        "two are analysed as different. If it is a slip, mend it."
    )
    CONSTANT_VISIT = (
        "At time {times} the response is {what}, as for a baseline that was left in. That visit "
        "has no variance, and distorts any variance pooled over time. Drop its rows."
    )
    EMPTY_CELLS = (
        "There are no data for {cells}. Groups are compared over the times that they share. Other "
        "tests and means that need an empty cell leave its levels out, or are NaN."
    )
    LOST_TIMES = (
        "Every response is missing at time {times}. It still counts as a step between the visits "
        "before and after it. Remove those rows if no visit was planned then."
    )
    NOTHING_AVERAGED = 'replicates="mean" found no replicates, so nothing was averaged.'
    TIES = "There is more than one row for these pairs of subject ({subject}) and time: {pairs}."
    TIES_AS_REPLICATES = f"{TIES} They are taken as replicates."
