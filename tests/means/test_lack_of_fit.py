"""A line that misses the means is noted with every result, and one that fits seldom is."""

import numpy as np
import pandas as pd
import pytest
from samples import few_subjects, kinds, model, through_a_file, tumours

from smallrm_sm import anova_many
from smallrm_sm._advice.lack_of_fit import misses_the_means
from smallrm_sm._estimation.estimate import LeastSquares
from smallrm_sm._notes import Caution

pytestmark = few_subjects


def series(own_days, n=12):
    """Two arms with straight lines in ``y``. In ``bent``, one arm has a peak."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"id": np.repeat(range(n), 6), "t": np.tile(np.arange(6) * 5.0, n)})
    data["t"] += own_days * rng.integers(0, 4, len(data))
    data["arm"], data["w"] = np.where(data["id"] % 2, "A", "B"), rng.uniform(0.5, 2, len(data))
    data["y"] = 0.1 * data["t"] + rng.normal(size=n)[data["id"]] + rng.normal(size=len(data))
    return data.assign(bent=data["y"] - (data["arm"] == "B") * (data["t"] - 14) ** 2 / 15)


@pytest.mark.parametrize("own_days", [False, True])
@pytest.mark.parametrize(("random", "weights"), [("", None), ("", "w"), (" + (1 | id)", None)])
def test_it_goes_with_every_result(own_days, random, weights):
    data, note = series(own_days), Caution.MISFIT(times="t")
    res = model(data, f"bent ~ arm * t{random}", weights=weights).fit()
    slopes = res.emtrends("arm", "t", test="auto")
    for table in (res.anova("auto"), slopes.table, slopes.contrast()):
        assert note.key in kinds(table)
    assert note in " ".join(res.report().split())
    assert note in " ".join(through_a_file(res, remove_data=True).notes)
    curved = model(data, f"bent ~ arm * (t + I(t**2)){random}", weights=weights).fit()
    assert Caution.MISFIT.key not in kinds(curved.anova("auto"))


def test_a_panel_names_the_outcome():
    table = anova_many("y ~ arm * t", series(False), ["y", "bent"], groups="id", time="t")
    (note,) = (note for note in table.attrs["notes"] if "badly" in note)
    assert "bent" in note


@pytest.mark.parametrize("own_days", [False, True])
def test_false_alarms_are_rare_under_any_covariance(own_days):
    study = model(series(own_days), "y ~ arm * t")._source.inputs.study
    z = np.random.default_rng(1).normal(size=(4000, 12, 6))
    own_bends = z[..., :1] * np.arange(6) ** 2 + 0.1 * z[..., ::-1]
    for errors in (z, z.cumsum(2), own_bends, z * np.tile([1, 3], 6)[:, None]):
        assert misses_the_means(LeastSquares.of(study, errors.reshape(4000, -1))).mean() < 0.01


def test_culling_does_not_look_like_a_bend():
    inputs = [model(tumours(seed, n=15), "y ~ arm * t")._source.inputs for seed in range(40)]
    assert sum(misses_the_means(LeastSquares.of(i.study, i.endog[None]))[0] for i in inputs) <= 2
