"""Words and marks that people type in a sheet where data would stand."""

from __future__ import annotations

import re

MISSING = {".", "-", "--", "?", "na", "n/a", "n.a.", "nan", "#n/a", "null"}
AT_A_LIMIT = (
    "They look like values at a limit of detection. Dropping them biases the means, because they "
    "are the lowest or the highest. The response of a model takes them as censored, unless it has "
    "a family or is rank(y). Anywhere else, put one number beyond the limit in their place."
)
_LIMIT = re.compile(
    r"[<>\u2264\u2265]|\b([lu]?lo[dq]|bl[dq]|b[dq]l|oor|tntc|n\.?d\b|below|above|undet|not detect)",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    r"(group )?(mean|average|avg|ave|median|sd|se|sem|std|stdev|stddev|sterr|stderr|cv|n|count)"
)
_STATISTIC = re.compile(
    r"\b(mean|average|avg|median|sd|sem|stdev|stddev|sterr|stderr|mittelwert|mw|stabw|moyenne|"
    r"st(d|andard)?\.? ?(dev(iation)?|err(or)?)|geomean|variance|promedio|"
    r"i?auc|total|sum|p[- ]?val(ue)?s?|t[- ]?test)\b",
    re.IGNORECASE,
)


def is_at_a_limit(text: str) -> bool:
    return _LIMIT.search(text) is not None


def is_summary(label: object) -> bool:
    """Whether a label is "Mean", "S.E.M." or the like."""
    if not isinstance(label, str):
        return False
    text = re.sub(r"[.:%]", "", label.lower()).strip()
    return bool(_SUMMARY.fullmatch(text) or _STATISTIC.fullmatch(text))


def mentions_a_statistic(label: object) -> bool:
    """Whether a label is "Mean (g)", "sem WT", "p value" or the like. "SD 3" may be an animal."""
    if not isinstance(label, str):
        return False
    text = re.sub(r"[(\[].*[)\]]|\.", "", label).replace("_", " ")
    return is_summary(label) or bool(_STATISTIC.search(text) and not re.search(r"\d", text))
