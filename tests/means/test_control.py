"""The level that the formula names as the reference is the control of every comparison."""

import pytest
from pytest import approx
from samples import few_subjects, model, through_a_file, trial

from smallrm_sm import DataError, HypothesisError

pytestmark = few_subjects
CHOSEN = "B"


@pytest.mark.parametrize(
    "terms",
    [
        'C(arm, Treatment("B")) * C(t)',
        "C(arm, Treatment(reference='B')) * C(t)",
        "C(arm, contrast=Treatment(1)) * C(t)",
        "C(arm, Treatment(CHOSEN)) * C(t)",
        '0 + C(arm, Treatment("B")) + C(t)',
    ],
)
def test_every_spelling(terms):
    data = trial(n=12, arms=3, gaps=0)
    fitted = model(data, f"y ~ {terms}", eval_env={"CHOSEN": CHOSEN}).fit("cs")
    means = data.groupby("arm")["y"].mean()
    for res in (fitted, through_a_file(fitted)):
        arms = res.emmeans("arm")
        tables = [arms.contrast("control", adjust="dunnett"), arms.equivalence(-1, 1)]
        for table in (*tables, res.scheffe_ci("arm")):
            assert table["estimate"].to_dict() == approx(
                {"A - B": means["A"] - means["B"], "C - B": means["C"] - means["B"]}
            )
        assert list(arms.auc().contrast("control").index) == ["A - B", "C - B"]
        assert list(arms.contrast("control", control="C").index) == ["A - C", "B - C"]
        assert list(arms.contrast().index) == ["A - B", "A - C", "B - C"]


def test_other_codings_and_several_factors():
    data = trial(n=12, arms=3, gaps=0)
    named = data.assign(arm=data["arm"].map({"A": "oats", "B": "rye", "C": "wheat"}))
    for coding in ("Sum", "Treatment", 'Sum("rye")'):
        res = model(named, f"y ~ C(arm, {coding}) * C(t)").fit("cs")
        with pytest.raises(DataError, match="control="):
            res.emmeans("arm").contrast("control")
    res = model(data, 'y ~ C(arm, Treatment("B")) * C(t)').fit("cs")
    assert res.emmeans(["arm", "t"]).contrast("control").index[0] == "A 1 - B 1"
    with pytest.raises(HypothesisError, match="not among these means"):
        res.emmeans("arm", at={"arm": ["A", "C"]}).contrast("control")


def test_a_named_time_needs_no_order():
    data = trial(n=8, n_times=3).assign(t=lambda d: d["t"].map({1: "pre", 2: "mid", 3: "post"}))
    res = model(data, 'y ~ C(t, Treatment("pre"))').fit("cs")
    assert list(res.scheffe_ci().index) == ["mid - pre", "post - pre"]
