"""Values at a limit: normal on the formula's scale, but known only to lie beyond it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from .._design.response import Cells, quartiles
from .._design.study import Study
from .._notes import Kind
from .._util.linalg import Array, apply, spectral, tr
from ..exceptions import DataError
from .marginal.kind import Fitted, Given, Marginal
from .marginal.model import Likelihood, Parts, Solution

#: The logarithms of the SDs of times and groups are drawn together, as by a prior SD of 0.4.
_PENALTY = 6.0
#: One SD gives the estimates, unless several fit better at this level, or move a fitted value by
#: so many standard errors. The intervals always allow several, and must centre on the estimates.
_LEVEL, _MOST_SHIFT = 0.01, 0.5
_MOST_LEVELS, _MAXITER = 50, 60
_TIED_SHARE = 0.2  # of the variance, which values that tie, as titres do, cannot argue away


class Method(Kind):
    OWN_SDS = "One SD for all times and groups does not serve, so the estimates allow each its own."


def _mills(z: Array) -> Array:
    """The normal density over its distribution function."""
    return np.asarray(np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2)))


def _indicators(study: Study) -> Array:
    """(N, k) of the times and the factors' levels. Many times enter as a trend."""
    formula, codes = study.formula, []
    for name in study.terms.variables() if formula else ():
        if formula and formula.is_factor(name):
            codes.append(formula.codes(name)[0][study.formula_rows])
    if not any(np.array_equal(*(pd.factorize(c)[0] for c in (own, study.time))) for own in codes):
        codes.append(study.time)
    columns = [
        (own - own.mean())[:, None] / own.std()
        if own is study.time and study.irregular and own.max() > _MOST_LEVELS
        else own[:, None] == np.unique(own)
        for own in codes
        if own is study.time or own.max() <= _MOST_LEVELS
    ]
    return np.hstack(columns).astype(float)


def _with_sds(start: Solution, z: Array, seen: Array) -> Solution:
    """The maximum over SDs too. Their logarithms are linear in z, whose first column is free."""
    found, base = start, np.log(start.likelihood.spread)
    penalty = np.diag(np.r_[0, np.full(z.shape[1] - 1, _PENALTY)])
    logs, least = np.zeros((len(seen), z.shape[1])), np.log(1e-5 * start.likelihood.unit)
    for _ in range(_MAXITER):
        own, sd = found.likelihood, found.likelihood.spread
        gap = (own.y - found.coef @ own.q.T) / sd
        score, curvature = found.parts.score * sd, found.parts.curvature * sd**2
        cross = tr(own.q * ((curvature * gap + score) / sd)[..., None]) @ z
        follows = np.linalg.solve(own.gram(found.parts.curvature), cross)
        profile = tr(z * (gap * (curvature * gap + score))[..., None]) @ z - tr(cross) @ follows
        values, vectors = np.linalg.eigh(profile + penalty)
        gradient = (score * gap - seen) @ z - logs @ penalty
        step = apply(spectral(vectors, 1 / np.maximum(values, 0.2)), gradient)
        step *= (np.log(sd) > least).all(1, keepdims=True)
        if (longest := np.abs(step @ z.T).max(1, keepdims=True)).max() < 1e-7:
            break
        logs = logs + step / np.maximum(longest / 0.5, 1)
        found = Solution.of(replace(own, spread=np.exp(base + logs @ z.T)), found.coef)
    return found


def _shift(one: Solution, other: Solution) -> Array:
    """(B, 1) the largest distance between their fitted values, in the first's standard errors."""
    q = one.likelihood.q
    variances = (q @ np.linalg.inv(one.likelihood.gram(one.parts.information)) * q).sum(2)
    distances = np.abs((one.coef - other.coef) @ q.T) / np.sqrt(variances + 1e-300)
    return np.asarray(distances.max(1, keepdims=True))


