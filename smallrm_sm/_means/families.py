"""Which contrasts of a table are adjusted together, and by which law."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._fitted.basis import Basis
from .._inference.outcome import t_critical, t_tail
from .._notes import Caution, Method, Note, Remedy
from .._output.adjustment import ADJUSTMENTS, Adjustment
from .._util.linalg import Array
from .._util.messages import check_option, warn
from ..exceptions import DataWarning, HypothesisError
from . import multiplicity
from .contrasts import Contrasts
from .means import Means

_USUAL_LEVEL = 0.05


@dataclass(frozen=True, eq=False)
class Adjusted:
    pvalue: Array
    critical: Array  # the multiples of the standard errors that give the intervals
    adjustment: Adjustment | None
    notes: list[Note]


@dataclass(frozen=True, eq=False)
class Families:
    means: Means
    basis: Basis
    adjust: str
    family: str

    @classmethod
    def of(
        cls, means: Means, basis: Basis, kind: str, adjust: str | None, family: str | None
    ) -> Families:
        adjust = multiplicity.DEFAULT if adjust is None else adjust
        check_option("adjust", adjust, ADJUSTMENTS)
        if family is None:  # these two are laws of one set of means
            family = "by" if adjust in ("tukey", "dunnett") else "all"
        check_option("family", family, ("by", "all"))
        suited = {"tukey": "pairwise", "dunnett": "control"}.get(adjust)
        if suited and suited != kind:
            raise HypothesisError(
                f'adjust="{adjust}" is for "{suited}" contrasts. Use "holm" or "mvt" for these.'
            )
        if adjust == "tukey" and family == "all" and len(means.rows) > 1:
            raise HypothesisError(
                "Tukey's method is for all the pairs of one set of means. With "
                'family="all", use adjust="mvt" or "holm".'
            )
        return cls(means, basis, adjust, family)

    def _law(self, found: Contrasts, members: Array, df: Array) -> tuple[str, list[Note]]:
        """The adjustment that holds the level of this family, unless a Wald test was named."""
        basis, adjust = self.basis, self.adjust
        if not multiplicity.needs_one_variance(adjust, df, found.weights[members]) or (
            basis.share_one_variance(found.of(self.means.rows, members))
        ):
            return adjust, []
        method = ADJUSTMENTS[adjust].title
        method = method[0].upper() + method[1:]
        if basis.is_named_wald:
            return adjust, [Caution.LIBERAL_ADJUSTMENT(method=method)]
        return "bonferroni", [Method.OWN_VARIANCES(method=method)]

    def _floor(self, least: Array, df: Array, adjust: Callable[[Array], Array]) -> list[Note]:
        """A note, if the comparisons cannot be significant once adjusted."""
        strongest = t_critical(np.maximum(least, 1e-12), df)
        floor = np.nanmin(adjust(strongest)[least > 0], initial=1)
        raised = floor > max(_USUAL_LEVEL, 1.001 * least[least > 0].min())
        return [self.basis.response.on_least("adjusted")(pvalue=floor)] if raised else []

    def adjusted(
        self,
        found: Contrasts,
        t: Array,
        df: Array,
        covariance: Callable[[Array], Array],
        alpha: float,
    ) -> Adjusted:
        """``covariance`` gives that of the contrasts at some places."""
        every = np.arange(len(t)).reshape(-1, found.size if self.family == "by" else len(t))
        families = [known for members in every if len(known := members[np.isfinite(t[members])])]
        laws = [self._law(found, members, df[members]) for members in families]

        def adjust(t: Array) -> Array:
            figures = np.full((2, len(t)), np.nan)
            for members, (law, _) in zip(families, laws, strict=True):
                figures[:, members] = multiplicity.adjust(
                    t[members], df[members], partial(covariance, members), law, alpha
                )
            return figures

        notes = [note for _, on_law in laws for note in on_law]
        is_plain = self.basis.response.is_plain
        if not is_plain and (least := self.basis.least_pvalues(found.of(self.means.rows))).any():
            t = np.where(t_tail(t, df) < least, np.sign(t) * t_critical(least, df), t)
            notes += self._floor(least, df, lambda t: adjust(t)[0])
        sizes, adjustment = list(map(len, families)), None
        if self.adjust != "none" and max(sizes, default=0) > 1:
            within = list(self.means.by) if len(every) > 1 else []
            used = list(dict.fromkeys(law for law, _ in laws))
            adjustment = Adjustment(used, within, min(sizes), max(sizes))
        elif self.adjust != "none" and len(families) > 1:
            remedy = Remedy.ONE_FAMILY(by=" and ".join(self.means.by))
            notes.append(Caution.FAMILY_OF_ONE().then(remedy))
            warn(notes[-1], DataWarning)
        pvalue, critical = adjust(t)
        return Adjusted(pvalue, critical, adjustment, notes)


def of_whole_table(pvalue: Array, adjust: str | None) -> tuple[Array, Adjustment | None]:
    """For tests that are not two-sided t tests. There is no adjustment of a single one."""
    adjust = multiplicity.DEFAULT if adjust is None else adjust
    check_option("adjust", adjust, multiplicity.OF_PVALUES)
    if adjust == "none" or (count := int(np.isfinite(pvalue).sum())) < 2:
        return pvalue, None
    return multiplicity.of_pvalues(pvalue, adjust), Adjustment([adjust], [], count, count)
