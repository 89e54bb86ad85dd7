"""G-computation, against averages of predictions."""

import numpy as np
import pytest
from pytest import approx
from samples import few_subjects, model, plates, trial

from smallrm_sm import DataWarning

pytestmark = few_subjects
DATA = trial(n=12, gaps=0).assign(t=lambda d: d["t"] ** 2, v=lambda d: np.exp(d["y"] / 5))


@pytest.mark.parametrize(("gaps", "ddf"), [(0, "auto"), (0.1, "kr")])
def test_g_computation_averages_predictions(gaps, ddf):
    data = trial(gaps=gaps).assign(mg=lambda d: 10.0 * (d["arm"] == "B") * d["t"] ** 2)
    res = model(data, "y ~ arm * x + I(x**2) + C(t) + mg").fit("cs", ddf=ddf)
    means = res.emmeans("arm", at={"t": 2}, weights="counterfactual")
    subjects = data.drop_duplicates("id").assign(t=2)
    a, b = (res.predict(subjects.assign(arm=arm, mg=mg)) for arm, mg in (("A", 0), ("B", 40)))
    assert means.table["estimate"].tolist() == approx([a.mean(), b.mean()])
    fixed = res.emmeans("arm", at={"t": 2, "x": subjects["x"].mean()}).contrast()["std_err"]
    assert means.contrast()["std_err"].tolist() == approx(np.hypot(fixed, (a - b).sem()).tolist())


@pytest.mark.parametrize("time", ["t", None])
def test_counterfactual_means_hold_a_numeric_time_at_its_mean(time):
    res = model(DATA, "y ~ arm * t + (1 | id)", time=time).fit()
    found = res.emmeans("arm", weights="counterfactual").table
    assert found["estimate"].tolist() == approx(res.emmeans("arm").table["estimate"].tolist())
    assert "t at its mean" in found._about.details[0]


def test_g_computation_says_that_a_factor_within_subjects_is_weighted_equally():
    data = plates().assign(rare=lambda d: d["well"] == 0)
    res = model(data, "y ~ arm * rare + (1 | id/well)").fit()
    with pytest.warns(DataWarning, match="rare changes within subjects"):
        found = res.emmeans("arm", weights="counterfactual").table
    assert found["estimate"].tolist() == approx(res.emmeans("arm").table["estimate"].tolist())
    assert "equal weights for the levels of rare" in found._about.details[0]
