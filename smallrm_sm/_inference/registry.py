"""Every test, by the name that the user gives. Nothing else compares those names."""

from __future__ import annotations

from .._util.messages import check_option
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
from .ftest import AUTO as AUTO
from .ftest import FTest

TESTS: dict[str, FTest] = {
    test.name: test
    for test in (
        conditional.TEST,
        box.MODIFIED,
        box.ORIGINAL,
        box.SECOND_ORDER,
        calibrated_box.TEST,
        sandwich.TEST,
        cr2.TEST,
        welch_james.TEST,
        huynh.TEST,
        ats.TEST,
        sphericity.GREENHOUSE_GEISSER,
        sphericity.HUYNH_FELDT,
        permutation.TEST,
        *wald.TESTS,
    )
}
BOX_METHODS = {
    "modified": box.MODIFIED,
    "original": box.ORIGINAL,
    "second_order": box.SECOND_ORDER,
    "calibrated": calibrated_box.TEST,
    "conditional": conditional.TEST,
}


def is_auto(name: object) -> bool:
    return isinstance(name, str) and name == AUTO


def check_name(name: object, kind: type[FTest] = FTest) -> None:
    check_option("test", name, [*(n for n, test in TESTS.items() if isinstance(test, kind)), AUTO])


def choose(given: str | FTest, **options: object) -> FTest:
    """The test that the caller named, with its options. The caller looks up "auto" itself."""
    if not isinstance(given, FTest):
        check_name(given)
        given = TESTS[given]
    return given.with_options(**options)


def ddf(name: str, of_sample: bool = False) -> wald.WaldTest:
    """The Wald test with these df. ``of_sample`` allows those that only cov="sample" has."""
    valid = {test.name: test for test in wald.TESTS if of_sample or test != wald.MOMENT}
    check_option("ddf", name, valid)
    return valid[name]
