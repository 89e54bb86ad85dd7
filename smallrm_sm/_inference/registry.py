"""The one vocabulary of tests that ``anova``, ``size_check`` and ``simulate`` share."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._data.hypothesis import Contrast
from .._messages import check_keywords, check_option
from . import (
    box,
    calibrated_box,
    conditional_box,
    permutation,
    sandwich,
    sphericity,
    wald,
    welch_james,
)
from .analysis import Analysis
from .outcome import Outcome


@dataclass(frozen=True)
class Method:
    function: Callable[..., Outcome]
    uses_fit: bool
    fixed: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def valid_options(self) -> list[str]:
        names = list(inspect.signature(self.function).parameters)[2:]
        return [name for name in names if name not in self.fixed]

    def with_options(self, **options: Any) -> Method:
        check_keywords("this test", options, self.valid_options)
        uses_fit = self.uses_fit or options.get("working") == "model"
        return replace(self, uses_fit=uses_fit, options={**self.options, **options})

    def __call__(self, analysis: Analysis, contrast: Contrast) -> Outcome:
        # A replicate that cannot be tested shows as NaN, and carries its reason.
        with np.errstate(all="ignore"):
            return self.function(analysis, contrast, **self.fixed, **self.options)


TESTS = {
    "conditional_box": Method(conditional_box.test, False),
    "modified_box": Method(box.test, True, {"method": "modified"}),
    "box": Method(box.test, True, {"method": "original"}),
    "second_order_box": Method(box.test, True, {"method": "second_order"}),
    "calibrated_box": Method(calibrated_box.test, False),
    "sandwich": Method(sandwich.test, False),
    "welch_james": Method(welch_james.test, False),
    "greenhouse_geisser": Method(sphericity.test, False, {"epsilon": "gg"}),
    "huynh_feldt": Method(sphericity.test, False, {"epsilon": "hf"}),
    "permutation": Method(permutation.test, False),
    **{ddf: Method(wald.test, True, {"ddf": ddf}) for ddf in wald.TITLES},
}
BOX_METHODS = {
    "modified": "modified_box",
    "original": "box",
    "second_order": "second_order_box",
    "calibrated": "calibrated_box",
    "conditional": "conditional_box",
}


def method(name: str, **options: Any) -> Method:
    check_option("test", name, TESTS)
    return TESTS[name].with_options(**options)
