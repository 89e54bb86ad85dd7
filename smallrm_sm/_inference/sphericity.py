"""The split-plot F test with epsilon corrections, and Mauchly's test of sphericity."""

from __future__ import annotations

import numpy as np
from scipy import special

from .._design.hypothesis import Contrast
from .._design.study import Study
from .._util.linalg import Array, diagonal, inner, row_space, tr
from ..exceptions import HypothesisError
from .analysis import Analysis, on_means
from .ftest import POOLED, FTest
from .outcome import Outcome, f_outcome
from .support import CLASSICAL

TITLES = {"gg": "Greenhouse-Geisser test", "hf": "Huynh-Feldt test"}


def contrasts_over_time(study: Study, contrast: Contrast | None, who: str) -> Array:
    """(d, T) the orthonormal contrasts that a hypothesis takes; for None, all of them."""
    regressors, n_times = study.regressors, len(study.times)
    assert regressors is not None
    if contrast is None:
        return row_space(np.eye(n_times) - 1 / n_times)
    weights = regressors.T @ on_means(study, contrast)  # (l, r, T)
    within = row_space(weights.reshape(-1, n_times), 1e-7)
    between = row_space(tr(weights).reshape(-1, regressors.shape[1]), 1e-7)
    if len(within) * len(between) != contrast.size:
        raise HypothesisError(
            f"{who} needs a hypothesis that crosses contrasts between subjects with "
            "contrasts over time, as one term does."
        )
    return within


def _pooled(analysis: Analysis, contrast: Contrast | None, who: str) -> tuple[Array, int]:
    """The pooled covariance of the orthonormal contrasts over time, and its df."""
    study = analysis.study
    z = study.wide(analysis.ols.resid) @ contrasts_over_time(study, contrast, who).T
    df = study.df_resid // len(study.times)
    return tr(z) @ z / df, df


def error_squares(analysis: Analysis, contrast: Contrast) -> float:
    """The first replicate's sum of squares in the error stratum of a term."""
    analysis.require("sphericity()")
    pooled, df = _pooled(analysis, contrast, "The classical ANOVA")
    return float(np.trace(pooled[0]) * df)


def _epsilons(pooled: Array, df: int) -> dict[str, Array]:
    d = pooled.shape[-1]
    gg = diagonal(pooled).sum(-1) ** 2 / (d * inner(pooled, pooled))
    # Huynh and Feldt's, with Lecoutre's correction for several groups.
    room = df - d * gg
    hf = np.where(room > 1e-9, ((df + 1) * d * gg - 2) / (d * room), np.inf)
    return {"gg": gg, "hf": np.where(d == 1, 1, np.where(df == 1, np.nan, np.minimum(hf, 1)))}


def test(analysis: Analysis, contrast: Contrast, epsilon: str) -> Outcome:
    pooled, df = _pooled(analysis, contrast, f"The {TITLES[epsilon]}")
    share, d = _epsilons(pooled, df)[epsilon], pooled.shape[-1]
    error = diagonal(pooled).sum(-1) / d
    raw = (contrast.departure(analysis.ols.coef) ** 2).sum(1) / contrast.size / error
    failure = "There are too few subjects, or too little variation, to estimate epsilon."
    outcome = f_outcome(raw, 1, share * contrast.size, share * d * df, TITLES[epsilon], failure)
    return outcome.failing(error * analysis.study.df_resid < 1e-20 * analysis.ols.rss, failure)


def summary(analysis: Analysis, contrast: Contrast | None) -> dict[str, float]:
    """Epsilons and Mauchly's test for one replicate. The test is NaN for a singular matrix."""
    analysis.require("sphericity()")
    pooled, n = _pooled(analysis, contrast, "sphericity()")
    d = pooled.shape[-1]
    if not d:
        raise HypothesisError("sphericity() needs at least two times.")
    out = {name: float(value[0]) for name, value in _epsilons(pooled, n).items()}
    values = np.linalg.eigvalsh(pooled[0])
    df, log_w, chi2, pvalue = d * (d + 1) / 2 - 1, np.nan, np.nan, np.nan
    if d == 1:
        log_w, chi2, pvalue = 0.0, 0.0, 1.0
    elif values[0] > 1e-12 * values[-1]:
        log_w = np.log(values / values.mean()).sum()
        # Box's expansion of the null distribution, to its second term.
        rho = 1 - (2 * d**2 + d + 2) / (6 * d * n)
        # The textbook has 3 d where R's mauchly.test has 3 T. Users compare with R.
        cubic = 2 * d**3 + 6 * d**2 + 3 * len(analysis.study.times) + 2
        second = (d + 2) * (d - 1) * (d - 2) * cubic / (288 * (n * d * rho) ** 2)
        chi2 = -n * rho * log_w
        tails = special.chdtrc([df, df + 4], chi2)
        pvalue = min(tails[0] + second * (tails[1] - tails[0]), 1.0)
    mauchly = {"mauchly": np.exp(log_w), "chi2": chi2, "df": df, "pvalue": pvalue}
    return {**out, "lower": 1 / d, **mauchly}


GREENHOUSE_GEISSER = FTest(
    "greenhouse_geisser", "Greenhouse-Geisser", test, CLASSICAL, POOLED, fixed={"epsilon": "gg"}
)
HUYNH_FELDT = FTest("huynh_feldt", "Huynh-Feldt", test, CLASSICAL, POOLED, fixed={"epsilon": "hf"})