@dataclass(frozen=True, eq=False)
class Censored(Marginal):
    """A value at or beyond its row's limit is known only to be so."""

    lower: Array | float = -np.inf  # (N,) on the formula's scale
    upper: Array | float = np.inf

    kind, noun, centre = "censored", "values at a limit", "median"
    arguments = ("lower_limit", "upper_limit")
    bound = "beyond the limit"

    @classmethod
    def of(cls, given: Given) -> Censored:
        values = given.values
        lower, upper = (given.arguments[name].to_numpy() for name in cls.arguments)
        for name, limit in zip(cls.arguments, (lower, upper), strict=True):
            given.refuse(
                np.isnan(limit),
                f"{given.name!r} has no known limit in {{rows}}. Give it as {name}=, a number or "
                "a column. If those were not measured at all, leave their cells empty.",
            )
        given.refuse(lower >= upper, "The lower limit is not below the upper one in {rows}.")
        if ((values == lower) | (values == upper)).all():
            raise DataError(
                f"Every value of {given.name!r} lies at a limit, so none shows their spread. Are "
                "the limits in the unit of that column, before any logarithm?"
            )
        step = 1e-6 * np.where(values, np.abs(values), np.abs(values).max())
        rises = given.transform(values + step) - given.transform(values)
        if (rises > 0).any() and (rises < 0).any():
            raise DataError(
                f"The response must rise throughout with {given.name!r}, or fall throughout, for "
                "a limit of one to be a limit of the other."
            )
        sign = -1 if (rises < 0).any() else 1
        ends = []
        for limit, side in ((lower, -sign), (upper, sign)):
            found = given.transform(np.where(np.isfinite(limit), limit, values))
            ends.append(np.where(np.isfinite(limit) & np.isfinite(found), found, side * np.inf))
        return cls(given.scale, *ends[::sign])

    def side(self, y: Array) -> Array:
        """-1 for a value at the lower limit, 1 at the upper, and 0 for one that was seen."""
        return np.asarray(1.0 * (y >= self.upper) - (y <= self.lower))

    def start(self, y: Array) -> Array:
        return y

    def parts(self, y: Array, eta: Array, spread: Array) -> Parts:
        side, gap = self.side(y), (y - eta) / spread
        beyond = -side * gap
        mills = _mills(beyond)
        loss = np.where(side, -special.log_ndtr(beyond), gap**2 / 2)
        score = np.where(side, side * mills, gap) / spread
        curvature = np.where(side, np.clip(mills * (mills + beyond), 0, 1), 1) / spread**2
        information = self._kept(eta, spread) / spread**2
        return Parts(loss, score, information, curvature, np.full(1, _TIED_SHARE))

    def _kept(self, eta: Array, spread: Array) -> Array:
        """The share of a seen value's information that is expected of a row.

        A row whose limit is not known is given the usual one.
        """
        kept = np.ones(1)
        for sign, limit in ((1, np.asarray(self.lower)), (-1, np.asarray(self.upper))):
            if (is_known := np.isfinite(limit)).any():
                z = sign * (np.where(is_known, limit, np.median(limit[is_known])) - eta) / spread
                density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
                kept = kept - special.ndtr(z) + density * (z + _mills(z))
        return np.maximum(kept, 1e-12)

    def likelihood(self, study: Study, y: Array, spread: Array) -> Likelihood:
        return replace(super().likelihood(study, y, spread), unit=spread)

    def fit(self, study: Study, y: Array) -> Fitted:
        seen, ones = self.side(y) == 0, np.ones((study.n_rows, 1))
        sd = (y - y @ study.q @ study.q.T).std(1, keepdims=True) + 1e-3 * y.std(1, keepdims=True)
        one = _with_sds(Solution.of(self.likelihood(study, y, sd + 1e-100)), ones, seen)
        one = replace(one, likelihood=replace(one.likelihood, unit=one.likelihood.spread[:, :1]))
        several = _with_sds(one, z := np.hstack([ones, _indicators(study)]), seen)
        losses = [own.parts.loss + seen * np.log(own.likelihood.spread) for own in (one, several)]
        gain, df = 2 * (losses[0] - losses[1]).sum(1, keepdims=True), np.linalg.matrix_rank(z) - 1
        kept = one.df_resid / one.informative.sum(1)  # as REML would correct it
        differs = special.chdtrc(df, gain * kept[:, None]) < _LEVEL
        several = Solution.of(replace(several.likelihood, parts_of=self._evenly), several.coef)
        differs |= _shift(one, several) > _MOST_SHIFT
        spread = np.where(differs, several.likelihood.spread, one.likelihood.spread)
        coef = np.where(differs, several.coef, one.coef)
        reported = Solution(replace(several.likelihood, spread=spread), coef)
        notes = (Method.OWN_SDS(),) if differs[0, 0] else ()
        return Fitted(reported, several, {"SD": np.sqrt((spread**2).mean(1))}, notes)

    def _evenly(self, y: Array, eta: Array, spread: Array) -> Parts:
        """The SDs say only how far beyond a limit values lie. As weights they would be liberal."""
        weights = spread**2 / (spread**2).mean(1, keepdims=True)
        loss, score, information, curvature, least = self.parts(y, eta, spread)
        return Parts(
            weights * loss, weights * score, weights * information, weights * curvature, least
        )

    def mean(self, eta: Array) -> Array:
        return eta

    def seen(self, y: Array) -> Array:
        return np.where(self.side(y), np.nan, y)

    def known(self, estimate: Array) -> Array:
        return np.where(np.isinf(estimate), np.nan, estimate)

    def check_fit(self, fitted: Fitted) -> None:
        own = fitted.reported.likelihood
        if fitted.spread["SD"][0] < 1e-6 * np.ptp(own.y):
            raise DataError(
                "The model fits the values that were seen perfectly, so nothing shows their "
                "spread. Use fewer terms."
            )

    def modelled(self, written: str) -> str:
        return written

    def columns(self, y: Array) -> dict[str, Array]:
        return {"censored": np.array(["", "above", "below"])[self._measured_side(y).astype(int)]}

    def _measured_side(self, y: Array) -> Array:
        return -self.side(y) if self.scale.log_base < 0 else self.side(y)

    def draw(self, eta: Array, errors: Array, variances: Array, rng: np.random.Generator) -> Array:
        return np.asarray(np.clip(eta + errors, self.lower, self.upper))

    def latent_variance(self, solution: Solution) -> float:
        return float((solution.likelihood.spread[0] ** 2).mean())

    def in_words(self, plain: Callable[[str], str]) -> str:
        values = self.scale.in_words() or plain(self.scale.name)
        return f"{values} (normal, with values at a limit taken as censored)"

    def observed(self, y: Array, values: Array, cells: Cells) -> pd.DataFrame:
        """A figure that would depend on how far a value lies beyond its limit is NaN."""
        side, far = self._measured_side(y), 1e6 * (np.abs(values).max() + 1)
        found, other = (
            super(Censored, self).observed(y, own, cells).join(quartiles(cells(own)))
            for own in (values, values + side * far)
        )
        censored = cells(np.abs(side)).agg(lambda shares: int((shares > 0).sum())).astype(int)
        found = found.where(found == other)
        found.loc[censored > 0, ["mean", "sd", "sem"]] = np.nan
        found.insert(1, "censored", censored)
        return found
