"""What a reader should weigh before believing a fit or a test, and what to do about it.

A caution says what happened, why it matters and what to do, in that order. Where what to do depends
on the study, the caller adds a ``Remedy``. A caution that only its own check names has its words
there, in ``_advice``.
"""

from .note import Kind


class Caution(Kind):
    # The fit
    UNEVEN_LAGS = (
        'The times are unevenly spaced, and cov="{structure}" counts lags by position. So it '
        "takes a long gap between two visits to be the same as a short one."
    )
    UNIDENTIFIED_EFFECTS = (
        "Some random effects are NaN, because the data cannot tell their variance from another "
        "part of the covariance. cov_struct_params shows which parameters that concerns."
    )
    NO_PARAMETER_ERROR = (
        "A parameter that is on the boundary of its range, or that the data cannot estimate, has "
        "no standard error and no interval."
    )
    NO_COEFFICIENT_ERROR = (
        "A coefficient has no standard error if its variance cannot be estimated."
    )
    ABSORBING = (
        "These coefficients absorb them, and have no meaning on their own: {names}. Read the "
        "tests of the terms and the marginal means instead."
    )
    MISFIT = (
        "The mean fits the profile over {times} badly: the formula's line or curve misses the "
        "means of the data. Tests can then miss real effects and find false ones, and slopes "
        "are biased. Add a curve, or make the time a factor."
    )
    CHOOSING_STRUCTURES = (
        "With {subjects} subjects, likelihood-ratio tests and information criteria choose badly: "
        "they favour the larger structure far too often (Skene and Kenward, 2010, part I, "
        "section 4.1)."
    )
    NESTING_UNCHECKED = (
        "It could not be checked that the restricted covariance is a special case of this one. "
        "If it is not, the p-value means nothing: compare their AIC."
    )
    INDISPENSABLE_SUBJECTS = (
        "Without subject {subjects} the model cannot be fitted, so the fit depends on each of "
        "them, and their distances are NaN. Check their values, and treat the results with care."
    )

    # Predictions
    UNKNOWN_SUBJECTS = (
        "{count} row(s) belong to subjects of whom no response is known, in the fit or in the new "
        "data, so their prediction is the population mean."
    )
    NO_SUBJECT_EFFECTS = (
        'Under this fit of cov="{structure}" a subject has no effects of its own, so the '
        "prediction for {count} row(s) is the population mean. Add a random term such as (1 | id)."
    )

    # Tests
    THIN_SCALE = (
        "The modified Box test of {label} can reject too often (give false positives). It treats "
        "an estimated variance as exact, and here that estimate rests on about {df} df."
    )
    SPREAD_OVER_TIME = (
        "The variances differ greatly between occasions: on the model's scale, the SD is "
        "{low:.3g} at {first} and {high:.3g} at {second}."
    )
    QUIET_TIMES = "This test can then miss an effect at the times when the subjects vary least."
    EQUAL_VARIANCES = 'cov="{structure}" takes them to be equal.'
    ONE_ERROR_VARIANCE = (
        'The errors of cov="{structure}" have one variance at all times, and may not follow that. '
        "An interval at one time can then be far too wide or too narrow.",
        'Check it with cov="ante1", which gives each time its own variance.',
    )
    MODIFIED_BOX_FAILS = "The modified Box test then gives false positives."
    SPREAD_BETWEEN_GROUPS = (
        "The groups are unequal in spread: {factor} {high} varies more than {factor} {low}. "
        "Taking the subjects' levels together with any changes over time, the SD is {ratio:.2g} "
        "times as large. This test pools them, and so can give false positives."
    )
    SPREAD_OF_TWO_GROUPS = (
        "The groups are unequal in spread: the SD of {factor} {high} is {ratio:.2g} times that of "
        "{factor} {low}. This test pools them, so a mean or change within one has the wrong error."
    )
    PANEL_LOST_LEVEL = (
        "There is no value for {level}. The tests compare the other levels, and a term with that "
        "factor has no estimate."
    )
    UNEVEN_LEVELS = (
        "{factor} changes within subjects, so its levels count equally, though some are much "
        'rarer than others. weights="proportional" gives them their shares of the rows.'
    )
    POOLED = (
        "For {label}, some group has too few subjects to show its own spread, so the groups were "
        "taken to vary alike."
    )
    WEIGHTS_TRUSTED = (
        "For {label}, there are too few subjects to check the weights, so each was taken to divide "
        "the whole variance of its row."
    )
    FELL_BACK = (
        "For {label}, one subject alone determines part of the estimate, so its test rests on the "
        "fitted covariance. It can give false positives if that is wrong."
    )
    SLOPES_LEFT_OUT = (
        "The design has the random terms {terms}, but the model could not be fitted with them. If "
        "an effect varies among those levels, this test can give false positives."
    )
    EARLIER_DEFAULT = (
        "These results were saved without their data by an earlier release, and keep the tests of "
        "the terms that it chose. Fit again for today's default."
    )
    NOBODY_LEFT = (
        "culled=True changed nothing, because every subject was followed to about the end, though "
        "the last time has fewer rows than the first.",
        "If units within a subject were culled, such as pups or tumours, name them in a random "
        "term, as in (day | litter/pup), and not in time=.",
    )
    IGNORES_CULLING = (
        "{count} of the {total} {units} left for their values, and the {test} test does not allow "
        "for that. It compares the survivors, so its estimates and p-values can be biased."
    )
    FEW_BLOCKS = (
        "This test has only the {count} levels of {subject} as its subjects, so it has little "
        "power. To test against the levels of {grouping} instead, make {subject} a fixed effect, "
        "with C() in the formula, and leave it out of the random terms. The conclusions then hold "
        "only for those {count}."
    )
    EFFECTS_OUT_OF_RANGE = (
        "A relative effect is NaN where the model puts it outside the range from 0 to 1. The "
        "contrasts are still the model's. Give the formula every interaction."
    )
    CONSTANT_GROUP = (
        "The response is constant in {groups}: its subjects do not differ at all. Pooling that "
        "with the other groups makes their errors too small, and can give false positives."
    )
    NESTED_TERM = (
        "{label} is tested within the factors in which it is nested: only levels that share a "
        "level of those factors are compared."
    )
    PARTLY_ESTIMABLE = (
        "Only {kept} of the {df} df of {label} are estimable, and only those are tested. The data "
        "cannot make some of the comparisons in this term, so the p-value says nothing of those."
    )
    LEVELS_LEFT_OUT = "Because of the empty cell, this test leaves out {levels}."
    PARTLY_TESTED = (
        "Only {kept} of the {df} df of {label} are tested, because the data cannot make some of "
        "its comparisons. The p-value says nothing of those."
    )

    FITTED_AS_TRUE = "The rejection rates take the fitted covariance to be true: {covariance}."
    NO_OWN_COVARIANCE = (
        "These data have no unstructured covariance to try instead, so a test that rests on the "
        "structure may do worse than this shows."
    )

    # Means
    DERIVED_COVARIATE = "{covariate} takes its own value at each {factors}."
    AVERAGED_WITHIN = "{factor} is averaged within {outer}."
    MEANS_OF_FIXED_SUBJECTS = (
        "Subjects have fixed effects, which leaves no estimate of the variation between them, so "
        "these means have no errors. For those, leave the subject out of the formula."
    )
    ROOTS_STAY = "Contrasts of square roots cannot be converted back, so they stay on that scale."
    NOTHING_UNDONE = (
        "The formula's response is no logarithm or square root, so nothing was undone, and "
        "contrasts are differences. For ratios, take the logarithm in the formula, as in "
        '"np.log(y) ~ ...".'
    )
    LIBERAL_ADJUSTMENT = (
        "{method} needs contrasts that share one estimate of variance. These each have their own, "
        'so with so few df it gives too many false positives. Use adjust="holm", or test="auto".'
    )
    NOT_DIFFERENCES_OF_MEANS = (
        "Some contrasts differ from the differences of the means shown. A mean is of all the "
        "subjects who were seen then, but a change is estimated within subjects, so that those who "
        "missed a visit do not shift it."
    )
    NOT_DIFFERENCES_AFTER_CULLING = (
        "Some contrasts differ from the differences of the means shown. An estimate that needs "
        "only the times before anyone left comes from those alone, and any other from the "
        "likelihood of all the values."
    )
    FAMILY_OF_ONE = (
        "Nothing was adjusted: each family has one contrast, so the p-values do not allow for any "
        "other comparison."
    )


