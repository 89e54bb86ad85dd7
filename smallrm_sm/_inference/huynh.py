"""Huynh's (1978) improved general approximation, with Lecoutre's (1991) correction.

The split-plot F is a ratio of two quadratic forms. Each is matched to a chi-squared, with every
group's own covariance.
"""

from __future__ import annotations

import numpy as np

from .._design.hypothesis import Contrast
from .._util.linalg import diagonal, inner, tr
from .analysis import Analysis
from .ftest import BY_GROUP, FTest
from .outcome import Outcome, f_outcome
from .sphericity import contrasts_over_time
from .support import CLASSICAL
from .welch_james import group_shares, groups_of

_NAME = "Huynh's improved general approximation"


def test(analysis: Analysis, contrast: Contrast) -> Outcome:
    study, c = analysis.study, contrast.size
    groups = groups_of(study, _NAME, least=3)
    within = contrasts_over_time(study, contrast, _NAME)
    d, z = len(within), study.wide(analysis.ols.resid) @ within.T
    df = np.array([len(members) - 1.0 for members in groups])
    covariances = (
        np.stack([tr(z[:, members]) @ z[:, members] for members in groups], 1) / df[:, None, None]
    )
    trace, square = diagonal(covariances).sum(-1), inner(covariances, covariances)
    error = trace @ df / (d * df.sum())

    spread = group_shares(analysis, contrast, groups).sum(1)
    expected = diagonal(spread).sum(-1)
    rough, q = expected**2 / inner(spread, spread), c / d
    room = df.sum() * q - rough
    df_num = np.where(room > 1e-9, q * ((df.sum() + 1) * rough - 2 * q) / room, c)

    # Unbiased estimates of each group's tr(S)^2 and tr(S S).
    factor = df / ((df - 1) * (df + 2))
    squared_trace = factor * ((df + 1) * trace**2 - 2 * square)
    trace_of_square = factor * (df * square - trace**2)
    top = (trace @ df) ** 2 + (squared_trace - trace**2) @ df**2
    df_denom = top / (trace_of_square @ df)

    raw = (contrast.departure(analysis.ols.coef) ** 2).sum(1) / c / error
    failure = "There is too little variation within the groups."
    df_num, df_denom = np.clip(df_num, 1, c), np.minimum(df_denom, d * df.sum())
    outcome = f_outcome(raw, expected / c / error, df_num, df_denom, _NAME, failure)
    return outcome.failing(error * study.df_resid < 1e-20 * analysis.ols.rss, failure)


TEST = FTest("huynh_iga", "Huynh", test, CLASSICAL, BY_GROUP, called=_NAME, pools_groups=False)
