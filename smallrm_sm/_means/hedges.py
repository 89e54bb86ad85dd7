"""Hedges' g: the model's difference, over the observed SD between subjects."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from .._data.frames.levels import codes_of
from .._design.study import Study, formula_of
from .._fitted.fit import Fit
from .._inference.outcome import Estimates
from .._util.codes import determines, joint_codes
from .._util.linalg import Array
from ..exceptions import HypothesisError
from .contrasts import Contrasts
from .means import Means

_LEAST_DF = 2  # of a cell's variance. On one df, no factor removes the bias.


def check(fit: Fit, means: Means, found: Contrasts) -> None:
    facts = fit.record.facts
    obstacles = {
        "Ranks, counts, proportions and values at a limit have no SD that stands apart from their "
        "mean. Report the contrast itself, which says how large the effect is.": (
            not fit.response.is_plain
        ),
        "It is for two means, or for a mean and null=. For an area or a slope, model each "
        "subject's own, from summary_measures().": (
            means.estimand.quantity != "mean" or (found.pairs is None and found.null is None)
        ),
        "With weights the subjects have no one SD. Fit without them.": facts.weighted,
        "Subjects left for their values, so the SD of the others is too small. Fit only the times "
        "before anyone left.": facts.culled,
        "With crossed random terms, or blocks as the subjects, no one SD lies between independent "
        "subjects. Name the animal in groups=, and make the other grouping a fixed effect.": (
            facts.crossed or facts.blocks
        ),
    }
    for reason, applies in obstacles.items():
        if applies:
            raise HypothesisError(f"There is no Hedges' g here. {reason}")


def _rows(study: Study, means: Means) -> pd.DataFrame:
    """The rows in the cells of the means. A setting is a combination of the other factors."""
    formula, shown = formula_of(study, "Hedges' g"), {**means.by, **means.factors}
    cell, inside = np.zeros(study.n_rows, int), np.ones(study.n_rows, bool)
    for name, levels in (means.kept | shown).items():
        inside &= codes_of(formula.frame[name], levels) >= 0
    for name, levels in shown.items():
        cell = cell * len(levels) + codes_of(formula.frame[name], levels)
    others = {name: formula.codes(name)[0] for name in study.terms.variables() if name not in shown}
    factors = [np.zeros(study.n_rows, int)]
    for name, codes in others.items():
        if formula.is_factor(name):
            factors += [] if determines(codes, study.subject) else [codes]
        elif not determines(joint_codes([cell, study.subject])[inside], codes[inside]):
            raise HypothesisError(
                f"There is no Hedges' g here. The means are at one value of {name!r}, and each "
                "subject's rows are at several. If that is the time, put it in by=."
            )
    rows = {"cell": cell, "subject": study.subject, "setting": joint_codes(factors)}
    return pd.DataFrame(rows)[inside]


@dataclass(frozen=True, eq=False)
class Spread:
    """Between the subjects of each cell of the means. A subject counts once, by its mean."""

    variance: Array  # (B, cells); NaN where too few subjects show it
    df: Array  # (cells,)
    subjects: list[set[int]]

    @classmethod
    def of(cls, study: Study, means: Means, y: Array) -> Spread:
        """From (B, N) values.

        A subject is compared only with those that had the same settings. So neither the effect of
        another factor, nor that of a missed visit, counts as spread.
        """
        rows, cells = _rows(study, means), range(len(means.keys()))
        at_settings = pd.DataFrame(y.T[rows.index], pd.MultiIndex.from_frame(rows))
        own = at_settings.groupby(list(rows)).mean().groupby(["cell", "subject"]).mean()
        settings = rows.groupby(["cell", "subject"])["setting"].agg(frozenset)
        alike = pd.Series(settings.factorize()[0], settings.index)
        squares = (own - own.groupby(["cell", alike]).transform("mean")) ** 2
        df = alike.groupby("cell").size() - alike.groupby("cell").nunique()
        df = df.where(df >= _LEAST_DF).reindex(cells).to_numpy(float)
        subjects = rows.groupby("cell")["subject"].agg(set)
        variance = squares.groupby("cell").sum().reindex(cells).to_numpy().T / df
        return cls(variance, df, [subjects.get(cell, set()) for cell in cells])

    def divisor(self, found: Contrasts) -> tuple[Array, Array]:
        """(B, contrasts) the root mean of two cells' variances, and the df of the correction.

        Those are Welch's, or the fewer of the two cells' if they share subjects.
        """
        # A mean that is compared with a value is paired with itself.
        places = found.weights.indices.reshape(len(found.index), -1)[:, [0, -1]]
        variance, df = self.variance[:, places], self.df[places]
        shares = variance / np.array([len(own) for own in self.subjects])[places]
        welch = shares.sum(-1) ** 2 / (shares**2 / df).sum(-1)
        are_paired = [bool(self.subjects[a] & self.subjects[b]) for a, b in places]
        return np.sqrt(variance.mean(-1)), np.where(are_paired, df.min(-1), welch)


def standardised(differences: Estimates, sd: Array, df: Array, alpha: float) -> Array:
    """(3, ...) g, and the limits that invert the noncentral t of the difference.

    The limits are already those of the true effect. Shrinking them, as g is shrunk, would leave a
    large effect outside them up to one time in six.
    """
    correction = special.poch((df - 1) / 2, 0.5) / np.sqrt(df / 2)  # exact, as in Hedges (1981)
    t, fewest = differences.t(), np.minimum(df, differences.df)
    limits = [special.nctdtrinc(fewest, tail, t) for tail in (1 - alpha / 2, alpha / 2)]
    return np.array([correction * t, *limits]) * differences.std_err / sd


def of_contrasts(
    fit: Fit, means: Means, found: Contrasts, differences: Estimates, alpha: float
) -> Array:
    """(3, contrasts) on the model's scale."""
    y = fit.inputs.endog
    with np.errstate(all="ignore"):
        (sd,), (df,) = Spread.of(fit.inputs.study, means, y[None]).divisor(found)
        return standardised(differences, np.where(sd > 1e-10 * y.std(), sd, np.nan), df, alpha)
