"""Wald t and F tests of the fit's own coefficients, under every choice of df."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._design.hypothesis import Contrast
from .._design.study import Coordinates
from .._estimation.precision import CoefficientCovariance
from .._notes import Failure, Reference, Refusal
from .._util.limits import MAX_UNSTRUCTURED_TIMES
from .._util.linalg import Array, apply, diagonal, flat, inner, outer, tr, whitener
from .._util.messages import unknown
from ..exceptions import CovarianceError, HypothesisError
from . import conditional, support
from .analysis import Analysis
from .ftest import IntervalTest
from .outcome import Findings, Outcome, f_outcome
from .strata import Strata

_CHUNK_FLOATS = 400_000
_MANY_CHANGES = 60


@dataclass(frozen=True, eq=False)
class WaldTest(IntervalTest):
    """The Wald test under one choice of df. It takes ``Coefficients`` in place of an analysis."""

    adjusted: bool = False  # whether Kenward and Roger's adjustment of the covariance is made
    counted: bool = False  # whether its df are counted, and not estimated
    row_by_row: bool = False  # whether its df are combined from those of single rows
    of_moments: bool = False  # whether it is for an estimate that has no likelihood
    asymptotic: bool = False

    def check_fit(self, kind: str) -> None:
        if self.of_moments and kind != "sample":
            raise ValueError(unknown("ddf", self.name, [t.name for t in TESTS if t != self]))
        if self.adjusted and kind == "ml":
            raise ValueError(Refusal.NOT_REML(ddf=self.name))
        if kind == "sample" and not (self.counted or self.of_moments):
            raise CovarianceError(Refusal.MOMENT_ESTIMATE(method=f"{self.title} df"))

    def each_row(self, analysis: Analysis | Coefficients, rows: Array) -> Array:
        wald = Wald.of(analysis)
        step = max(1, _CHUNK_FLOATS // max(wald.precision.n_params, 50) // rows.shape[1])
        parts = np.array_split(rows, len(rows) // step + 1)
        return np.concatenate([[wald.coef @ r.T, *wald.each_row(r, self)] for r in parts], 2)

    def covariance_of(self, analysis: Analysis | Coefficients, rows: Array) -> Array:
        return np.asarray(rows @ Wald.of(analysis).covariance(self)[0] @ rows.T)

    def variance_correlations(self, analysis: Analysis, rows: Array) -> Array:
        precision = Wald.of(analysis).precision
        if precision.kind == "sample":
            return conditional.TEST.variance_correlations(analysis, rows)
        known = (precision.ends or [precision])[0]
        if not known.changes.shape[1]:
            return np.ones(len(rows))
        errors = np.array([(rows @ change * rows).sum(1) for change in known.changes[0]])
        errors /= np.linalg.norm(errors, axis=0) + 1e-300
        return np.asarray(errors[:, 0] @ errors)

    def findings_of_rows(self, analysis: Analysis | Coefficients, rows: Array) -> Findings:
        return Wald.of(analysis).findings(self)


@dataclass(frozen=True, eq=False)
class Wald:
    """All that Wald inference needs, which is none of the raw data."""

    coef: Array  # (B, p)
    precision: CoefficientCovariance
    strata: Strata

    @classmethod
    def of(cls, analysis: Analysis | Coefficients) -> Wald:
        if isinstance(analysis, Coefficients):
            return analysis.wald
        fit = analysis.estimate
        known = analysis.remember("precision", lambda: fit.precision(analysis.information))
        return cls(analysis.ols.coef + fit.shift, known, Strata.of(analysis.study, fit.name))

    def covariance(self, ddf: WaldTest) -> Array:
        known = self.precision
        return known.phi + known.addition(ddf.name) if ddf.adjusted else known.phi

    def each_row(self, rows: Array, ddf: WaldTest) -> tuple[Array, Array]:
        """(B, l) standard errors and df of single rows; NaN where there are none."""
        ddf.check_fit(self.precision.kind)
        known = self.precision
        variance = (rows @ self.covariance(ddf) * rows).sum(-1)
        if ddf.counted:
            df = np.broadcast_to(self.strata.df(rows, ddf.name), variance.shape)
        else:
            ends = [_satterthwaite(rows, e.phi, e.changes) for e in known.ends or [known]]
            df = self._between(ends)
        valid = (variance > _rounding(known) * (rows**2).sum(1)) & (df > 0)
        if known.unidentified is not None:
            valid &= np.abs((rows @ known.unidentified * rows).sum(-1)) <= 1e-6 * variance
        return np.sqrt(np.where(valid, variance, np.nan)), np.where(valid, df, np.nan)

    def _between(self, ends: list[Array]) -> Array:
        """The scaled adjustment of a smoothed estimate (5.2.1); otherwise the one end."""
        share = self.precision.share
        if share is None:
            return ends[0]
        share = share.reshape(-1, *[1] * (ends[0].ndim - 1))
        return np.where(share > 1 - 1e-12, ends[1], ends[0] + share * (ends[1] - ends[0]))

    def title(self, ddf: WaldTest) -> str:
        title = ddf.title if ddf.adjusted else f"{ddf.title} df"
        scaled = self.precision.kind == "smoothed" and not ddf.counted
        return f"{title}, scaled (ad hoc)" if scaled else title

    def findings(self, ddf: WaldTest) -> Findings:
        """Whether the design is of the kind in which part I found inflated sizes."""
        known = self.precision
        if known.kind == "sample" or self.strata.n_subjects >= 2 * known.n_params:
            return Findings()
        # The linear adjustment is zero exactly when GLS does not depend on Sigma.
        floor = 1e-7 * np.abs(known.phi).max()
        if ddf.adjusted and np.abs(known.addition("kr_linear")[0]).max() <= floor:
            return Findings()
        return Findings(n_params=known.n_params)

    def test(self, contrast: Contrast, ddf: WaldTest) -> Outcome:
        ddf.check_fit(self.precision.kind)
        known, rows, size = self.precision, contrast.orthonormal[0], contrast.size
        if known.rows_only and size > 1 and not ddf.counted:
            raise HypothesisError(Refusal.ROWS_ONLY(limit=MAX_UNSTRUCTURED_TIMES))
        root, _, ok = whitener(rows @ self.covariance(ddf) @ rows.T)
        ok &= (diagonal(root) ** 2 * _rounding(known)).max(1) < 1
        raw = (apply(root, contrast.departure(self.coef)) ** 2).sum(1) / size
        multiplier, exact = np.ones(len(raw)), np.ones(len(raw), bool)
        if ddf.counted:
            df = np.full(len(raw), self.strata.df(rows, ddf.name).min())
        else:
            ends = [_reference(end, contrast, ddf) for end in known.ends or [known]]
            multiplier, df = (self._between([end[j] for end in ends]) for j in (0, 1))
            exact = np.all([end[2] for end in ends], axis=0)
        failure = (
            f"The {ddf.title} approximation breaks down: its df or its multiplier is not "
            f"positive, as happens with too few subjects."
        )
        outcome = f_outcome(
            raw, 1 / multiplier, size, df, f"Wald F test, {self.title(ddf)}", failure
        )
        outcome = outcome.failing(
            ~ok,
            "The estimated covariance of the hypothesis is singular or not positive "
            "definite, so there is no Wald test.",
        )
        if known.unidentified is not None:
            unidentified = np.abs(root @ rows @ known.unidentified @ rows.T @ tr(root)).max((1, 2))
            outcome = outcome.failing(ok & (unidentified > 1e-6), Failure.NOT_IDENTIFIED())
        findings = self.findings(ddf) if len(raw) == 1 else Findings()
        few_df = ~exact & (df < 4)
        if few_df[0]:
            findings = replace(findings, few_df=float(df[0]))
        return replace(outcome, findings=findings, variant=few_df)


def _rounding(known: CoefficientCovariance) -> Array:
    """(B, 1) a variance below which a unit contrast has none."""
    floor = 1e-11 if known.kind == "sample" else 1e-17
    return np.asarray(floor * diagonal(known.phi).max(1, keepdims=True))


def _satterthwaite(rows: Array, phi: Array, changes: Array) -> Array:
    """(B, l) the df of each of the (l, p) or (B, l, p) rows on its own."""
    variance = (rows @ phi * rows).sum(-1)
    if changes.shape[1] > _MANY_CHANGES and changes.shape[1] >= rows.shape[-2]:
        errors = flat(changes) @ tr(flat(outer(rows)))  # one product, and no larger than the input
    else:
        errors = (rows[..., None, :, :] @ changes * rows[..., None, :, :]).sum(-1)
    return np.asarray(2 * variance**2 / (errors**2).sum(1))


def _combined_df(rows: Array, phi: Array, changes: Array) -> Array:
    """(B,) one df for all the rows, from uncorrelated ones (Keselman et al., 1999, section 2)."""
    vectors = np.linalg.eigh(np.nan_to_num(rows @ phi @ rows.T))[1]
    df = _satterthwaite(tr(vectors) @ rows, phi, changes)
    mean = np.where(df > 2, 1 + 2 / (df - 2), 0).sum(1)
    matched = np.where(mean > len(rows), 2 * mean / (mean - len(rows)), 0)
    # Equal df are their own answer, even where the mean of F does not exist.
    equal = df.max(1) <= df.min(1) * (1 + 1e-7)
    return np.where(equal, df.mean(1), matched)


def _kenward_roger(changes: Array) -> tuple[Array, Array, Array]:
    """Their (1997) multiplier of F, the denominator df, and whether those are a closed form.

    ``changes`` (B, J, l, l) are those of L Phi L', for rows that make it the identity.
    """
    size = changes.shape[-1]
    a1, a2 = (diagonal(changes).sum(-1) ** 2).sum(1), inner(changes, changes).sum(1)
    b = (a1 + 6 * a2) / (2 * size)
    g = ((size + 1) * a1 - (size + 4) * a2) / ((size + 2) * a2)
    c1, c2, c3 = (c / (3 * size + 2 * (1 - g)) for c in (g, size - g, size + 2 - g))
    # rho = V* / (2 E*^2), multiplied out so that m = 4 is no pole.
    top = (1 + c1 * b) * (1 - a2 / size) ** 2
    bottom = (1 - c2 * b) ** 2 * (1 - c3 * b)
    df = 4 + (size + 2) * bottom / (top - bottom)
    multiplier = df * (1 - a2 / size) / (df - 2)
    # In the two exact cases the formulas simplify, and 0 / 0 at m = 2 cancels.
    anova = np.abs(a1 - size * a2) <= 1e-7 * a1
    hotelling = np.abs((size + 1) * a1 - 2 * a2) <= 1e-7 * a2
    wishart = size * (size + 1) / a2
    df = np.where(anova, 2 * size / a2, np.where(hotelling, wishart - size + 1, df))
    df = np.where(np.abs(df) < 1e-6, 0, df)
    multiplier = np.where(anova, 1, np.where(hotelling, df / wishart, multiplier))
    return multiplier, df, anova | hotelling


def _reference(
    known: CoefficientCovariance, contrast: Contrast, ddf: WaldTest
) -> tuple[Array, Array, Array]:
    if ddf.row_by_row:
        df = _combined_df(contrast.rows, known.phi, known.changes)
        return np.ones(len(df)), df, np.ones(len(df), bool)
    rows = contrast.orthonormal[0]
    white = (whitener(rows @ known.phi @ rows.T)[0] @ rows)[:, None]
    return _kenward_roger(white @ known.changes @ tr(white))


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Wald inference for one fit, in terms of the coefficients that the user sees."""

    wald: Wald
    coordinates: Coordinates

    def each(self, ddf: WaldTest) -> Array:
        """(3, p) each coefficient of the model without its aliased columns, its error and df."""
        kept = ~self.coordinates.aliased
        out = np.full((3, len(kept)), np.nan)
        with np.errstate(all="ignore"):
            out[:, kept] = ddf.each_row(self, self.coordinates.to_params[kept])[:, 0]
        return out

    def detached(self) -> Coefficients:
        """A copy that no longer refers to the data."""
        return replace(self, wald=replace(self.wald, precision=self.wald.precision.detached()))


