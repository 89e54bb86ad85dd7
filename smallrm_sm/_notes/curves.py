"""Notes on one subject's summary or curve, and on a table of them."""

from .note import Kind


class OfSubject(Kind):
    """What stands in the column ``note`` of one row."""

    NO_VALUES = "There are no values."
    ONE_TIME = "There is one time, so there is no slope or area."
    SHORT = "The values do not cover a span that the subjects share."
    NO_BASELINE = "The baseline is missing, so there is no first value or net area."
    NO_PEAK = "A sample is missing around the peak, so there is no peak, mean or area."
    MISFIT = "The points clearly do not follow this curve."
    NO_RESPONSE = "The response stays where the other curves begin."
    TOO_FAST = "The plateau is reached before the second value of {time}."
    TOO_FEW = (
        "There are too few points: this curve needs {needed} values, at {distinct} or more "
        "different values of {time}."
    )
    FLAT = "The curve fits no better than a constant: the response is flat, or has another shape."
    OUTSIDE = "The {middle} lies outside the values of {time}, so it is only bounded."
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


class Instead(Kind):
    """What would suit the points that a curve does not fit."""

    CURVE = 'Fit the curve "{curve}".'
    BETWEEN = "Fit one part of them, with between=({first}, {last})."
    FREE = "Check the values in fixed=, or leave it out."
    NO_CURVE = "Fit one part of them with between=, or compare the values at each {time}."


class OfTable(Kind):
    SHORT_SPAN = (
        "The subjects share less than half of the study's span of {time}, because of {subjects}. "
        "Areas, means, peaks and last values can be compared only over one span.",
        "Choose it with between=, or leave those subjects out.",
    )
    INCOMPLETE = "The rows that lack a figure number {counts}. The column note says why."
    NOT_CARRIED = "The data's {columns} was left out, because this table has a column of that name."
    IN_DAYS = "{time} is counted in days."
    SINCE_FIRST = "{time} is counted in days since each subject's first."
    AVERAGED = "A subject's rows at one time were averaged first, and n counts the times."
    AREAS = (
        "Areas are by the trapezoid rule. auc_net lies above the first value, and parts below "
        "that count as negative."
    )
    THRESHOLD = (
        "time_to_threshold is the first time with a value of {limit}. Where reached "
        "is False, it is the last time seen."
    )
    FIXED = "Held at given values: {values}."


class OfFirstStage(Kind):
    """What a model of the table says of it. A summary measure's member has its column's name."""

    FIRST = "The response was each subject's first value of {y}."
    LAST = "The response was each subject's last value of {y} in the span {span}."
    MEAN = "The response was each subject's mean {y} {span}."
    SLOPE = "The response was each subject's least-squares slope of {y} {span}."
    AUC = "The response was each subject's area under {y} {span}, by the trapezoid rule."
    AUC_NET = (
        "The response was each subject's net area of {y} above its first value {span}, by the "
        "trapezoid rule."
    )
    PEAK = "The response was each subject's highest {y} {span}."
    TIME_OF_PEAK = "The response was the time of each subject's highest {y} {span}."
    TIME_TO_THRESHOLD = (
        "The response was the first {time} at which each subject's {y} was {limit}, {span}."
    )
    CURVE = (
        "The response was the {column} of a curve fitted to each subject by least squares {span}: "
        "{y} = {formula}{held}."
    )
    ONLY_CENSORED = (
        "Some values of {column} are only bounded, and {response} cannot use a bound. Make "
        "{column} itself the response, or its logarithm, with no family."
    )
    LOST = (
        "There is no {column}, and no bound on it, for {subjects}.{why} Leaving subjects out can "
        "bias a comparison.",
        "Mend the first stage, or drop them yourself with table[{kept}] and report that you did.",
    )
    NO_COMPANION = (
        "Some values of {column!r} are only bounded or were lost, and the column {companion!r} "
        "that says which is missing.",
        "Keep both columns.",
    )
    CHANGED = (
        "{column!r} no longer agrees with {companion!r}, which holds its bounds.",
        "Leave the column as it was, and change its unit or scale in the formula.",
    )
    DERIVED = (
        "{column!r} seems to be made from {source!r}, and lacks what {companion!r} says of the "
        "values that are only bounded or were lost.",
        "Write the formula with {source!r} itself. If they are unrelated, drop {companion!r}.",
    )
