"""Estimated marginal means, which SAS calls LS-means."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._advice import on_tests
from ._data.formula.syntax import expression
from ._design.hypothesis import Hypothesis
from ._design.scale import Logarithm, Scale
from ._fitted.basis import Basis, Named
from ._fitted.fit import Fit
from ._inference import registry, support
from ._inference.outcome import Estimates, t_critical, t_tail
from ._means import contrasts, families, multiplicity, origin
from ._means.contrasts import Contrasts
from ._means.families import Families
from ._means.means import Means
from ._means.multiplicity import Adjustment
from ._notes import Caution, Method, Note, distinct, issue
from ._output.annotated import annotate, framed_html, framed_text
from ._output.columns import on_screen
from ._plots import figures
from ._plots.arrangement import time_columns
from ._util import words
from ._util.linalg import Array, evenly
from ._util.messages import check_option, check_probability, warn
from .exceptions import DataWarning, HypothesisError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CHUNK_FLOATS = 200_000


def _is_routine(note: Note) -> bool:
    """Whether it only says what the table holds, and so belongs in the heading."""
    return note.is_a(Method) and not note.remedy


def _parted(own: Iterable[str]) -> tuple[list[Note], list[Note]]:
    """The sentences of a heading, and the notes."""
    notes = distinct(own)
    return [*filter(_is_routine, notes)], [note for note in notes if not _is_routine(note)]


class MarginalMeans:
    """Estimated marginal means, as returned by ``emmeans``, or their slopes from ``emtrends``.

    Attributes
    ----------
    table : DataFrame
        The factors' columns, then ``estimate, std_err, df, lower, upper``. A mean
        that is not estimable is NaN. Under ``rank(y)`` the means are relative effects, and neither
        they nor their contrasts have intervals.
    """

    def __init__(
        self,
        means: Means,
        basis: Basis,
        alpha: float,
        scale: Scale,
        also_by: Callable[[str], Means] | None = None,
    ) -> None:
        """``also_by`` makes the same means for each level of one more column."""
        self._means, self._basis, self._alpha = means, basis, alpha
        self._scale, self._also_by = scale, also_by
        self._estimand = replace(means.estimand, response=scale.name, from_logarithm=scale.is_log)
        count = len(means.rows) * len(means.cells)
        rows, sampling = (a.reshape(count, a.shape[-1]) for a in (means.rows, means.sampling))
        found, own = self._estimate(rows, sampling), list[Note]()
        self._estimates = estimate = found.estimate
        unknown = means.rests_on_fixed_subjects(rows)
        if basis.has_fixed_subjects and np.isnan(found.std_err[np.isfinite(estimate)]).any():
            unknown = np.isfinite(estimate)
        if unknown.any():
            std_err, df = np.where(unknown, np.nan, [found.std_err, found.df])
            found = replace(found, std_err=std_err, df=df)
            own.append(Caution.MEANS_OF_FIXED_SUBJECTS())
        lower, upper = np.sort(scale.back(found.limits(t_critical(alpha, found.df))), axis=0)
        numbers = {
            "estimate": scale.back(estimate),
            "std_err": scale.slope(estimate) * found.std_err,
            "df": found.df,
            "lower": lower,
            "upper": upper,
        }
        if not self._has_intervals:
            inside = np.clip(estimate, *basis.response.range)
            outside = np.abs(estimate - inside) > 1e-9
            numbers = {"estimate": np.where(outside, np.nan, inside)}
            own += [Caution.EFFECTS_OUT_OF_RANGE()] if outside.any() else []
        if scale.is_log and scale.shift and self._estimand.quantity == "mean":
            shifted = words.shifted(scale.name, scale.shift)
            own.append(Method.SHIFTED_MEANS(shifted=shifted, shift=scale.shift))
        table = pd.concat([means.keys(), pd.DataFrame(numbers)], axis=1)
        of_test, named = basis.row_notes(rows), basis.named(rows)
        self.table = self._annotate(table, self._estimand.title, alpha, own, of_test, named)

    @property
    def _has_intervals(self) -> bool:
        return self._basis.response.has_intervals

    @property
    def _of_what(self) -> str:
        """For the title of contrasts that are not of plain means."""
        return "" if self._estimand.quantity == "mean" else f" of {self._estimand.plural}"

    def _estimate(self, rows: Array, sampling: Array) -> Estimates:
        """Satterthwaite's df take the variance from sampling the covariates as known."""
        found = self._basis.estimates(rows)
        if not sampling.size:
            return found
        growth = 1 + (sampling**2).sum(1) / found.std_err**2
        return replace(found, std_err=found.std_err * np.sqrt(growth), df=found.df * growth**2)

    def _annotate(
        self,
        table: pd.DataFrame,
        what: str,
        alpha: float,
        own: Iterable[str],
        of_test: Iterable[str],
        named: Named,
        /,
        **more: Any,
    ) -> pd.DataFrame:
        basis, scale = self._basis, self._scale
        method = f"{what}, with {100 * (1 - alpha):g}% intervals ({named.test})"
        if not self._has_intervals:
            method = f"{what} ({named.test})"
            table = table.drop(columns=["std_err", "lower", "upper"], errors="ignore")
        shown = list(self._means.notes)
        if not scale.is_identity:
            shown.append(
                Method.LINK_SCALE(response=words.without_code(basis.fit.source.endog_name))
            )
        if (
            isinstance(scale, Logarithm)
            and self._estimand.quantity == "mean"
            and (scale.offset or scale.base < 0)
        ):
            shown.append(Method.TAKEN_BACK(response=scale.name))
        details, notes = _parted([*shown, *own])
        notes = on_tests.said_once([*notes, *of_test])
        test = registry.AUTO if basis.auto else basis.test.name
        about = {"response": self._estimand.name(), "alpha": alpha, "test": test} | more
        return annotate(table, method, named.covariance, notes, details=details, **about)

    def _contrasts(
        self, kind: Any, control: Any, spacing: str | None
    ) -> tuple[Contrasts, Estimates]:
        """The contrasts, and their estimates on the model's scale."""
        means = self._means
        found = contrasts.make(means, kind, control, spacing, "/" if self._scale.is_log else "-")
        step = max(1, _CHUNK_FLOATS // means.rows.shape[-1])
        parts = [slice(start, start + step) for start in range(0, len(found.index), step)]
        first, *others = (
            self._estimate(found.of(means.rows, p), found.of(means.sampling, p)) for p in parts
        )
        joined, shown = first.joined(others), evenly(len(found.index), step)
        rows = found.of(means.rows, shown)
        notes = self._basis.contrast_notes(rows, joined.pvalue()[shown])
        issue(notes)
        gaps = np.abs(joined.estimate - found.weights @ self._estimates)
        if (gaps > 1e-6 * joined.std_err).any():
            is_mixed = self._basis.auto and self._basis.facts.culled and self._has_intervals
            kinds = Caution.NOT_DIFFERENCES_OF_MEANS, Caution.NOT_DIFFERENCES_AFTER_CULLING
            notes.append(kinds[is_mixed]())
        return replace(found, on_test=tuple(notes), named=self._basis.named(rows)), joined

    def _covariance(self, found: Contrasts, chosen: Array) -> Array:
        sampling = found.of(self._means.sampling, chosen)
        return (
            self._basis.rows_covariance(found.of(self._means.rows, chosen)) + sampling @ sampling.T
        )

    def _table(
        self,
        found: Contrasts,
        columns: dict[str, Array],
        what: str,
        alpha: float,
        adjustment: Adjustment | None,
        /,
        **more: Any,
    ) -> pd.DataFrame:
        """Annotate a table of contrasts. Under a logarithm, differences become ratios."""
        scale, estimand, notes = self._scale, self._estimand, list(found.notes)
        if scale.log_base:
            for name in ("estimate", "lower", "upper"):
                columns[name] = np.exp(scale.log_base * columns[name])
            if scale.log_base < 0:
                columns["lower"], columns["upper"] = columns["upper"], columns["lower"]
            if "std_err" in columns:
                columns["std_err"] = abs(scale.log_base) * columns["estimate"] * columns["std_err"]
                columns["t"] = np.sign(scale.log_base) * columns["t"]
            if scale.shift:
                notes.append(Method.SHIFTED_RATIOS(response=scale.name, shift=scale.shift))
        elif not scale.is_identity:
            estimand = replace(estimand, response=self._basis.fit.source.endog_name)
            notes.append(Caution.ROOTS_STAY())
        more |= {"response": estimand.name(), "ratio": scale.is_log}
        if scale.log_base and scale.shift:
            estimand = replace(estimand, response=words.shifted(scale.name, scale.shift))
        more |= families.heading(adjustment, self._has_intervals)
        table = pd.DataFrame(columns, found.index)
        table = self._annotate(table, what, alpha, notes, found.on_test, found.named, **more)
        return origin.recorded(
            table, self._basis.fit, estimand, found, found.named.test, adjustment
        )

    def contrast(
        self,
        kind: Any = "pairwise",
        *,
        control: Any = None,
        adjust: str | None = None,
        alpha: float | None = None,
        family: str | None = None,
        spacing: str | None = None,
    ) -> pd.DataFrame:
        """Contrasts of the means, within each combination of ``by``.

        Parameters
        ----------
        kind : {"pairwise", "control", "consecutive", "poly"} or dict
            Pairs are the earlier level minus the later; the other two kinds subtract the
            control, or the level before. A dict maps each contrast's name to its weights, as a
            list or by level.
        control : optional
            The level to compare with. The default is the one that the formula names in
            ``Treatment()``, or that is called "control", or else the first. It must be given for
            three or more levels that only the alphabet puts in order.
        adjust : str, optional
            The default is ``"holm"``. The others are ``"none"``,
            ``"bonferroni"``, ``"sidak"``, ``"holm_sidak"``, ``"mvt"``;
            ``"tukey"`` for pairwise contrasts; or ``"dunnett"`` for those with a control. Holm's
            p-values come with Bonferroni's intervals, and Holm-Šidák's with Šidák's. The last three
            need contrasts that share one estimate of variance, or many df. Otherwise Bonferroni's
            method takes their place, and the table says so; a named Wald test keeps them, as SAS
            does, with a caution.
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
        contrasts.check_kind(kind)
        chosen = Families.of(self._means, self._basis, kind, adjust, family)
        alpha = check_probability("alpha", self._alpha if alpha is None else alpha)
        found, rows = self._contrasts(kind, control, spacing)
        t, df = rows.t(), rows.df
        adjusted = chosen.adjusted(found, t, df, partial(self._covariance, found), alpha)
        found = replace(found, on_test=(*found.on_test, *adjusted.notes))
        lower, upper = rows.limits(adjusted.critical)
        columns = {"estimate": rows.estimate, "std_err": rows.std_err, "df": df, "lower": lower}
        columns |= {"upper": upper, "t": t, "pvalue": adjusted.pvalue}
        what = ("Ratios" if self._scale.is_log else "Contrasts") + self._of_what
        return self._table(found, columns, what, alpha, adjusted.adjustment)

    def equivalence(
        self,
        lower: float,
        upper: float,
        *,
        control: Any = None,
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
            every row is equivalent. The others are ``"bonferroni"``, ``"sidak"`` and
            ``"holm_sidak"``.

        Returns
        -------
        DataFrame
            A row per contrast: ``estimate, lower, upper, pvalue``. A small p-value shows
            equivalence.
        """
        self._basis.fit.require_values("equivalence()")
        log_base, margins = self._scale.log_base, np.array([lower, upper], float)
        if check_probability("alpha", alpha) >= 0.5:
            raise ValueError("alpha must be below 0.5.")
        if not (log_base or self._scale.is_identity):
            raise HypothesisError('A difference of square roots has no way back. Use scale="link".')
        if not margins[0] < (1 if log_base else 0) < margins[1] or (log_base and lower < 0):
            raise ValueError(
                "The margins are ratios here, and must lie on either side of 1, as 0.8 and 1.25 do."
                if log_base
                else "The margins are differences here, and must lie on either side of 0. For "
                'ratios, fit np.log(y) and ask for emmeans(scale="response").'
            )
        with np.errstate(divide="ignore"):
            margins = np.sort(np.log(margins) / log_base) if log_base else margins
        found, rows = self._contrasts("control", control, None)
        t, df = np.minimum(rows.t(margins[0]), -rows.t(margins[1])), rows.df
        tail = t_tail(t, df) / 2
        pvalue, adjustment = families.of_whole_table(np.where(t > 0, tail, 1 - tail), adjust)
        each = alpha
        if adjustment is not None:
            each = multiplicity.level_of_each(alpha, adjustment.most, adjustment.laws[0])
        least, most = rows.limits(t_critical(2 * each, df))
        columns = {"estimate": rows.estimate, "lower": least, "upper": most, "pvalue": pvalue}
        what = f"Two one-sided tests of equivalence within {lower:g} to {upper:g}"
        what += f", for {self._estimand.plural}" if self._of_what else ""
        return self._table(found, columns, what, 2 * alpha, adjustment, margins=(lower, upper))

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
        means, name = self._means, ":".join(self._means.factors)
        if means.sampling.size:
            raise HypothesisError(
                "There is no joint test of counterfactual means. Adjust their contrasts, with "
                'adjust="mvt".'
            )
        found = contrasts.make(means, "control", means.cells[0])
        index = found.index.droplevel(-1).unique() if means.by else pd.Index([name])
        chosen, (details, notes) = [], _parted(means.notes)
        for key, rows in zip(index, means.rows, strict=True):
            known = rows[np.isfinite(rows).all(1)]
            matrix = self._basis.estimable_part(known[:-1] - known[-1:])
            label = f"{name} at {' and '.join(means.by)} {key}" if means.by else name
            if 0 < len(matrix) < len(rows) - 1:
                notes.append(Caution.PARTLY_TESTED(kept=len(matrix), df=len(rows) - 1, label=label))
            chosen.append(Hypothesis(matrix, np.zeros(len(matrix)), label))
        basis, what = self._basis, self._estimand.plural
        tests = basis.table(chosen)
        method = f"Equality of the {what} of {name}: {tests.method}"
        tests = replace(tests, method=method, notes=(*notes, *tests.notes))
        table = tests.frame().set_axis(index)
        table["pvalue"], adjustment = families.of_whole_table(table["pvalue"].to_numpy(), adjust)
        table.attrs |= {"details": details} | families.heading(adjustment, False)
        return table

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
        self._basis.fit.require_values("auc()")
        check_option("baseline", baseline, (False, True))
        if self._estimand.quantity == "slope":
            raise HypothesisError("Slopes have no area. Use emmeans().auc().")
        if not self._scale.is_identity:
            raise HypothesisError(
                "An area under the transformed curve cannot be taken back to an area under the "
                'response. Use scale="link", or fit the response itself.'
            )
        if self._also_by is None:
            raise HypothesisError("These means are already areas.")
        inputs, means = self._basis.fit.inputs, self._means
        times = time_columns(inputs, [*means.factors, *means.by])
        if not times:
            raise HypothesisError("An area needs a time. Name it in time=.")
        times = [name for name in times if name in inputs.study.terms.variables()] or times
        if over is not None:
            check_option("column of time", over, inputs.time_names)
        elif len(times) > 1:
            raise HypothesisError(
                f"The area could be over {' or over '.join(times)}. Say which, as in "
                f"auc(over={times[-1]!r})."
            )
        time = times[0] if over is None else over
        means = means if time in (*means.factors, *means.by) else self._also_by(time)
        return MarginalMeans(means.areas(time, baseline), self._basis, self._alpha, self._scale)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        points: bool = False,
        contrasts: pd.DataFrame | None = None,
        stars: bool = False,
    ) -> Figure:
        """Draw the means and their intervals, over time if it is one of the factors.

        Parameters
        ----------
        ax : Axes, optional
        points : bool
            Also draw each subject's own mean, area, or slope of a straight line. These are not
            adjusted for covariates.
        contrasts : DataFrame, optional
            A table of contrasts of this fit, whose p-values are marked.
        stars : bool
            Draw ns, or one to four stars, in place of the p-values, with their key.
        """
        return figures.plot_marginal_means(
            self._basis.fit,
            replace(self._means, estimand=self._estimand),
            self.table,
            self._scale,
            points,
            contrasts,
            stars,
            ax,
        )

    def __repr__(self) -> str:
        body = on_screen(self.table, pd.DataFrame.to_string, index=False)
        return framed_text(body, self.table.attrs)

    def _repr_html_(self) -> str:
        body = on_screen(self.table, pd.DataFrame.to_html, index=False)
        return framed_html(body, self.table.attrs)


