"""The state of one fit. The public results are a view of it."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._advice import coefficients, recommendation, spread
from .._advice.facts import of_animals
from .._advice.recommendation import Asked, Recommendation
from .._covariance.fitted import Covariance
from .._data.formula import centres
from .._data.formula.terms import Terms
from .._design import covered
from .._design.response import Response
from .._design.study import Coordinates
from .._inference import registry, summarised, support, wald
from .._inference.analysis import Analysis
from .._inference.chain import Chain
from .._inference.ftest import AUTO, FTest, IntervalTest
from .._inference.outcome import Estimates
from .._inference.runner import Runner
from .._inference.wald import Coefficients, WaldTest
from .._inputs.inputs import StudyData
from .._inputs.source import ModelSource
from .._notes import Note
from .._util.linalg import Array, evenly, outer
from ..exceptions import CovarianceError, HypothesisError
from . import account
from .account import Account
from .record import Advice, FitRecord, KeptAdvice

_Test = TypeVar("_Test", bound=FTest)
_PROBES = 50


class NoLikelihoodError(CovarianceError, NotImplementedError, AttributeError):
    """statsmodels' tables leave out a statistic that raises one of the last two."""


def _shown_sigma(analysis: Analysis) -> Array:
    analysis.require("sigma")
    return analysis.estimate.shown_sigma(analysis.study)


