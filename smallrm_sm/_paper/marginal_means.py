"""Estimated marginal means, which SAS calls LS-means."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._fitted.hypothesis_tests import RowTester, issue
from .._inference.outcome import t_critical
from .._means import multiplicity
from .._means.contrasts import Means
from .._messages import check_option, check_probability, strict
from .._report.annotated import annotate, framed_html, framed_text
from ..exceptions import HypothesisError


class MarginalMeans:
    """Estimated marginal means, as returned by ``emmeans``.

    Attributes
    ----------
    table : DataFrame
        The factors' columns, then ``estimate, std_err, df, lower, upper``. A mean
        that is not estimable is NaN.
    """

    def __init__(self, means: Means, tester: RowTester, alpha: float) -> None:
        self._means, self._tester, self._alpha = means, tester, alpha
        estimate, std_err, df = tester.rows(means.rows.reshape(-1, means.rows.shape[-1]))
        half = std_err * t_critical(alpha, df)
        columns = {"estimate": estimate, "std_err": std_err, "df": df}
        numbers = pd.DataFrame({**columns, "lower": estimate - half, "upper": estimate + half})
        self.table = self._annotate(
            pd.concat([means.keys(), numbers], axis=1), "Marginal means", alpha
        )

    def _annotate(self, table: pd.DataFrame, what: str, alpha: float) -> pd.DataFrame:
        tester = self._tester
        method = f"{what}, with {100 * (1 - alpha):g}% intervals ({tester.title})"
        notes = [*self._means.notes, *(note.text for note in tester.row_notes())]
        return annotate(table, method, tester.covariance, notes)

    @strict
    def contrast(
        self,
        kind: Any = "pairwise",
        *,
        control: Any = None,
        adjust: str = "none",
        alpha: float | None = None,
    ) -> pd.DataFrame:
        """Contrasts of the means, within each combination of ``by``.

        Parameters
        ----------
        kind : {"pairwise", "control", "consecutive", "poly"} or dict
            A dict maps each contrast's name to its weights, as a list or by level.
        control : optional
            The level to compare with. The default is the first.
        adjust : {"none", "holm", "bonferroni", "tukey", "dunnett"}
            Applied within each combination of ``by``. Tukey's is for pairwise
            contrasts and Dunnett's for those with a control. Holm's p-values come
            with Bonferroni's intervals.
        alpha : float, optional
            The default is that of the means.

        Returns
        -------
        DataFrame
            A row per contrast: ``estimate, std_err, df, lower, upper, t, pvalue``.
        """
        check_option("adjust", adjust, multiplicity.ADJUSTMENTS)
        alpha = check_probability("alpha", self._alpha if alpha is None else alpha)
        index, families = self._means.contrasts(kind, control)
        suited = {"tukey": "pairwise", "dunnett": "control"}.get(adjust, kind)
        if suited is not kind and suited != kind:
            raise HypothesisError(
                f'adjust="{adjust}" is for "{suited}" contrasts. Use "holm" for these.'
            )
        parts = []
        for rows in families:
            estimate, std_err, df = self._tester.rows(rows)
            t, (pvalue, critical) = estimate / std_err, np.full((2, len(rows)), np.nan)
            if (known := np.isfinite(t)).any():
                covariance = partial(self._tester.rows_covariance, rows[known])
                # The number of means among which there are this many pairs.
                n_means = int(np.ceil((1 + np.sqrt(1 + 8 * known.sum())) / 2 - 1e-9))
                pvalue[known], critical[known] = multiplicity.adjust(
                    t[known], df[known], covariance, n_means, adjust, alpha
                )
            half = critical * std_err
            parts.append([estimate, std_err, df, estimate - half, estimate + half, t, pvalue])
        names = ["estimate", "std_err", "df", "lower", "upper", "t", "pvalue"]
        issue(self._tester.row_notes())
        table = pd.DataFrame(np.hstack(parts).T, index=index, columns=names)
        return self._annotate(table, "Contrasts", alpha)

    def __repr__(self) -> str:
        return framed_text(self.table.to_string(index=False), self.table.attrs)

    def _repr_html_(self) -> str:
        return framed_html(self.table.to_html(index=False), self.table.attrs)
