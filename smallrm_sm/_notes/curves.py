"""Notes on one subject's summary or curve, and on a table of them."""

from .note import Kind


class OfSubject(Kind):
    """What stands in the column ``note`` of one row."""

    NO_VALUES = "There are no values."
    ONE_TIME = "There is one time, so there is no slope or area."
    SHORT = (
        "The values run from {first} to {last}, and the whole study's from {earliest} to {latest}."
    )
    GAPS = "The mean and the area lack {count} of the times between the first and the last."
    TOO_FEW = (
        "There are too few points: this curve needs {needed} values, at {distinct} or more "
        "different values of {time}."
    )
    FLAT = "The curve fits no better than a constant: the response is flat, or has another shape."
    NO_RATE = (
        "These points are too few or too flat to tell growth from decay, so there is no doubling "
        "time or half-life. The rate can still be compared."
    )
    OUTSIDE = "The {middle} lies outside the values of {time}, so the data cannot locate it."
    NO_PLATEAU = (
        "The data do not reach a plateau at the {ends}. If you know its value, hold it with fixed=."
    )
    STEP = (
        "Too few values of {time} lie where the curve changes, so it is a step, whose place and "
        "slope the data cannot tell."
    )
    WRONG_WAY = (
        "The response runs against the values in fixed=, so the curve cannot follow it. Check "
        "those values."
    )
    NOT_POSITIVE = (
        "{count} value(s) are zero or below, and have no logarithm. Use between= to leave out "
        "the times before growth began, or after the response vanished."
    )
    NOT_CONVERGED = (
        "The search for the best curve did not settle. Look at plot(), and hold a known parameter "
        "with fixed=."
    )


class OfTable(Kind):
    UNEQUAL_FOLLOW_UP = (
        "{count} of the {rows} rows cover less time than others{counts}. Their areas, means, "
        "peaks and last values are not comparable with the rest.",
        "{remedy}",
    )
    UNDETERMINED = (
        "The data do not determine {count} of the {rows} curves{counts}. A model leaves out their "
        "NaN values, which can bias a comparison.",
        "The column note says why. Look at plot(), and hold a known parameter with fixed=.",
    )
    NOT_CARRIED = "The data's {columns} was left out, because this table has a column of that name."
    IN_DAYS = "{time} is counted in days{since}."
    AVERAGED = "A subject's rows at one time were averaged first, and n counts the times."
    AREAS = (
        "Areas are by the trapezoid rule. auc_net lies above the first value, and parts below "
        "that count as negative."
    )
    THRESHOLD = (
        "time_to_threshold is the first time with a value of {threshold} or more. Where reached "
        "is False, it is the last time seen."
    )
    FIXED = "Held at given values: {values}."
