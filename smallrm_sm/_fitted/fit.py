"""The state of one fit. The public results are a view of it."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._covariance.fitted import Covariance
from .._data.formula import centres
from .._data.formula.terms import Terms
from .._design import covered
from .._design.build.inputs import StudyData
from .._design.build.source import ModelSource
from .._design.study import Coordinates
from .._inference import registry, support, wald
from .._inference.analysis import Analysis
from .._inference.ftest import FTest
from .._inference.runner import Runner
from .._inference.wald import Coefficients, WaldTest
from .._util.linalg import Array
from ..exceptions import CovarianceError
from . import account
from .account import Account
from .record import FitRecord

_Test = TypeVar("_Test", bound=FTest)


class _NoLikelihoodError(CovarianceError, NotImplementedError, AttributeError):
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

    def terms_at(self, at: Any) -> Terms:
        return centres.moved(self.terms, self.source.formula, at)

    @property
    def occasions(self) -> Sequence[Any]:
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
        """Refuse a method of ``support.NEEDS`` if the response is ranks. This needs no data."""
        if self.record.facts.ranked:
            raise support.refusal_of_ranks(support.NEEDS[method][0])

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

    def runner(self, test: _Test) -> Runner[_Test]:
        return Runner(test, self.coefficients if isinstance(test, WaldTest) else self.analysis)

    def wald(self, ddf: str | None = None) -> WaldTest:
        """The Wald test with these df. The default is the fit's own."""
        of_sample = self.record.facts.kind == "sample"
        return self.record.wald if ddf is None else registry.ddf(ddf, of_sample)

    def rows(self, matrix: Array) -> Array:
        """(3, l) estimates, errors and df of L beta, by the fit's own Wald test."""
        return self.runner(self.record.wald).rows(matrix)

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

    @cached_property
    def each(self) -> Array:
        """The coefficients, their standard errors and their df."""
        return self.coefficients.each(self.record.wald)

    @property
    def resid(self) -> Array:
        analysis = self.analysis
        weighted = analysis.ols.resid[0] - analysis.study.q @ analysis.estimate.shift[0]
        return np.asarray(weighted / analysis.study.root_weights)

    def criterion(self, name: str) -> float:
        if name not in self.record.criteria:
            reason = (
                "is a moment estimate, and has no likelihood"
                if self.record.smoothing is None
                else "has no defined number of parameters"
            )
            raise _NoLikelihoodError(
                f'There is no {name}: cov="{self.record.cov_name}" {reason}. Fit a structure '
                'such as "cs" or "ar1" to compare likelihoods.'
            )
        return self.record.criteria[name]

    def without_data(self) -> Fit:
        if not self.has_data:
            return self
        kept = {
            **self.kept,
            "coefficients": self.coefficients.detached(),
            "covariance": self.covariance,
            "account": self.account,
            "sigma": None,
        }
        if self.analysis.estimate.has_ridge and not self.analysis.study.irregular:
            with contextlib.suppress(CovarianceError):
                kept["sigma"] = self.sigma  # which shows what is not estimable
        return Fit(self.source.without_data(), self.record, self.params, None, kept)