def _test(analysis: Analysis | Coefficients, contrast: Contrast, ddf: WaldTest) -> Outcome:
    return Wald.of(analysis).test(contrast, ddf)


def _wald(name: str, title: str, *references: Reference, **traits: Any) -> WaldTest:
    traits |= {"described": f"by Wald F tests with {title} df"}
    ddf = WaldTest(name, title, _test, references=references, uses_gls=True, **traits)
    return replace(ddf, fixed={"ddf": ddf})


_KR, _KR_2009 = Reference.KENWARD_ROGER, Reference.KENWARD_ROGER_2009
KENWARD_ROGER = _wald("kr", "Kenward-Roger", _KR, adjusted=True)
SATTERTHWAITE = _wald("satterthwaite", "Satterthwaite", Reference.SATTERTHWAITE, row_by_row=True)
MOMENT = _wald("moment", "moment-matched", of_moments=True)
TESTS = (
    KENWARD_ROGER,
    _wald("kr_linear", "Kenward-Roger (linear)", _KR, adjusted=True),
    _wald("kr2", "Kenward-Roger (2009)", _KR, _KR_2009, adjusted=True),
    SATTERTHWAITE,
    _wald(
        "between_within",
        "between-within",
        counted=True,
        needs=(support.INDEPENDENT,),
        called="A count of df between and within subjects",
    ),
    _wald("residual", "residual", counted=True),
    _wald("chi2", "chi-squared", counted=True, asymptotic=True),
    MOMENT,
)
