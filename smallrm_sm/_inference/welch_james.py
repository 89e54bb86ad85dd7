"""The Welch-James test, with a covariance for each group (Keselman et al., 1999, 3.1)."""

from __future__ import annotations

import numpy as np

from .._design.hypothesis import Contrast
from .._design.study import Study
from .._util.linalg import Array, apply, diagonal, inner, tr, whitener
from ..exceptions import HypothesisError
from .analysis import Analysis, on_means
from .ftest import BY_GROUP, FTest
from .outcome import Outcome, f_outcome
from .support import CLASSICAL

_NAME = "Welch-James test"


def groups_of(study: Study, who: str, least: int) -> list[Array]:
    """The subjects of each cell of a complete factorial design."""
    regressors = study.regressors
    assert regressors is not None
    score = regressors @ np.random.default_rng(0).standard_normal(regressors.shape[1])
    order = np.argsort(score)
    groups = np.split(order, np.flatnonzero(np.diff(score[order]) > 1e-10) + 1)
    if len(groups) != regressors.shape[1]:
        raise HypothesisError(
            f"{who} needs factors only, with all their interactions. This model has "
            "a covariate or lacks an interaction."
        )
    if min(map(len, groups)) < least:
        count = {2: "two", 3: "three"}[least]
        raise HypothesisError(f"{who} needs at least {count} subjects in every group.")
    return groups


def group_shares(analysis: Analysis, contrast: Contrast, groups: list[Array]) -> Array:
    """(B, groups, l, l) each group's share of the covariance of the orthonormal rows."""
    weights, resid = on_means(analysis.study, contrast), analysis.study.wide(analysis.ols.resid)
    parts = []
    for members in groups:
        z = resid[:, members] @ weights[:, members[0]].T
        parts.append(tr(z) @ z * (len(members) / (len(members) - 1)))
    return np.stack(parts, axis=1)


def test(analysis: Analysis, contrast: Contrast) -> Outcome:
    study, size = analysis.study, contrast.size
    cells = groups_of(study, f"The {_NAME}", least=2)
    spread = group_shares(analysis, contrast, cells)
    total = spread.sum(1)
    root, _, ok = whitener(total)
    ok &= (diagonal(root) ** 2).max(1) * diagonal(total).max(1) < 1e12
    wald = (apply(root, contrast.departure(analysis.ols.coef)) ** 2).sum(1)  # (3.1.2)
    shares = root[:, None] @ spread @ tr(root)[:, None]
    df = np.array([len(members) - 1 for members in cells])
    a = ((inner(shares, shares) + diagonal(shares).sum(-1) ** 2) / df).sum(1) / 2  # (3.1.3)
    c = size + 2 * a - 6 * a / (size + 2)
    outcome = f_outcome(wald / size, c / size, size, size * (size + 2) / (3 * a), _NAME)
    outcome = outcome.failing(
        ~ok,
        f"The groups' covariance matrices are singular for it: {study.n_subjects} subjects "
        f"are too few for {size} df.",
    )
    return outcome.failing(
        diagonal(total).sum(1) * study.df_resid < 1e-20 * analysis.ols.rss,
        "The residuals do not vary in the direction of the hypothesis.",
    )


TEST = FTest("welch_james", "Welch-James", test, CLASSICAL, BY_GROUP, pools_groups=False)
