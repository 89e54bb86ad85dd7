"""The one vocabulary of tests that ``anova``, ``size_check`` and ``simulate`` share."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._design.hypothesis import Contrast
from .._util.messages import check_keywords, check_option
from . import (
    ats,
    box,
    calibrated_box,
    conditional,
    cr2,
    huynh,
    permutation,
    sandwich,
    sphericity,
    wald,
    welch_james,
)
from .analysis import Analysis
from .outcome import Outcome

CR2 = "cr2"


@functools.lru_cache(maxsize=64)
def _options_of(function: Callable[..., Outcome]) -> list[str]:
    return list(inspect.signature(function).parameters)[2:]


@dataclass(frozen=True)
class Method:
    function: Callable[..., Outcome]
    other_covariance: str | None  # what it uses in place of the fitted covariance, if anything
    fixed: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""

    @property
    def uses_fit(self) -> bool:
        return (
            self.other_covariance is None
            or self.options.get("working") == "model"
            or self.name == CR2
        )

    @property
    def valid_options(self) -> list[str]:
        return [name for name in _options_of(self.function) if name not in self.fixed]

    @property
    def resamples(self) -> bool:
        return "seed" in self.valid_options

    def with_options(self, **options: Any) -> Method:
        check_keywords("this test", options, self.valid_options)
        return replace(self, options={**self.options, **options})

    def __call__(self, analysis: Analysis, contrast: Contrast) -> Outcome:
        analysis.require(self.name)
        # A replicate that cannot be tested shows as NaN, and carries its reason.
        with np.errstate(all="ignore"):
            return self.function(analysis, contrast, **self.fixed, **self.options)


_UNSTRUCTURED = "unstructured{each}, from the residuals (cov= is not used)"
POOLED = _UNSTRUCTURED.format(each="")
_EMPIRICAL = "empirical, from each subject's residuals"
TESTS = {
    "conditional_box": Method(conditional.test, _UNSTRUCTURED),
    "modified_box": Method(box.test, None, {"method": "modified"}),
    "box": Method(box.test, None, {"method": "original"}),
    "second_order_box": Method(box.test, None, {"method": "second_order"}),
    "calibrated_box": Method(calibrated_box.test, _UNSTRUCTURED),
    "sandwich": Method(sandwich.test, _EMPIRICAL),
    CR2: Method(cr2.test, _EMPIRICAL, {"fallback": None}, name=CR2),
    "welch_james": Method(welch_james.test, "unstructured, for each group"),
    "huynh_iga": Method(huynh.test, "unstructured, for each group"),
    "ats": Method(ats.test, "unstructured, for each group"),
    "greenhouse_geisser": Method(sphericity.test, POOLED, {"epsilon": "gg"}),
    "huynh_feldt": Method(sphericity.test, POOLED, {"epsilon": "hf"}),
    "permutation": Method(permutation.test, "none is assumed"),
    **{ddf: Method(wald.test, None, {"ddf": ddf}) for ddf in wald.TITLES},
}
BOX_METHODS = {
    "modified": "modified_box",
    "original": "box",
    "second_order": "second_order_box",
    "calibrated": "calibrated_box",
    "conditional": "conditional_box",
}


def method(name: str, **options: Any) -> Method:
    check_option("test", name, [*TESTS, "auto"])  # callers turn "auto" into one of the others
    return replace(TESTS[name], name=name).with_options(**options)


def recommended(name: str, fallback: str | None, **options: Any) -> Method:
    """The test that "auto" stands for. Only there does CR2 give way to a Wald test."""
    found = method(name, **options)
    return replace(found, fixed={"fallback": fallback}) if name == CR2 else found
