"""Covariances with parameters that the design cannot identify."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, model, partial_replicate, plates, through_a_file, trial

from smallrm_sm import DataWarning, RepeatedMeasuresModel

pytestmark = few_subjects


def fda(data, term="(0 + drug | id)", **options):
    own = RepeatedMeasuresModel.from_formula(f"y ~ sequence + C(period) + drug + {term}", data)
    return own.fit(variance="drug", **options)


@pytest.mark.parametrize("seed", [0, 1, 37, 45, 58, 99])
def test_the_fdas_model_does_not_depend_on_labels_or_coding(seed):
    """These seeds end inside the ridge, near its ends, and where it has shrunk to a point."""
    data = partial_replicate(seed, 0.05 if seed % 2 else 0.25)
    swapped = data.assign(drug=data["drug"].map({"R": "Z", "T": "A"}))
    fits = [fda(d, term) for d in (data, swapped) for term in ("(0 + drug | id)", "(drug | id)")]
    found = [[res.llf, res.aic, res.bse.iloc[-1], res.df_params.iloc[-1]] for res in fits]
    assert np.array(found) == approx(np.tile(found[0], (4, 1)), rel=1e-3)


@pytest.mark.parametrize("start", [[0.2, 0.199, 0.2, 0.3, 1], [0.3, 0, 0.3, 0.05, -4]])
def test_nor_on_the_start(start):
    data = partial_replicate(0)
    assert fda(data, start_params=start).df_params.tolist() == approx(
        fda(data).df_params.tolist(), 1e-4
    )


@pytest.mark.parametrize("seed", range(5, 9))
@pytest.mark.parametrize("ddf", [None, "kr"])
def test_a_redundant_term_gives_the_tests_of_the_plain_one(seed, ddf):
    rng = np.random.default_rng(seed)
    rows = [(i, "ab"[i % 2], "uv"[i // 2 % 2]) for i in range(24) for _ in range(4)]
    data = pd.DataFrame(rows, columns=["id", "a", "b"]).assign(cell=lambda d: d["a"] + d["b"])
    data["y"] = rng.normal(size=24)[data["id"]] + rng.normal(size=96)
    plain, redundant = (
        RepeatedMeasuresModel.from_formula(f"y ~ a + b + {term}", data).fit(ddf=ddf)
        for term in ("(0 + cell || id)", "(a + b | id)")
    )
    for name in ("aic", "bse", "df_params"):
        assert np.ravel(getattr(redundant, name)) == approx(np.ravel(getattr(plain, name)), 1e-3)


def test_only_the_effects_that_are_not_identified_are_nan():
    data = partial_replicate(0)
    with pytest.warns(DataWarning, match="Some random effects are NaN"):
        effects, other = (
            pd.DataFrame(fda(data, start_params=start).random_effects)
            for start in (None, [0.3, 0, 0.3, 0.05, -4])
        )
    assert effects.loc["drug[T]"].isna().all()
    assert effects.loc["drug[R]"].tolist() == approx(other.loc["drug[R]"].tolist(), abs=1e-6)


def test_a_variance_at_a_new_time_may_not_be_identified():
    res = model(trial(n_times=2), "y ~ t").fit("rc")
    for own in (res, through_a_file(res, remove_data=True)):
        found = own.get_prediction(pd.DataFrame({"t": [1, 2, 5]})).var_resid
        assert found[:2] == approx(np.diag(res.sigma))
        assert np.isnan(found[2])


def test_a_random_intercept_that_fixed_subjects_absorb_has_no_prediction():
    res = model(plates(n=6), "y ~ C(t) + C(id) + (1 | id/well)").fit()
    with pytest.warns(DataWarning, match="random effects are NaN"):
        effects, covariance = res.random_effects[0], res.random_effects_cov[0]
    assert np.isnan([effects["id"], covariance.loc["id", "id"]]).all()
    assert effects.drop("id").notna().all()
