"""What goes into a paper: the summary, the report and the figures."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import pandas as pd
from statsmodels.iolib.summary import Summary

from .._data.frames.labelled import in_order
from .._means import estimated
from .._output.text import Text
from .._plots import figures, observed
from .._report import report, summary
from .._util.messages import check_probability
from ..exceptions import DataError, HypothesisError
from .arguments import Contrasts, Names, Stated
from .means import WithMeans

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class WithOutput(WithMeans):
    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> Summary:
        """The design, the tests of the terms, the coefficients.

        Print it, or use its ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``. ``yname``,
        ``xname`` and ``title`` replace the names shown.
        """
        names = self._fit.terms.names
        names = names if xname is None else tuple(map(str, in_order(xname, names, "xname")))
        if len(names) != len(self.params):
            raise ValueError(f"xname needs {len(self.params)} names.")
        return summary.report(self._fit, yname, names, title, check_probability("alpha", alpha))

    def __repr__(self) -> str:
        return summary.outline(self._fit)

    def _repr_html_(self) -> str:
        return str(self.summary().as_html())

    def describe(self, by: Names = None) -> pd.DataFrame:
        """``n, mean, sd, sem`` of each cell, on the scale of the data.

        ``n`` counts subjects: a subject's rows in one cell are averaged first. Under ``rank(y)``
        the columns are ``n, median, q1, q3``.

        Parameters
        ----------
        by : str or list of str, optional
            The columns that define the cells. Time is added to them, unless each subject has
            only one row in each cell, as for the treatments of a crossover. The default is the
            model's groups, at each time.
        """
        return observed.table(self._fit.inputs, by)

    def report(
        self,
        hypothesis: Stated | None = None,
        *,
        contrasts: pd.DataFrame | Sequence[pd.DataFrame] | None = None,
        test: str = "auto",
    ) -> Text:
        """A methods paragraph, and the results of a test, to paste into a paper.

        Parameters
        ----------
        hypothesis : optional
            The default is every term.
        contrasts : DataFrame or list of DataFrame, optional
            Tables of contrasts of this fit, to report too, with their adjustments. The figures are
            the fit's own, even if a table was rounded. Over four rows are printed as a table.
        test : str
            As for ``anova``. The default is the recommended test.

        Returns
        -------
        str
            It also has ``as_html()`` and ``as_latex()``. Its ``export(path)`` writes a ``.docx``,
            ``.html`` or ``.xlsx`` file, with tables and the figure of the means.
        """
        overall = None
        if not self._fit.terms.tested:  # so the common mean is the only result
            with contextlib.suppress(DataError, HypothesisError):
                overall = estimated.of_fit(
                    self._fit, None, None, None, "equal", 0.05, test, "response"
                )
        return report.write(self._fit, hypothesis, contrasts, test, overall)

    def plot_means(
        self,
        by: Names = None,
        error: str = "sem",
        *,
        ax: Axes | Sequence[Axes] | None = None,
        points: bool = False,
        contrasts: pd.DataFrame | Sequence[pd.DataFrame] | None = None,
        stars: bool = False,
    ) -> Figure:
        """Draw the observed means of ``describe`` over time, with error bars and each n.

        Doses that grow by multiples get a logarithmic axis, and so does a response of which the
        model takes the logarithm.

        Parameters
        ----------
        by : str or list of str, optional
            The first column gets colours, as does any that a comparison runs across. The others
            get panels. The default follows the comparisons, or else the model's factors.
        error : {"sem", "sd", "ci"}
            ``"ci"`` is each cell's own 95% t interval. Ranks, and values at a limit, are drawn as
            medians and quartiles.
        ax : Axes, or one for each panel, optional
            Give one of the size at which it will be printed, because labels are spaced for it.
        points : bool
            Also draw each subject's values.
        contrasts : DataFrame or list of DataFrame, optional
            Tables of contrasts of this fit. Each comparison of two means is marked, and the title
            counts any that are not.
        stars : bool
            Draw ns, or one to four stars, in place of the p-values, with their key.
        """
        return figures.plot_means(self._fit, by, error, points, contrasts, stars, ax)

    def plot_profiles(self, *, by: Names = None, ax: Axes | None = None) -> Figure:
        """Draw each subject's responses, and each group's observed means, over time.

        ``by`` names the columns that define the groups. The default is as for ``plot_means``.
        """
        return figures.plot_profiles(self._fit, by, ax)

    def plot_covariance(self, *, group: Hashable = None, ax: Axes | None = None) -> Figure:
        """Draw the fitted correlations as a heat map, with the variances on its diagonal.

        With ``cov_by``, ``group`` chooses the matrix; the default is the first.
        """
        return figures.plot_covariance(self._fit, group, ax)

    def plot_contrasts(
        self,
        term: Names = None,
        *,
        contrasts: Contrasts = "control",
        control: Hashable = None,
        by: Names = None,
        alpha: float = 0.05,
        ax: Axes | None = None,
    ) -> Figure:
        """Draw a table of contrasts, given as ``term``; or those of that factor's marginal means.

        A table needs ``estimate``, ``lower`` and ``upper``. The other options are then not used.
        """
        self._fit.require_values("plot_contrasts()")
        if not isinstance(term, pd.DataFrame):
            means = self.emmeans(self._factor_or_time(term), by=by, alpha=alpha)
            term = means.contrast(contrasts, control=control)
        return figures.plot_contrasts(self._fit, term, ax)

    def plot_residuals(
        self, *, kind: str | None = None, ax: Axes | Sequence[Axes] | None = None
    ) -> Figure:
        """Draw the residuals by fitted mean, and the normalised ones by quantile and time.

        ``kind`` is ``"fitted"``, ``"qq"`` or ``"time"`` for one panel. Under a singular
        covariance the residuals are only divided by their standard deviations, and the
        axis says so.
        """
        return figures.plot_residuals(self._fit, kind, ax)

    def plot_variogram(
        self, *, kind: str = "lag", ax: Axes | Sequence[Axes] | None = None
    ) -> Figure:
        """Draw Diggle's variogram of the residuals, beside the one that the fit implies.

        ``kind="surface"`` draws Diggle and Verbyla's smoothed variogram over both times, and the
        smoothed variance. Their bandwidths are chosen by leaving out one subject at a time.
        """
        return figures.plot_variogram(self._fit, kind, ax)

    def plot_smoothing(
        self, *, kind: str | None = None, ax: Axes | Sequence[Axes] | None = None
    ) -> Figure:
        """Draw the raw, smoothed and target estimates, and the cross-validation curve.

        ``kind`` is ``"variances"``, ``"inverse"`` or ``"cv"`` for one panel.
        """
        return figures.plot_smoothing(self._fit, kind, ax)