class Remedy(Kind):
    AUTO = 'Prefer the default test, "auto".'
    FIT_NOT_USED = "The default test does not use the fitted covariance, so it still holds."
    LOGARITHM = "If the SD grows with the mean, analyse the logarithm of the response."
    HOTELLING = "Hotelling's exact test does not miss such effects as easily: it is {call}."
    MEAN_FOR_EACH_VISIT = "C({time}) gives a mean for each visit."
    AVERAGE = 'If they are technical replicates, average them with replicates="mean".'
    SMALLER_STRUCTURE = "Use a structure with fewer parameters."
    CONTROL = "Or name control=."
    DISTANCES = 'cov="exp" uses the distances in time.'
    ONE_FAMILY = "Leave out adjust= and family= to adjust across {by}."
    SAMPLE = 'Use cov="sample", or a structure with fewer parameters.'
    FEWER_TERMS = "Use fewer random effects, or a simpler structure or variance function."
    TIES_ARE_SLIPS = "So few look like slips: mend their labels, or remove the copies."
    SECOND_TIME = (
        "If each subject has every {column}, write time={time!r}. If instead subject numbers "
        "restart in each {column}, write groups={groups!r}."
    )
    REPLICATES = (
        'If they are technical replicates, average them with replicates="mean", or give them a '
        "random term: (1 | {subject}/{time})."
    )
    GROUPING_KEEPS_APART = "Rows in different levels of a random term are kept apart."
    ORDER_OF_COMBINATIONS = (
        "With several columns of time, list their combinations as tuples. For a structure along "
        'one column, fit a product such as cov="un@ar1".'
    )
    RESTART_IN_TERMS = "Then also write {column}:{subject} for {subject} in the random terms."
    TIES_IN_LEVELS = "This needs one, and there is one for each {grouping}."
