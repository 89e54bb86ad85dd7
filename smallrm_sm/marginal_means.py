"""Estimated marginal means, which SAS calls LS-means."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from ._fitted.fit import Fit
from ._means import compared, estimated
from ._means.contrasts import Kind
from ._means.estimated import EstimatedMeans
from ._means.grid import At
from ._output.annotated import about_of, framed_html, framed_text
from ._output.columns import on_screen
from ._plots import figures

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class MarginalMeans:
    """Estimated marginal means, as returned by ``emmeans``, or their slopes from ``emtrends``.

    Attributes
    ----------
    table : DataFrame
        The factors' columns, then ``estimate, std_err, df, lower, upper``. A mean
        that is not estimable is NaN. Under ``rank(y)`` the means are relative effects, and neither
        they nor their contrasts have intervals.
    """

    def __init__(self, source: EstimatedMeans) -> None:
        self._source, self._means = source, source.means
        self.table = source.table()

    def contrast(
        self,
        kind: Kind | None = None,
        *,
        control: object = None,
        null: float | None = None,
        effect_size: bool = False,
        adjust: str | None = None,
        alpha: float | None = None,
        family: str | None = None,
        spacing: str | None = None,
    ) -> pd.DataFrame:
        """Contrasts of the means, within each combination of ``by``.

        Parameters
        ----------
        kind : {"pairwise", "control", "consecutive", "poly", "interaction"} or dict, optional
            Pairs, the default, are the earlier level minus the later; the next two kinds subtract
            the control, or the level before. ``"interaction"`` gives differences of differences of
            two factors, each against its control. A dict maps each contrast's name to its
            weights, as a list or by level.
        control : optional
            The level to compare with. The default is the one that the formula names in
            ``Treatment()``, or that is called "control", or else the first. It must be given for
            three or more levels that only the alphabet puts in order. For two factors, it is a
            level of each.
        null : float, optional
            Compare each mean with this value instead, on the scale of ``table``. The estimates are
            the differences from it, or the ratios or odds ratios to it.
        effect_size : bool
            Add ``hedges_g``, with the unadjusted limits ``g_lower`` and ``g_upper``: the difference
            on the model's scale, over the root mean of the two cells' observed variances between
            subjects.
        adjust : str, optional
            The default is ``"holm"``. The others are ``"none"``,
            ``"bonferroni"``, ``"sidak"``, ``"holm_sidak"``, ``"fdr_bh"``, ``"mvt"``; ``"tukey"``
            for pairwise contrasts; or ``"dunnett"`` for those with a control. Holm's p-values and
            the false discovery rate's come with Bonferroni's intervals, and Holm-Šidák's with
            Šidák's. The last three methods need contrasts that share one estimate of variance, or
            many df. Otherwise Bonferroni's method takes their place, and the table says so; a
            named Wald test keeps them, as SAS does, with a caution.
        alpha : float, optional
            The default is that of the means.
        family : {"all", "by"}, optional
            Adjust over the whole table, or within each combination of ``by``. The default is the
            whole table, except for Tukey's and Dunnett's methods.
        spacing : {"values", "equal"}, optional
            Where polynomial contrasts put the levels. The default is at their own numbers, if they
            have any.

        Returns
        -------
        DataFrame
            A row per contrast: ``estimate, std_err, df, lower, upper, t, pvalue``. For means
            taken back from a logarithm, the estimates and limits are ratios.
        """
        return compared.contrast(
            self._source, kind, control, adjust, alpha, family, spacing, null, effect_size
        )

    def equivalence(
        self,
        lower: float,
        upper: float,
        *,
        control: object = None,
        alpha: float = 0.05,
        adjust: str | None = None,
    ) -> pd.DataFrame:
        """Two one-sided tests that each level differs from the control by less than the margins.

        Parameters
        ----------
        lower, upper : float
            The margins, on the scale of the means: ratios such as 0.8 and 1.25 for means taken
            back from a logarithm, and otherwise differences.
        control : optional
            As for ``contrast``.
        alpha : float
            The chance of showing any equivalence that is false. The intervals cover 1 - 2 alpha.
        adjust : str, optional
            Over the whole table. The default is ``"holm"``. ``"none"`` suits a single claim that
            every row is equivalent. The others are ``"bonferroni"``, ``"sidak"``,
            ``"holm_sidak"`` and ``"fdr_bh"``.

        Returns
        -------
        DataFrame
            A row per contrast: ``estimate, lower, upper, pvalue``. A small p-value shows
            equivalence.
        """
        return compared.equivalence(self._source, lower, upper, control, alpha, adjust)

    def test(self, *, adjust: str | None = None) -> pd.DataFrame:
        """The joint test that the means are equal, within each combination of ``by``.

        Parameters
        ----------
        adjust : str, optional
            For the number of rows, as in ``equivalence``. The default is ``"holm"``.

        Returns
        -------
        DataFrame
            ``F, df_num, df_denom, pvalue``.
        """
        return compared.joint_tests(self._source, adjust)

    def auc(self, baseline: bool = False, *, over: str | None = None) -> MarginalMeans:
        """Means of the area under the curve over time, which can be contrasted in turn.

        Any part of the curve below the baseline counts as negative. So this is Prism's Net Area,
        and not its Total Area.

        Parameters
        ----------
        baseline : bool
            True gives the net area above the value at the first time, and False the area above
            zero.
        over : str, optional
            One of several columns of time. The default is the one that these means show.
        """
        return MarginalMeans(self._source.areas(baseline, over))

    def plot(
        self,
        ax: Axes | None = None,
        *,
        points: bool = False,
        contrasts: pd.DataFrame | Sequence[pd.DataFrame] | None = None,
        stars: bool = False,
    ) -> Figure:
        """Draw the means and their intervals, over time if it is one of the factors.

        Parameters
        ----------
        ax : Axes, optional
        points : bool
            Also draw each subject's own mean, area, or slope of a straight line. These are not
            adjusted for covariates.
        contrasts : DataFrame or list of DataFrame, optional
            Tables of contrasts of this fit. Each comparison of two means is marked, and the title
            counts any that are not.
        stars : bool
            Draw ns, or one to four stars, in place of the p-values, with their key.
        """
        return figures.plot_marginal_means(self._source, self.table, points, contrasts, stars, ax)

    def __repr__(self) -> str:
        body = on_screen(self.table, pd.DataFrame.to_string, index=False)
        return framed_text(body, self.table.attrs, about_of(self.table))

    def _repr_html_(self) -> str:
        body = on_screen(self.table, pd.DataFrame.to_html, index=False)
        return framed_html(body, self.table.attrs, about_of(self.table))


def of_fit(
    fit: Fit,
    factors: object,
    by: object,
    at: At,
    weights: str,
    alpha: float,
    test: str | None,
    scale: str,
) -> MarginalMeans:
    return MarginalMeans(estimated.of_fit(fit, factors, by, at, weights, alpha, test, scale))


def slopes_of_fit(
    fit: Fit,
    factors: object,
    var: str,
    by: object,
    at: At,
    alpha: float,
    test: str | None,
    scale: str,
) -> MarginalMeans:
    return MarginalMeans(estimated.slopes_of_fit(fit, factors, var, by, at, alpha, test, scale))
