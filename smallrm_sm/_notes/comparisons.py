"""Notes on tables that compare means, or that compare fits."""

from .note import Kind


class OfComparisons(Kind):
    BOOTSTRAPPED = (
        "With {subjects} subjects the chi-squared distribution would give false positives, so the "
        "p-values come from simulating each structure. AIC and BIC have no such correction, and "
        "often choose badly."
    )
