"""Wald t and F tests of the fit's own coefficients, under every choice of df."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._design.hypothesis import Contrast
from .._estimation import adjustment
from .._estimation.precision import CoefficientCovariance
from .._notes import Failure, Refusal
from .._util.limits import MAX_UNSTRUCTURED_TIMES
from .._util.linalg import Array, apply, diagonal, tr, whitener
from .._util.messages import check_option
from ..exceptions import CovarianceError, HypothesisError
from . import kenward_roger, satterthwaite
from .analysis import Analysis
from .outcome import Outcome, f_outcome
from .strata import COUNTED, Strata

TITLES = {
    "kr": "Kenward-Roger",
    "kr_linear": "Kenward-Roger (linear)",
    "kr2": "Kenward-Roger (2009)",
    "satterthwaite": "Satterthwaite",
    "between_within": "between-within",
    "residual": "residual",
    "chi2": "chi-squared",
    "moment": "moment-matched",
}
DDF = tuple(name for name in TITLES if name != "moment")


def check_reml(ddf: str, reml: bool) -> None:
    if ddf in adjustment.FORMS and not reml:
        raise ValueError(Refusal.NOT_REML(ddf=ddf))


@dataclass(frozen=True, eq=False)
class Wald:
    """All that Wald inference needs, which is none of the raw data."""

    coef: Array  # (B, p)
    precision: CoefficientCovariance
    strata: Strata

    @classmethod
    def of(cls, analysis: Analysis) -> Wald:
        fit = analysis.estimate
        known = analysis.remember("precision", lambda: fit.precision(analysis.information))
        return cls(analysis.ols.coef + fit.shift, known, Strata.of(analysis.study, fit.name))

    def check(self, ddf: str) -> None:
        sample = self.precision.kind == "sample"
        check_option("ddf", ddf, TITLES if sample else DDF)
        check_reml(ddf, self.precision.kind != "ml")
        if sample and ddf not in (*COUNTED, "moment"):
            raise CovarianceError(Refusal.MOMENT_ESTIMATE(method=f"{TITLES[ddf]} df"))

    def each_row(self, rows: Array, ddf: str) -> tuple[Array, Array]:
        """(B, l) standard errors and df of single rows; NaN where there are none."""
        self.check(ddf)
        known = self.precision
        variance = (rows @ known.covariance(ddf) * rows).sum(-1)
        if ddf in COUNTED:
            df = np.broadcast_to(self.strata.df(rows, ddf), variance.shape)
        else:
            ends = [satterthwaite.each_row(rows, e.phi, e.changes) for e in known.ends or [known]]
            df = self._between(ends)
        valid = (variance > _rounding(known) * (rows**2).sum(1)) & (df > 0)
        if known.unidentified is not None:
            valid &= np.abs((rows @ known.unidentified * rows).sum(-1)) <= 1e-6 * variance
        return np.sqrt(np.where(valid, variance, np.nan)), np.where(valid, df, np.nan)

    def variance_correlations(self, rows: Array) -> Array:
        """(l,) how closely each row's estimate of its variance follows the first row's."""
        known = (self.precision.ends or [self.precision])[0]
        if not known.changes.shape[1]:
            return np.ones(len(rows))
        errors = np.array([(rows @ change * rows).sum(1) for change in known.changes[0]])
        errors /= np.linalg.norm(errors, axis=0) + 1e-300
        return np.asarray(errors[:, 0] @ errors)

    def _between(self, ends: list[Array]) -> Array:
        """The scaled adjustment of a smoothed estimate (5.2.1); otherwise the one end."""
        share = self.precision.share
        if share is None:
            return ends[0]
        share = share.reshape(-1, *[1] * (ends[0].ndim - 1))
        return np.where(share > 1 - 1e-12, ends[1], ends[0] + share * (ends[1] - ends[0]))

    def title(self, ddf: str) -> str:
        title = TITLES[ddf] if ddf in adjustment.FORMS else f"{TITLES[ddf]} df"
        scaled = self.precision.kind == "smoothed" and ddf not in COUNTED
        return f"{title}, scaled (ad hoc)" if scaled else title

    def findings(self, ddf: str) -> dict[str, float]:
        """Whether the design is of the kind in which part I found inflated sizes."""
        known = self.precision
        if known.kind == "sample" or self.strata.n_subjects >= 2 * known.n_params:
            return {}
        # The linear adjustment is zero exactly when GLS does not depend on Sigma.
        floor = 1e-7 * np.abs(known.phi).max()
        if ddf in adjustment.FORMS and np.abs(known.addition("kr_linear")[0]).max() <= floor:
            return {}
        return {"n_params": known.n_params}

    def test(self, contrast: Contrast, ddf: str) -> Outcome:
        self.check(ddf)
        known, rows, size = self.precision, contrast.orthonormal[0], contrast.size
        if known.rows_only and size > 1 and ddf not in COUNTED:
            raise HypothesisError(Refusal.ROWS_ONLY(limit=MAX_UNSTRUCTURED_TIMES))
        root, _, ok = whitener(rows @ known.covariance(ddf) @ rows.T)
        ok &= (diagonal(root) ** 2 * _rounding(known)).max(1) < 1
        raw = (apply(root, contrast.departure(self.coef)) ** 2).sum(1) / size
        multiplier, exact = np.ones(len(raw)), np.ones(len(raw), bool)
        if ddf in COUNTED:
            df = np.full(len(raw), self.strata.df(rows, ddf).min())
        else:
            ends = [_reference(end, contrast, ddf) for end in known.ends or [known]]
            multiplier, df = (self._between([end[j] for end in ends]) for j in (0, 1))
            exact = np.all([end[2] for end in ends], axis=0)
        failure = (
            f"The {TITLES[ddf]} approximation breaks down: its df or its multiplier is not "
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
        findings = self.findings(ddf) if len(raw) == 1 else {}
        few_df = ~exact & (df < 4)
        if few_df[0]:
            findings["few_df"] = float(df[0])
        return replace(outcome, findings=findings, variant=few_df)


def _rounding(known: CoefficientCovariance) -> Array:
    """(B, 1) a variance below which a unit contrast has none."""
    floor = 1e-11 if known.kind == "sample" else 1e-17
    return np.asarray(floor * diagonal(known.phi).max(1, keepdims=True))


def _reference(
    known: CoefficientCovariance, contrast: Contrast, ddf: str
) -> tuple[Array, Array, Array]:
    if ddf == "satterthwaite":
        df = satterthwaite.combined(contrast.rows, known.phi, known.changes)
        return np.ones(len(df)), df, np.ones(len(df), bool)
    rows = contrast.orthonormal[0]
    white = (whitener(rows @ known.phi @ rows.T)[0] @ rows)[:, None]
    return kenward_roger.reference(white @ known.changes @ tr(white))


def test(analysis: Analysis, contrast: Contrast, ddf: str) -> Outcome:
    return Wald.of(analysis).test(contrast, ddf)
