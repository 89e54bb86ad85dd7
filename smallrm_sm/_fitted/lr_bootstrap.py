"""The p-value of a likelihood ratio, by simulating the restricted fit.

With few subjects the statistic is larger than chi-squared. As in Bartlett's correction, a scaled
chi-squared distribution takes its place, here with the mean and variance of the simulated values.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from .._design.study import Study
from .._estimation import reml
from .._estimation.estimate import LeastSquares
from .._estimation.reml import LikelihoodFit
from .._util.linalg import Array
from ..exceptions import CovarianceError, HypothesisError
from ..simulation._errors import EffectErrors, PatternErrors

#: Chi-squared holds its level with this many subjects for each parameter, and this many in all.
_SUBJECTS_PER_PARAMETER, _ENOUGH_SUBJECTS = 4, 50
_FEWEST_DRAWS, _MOST_DRAWS = 20, 400
_BUDGET = 1_000_000  # for the product of draws, rows and parameters
_COST_OF_COMPOSITE = 10  # random terms and the like take a longer search


def unweighted(study: Study) -> tuple[Array, float]:
    """An orthonormal basis of the design, and ln|X'WX| - ln|X'X|."""
    if study.weights is None:
        return study.q, 0.0
    basis, upper = np.linalg.qr(study.q / study.root_weights[:, None])
    return basis, -2 * np.log(np.abs(upper.diagonal())).sum()


def statistics(larger: LikelihoodFit, smaller: LikelihoodFit) -> Array:
    """(B,) These values lack REML's ln|X'X|, so the coding of the mean cannot matter."""
    values = [
        2 * fit.optimum.value
        + 2 * np.log(fit.study.root_weights).sum()
        - fit.likelihood.reml * unweighted(fit.study)[1]
        for fit in (larger, smaller)
    ]
    return np.asarray(values[0] - values[1])


def _parameters(fit: LikelihoodFit) -> int:
    """Maximum likelihood also loses precision to each coefficient."""
    return fit.likelihood.size + (0 if fit.likelihood.reml else fit.study.rank)


def is_needed(larger: LikelihoodFit) -> bool:
    enough = max(_ENOUGH_SUBJECTS, _SUBJECTS_PER_PARAMETER * _parameters(larger))
    return larger.study.n_subjects < enough


def _refitted(fit: LikelihoodFit, y: Array) -> LikelihoodFit:
    ols = LeastSquares.of(fit.study, y)
    return reml.fit(ols, fit.specification, replace(fit.settings, start=None))


def _simulated(larger: LikelihoodFit, smaller: LikelihoodFit, order: Array) -> Array:
    """The mean is left at zero, as neither likelihood depends on the restricted coefficients."""
    work = larger.study.n_rows * larger.likelihood.size
    work *= _COST_OF_COMPOSITE if larger.description.is_composite else 1
    count = int(np.clip(_BUDGET // work, _FEWEST_DRAWS, _MOST_DRAWS))
    errors = (
        EffectErrors(next(smaller.sparse()))
        if smaller.is_large
        else PatternErrors.of(smaller.layout, smaller.matrices, "normal")
    )
    y = errors.draw(smaller.study, count, np.random.default_rng(0))
    big, small = _refitted(larger, y[:, order]), _refitted(smaller, y)
    if (fitted := big.ok & small.ok).mean() < 0.5:
        raise CovarianceError("Most of the simulated studies had no estimate.")
    return np.maximum(statistics(big, small)[fitted], 0)


def pvalue(
    statistic: float, df: int, larger: LikelihoodFit, smaller: LikelihoodFit, order: Array
) -> float:
    """Never below chi-squared's. ``order`` puts the smaller fit's rows as the larger has them."""
    try:
        simulated = _simulated(larger, smaller, order)
    except (CovarianceError, ValueError) as error:
        raise HypothesisError(
            f"With {larger.study.n_subjects} subjects the p-value must be simulated, and that "
            f'failed: {error} test="chi2" gives the large-sample one, which can be far too small.'
        ) from None
    plain, mean = float(special.chdtrc(df, statistic)), simulated.mean()
    if mean < 1e-6:
        return plain
    scale = max(mean / df, simulated.var(ddof=1) / (2 * mean))
    return max(plain, float(special.chdtrc(mean / scale, statistic / scale)))
