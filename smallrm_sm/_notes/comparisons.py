"""Notes on tables that compare means, or that compare fits."""

from .note import Kind


class OfComparisons(Kind):
    ADJUSTED_FLOOR = (
        "The subjects can be allocated to their groups in so few ways that, once these comparisons "
        "are adjusted for their number, ranks cannot give a p-value below {pvalue:.2g}, however "
        "large the effect.",
        "Plan fewer comparisons, or more subjects.",
    )
    BOOTSTRAPPED = (
        "With {subjects} subjects the chi-squared distribution would give false positives, so the "
        "p-values come from simulating each structure. AIC and BIC have no such correction, and "
        "often choose badly."
    )
