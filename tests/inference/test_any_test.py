"""``test`` takes every test, and a new test reaches everything through the registry."""

import re
import textwrap
from pathlib import Path

import numpy as np
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from samples import few_subjects, model, numbers, plates, through_a_file, trial

from smallrm_sm import HypothesisError, anova_many
from smallrm_sm._inference import registry
from smallrm_sm.simulation import Design, simulate

pytestmark = few_subjects
ROOT = Path(__file__).parents[2]


@pytest.mark.filterwarnings("ignore::smallrm_sm.DataWarning")  # time cannot be permuted
@pytest.mark.parametrize("name", ["auto", *registry.TESTS])
def test_a_term_gives_its_row_of_anova(name):
    formula = "rank(y) ~ arm * C(t)" if name == "ats" else "y ~ arm * C(t)"
    res = model(trial(n=10, gaps=0), formula).fit("sample" if name == "moment" else "cs")
    row = res.anova(name).loc["arm:C(t)"]
    assert numbers(res.test("t:arm", name)) == approx(row.tolist())


def test_hypotheses_and_options():
    res = model(trial(n=10)).fit("cs")
    own = (np.eye(8)[[1, 2]], [0.5, 1])
    assert numbers(res.test(own, "conditional_box")) == numbers(
        res.box_test(own, method="conditional")
    )
    assert numbers(res.test(own)) == approx(numbers(res.f_test(own)))
    expected = res.sandwich_test(["arm", "t"], bias="none")
    assert numbers(res.test(["arm", "t"], "sandwich", bias="none")) == numbers(expected)
    bare = through_a_file(res, remove_data=True)
    assert numbers(bare.test("arm[T.B] = 1", "kr")) == approx(
        numbers(res.f_test("arm[T.B] = 1", ddf="kr"))
    )
    with pytest.raises(TypeError, match="bias"):
        res.test("arm", bias="none")
    with pytest.raises(HypothesisError, match="anova"):
        res.test(None)


def test_the_manuals_new_test_reaches_everything(monkeypatch):
    page = (ROOT / "docs" / "contributing.rst").read_text(encoding="utf-8")
    module = {}
    exec(textwrap.dedent(re.search(r"code-block:: python\n((?:\n|   .*\n)+)", page)[1]), module)
    monkeypatch.setitem(registry.TESTS, "ols", module["TEST"])

    data, formula = trial(n=8), "y ~ arm + C(t)"
    res, ols = model(data, formula).fit("cs"), smf.ols(formula, data).fit()
    p = ols.pvalues["arm[T.B]"]
    assert res.test("arm", "ols").pvalue == approx(p)
    assert res.anova("ols").loc["arm", "pvalue"] == approx(p)
    contrast = res.emmeans("arm", test="ols").contrast("control")
    assert contrast[["lower", "upper"]].to_numpy()[0] == approx(ols.conf_int().loc["arm[T.B]"])
    assert "Least-squares F test" in res.report(contrasts=contrast, test="ols")
    many = anova_many(formula, data, ["w"], groups="id", time="t", test="ols")
    assert many["std_err"].iloc[0] == approx(smf.ols("w ~ arm + C(t)", data).fit().bse["arm[T.B]"])
    assert res.size_check("arm", tests=["ols"], n_sim=200).table["rejection_rate"].iloc[0] > 0.1
    exact = simulate(Design.parallel(4, 3), np.eye(3), ["ols"], n_sim=4000)
    assert exact.table["rejection_rate"].iloc[0] == approx(0.05, abs=0.012)
    crossed = model(plates(n=6), "y ~ arm + (1 | id) + (1 | well)", time=None).fit()
    with pytest.raises(HypothesisError, match="The least-squares test needs independent"):
        crossed.anova("ols")
