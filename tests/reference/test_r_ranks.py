"""The ANOVA-type statistic and the relative effects, against the R package nparLD."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import model, reference

R = reference("r_ranks")


@pytest.mark.parametrize(
    ("name", "factors", "time", "terms"),
    [
        ("one", "t", "t", "t"),
        ("groups", "group t", "t", "group t group:t"),
        ("two", "a b t", "t", "a b t a:b a:t b:t a:b:t"),
        ("two", "a b t", None, "a b t a:b a:t b:t a:b:t"),
        (
            "within",
            "group phase hour",
            ["phase", "hour"],
            "group phase hour group:phase phase:hour group:hour group:phase:hour",
        ),
    ],
)
def test_with_ties_and_missed_visits(name, factors, time, terms):
    theirs, factors = R[name], factors.split()
    formula = "rank(y) ~ " + " * ".join(f"C({factor})" for factor in factors)
    res = model(pd.DataFrame(theirs["data"]), formula, time=time).fit("id", culled=False)
    table = res.anova("ats").rename(lambda term: term.replace("C(", "").replace(")", ""))
    table = table.loc[terms.split()]
    expected = np.reshape(theirs["terms"], (-1, 3))
    assert table[["F", "df_num"]].to_numpy() == approx(expected[:, :2], rel=1e-9)
    between = np.isfinite(table["df_denom"]).to_numpy()
    assert table["pvalue"][~between].tolist() == approx(expected[~between, 2], rel=1e-9)
    assert table[between].to_numpy() == approx(np.reshape(theirs["between"] or [], (-1, 4)), 1e-9)
    effects = res.emmeans(factors, test="auto").table["estimate"]
    assert effects.tolist() == approx(theirs["effects"], rel=1e-9)