def _also_by(
    fit: Fit, factors: list[str], by: list[str], at: Any, weights: str, name: str
) -> Means:
    return Means.of(fit.inputs, factors, [*by, name], at, weights, fit.params)


def of_fit(
    fit: Fit,
    factors: Any,
    by: Any,
    at: Any,
    weights: str,
    alpha: float,
    test: str | None,
    scale: str,
) -> MarginalMeans:
    check_option("scale", scale, ("link", "response"))
    inputs, basis = fit.inputs, Basis(fit, test)
    if scale == "response":
        fit.require_values('emmeans(scale="response")')
    means = Means.of(inputs, factors, by, at, weights, fit.params)
    chosen_scale = Scale(inputs.endog_name)
    if scale == "response" or not fit.response.has_intervals:
        chosen_scale = fit.response.scale
    if scale == "response" and chosen_scale.is_identity:
        note = Caution.NOTHING_UNDONE()
        if inputs.study.formula and not expression(inputs.endog_name).column:
            warn(note, DataWarning)
        means = replace(means, notes=(*means.notes, note))
    also_by = partial(_also_by, fit, list(means.factors), list(means.by), at, weights)
    return MarginalMeans(means, basis, check_probability("alpha", alpha), chosen_scale, also_by)


def slopes_of_fit(
    fit: Fit, factors: Any, var: str, by: Any, at: Any, alpha: float, test: str | None, scale: str
) -> MarginalMeans:
    check_option("scale", scale, ("link", "response"))
    inputs, basis = fit.inputs, Basis(fit, test)
    support.require("emmeans()", inputs.study)
    check_option("variable", var, inputs.study.terms.variables())
    means = Means.of(inputs, factors, by, at, slope_in=var)
    chosen = Scale(inputs.endog_name)
    if scale == "response" and not expression(inputs.endog_name).column:
        own = fit.response.scale
        if not own.is_log:
            raise HypothesisError(
                "Only a slope of a logarithm can be taken back, as a fold change. For "
                f'{inputs.endog_name}, use scale="link".'
            )
        name = f"({own.name} + {own.shift:g})" if own.shift else own.name
        chosen = Logarithm(name, base=own.log_base)
    return MarginalMeans(means, basis, check_probability("alpha", alpha), chosen)
