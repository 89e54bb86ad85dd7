"""What every test is: an object that knows its title, needs, options, references and intervals."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

import numpy as np

from .._design.study import Study
from .._notes import Reference
from .._util.linalg import Array
from .._util.messages import check_keywords
from . import support
from .analysis import Analysis
from .outcome import Estimates, Findings, Outcome

_Test = TypeVar("_Test", bound="FTest")
AUTO = "auto"
UNSTRUCTURED = "unstructured{each}, from the residuals (cov= is not used)"
POOLED = UNSTRUCTURED.format(each="")
BY_GROUP = "unstructured, for each group"


@functools.lru_cache(maxsize=64)
def _options_of(function: Callable[..., Outcome]) -> list[str]:
    return list(inspect.signature(function).parameters)[2:]


@dataclass(frozen=True, eq=False)
class FTest:
    """A test of linear hypotheses. Two are equal if they differ only in their options."""

    name: str  # as the user asks for it
    title: str  # as it stands before the word "test"
    #: Takes an analysis and a contrast. Its further keywords are the test's options.
    function: Callable[..., Outcome]
    needs: tuple[support.Need, ...] = ()
    #: What it uses in place of the fitted covariance, if anything.
    covariance: str | None = None
    references: tuple[Reference, ...] = ()
    called: str = ""  # how it begins a refusal, unless as "The <title> test"
    described: str = "by this method: {method}"  # what follows "were tested" in a report
    pools_groups: bool = True  # whether it takes the groups to vary alike
    averages_visits: bool = False  # whether it tests each subject's mean at each visit
    uses_gls: bool = False  # whether it tests the fit's own coefficients
    keeps_to_allocations: bool = False  # whether it raises a p-value to the least possible
    variant: Hashable = None  # what sets it apart from the plain test of its name
    if_variances_differ: str = ""  # what goes wrong when they differ greatly over time
    fixed: Mapping[str, Any] = field(default_factory=dict)  # keywords that are not options
    options: Mapping[str, object] = field(default_factory=dict)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FTest) and (other.name, other.variant) == (self.name, self.variant)

    def __hash__(self) -> int:
        return hash(self.name)

    @classmethod
    def like(cls: type[_Test], other: FTest, **changes: Any) -> _Test:
        """A test of this class, with the name and the words of another."""
        return cls(**{own.name: getattr(other, own.name) for own in fields(FTest)} | changes)

    @property
    def is_default(self) -> bool:
        return self.variant == AUTO

    @property
    def uses_fit(self) -> bool:
        return self.covariance is None or self.uses_gls

    @property
    def valid_options(self) -> list[str]:
        return [name for name in _options_of(self.function) if name not in self.fixed]

    @property
    def resamples(self) -> bool:
        return "seed" in self.valid_options

    def with_options(self: _Test, **options: object) -> _Test:
        check_keywords("this test", options, self.valid_options)
        return replace(self, options={**self.options, **options}) if options else self

    def require(self, study: Study) -> None:
        support.check(self.called or f"The {self.title} test", self.needs, study)

    def check_fit(self, kind: str) -> None:
        """Refuse a kind of estimate: "reml", "ml", "sample" or "smoothed"."""

    def least_pvalue(self, study: Study, rows: Array) -> float:
        """The least that (l, p) rows can have together."""
        return study.response.least_pvalue(study, rows)

    def covariance_used(self, fitted: str, by: str | None) -> str:
        """In words, from those for the fitted covariance and the name of ``cov_by``."""
        if self.covariance is None:
            return fitted
        if self.uses_fit:
            return f"{self.covariance}, around {fitted}"
        return self.covariance.format(each=f" for each {by}" if by else "")

    def estimate(self, analysis: Analysis, row: Array, outcome: Outcome) -> Array:
        """(B, 2) the estimate of the (1, p) row that gave this outcome, and its standard error."""
        estimate = analysis.ols.coef @ row[0]  # whose t, squared, is the F
        return np.column_stack([estimate, np.abs(estimate) / np.sqrt(outcome.statistic)])


class IntervalTest(FTest):
    """A test that also gives intervals. Its (l, p) rows are in the orthonormal basis."""

    def each_row(self, analysis: Analysis, rows: Array) -> Array:
        """(3, B, l) estimates, standard errors and df; NaN where there are none."""
        raise NotImplementedError

    def estimates(self, analysis: Analysis, rows: Array) -> Estimates:
        """Of the first replicate."""
        return Estimates(*self.each_row(analysis, rows)[:, 0])

    def covariance_of(self, analysis: Analysis, rows: Array) -> Array:
        """(l, l) of the first replicate's estimates, for the correlations of a family."""
        raise NotImplementedError

    def variance_correlations(self, analysis: Analysis, rows: Array) -> Array:
        """(l,) how closely each row's estimate of its variance follows the first row's."""
        return np.zeros(len(rows))

    def findings_of_rows(self, analysis: Analysis, rows: Array) -> Findings:
        return Findings()

    def estimate(self, analysis: Analysis, row: Array, outcome: Outcome) -> Array:
        return np.hstack(list(self.each_row(analysis, row)[:2]))