@dataclass(frozen=True, eq=False)
class Fit:
    source: ModelSource
    record: FitRecord
    params: Array
    _analysis: Analysis | None  # None once the data are removed
    #: What outlives the data. While they are held, each entry is made when first needed.
    kept: dict[str, Any] = field(default_factory=dict)

    @property
    def inputs(self) -> StudyData:
        return self.source.inputs

    @property
    def terms(self) -> Terms:
        return self.source.terms

    @property
    def response(self) -> Response:
        return self.record.response

    def terms_at(self, at: object) -> Terms:
        return centres.moved(self.terms, self.source.formula, at)

    @property
    def occasions(self) -> Sequence[Hashable]:
        """The columns whose levels a test leaves out where a group has no subject."""
        return covered.occasions(self.analysis.study) if self.has_data else self.record.time_names

    @property
    def analysis(self) -> Analysis:
        assert self.inputs is not None and self._analysis is not None
        return self._analysis

    @property
    def has_data(self) -> bool:
        return self._analysis is not None

    @property
    def coordinates(self) -> Coordinates:
        return (self.analysis.study if self.has_data else self.coefficients).coordinates

    def require_values(self, method: str) -> None:
        """Refuse a method of ``support.NEEDS`` if the response has no units. This needs no data."""
        if not self.response.has_intervals:
            raise HypothesisError(self.response.refusal(support.NEEDS[method][0]))

    def keep(self, name: str, compute: Callable[[Analysis], Any]) -> Any:
        if name not in self.kept:
            with np.errstate(all="ignore"):
                self.kept[name] = compute(self.analysis)
        return self.kept[name]

    @property
    def coefficients(self) -> Coefficients:
        return self.keep(
            "coefficients", lambda a: Coefficients(wald.Wald.of(a), a.study.coordinates)
        )

    @property
    def asked(self) -> Asked:
        return self.record.advice.asked

    @property
    def _advice(self) -> Advice:
        assert self.inputs is not None and isinstance(self.record.advice, Advice)
        return self.record.advice

    @property
    def default(self) -> Recommendation:
        return self._advice.default

    @cached_property
    def recommended(self) -> FTest:
        """The test for which "auto" stands. Without the data, what is left of it."""
        if self.has_data:
            return self.default.test
        facts, table = self.record.facts, self.kept["table"]
        test = replace(registry.TESTS[facts.test], variant=AUTO)
        test = replace(test, described=facts.described or test.described)
        if table is not None and not self.kept["as_wald"]:
            return summarised.summarised(test, table)
        return test

    @cached_property
    def of_params(self) -> IntervalTest:
        """The test of single rows that belongs to ``params``."""
        if self.record.ddf is not None:
            return self.wald()
        if self.has_data:
            return coefficients.test(self.analysis, self.default, self.asked)
        assert isinstance(self.recommended, IntervalTest)
        return self.recommended

    @property
    def is_asymptotic(self) -> bool:
        return self.record.ddf is not None and self.wald().asymptotic

    def uses_own_covariance(self, test: FTest) -> bool:
        return test.uses_fit and not (test.is_default and self.record.facts.covariance)

    def runner(self, test: _Test) -> Runner[_Test]:
        needs_no_data = isinstance(test, WaldTest) or (
            test.is_default and not self.has_data and self.kept["table"] is not None
        )
        return Runner(test, self.coefficients if needs_no_data else self.analysis)

    def wald(self, ddf: str | None = None) -> WaldTest:
        """The Wald test with these df. The default is the one that was named, or that suits."""
        kind = self.record.estimated.kind
        if ddf is not None:
            return registry.ddf(ddf, of_sample=kind == "sample")
        own = self.asked.ddf or recommendation.wald_of(kind, None)
        return wald.MOMENT if kind == "sample" and not own.counted else own

    def adapted(self, test: FTest) -> FTest:
        """This fit's form of a test that was named."""
        return test

    def for_sandwich(self) -> Analysis:
        return self.analysis

    def usual_levels(self) -> tuple[Mapping[Hashable, list[Hashable]], list[Note]]:
        """The levels that means are averaged over, where those are not all; and why."""
        return {}, []

    def means(self, matrix: Array) -> Array:
        """What is predicted for these rows of the design."""
        return np.where(
            self.coordinates.estimable(matrix), matrix @ np.nan_to_num(self.params), np.nan
        )

    @property
    def on_pooling(self) -> tuple[Note, ...]:
        """The cautions of a test that takes the groups to vary alike."""
        if self.record.by_names or self.record.facts.crossed:
            return ()
        return self.keep(
            "on_pooling", lambda a: spread.on_pooling(of_animals(a, self.record.facts))
        )

    @property
    def sigma(self) -> Array:
        if not self.has_data and self.kept.get("sigma") is None:
            return self.covariance.matrix()
        return self.keep("sigma", _shown_sigma)

    @property
    def covariance(self) -> Covariance:
        return self.keep("covariance", lambda a: a.estimate.covariance(a.study))

    @property
    def account(self) -> Account | None:
        """None for results that were saved without their data before format 4."""
        return self.keep("account", lambda analysis: account.of(self.inputs, analysis))

    def _table(self, analysis: Analysis) -> summarised.Table:
        test, kept = self.of_params, ~self.coordinates.aliased
        rows, each = self.coordinates.to_params[kept], np.full((3, len(kept)), np.nan)
        assert isinstance(test, Chain)
        each[:, kept], each[0] = test.each_row(analysis, rows)[:, 0], self.params
        covariance = np.full((len(kept), len(kept)), np.nan)
        covariance[np.ix_(kept, kept)] = test.covariance_of(analysis, rows)
        least = np.zeros(len(kept))
        if not self.response.is_plain:
            least[kept] = [test.least_pvalue(analysis.study, row[None]) for row in rows]
        return summarised.Table(each, covariance, test.titles(analysis, rows), least)

    @property
    def table(self) -> summarised.Table | None:
        """The coefficients under the default test. None if a method was named for them."""
        return None if self.record.ddf is not None else self.keep("table", self._table)

    @cached_property
    def each(self) -> Array:
        """The coefficients, their standard errors and their df."""
        return self.coefficients.each(self.wald()) if self.table is None else self.table.each

    @cached_property
    def estimates(self) -> Estimates:
        return Estimates(*self.each)

    @property
    def pvalues(self) -> Array:
        least = 0 if self.table is None else self.table.least
        return np.asarray(np.maximum(self.estimates.pvalue(), least))

    @property
    def cov_params(self) -> Array:
        if self.table is not None:
            return self.table.covariance
        covariance = self.wald().covariance_of(self.coefficients, self.coordinates.to_params)
        return np.where(outer(np.isfinite(self.each[1])), covariance, np.nan)

    @property
    def fitted_values(self) -> Array:
        return np.asarray(self.inputs.endog - self.resid)

    @property
    def resid(self) -> Array:
        """From ``params``."""
        analysis = self.analysis
        coef = self._advice.estimator(analysis)
        return self._resid((coef - analysis.ols.coef)[0])

    @property
    def own_resid(self) -> Array:
        """From the coefficients under the fitted covariance."""
        return self._resid(self.analysis.estimate.shift[0])

    def _resid(self, shift: Array) -> Array:
        study = self.analysis.study
        return np.asarray((self.analysis.ols.resid[0] - study.q @ shift) / study.root_weights)

    def criterion(self, name: str) -> float:
        estimated = self.record.estimated
        if name not in estimated.criteria:
            reason = (
                "is a moment estimate, and has no likelihood"
                if estimated.smoothing is None
                else "has no defined number of parameters"
            )
            raise NoLikelihoodError(
                f'There is no {name}: cov="{estimated.cov_name}" {reason}. Fit a structure '
                'such as "cs" or "ar1" to compare likelihoods.'
            )
        return estimated.criteria[name]

    def _is_plain_wald(self) -> bool:
        """Whether the default test needs nothing but the fit's own coefficients."""
        test, table = self.default.test, self.table_to_show()
        if test.covariance is not None or not self.uses_own_covariance(test):
            return False
        return table is None or np.allclose(
            table.each, self.coefficients.each(self.wald()), equal_nan=True
        )

    def table_to_show(self) -> summarised.Table | None:
        """Coefficients whose test is refused are shown without errors."""
        try:
            return self.table
        except HypothesisError:
            return summarised.Table.unknown(self.params)

    def _table_to_keep(self) -> summarised.Table | None:
        """It must cover what the default test gives for the means, and for their differences."""
        if (table := self.table_to_show()) is None or np.isnan(table.each[1]).all():
            return table
        means = self.analysis.study.q
        _, first = np.unique(np.round(means @ np.sqrt(2.0 + np.arange(means.shape[1])), 9), True)
        means = means[np.sort(first)[evenly(len(first), _PROBES)]]
        rows = np.vstack([means, np.diff(means, axis=0), means[1:] - means[0]])
        rows = rows[np.abs(rows).max(1) > 0]
        with np.errstate(all="ignore"):
            for test in (self.of_params, self.default.test):
                figures = test.each_row(self.analysis, rows)[:, 0]
                table = table.covering(self.coordinates, rows, figures)
        return table

    def without_data(self) -> Fit:
        if not self.has_data:
            return self
        kept = {
            "tests": self.kept.get("tests", {}),
            "on_coefficients": self.kept.get("on_coefficients"),
            "on_pooling": self.on_pooling,
            "table": self._table_to_keep(),
            "as_wald": self._is_plain_wald(),
            "coefficients": self.coefficients.detached(),
            "covariance": self.covariance,
            "account": self.account,
            "sigma": None,
        }
        if self.analysis.estimate.has_ridge and not self.analysis.study.irregular:
            with contextlib.suppress(CovarianceError):
                kept["sigma"] = self.sigma  # which shows what is not estimable
        advice = KeptAdvice(self.asked, self.record.facts, self.record.on_data)
        record = replace(self.record, advice=advice, estimate=self.record.estimated.itself)
        return Fit(self.source.without_data(), record, self.params, None, kept)
