"""Why there is no fit, or no test."""

from .note import Kind

_LEVERAGE = (
    "a subject has leverage 1: it alone determines a coefficient, as with fixed subject effects "
    "or a group or cell of one subject"
)


class Refusal(Kind):
    """What a method needs of the model. ``_inference/support.py`` says which method needs what."""

    DIFFERS_AMONG_REPLICATES = (
        '{what} differs among the rows that replicates="mean" averaged, so their mean has no one '
        "value of it. Leave out replicates=, and give them a random term instead."
    )
    NO_TIME = (
        "This needs each row's time, and the model has none. Name it in time=. Only "
        'random terms, cov="id" and cov="cs" work without it.'
    )
    NO_ORDER = (
        "{method} needs the order of the times, which the labels {labels} do not tell. List them "
        "in time_order=[...]."
    )
    TIES_WITHIN = 'cov="{structure}" applies within each {grouping}, and needs its times to differ.'
    TOO_MANY_TIMES = "{method} has a limit of {limit} distinct times, and there are {count:,}."
    NO_SHARED_VISITS = (
        "{method} needs visits that the subjects share, and {columns} takes mostly different "
        'values in each. Use the test "cr2", or name the planned visits in time=.'
    )
    LONG_SERIES = (
        "Past that, it needs complete data, and a mean without covariates or weights that differ "
        "both over time and between subjects, or fixed effects of the subjects."
    )
    NOT_ONE_TERM = (
        "Past {limit} times, the conditional Box test needs a hypothesis that crosses contrasts "
        "between subjects with contrasts over time, as one term does."
    )
    ROWS_ONLY = (
        'Past {limit} times, cov="sample" gives Wald tests of single rows only. Fit a structure '
        "for this one."
    )
    TOO_MANY_ROWS = (
        'cov="{structure}" would need a matrix over the {count:,} rows of one {grouping}, past the '
        'limit of {limit:,} rows. Average within windows of time, and fit cov="ar1" or "exp"; or '
        "apply it within a smaller grouping, with cov_within=."
    )
    TOO_MANY_CROSSED = (
        "The crossed random terms have {count:,} effects besides those of the largest grouping, "
        "past the limit of {limit:,}. Leave out a random slope, or a grouping."
    )
    TOO_MANY_EFFECTS = (
        "The random term {term} has {width:,} effects, whose covariance has {parameters:,} "
        "parameters. The {count:,} levels of {grouping} cannot estimate so many. For one variance "
        "that the levels of a factor f share, write (1 | {grouping}/f); or (1 | {grouping}) + "
        "(1 | f), if every {grouping} meets the same ones."
    )
    CROSSED_BY = (
        "With crossed random terms, the groups of cov_by share some effects, and so cannot each "
        'have their own parameters. variance="C({factor})" gives each its own error variance.'
    )
    CULLED_WITHOUT_TIME = "culled=True needs each row's time, to tell who left. Name it in time=."
    CULLED_NEEDS_CORRELATIONS = (
        'Under cov="{structure}" a subject\'s earlier values say nothing of its later ones, so the '
        "means would be those of the survivors. With culled=True, leave out cov=."
    )
    CULLED_NEEDS_A_LIKELIHOOD = (
        'culled=True needs a maximised likelihood, which cov="{structure}" does not have. Leave '
        "cov= out, or name a structure."
    )
    CULLED_FIXED_SUBJECTS = (
        "With a fixed effect for each subject, the likelihood cannot allow for culling. Leave the "
        "subject out of the formula, or make it a random term."
    )
    FIXED_AFTER_A_CULL = (
        "{count} subject(s) left with extreme last values, as if culled, and with a fixed effect "
        "for each subject no test can allow for that. So nothing after {time} {last} is compared. "
        "Leave the subject out of the formula. If they left for other reasons, give culled=False."
    )
    SIZES_OF_SURVIVORS = (
        "There are no effect sizes: some subjects left for their values, so those that were seen "
        "are biased. Report differences or ratios from emmeans(). If they left for other reasons, "
        "give fit(culled=False)."
    )
    SIZES_OF_BLOCKS = (
        "There are no effect sizes: they would take the levels of {subject} as the subjects, and "
        "the test takes them as blocks. Put C({subject}) in place of its random term, and "
        "name the animal in groups=; or report differences from emmeans()."
    )
    SUBJECTS_OMITTED = (
        "No random term is for {subject}, so each {subject}'s rows would count as independent, "
        "which gives many false positives. Add (1 | {subject}) to the formula."
    )
    NO_STRATA = (
        "Crossed random terms leave no df between and within independent subjects, so they cannot "
        'be counted. Use the test "auto".'
    )
    NO_NORMALISED = (
        "Normalised residuals need each subject's own covariance matrix, and this model has "
        "crossed terms, or over {limit:,} rows for a subject. Use resid."
    )
    CROSSED = (
        "{method} needs independent subjects, and these share the random effects of {groupings}."
    )
    GAPS = "{method} needs complete data, and {count} subject(s) missed a visit."
    WEIGHTS = "{method} takes no weights."
    NOT_SATURATED = (
        "{method} needs a saturated model of between-subject groups, with their own mean at every "
        'time, such as "y ~ C(a) * C(time)". This one lacks an interaction with time, or has '
        "slopes, covariates, subject effects or treatments that change within subjects."
    )
    NO_FORMULA = (
        "{method} needs the factors of a formula, and this model was built from arrays. Use "
        "RepeatedMeasuresModel.from_formula, or t_test with a matrix."
    )
    NO_LIKELIHOOD = (
        '{method} needs a maximised likelihood, which cov="sample" and smoothed estimates do not '
        'have. Fit a structure, such as cov="cs".'
    )
    MOMENT_ESTIMATE = (
        '{method} need a likelihood, and cov="sample" is a moment estimate that has none. Fit '
        'a structure, or use the test "auto".'
    )
    NOT_REML = (
        'ddf="{ddf}" is Kenward-Roger, which is defined for REML. With reml=False, use '
        'ddf="satterthwaite".'
    )
    NO_GLS = (
        'working="model" needs GLS under a fitted structure, and cov="sample" gives OLS. Use '
        'working="identity", or fit a structure.'
    )
    NO_RANDOM_EFFECTS = (
        'cov="{structure}" has no random effects. Add a term such as (1 | {subject}) to the '
        "formula."
    )
    NO_MATRIX = (
        "This covariance depends on more than the time, so there is no matrix over the times. "
        "cov_struct_table() describes it."
    )
    FIXED_SUBJECTS = (
        "Each subject has a coefficient of its own, which deleting it would remove. Leave the "
        'subject out of the formula, and fit cov="cs".'
    )


