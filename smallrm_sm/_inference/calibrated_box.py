"""The modified Box test, calibrated by a wild bootstrap.

Each subject's residuals from the reduced model are multiplied by 1 or -1, and the
test is repeated with the moment estimate of Sigma. The calibrated p-value is the
share of those p-values at or below the observed one.

Changing the signs of the true errors would be exact. Residuals lack the part of the
errors that the fit absorbed, and with missed visits that makes the test liberal. So
each draw then first gets such a part back: the reduced model's fit to the residuals
under a second set of signs.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._design.hypothesis import Contrast
from .._estimation import moments
from .._estimation.moments import Equations
from .._notes import Method
from .._util.linalg import Array, diagonal, flat, inner, tr
from .._util.messages import check_count
from . import box
from .analysis import Analysis
from .ftest import UNSTRUCTURED, FTest
from .outcome import Findings, Outcome, f_tail
from .support import FEW_TIMES, INDEPENDENT, ONE_ROW

_CHUNK_FLOATS = 200_000


class _Statistic:
    """The modified Box p-value, as polynomials in the moment estimate's entries."""

    def __init__(self, analysis: Analysis, contrast: Contrast) -> None:
        self.study = study = analysis.study
        layout = study.layout(by=analysis.by)
        self.equations = equations = Equations.of(layout)
        self.rows = rows = contrast.orthonormal[0]
        codes = np.zeros(study.n_subjects) if analysis.by is None else analysis.by.codes
        self.members = [codes == group for group in range(layout.n_groups)]
        forms = rows @ equations.forms @ rows.T
        eye = np.tile(np.eye(layout.n_times), (1, layout.n_groups, 1, 1))
        self.in_b, self.in_bb = diagonal(forms).sum(-1), flat(forms)
        self.in_a = equations.matrix @ equations.coordinates(eye)[0]
        self.q = study.wide(study.q.T).reshape(study.rank, -1)

    def absorbed(self, y: Array) -> Array:
        """The reduced model's fit."""
        coef = flat(y) @ self.q.T
        return ((coef - coef @ self.rows.T @ self.rows) @ self.q).reshape(y.shape)

    def __call__(self, y: Array) -> Array:
        """p-values for (draws, subjects, T) responses, with zeros where missed."""
        coef = flat(y) @ self.q.T
        resid = y - (coef @ self.q).reshape(y.shape)
        parts = [resid] if len(self.members) == 1 else [resid[:, m] for m in self.members]
        squares = np.stack([tr(part) @ part for part in parts], axis=1)
        theta = self.equations.coordinates(self.equations.solve(squares))
        traces = box.Traces(
            theta @ self.in_b,
            ((theta @ self.in_bb) ** 2).sum(1),
            theta @ self.in_a,
            (theta @ self.equations.matrix * theta).sum(1),
        )
        c, df_resid = len(self.rows), self.study.df_resid
        scale, _, df_denom = box.correction(traces, c, df_resid, "modified")
        between = ((coef @ self.rows.T) ** 2).sum(1) / c
        raw = between / (diagonal(squares).sum((1, 2)) / df_resid)
        # A draw with no residual variation is as extreme as can be.
        return np.nan_to_num(f_tail(raw / scale, c, df_denom))


def _fixed_signs(count: int, n: int) -> Array:
    """The second set of signs where the first is enumerated. Past 65,536 they repeat."""
    rng, pieces = np.random.default_rng(0), min(count, 2**16) // 1024 + 1
    return np.vstack([rng.integers(2, size=(1024, n)).astype(bool) for _ in range(pieces)])


def test(
    analysis: Analysis,
    contrast: Contrast,
    n_boot: int = 999,
    seed: int | np.random.Generator | None = 0,
) -> Outcome:
    n_boot, rng = check_count("n_boot", n_boot), np.random.default_rng(seed)
    ols, study, n = analysis.ols, analysis.study, analysis.study.n_subjects
    plain = box.test(Analysis(ols, moments.fit(ols, analysis.by)), contrast)
    statistic = _Statistic(analysis, contrast)
    reduced = ols.resid + contrast.departure(ols.coef) @ statistic.rows @ study.q.T
    source = study.wide(reduced)
    # Changing every sign changes nothing, so the first subject keeps its own.
    exact = n <= 40 and 2 ** (n - 1) - 1 <= n_boot
    draws = 2 ** (n - 1) - 1 if exact else n_boot
    second = _fixed_signs(draws * exact, n)
    # Signs go to subjects by the size of their residuals, so their labels do not matter.
    sizes = inner(source[..., None], source[..., None])
    rank = (sizes / sizes.max(1, keepdims=True)).round(8).argsort(1, "stable").argsort(1)
    count, total = np.zeros(len(source)), draws * len(source)
    step = max(1, _CHUNK_FLOATS // source[0].size)
    for start in range(0, total, step):
        replicate, draw = np.divmod(np.arange(start, min(start + step, total)), draws)
        if exact:
            first = (2 * draw[:, None] + 2) >> np.arange(n) & 1
            flipped = np.stack([first, second[draw % len(second)]], axis=1)
        else:
            flipped = rng.random((len(draw), 2, n)) < 0.5
        signs = 1.0 - 2.0 * np.take_along_axis(flipped, rank[replicate, None], 2)[..., None]
        errors = source[replicate]
        if not study.complete:
            errors += statistic.absorbed(errors * signs[:, 1])
        pvalues = statistic(errors * signs[:, 0])
        extreme = pvalues <= plain.pvalue[replicate] * (1 + 1e-9)
        count += np.bincount(replicate, extreme, len(source))
    how = f"all {draws + 1:,} sign patterns" if exact else f"{draws:,} random sign patterns"
    smallest = max(1 / (draws + 1), 0.5 ** (n - 1))
    return replace(
        plain,
        pvalue=np.where(np.isnan(plain.pvalue), np.nan, (1 + count) / (1 + draws)),
        method="Calibrated modified Box test",
        notes=(Method.BOOTSTRAP(patterns=how),),
        findings=Findings(smallest_p=smallest if n <= 10 or smallest > 0.05 else None),
    )


TEST = FTest(
    "calibrated_box", "calibrated Box", test, (INDEPENDENT, FEW_TIMES, ONE_ROW), UNSTRUCTURED
)
