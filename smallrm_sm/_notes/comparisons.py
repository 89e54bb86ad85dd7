"""Notes on tables that compare means, or that compare fits."""

from .note import Kind


class OfComparisons(Kind):
    BOOTSTRAPPED = (
        "With {subjects} subjects the chi-squared distribution would give false positives, so the "
        "p-values come from simulating each structure. AIC and BIC have no such correction, and "
        "often choose badly."
    )
    NO_SPREAD = (
        "Hedges' g is not given where a mean has fewer than three subjects that are alike in the "
        "other factors, or where the subjects do not vary."
    )


class Method(Kind):
    HEDGES = (
        "Hedges' g is the difference{scale} over the observed SD between subjects (for two means, "
        "the root mean of their variances), corrected for bias (Hedges, 1981). Its interval comes "
        "from the noncentral t distribution, and is not adjusted for the number of comparisons."
    )
    AVERAGED_ON_LINK = "That average is taken of the log {measure}."
