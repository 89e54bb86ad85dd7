"""What marginal means average over."""

import numpy as np
import pytest
from pytest import approx
from samples import few_subjects, kinds, model, numbers, outside_case, partial_replicate, trial

from smallrm_sm._notes import Caution

pytestmark = few_subjects


def estimates(means):
    return means.table["estimate"].tolist()


@pytest.mark.parametrize("coding", ["arm", "C(arm, Treatment('B'))", "C(arm, Sum)"])
@pytest.mark.parametrize(("gaps", "ddf"), [(0, "auto"), (0.1, "kr")])
def test_proportional_weights_with_at_average_the_rows_that_remain(coding, gaps, ddf):
    data = trial(arms=3, gaps=gaps).assign(
        b=lambda d: np.where(d["id"] % 3 == 2, d["id"] < 24, d["id"] < 9)
    )
    res = model(data, f"y ~ C(t) + b * {coding}").fit("cs", ddf=ddf)
    means = res.emmeans("t", weights="proportional", at={"arm": ["A", "B"]})
    assert estimates(means)[0] == approx(res.predict(data.query("arm != 'C'").assign(t=1)).mean())


@pytest.mark.parametrize("terms", ["arm / cage + C(t)", "arm * C(t) + cage", "(arm + cage) * C(t)"])
def test_a_nested_factor_is_averaged_within_its_parent(terms):
    data = trial(n=20, gaps=0)  # two cages in one arm and three in the other
    data["cage"] = data["arm"] + (data["id"] // 2 % (2 + data["id"] % 2)).astype(str)
    res = model(data, f"y ~ {terms}").fit("cs")
    cages = data.groupby(["arm", "cage"])["y"].mean()
    means = res.emmeans("arm")
    assert estimates(means) == approx(cages.groupby("arm").mean().tolist())
    assert res.f_test("arm").statistic == approx(means.contrast()["t"].iloc[0] ** 2)
    assert estimates(res.emmeans("cage")) == approx(cages.tolist())
    proportional = res.emmeans("arm", weights="proportional")
    assert estimates(proportional) == approx(data.groupby("arm")["y"].mean().tolist())


def test_own_labels_or_shared_ones_give_one_test():
    data = trial(n=24).assign(slot=lambda d: (d["id"] // 2 % 3).astype(str) + "s")
    shared = model(data, "y ~ arm / slot + C(t)").fit("cs")
    own = model(data.assign(slot=data["arm"] + data["slot"]), "y ~ arm / slot + C(t)").fit("cs")
    for term in ("arm", "arm:slot", "t"):
        assert numbers(own.f_test(term)) == approx(numbers(shared.f_test(term)))


@pytest.mark.parametrize("case", ["be_rds02", "be_rds05", "be_rds17"])
def test_the_ema_crossover_model(case):
    data, figures = outside_case(case)
    formula = "np.log(PK) ~ sequence + C(subject) + C(period) + treatment"
    table = (
        model(data, formula, groups="subject", time="period")
        .fit("id", ddf="kr")
        .emmeans("treatment")
        .table
    )
    for ours, theirs in {"estimate": "emmean", "std_err": "SE", "df": "df"}.items():
        assert table[ours].tolist() == approx([row[theirs] for row in figures["A"]["lsmeans_log"]])


@pytest.mark.parametrize(("gaps", "ddf"), [(0, "auto"), (0.1, "kr")])
def test_a_covariate_that_follows_a_factor_takes_its_value_in_each_cell(gaps, ddf):
    data = trial(gaps=gaps).assign(day=lambda d: d["t"] ** 2)
    res = model(data, "y ~ C(t) + arm + arm:day + x").fit("cs", ddf=ddf)
    means = res.emmeans("t", by="arm")
    cells = means.table.assign(day=lambda d: d["t"] ** 2, x=data["x"].mean())
    assert estimates(means) == approx(res.predict(cells).tolist())
    assert f"x = {data['x'].mean():.6g}" in str(means)


def test_by_default_the_means_of_fixed_subjects_say_why_they_have_no_errors():
    formula = "y ~ sequence + C(id) + C(period) + drug"
    table = model(partial_replicate(0), formula, time="period").fit("id").emmeans("drug").table
    assert table["std_err"].isna().tolist() == [True, True]
    assert Caution.MEANS_OF_FIXED_SUBJECTS.key in kinds(table)
