"""Notes that say what was done. A report puts them among its methods."""

from .note import Kind


class Method(Kind):
    AVERAGED_REPLICATES = (
        "Technical replicates of {response} were averaged: {rows:,} rows gave {means:,} means of "
        "{each}."
    )
    AREA = (
        "Each area lies between the curve and a response of zero, from {time} {first} to {last}"
        "{through}, by the trapezoid rule."
    )
    AREA_ABOVE_BASELINE = (
        "Each area lies between the curve and its value at {time} {first}, from there to {last}"
        "{through}, by the trapezoid rule. Parts below that baseline count as negative."
    )
    READ_AS = "The labels of {name}, {first} to {last}, were read as the numbers {values}."
    IN_DAYS = "Areas and slopes count {name} in days."
    EQUAL_STEPS = "The trends take {name} {levels} as equally spaced, in that order."
    LINK_SCALE = "Intervals and tests are made on the scale of {response}."
    TAKEN_BACK = "The means and ratios are of {response} itself."
    COUNTERFACTUAL = (
        "G-computation: each mean averages the predictions of all {count:,} subjects, at the "
        "covariates of their first visit{chosen}. The errors allow for the sampling of subjects."
    )
    EQUAL_WEIGHTS = "The estimates for {shown} are averaged over {averaged}, with equal weights."
    PROPORTIONAL_WEIGHTS = (
        "The estimates for {shown} are averaged over {averaged}, each level weighted by its share "
        "of the rows."
    )
    LEVELS_CHOSEN = "The estimates are for {levels} only."
    TESTED_AT = "A term that interacts with {covariate} is tested at {place}."
    COVARIATES_AT = "Covariates are held at {values}."
    TRENDS_AT_VALUES = (
        "Trends are at the values of {factor}. Each is the highest coefficient of a polynomial "
        "fitted to the means, so the linear one is their slope."
    )
    SHIFTED_RATIOS = "The ratios are of {response} + {shift:g}."
    SHIFTED_MEANS = "Each is the geometric mean of {shifted}, with {shift:g} subtracted again."
    ADJUSTMENT = "by {method}, {where} of {size}"
    OWN_VARIANCES = (
        "{method} needs contrasts that share one estimate of variance. Where each has its own, "
        "Bonferroni's method was used."
    )
    SCHEFFE = "by Scheffé's method, over all {family}"
    BOOTSTRAP = (
        "The p-value comes from a wild bootstrap over {patterns}, not from the F distribution. "
        "The statistic and df are those under the moment estimate of the covariance."
    )
    PERMUTATION = (
        "The p-value counts {count} reallocations of {treatment!r}; the df are only those of the "
        "ANOVA F. It is exact if {treatment!r} has no effect of any kind."
    )
    ETA_SQUARED = (
        "np2 and ges are partial and generalised eta squared, with every factor as manipulated."
    )
    ETA_SQUARED_BY_STRATA = (
        f"{ETA_SQUARED} This is no complete factorial design, so they come from least squares "
        "with the subjects' interaction with each term's within-subject factors as its error."
    )
    ETA_SQUARED_OF_MEANS = "A subject's rows at one visit were averaged for them."
    PARAMETER_INTERVALS = (
        "Intervals are Satterthwaite's for variances, Fisher's z for correlations, and otherwise "
        "symmetric. They are rough with few subjects."
    )
    VISITS = "For this test, each value of {columns} counts as one visit of a subject."
    VISIT_MEANS = "For this test, a subject's rows at one visit were averaged."
    MEANS_OF_CELLS = (
        "For this test, the rows of each {subject} were averaged at each {columns}. So an effect "
        "is tested against its variation among the {count} levels of {subject}.",
        "If instead the rows are independent animals and each {subject} only a block, add "
        "C({subject}) to the formula in place of its random term, and name the animal in groups=.",
    )
    OWN_COVARIANCE = (
        "own_cov is the rate when the data's own unstructured covariance is true. With few "
        "subjects that is a rough estimate, and a harder case than the truth."
    )
    CROSSED = (
        "{grouping} is crossed with {subject}: a label of it means the same level for every "
        "{subject}.",
        "If its labels restart in each, write {subject}:{grouping}.",
    )
    CELL_MEANS = "A subject's rows in one cell were averaged first, so n counts subjects."
    UNWEIGHTED = "The weights are not used."
    CULLED = (
        "Of the {total} {units}, {count} left before the end. They were taken to have left because "
        "of values that had been recorded (missing at random), and the likelihood infers their "
        "later values from their earlier ones."
    )
    SEEM_CULLED = (
        "Of the {total} {units}, {count} left before the end, with last values more extreme than "
        "those of the others. They were taken to have left because of those values (missing at "
        "random), and the likelihood infers their later values from their earlier ones."
    )
    LEFT_BY_CHANCE = (
        "Of the {total} {units}, {count} left before the end, for reasons that were taken to be "
        "unrelated to their values."
    )
    BEFORE_ANY_LEFT = (
        "For {label}, the values from before anyone left are enough, so the test is the "
        "conditional Box test."
    )
    OWN_SCALES = (
        "For {label}, the variance and df were corrected by the CR2 sandwich, to let the groups "
        "differ in spread."
    )
    OWN_ESTIMATE = (
        "The estimates of {label} are not quite those that anova() and emmeans() use, so they have "
        "the CR2 sandwich test."
    )
    SLOPES_ADDED = (
        "An effect can differ among the levels of a grouping, so it was tested against the model "
        "with {terms} added."
    )
    TIMES_COVERED = (
        "{label} is averaged over {time} {times}, because at the other times a group has no "
        "subject."
    )
    FIXED_BLOCKS = (
        "The {count} levels of {subject} are too few to test against. So each is a fixed block, "
        "and the subjects of this test are the {members} levels of {grouping}. Its conclusions "
        "hold for these blocks, and take the effects to be the same in each."
    )
    FIRST_STAGE = "{sentences}"
    BOUNDED = "The values of {column} that were only bounded, and so censored, numbered {counts}."
    MARGINAL_DRAWS = (
        "The replicates have the means that fit best under the hypothesis, and vary as much as the "
        "data, with one correlation for all of a subject's rows."
    )
    SAME_CULLING = (
        "In every replicate the same subjects leave at the same times, whatever their values. To "
        "cull them anew, use simulate(dropout=)."
    )