class Failure(Kind):
    """The method suits the model, but has no answer for these data."""

    NO_MAXIMUM = (
        'cov="{structure}" has no {method} estimate, because the data cannot determine this '
        "covariance: the likelihood has no maximum, and keeps rising as the matrix becomes "
        "singular. {cause}."
    )
    UNTESTABLE = "{label} cannot be tested. {why}"
    NOT_ESTIMABLE = (
        "{label} is not estimable: it has only one level, or an empty cell or aliased columns "
        "confound it with other terms. That is, the data cannot tell its effect from theirs. "
        "Check which combinations of levels have data, or leave one of the terms out."
    )
    ROWS_NOT_ESTIMABLE = (
        "Row {rows} of {label} is not estimable: it involves an empty cell or aliased columns. "
        "Leave it out, or compare only combinations of levels that have data."
    )
    ABSORBED_BY_SUBJECTS = (
        "{label} is not estimable apart from the fixed subject effects. To test it, leave the "
        "subject out of the formula."
    )
    NOT_IDENTIFIED = (
        "Its variance depends on a part of the covariance that this design cannot estimate (as "
        "with fixed subject effects, or a time seen in only one subject per group)."
    )
    NO_BLOCKS = "Fixed blocks would absorb part of the mean."
    NO_MANCL_DEROUEN = (
        f"The Mancl-DeRouen correction is undefined, because {_LEVERAGE}. Use "
        'bias="bell_mccaffrey" for effects within subjects.'
    )
    NO_SANDWICH = "The sandwich variance of {label} is undefined, because " + _LEVERAGE + "."


class Cause(Kind):
    """Why a likelihood has no maximum."""

    EXACT_TIMES = (
        "The residuals do not vary at time {times}, or can be made zero there: the mean fits "
        "exactly. Drop a baseline that is constant, or is also a covariate"
    )
    SMALL_GROUP = (
        "There are too few subjects in group {group}: {count}, for {parameters} covariance "
        "parameters of its own"
    )
    RARE_TIME = (
        "There are too few subjects at time {time}: {count}, for its covariances with the other "
        "times"
    )
    FIXED_SUBJECTS = (
        "Fixed subject effects hide what a subject's times share, and this structure fits the "
        "rest best when that part has no limit"
    )
    FEW_SUBJECTS = (
        "There are too few subjects: {count}, of whom {finishers} were seen at all {times} times, "
        "for {parameters} covariance parameters"
    )
    DEPENDENT = "The residuals at some times are, or can be made, exactly dependent"
