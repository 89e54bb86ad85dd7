"""Which contrasts of a table are adjusted together, and by which law."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._fitted.row_tests import RowTester
from ..._inference.outcome import t_critical, t_tail
from ..._inference.wald import WaldTest
from ..._notes import Caution, Method, Note, Remedy
from ..._util.linalg import Array
from ..._util.messages import check_option, warn
from ...exceptions import DataWarning, HypothesisError
from . import multiplicity
from .contrasts import Contrasts
from .means import Means
from .multiplicity import Adjustment


@dataclass(frozen=True, eq=False)
class Adjusted:
    pvalue: Array
    critical: Array  # the multiples of the standard errors that give the intervals
    adjustment: Adjustment | None
    notes: list[Note]
    about: dict[str, Any]  # for the table's attrs


@dataclass(frozen=True, eq=False)
class Families:
    means: Means
    tester: RowTester
    adjust: str
    family: str

    @classmethod
    def of(cls, means: Means, tester: RowTester, kind: Any, adjust: str, family: str) -> Families:
        check_option("adjust", adjust, multiplicity.ADJUSTMENTS)
        check_option("family", family, ("by", "all"))
        suited = {"tukey": "pairwise", "dunnett": "control"}.get(adjust, kind)
        if suited is not kind and suited != kind:
            raise HypothesisError(
                f'adjust="{adjust}" is for "{suited}" contrasts. Use "holm" or "mvt" for these.'
            )
        if adjust == "tukey" and family == "all" and len(means.rows) > 1:
            raise HypothesisError(
                "Tukey's method is for all the pairs of one set of means. With "
                'family="all", use adjust="mvt" or "holm".'
            )
        return cls(means, tester, adjust, family)

    def _law(self, found: Contrasts, members: Array, df: Array) -> tuple[str, list[Note]]:
        """The adjustment that holds the level of this family, unless a Wald test was named."""
        tester, adjust = self.tester, self.adjust
        if not multiplicity.needs_one_variance(adjust, df, found.weights[members]) or (
            tester.share_one_variance(found.of(self.means.rows, members))
        ):
            return adjust, []
        method = multiplicity.ADJUSTMENTS[adjust].title
        method = method[0].upper() + method[1:]
        if isinstance(tester.test, WaldTest) and not tester.auto:
            return adjust, [Caution.LIBERAL_ADJUSTMENT(method=method)]
        return "bonferroni", [Method.OWN_VARIANCES(method=method)]

    def _with_caution(self, adjustment: Adjustment, n_families: int) -> Note:
        """The adjustment in words, with a warning if it had nothing to do."""
        note = adjustment.in_words(not self.tester.facts.ranked)
        if adjustment.is_made:
            return note
        by = " and ".join(self.means.by)
        caution = Caution.FAMILY_OF_ONE().then(Remedy.ONE_FAMILY(by=by) if n_families > 1 else "")
        warn(caution, DataWarning)
        return note.then(f"({caution})")

    def adjusted(
        self,
        found: Contrasts,
        t: Array,
        df: Array,
        covariance: Callable[[Array], Array],
        alpha: float,
    ) -> Adjusted:
        """``covariance`` gives that of the contrasts at some places."""
        pvalue, critical = np.full((2, len(df)), np.nan)
        sizes, laws, notes, believed = [], [], [], t
        if self.tester.facts.ranked:
            least = self.tester.least_pvalues(found.of(self.means.rows))
            believed = np.where(t_tail(t, df) < least, np.sign(t) * t_critical(least, df), t)
        for members in np.arange(len(t)).reshape(-1, found.size if self.family == "by" else len(t)):
            if len(known := members[np.isfinite(t[members])]):
                law, on_law = self._law(found, known, df[known])
                pvalue[known], critical[known] = multiplicity.adjust(
                    believed[known], df[known], partial(covariance, known), law, alpha
                )
                sizes.append(len(known))
                laws.append(law)
                notes += on_law
        adjustment, in_words = None, None
        if self.adjust != "none" and sizes:
            within = list(self.means.by) if self.family == "by" else []
            adjustment = Adjustment(list(dict.fromkeys(laws)), within, min(sizes), max(sizes))
            in_words = self._with_caution(adjustment, len(sizes))
        used = self.adjust if self.adjust in laws or not laws else laws[0]
        about = {"adjustment": in_words, "adjust": used if max(sizes, default=0) > 1 else "none"}
        return Adjusted(pvalue, critical, adjustment, notes, about)
