"""The model of Skene (2008), section 10.3, on simulated data."""

import dense
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import numbers

from smallrm_sm import RepeatedMeasuresModel


def study(n_subjects, n_drugs, n_times):
    rng = np.random.default_rng(0)
    levels = [range(n_subjects), range(n_drugs), range(n_times)]
    data = pd.MultiIndex.from_product(levels, names=["subject", "period", "t"]).to_frame(
        index=False
    )
    data["id"] = data["subject"] * n_drugs + data["period"]
    data["drug"] = (
        data["subject"] + data["period"] * (-1) ** (data["subject"] // n_drugs)
    ) % n_drugs
    data["baseline"] = rng.standard_normal(n_subjects * n_drugs)[data["id"]]
    errors = rng.standard_normal((n_subjects * n_drugs, n_times)).cumsum(1).ravel()
    data["y"] = data["subject"] + data["baseline"] + 0.2 * data["drug"] * data["t"] + errors
    formula = "y ~ C(subject) + baseline + C(period) * C(t) + C(drug) * C(t)"
    return data, RepeatedMeasuresModel.from_formula(
        formula, data, groups=["subject", "period"], time="t"
    )


def test_the_df_of_the_thesis():
    """Those of table 10.3.2 that follow from the design alone."""
    res = study(9, 6, 7)[1].fit(cov="un")
    table = res.anova("kr")
    assert res.n_groups == 54
    assert table["df_num"].tolist() == [8, 5, 6, 5, 30, 30, 1]
    assert table.loc[["C(subject)", "baseline", "C(t)"], "df_denom"].tolist() == approx(
        [34, 34, 38], abs=0.5
    )
    assert table.loc["C(drug):C(t)", "df_denom"] == approx(89, abs=0.5)


@pytest.mark.filterwarnings("ignore::smallrm_sm.SmallSampleWarning")
def test_both_analyses_against_dense_formulas():
    data, model = study(6, 3, 3)
    res, x, y = model.fit(cov="un", ddf="kr"), model.exog, model.endog
    rows = np.eye(x.shape[1])[["drug" in name and ":" in name for name in model.exog_names]]

    def v_of(theta):
        return dense.expand([dense.matrix("un", theta, range(3))], data)

    theta = res.cov_struct_params.to_numpy()
    assert numbers(res.box_test("drug:t")) == approx(dense.box(v_of(theta), x, y, rows))
    expected = dense.Fit(v_of, theta, x, y).kenward_roger(rows, "kr")
    assert numbers(res.f_test("drug:t")) == approx(expected, rel=1e-6)
