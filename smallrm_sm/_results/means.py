"""Marginal means, and their comparisons."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import pandas as pd
from numpy.typing import ArrayLike

from .. import marginal_means
from .._means import scheffe
from .._means.means import Means
from .._util.messages import check_probability
from ..exceptions import HypothesisError
from ..marginal_means import MarginalMeans
from .arguments import Contrasts, Names
from .view import View


class WithMeans(View):
    def _factor_or_time(self, term: Names) -> Names:
        if term is None and not self._fit.record.time_names:
            raise HypothesisError("This model has no time, so name the factor to contrast.")
        return list(self._fit.record.time_names) if term is None else term

    def scheffe_ci(
        self,
        term: Names = None,
        *,
        contrasts: Contrasts = "control",
        control: Hashable = None,
        by: Names = None,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """Simultaneous intervals for contrasts, to follow a modified Box test.

        They cover all contrasts of the factor's equally weighted OLS means, so the
        contrasts may be chosen after looking at the data.

        Parameters
        ----------
        term : str, optional
            The factor. The default is time.
        contrasts : {"control", "pairwise", "consecutive", "poly"} or dict
            A dict maps each contrast's name to its weights, as a list or by level.
            Polynomials put the levels at their own numbers, if they have any.
        control : optional
            The level to compare with, as in ``MarginalMeans.contrast``.
        by : str or list of str, optional
            Contrast within each level of these factors, all as one family.
        alpha : float

        Returns
        -------
        DataFrame
            A row per contrast: ``estimate, std_err, lower, upper, pvalue``. ``std_err`` is
            that of OLS; the correction is in the limits and the p-value. The intervals are
            as liberal as the Box test, whose notes print with the table.
        """
        self._fit.require_values("scheffe_ci()")
        means = Means.of(self._fit.inputs, self._factor_or_time(term), by)
        alpha = check_probability("alpha", alpha)
        return scheffe.intervals(self._fit, means, contrasts, control, alpha)

    def emmeans(
        self,
        factors: Names,
        *,
        by: Names = None,
        at: Mapping[str, ArrayLike] | None = None,
        weights: str = "equal",
        alpha: float = 0.05,
        test: str | None = None,
        scale: str = "link",
    ) -> MarginalMeans:
        """Estimated marginal means (LS-means).

        Parameters
        ----------
        factors : str or list of str
            None gives one mean, averaged over all the factors.
        by : str or list of str, optional
            Contrasts are taken within each level of these.
        at : dict, optional
            Values for covariates, which are otherwise at their means, or levels to keep.
        weights : {"equal", "proportional", "counterfactual"}
            How to average over other factors. Proportional weights are their joint
            frequencies in the rows used, much as with SAS's ``OM``. Counterfactual ones are
            G-computation: the average of every subject's prediction, at its own covariates. The
            levels of a factor that changes within subjects count equally.
        alpha : float
        test : str, optional
            The test behind the intervals and contrasts: ``"auto"``, ``"conditional_box"``,
            ``"cr2"`` or a name of ``ddf``. The default is ``"auto"``, unless the fit names a
            ``ddf``. The conditional test's estimates are those of least squares.
        scale : {"link", "response"}
            ``"response"`` undoes a logarithm or square root in the formula's response. After a
            logarithm the means are geometric, and their contrasts are ratios.
        """
        return marginal_means.of_fit(self._fit, factors, by, at, weights, alpha, test, scale)

    def emtrends(
        self,
        factors: Names,
        var: str,
        *,
        by: Names = None,
        at: Mapping[str, ArrayLike] | None = None,
        alpha: float = 0.05,
        test: str | None = None,
        scale: str = "link",
    ) -> MarginalMeans:
        """The slope in ``var`` at each level of the factors, such as each arm's growth rate.

        Parameters
        ----------
        factors : str or list of str
            None gives one slope, averaged over the factors.
        var : str
            A column that the formula uses as a number. The slope of a curve is taken at this
            column's mean, or at the values in ``at``.
        by, at, alpha, test
            As for ``emmeans``.
        scale : {"link", "response"}
            After a logarithm, ``"response"`` gives the fold change for one unit of ``var``, and
            contrasts are ratios of those.

        Examples
        --------
        >>> from smallrm_sm import RepeatedMeasuresModel, datasets
        >>> hearts = datasets.load_cardiac_enzyme().query("b == 1")
        >>> formula = "atp ~ C(a) * time + (time | dog)"
        >>> res = RepeatedMeasuresModel.from_formula(formula, hearts).fit()
        >>> res.emtrends("a", "time").table["estimate"].round(2).tolist()
        [-4.28, -3.03]
        """
        return marginal_means.slopes_of_fit(self._fit, factors, var, by, at, alpha, test, scale)
