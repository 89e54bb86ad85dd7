"""The grouping within which cov= applies."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, model, numbers, partial_replicate, plates, through_a_file

from smallrm_sm import CovarianceError, DataError, RepeatedMeasuresModel
from smallrm_sm.simulation import Design, simulate

pytestmark = few_subjects


def applies_within(res):
    return dict(map(tuple, res.summary().tables[0].data))["Applies within"]


def litters(first_day):
    """Littermates are seen on consecutive days, but for the first visit of one."""
    rng, names = np.random.default_rng(0), ["litter", "pup", "k"]
    data = pd.MultiIndex.from_product([range(5), ["a", "b"], range(8)], names=names).to_frame(
        index=False
    )
    data["day"] = 7.0 * data["k"] + (data["pup"] == "b")
    data.loc[8, "day"] = first_day
    root = np.linalg.cholesky(0.8 ** abs(np.subtract.outer(range(8), range(8))))
    return data.assign(
        y=rng.normal(size=5)[data["litter"]] + (rng.normal(size=(10, 8)) @ root.T).ravel()
    )


@pytest.mark.parametrize("first_day", [0.5, 0.0])
def test_one_tie_does_not_move_it(first_day):
    own = RepeatedMeasuresModel.from_formula("y ~ (1 | litter/pup)", litters(first_day), time="day")
    with pytest.raises(DataError, match='cov_within="litter:pup" or cov_within="litter"'):
        own.fit("exp")
    res = own.fit("exp", cov_within="litter:pup")
    assert applies_within(res) == "litter:pup"
    for spelling in ("litter:pup", "pup", "litter/pup", ["litter", "pup"]):
        assert own.fit("exp", cov_within=spelling).llf == approx(res.llf)


def test_treatments_that_alternate_may_be_one_series():
    own = model(partial_replicate(0), "y ~ drug + (1 | id/drug)", time="period")
    with pytest.raises(DataError, match='cov_within="id" or'):
        own.fit("ar1")
    assert applies_within(own.fit("ar1", cov_within="id")) == applies_within(own.fit())


@pytest.mark.parametrize("cov", ["un", "cs", "ar1", "rc", "diggle", "spline"])
def test_without_random_terms_it_is_the_fit_of_the_inner_units(cov):
    data = plates(n=8)
    res = model(data, weights="w").fit(cov, cov_within="id:well", ddf="kr")
    inner = model(data, groups=["id", "well"], weights="w").fit(cov, ddf="kr")
    assert (res.llf, res.n_groups) == (approx(inner.llf), 8)
    assert res.bse.tolist() == approx(inner.bse.tolist(), rel=1e-4)
    blank = data.assign(y=data["y"].where(data["t"] < 4))
    for own in (res, through_a_file(res)):
        assert applies_within(own) == "id:well"
        found, expected = (r.predict(blank, conditional=True).tolist() for r in (own, inner))
        assert found == approx(expected, rel=1e-5)


def test_random_lines_nest_as_other_structures_do():
    data = plates(n=8)
    res = model(data, "y ~ t * C(well) + (1 | id/well)").fit("rc")
    written = model(data, "y ~ t * C(well) + (1 | id) + (t | id:well)").fit()
    assert res.llf == approx(written.llf)
    assert numbers(res.f_test("t:well")) == approx(numbers(written.f_test("t:well")), rel=1e-4)


def test_refits_keep_the_grouping():
    own = model(plates(n=5))
    res, table = (
        own.fit("ar1", cov_within="well"),
        own.compare_structures(["ar1"], cov_within="well"),
    )
    assert table["minus_2_llf"].iloc[0] == approx(-2 * res.llf)
    without = model(plates(n=5).query("id != 0")).fit("ar1", cov_within="well")
    assert res.get_influence().params_without.loc[0].tolist() == approx(without.params.tolist())
    design = Design.from_model(own, "t", cov_within="well")
    planned = simulate(design, res.cov_struct_params, ["kr"], "ar1", n_sim=5)
    assert res.size_check("t", tests=["kr"], n_sim=5).pvalues.to_numpy() == approx(
        planned.pvalues.to_numpy()
    )


@pytest.mark.parametrize(
    ("cov", "within", "error", "words"),
    [
        ("ar1", "arm", DataError, "would join several subjects"),
        ("ar1", "id", DataError, "more than one row"),
        ("ar1", "id:t", DataError, "needs its times to differ"),
        ("ar1", "id:wel", DataError, "Unknown column 'wel'"),
        ("ar1", "id + well", DataError, "not a grouping"),
        ("ar1", 3, DataError, "must name columns"),
        ("sample", "well", CovarianceError, "takes no random terms"),
    ],
)
def test_refusals(cov, within, error, words):
    with pytest.raises(error, match=words):
        model(plates(n=5)).fit(cov, cov_within=within)


def test_eval_env_reaches_the_variance_function():
    own = model(plates(n=5), eval_env={"half": lambda x: x / 2})
    assert own.fit("id", variance="half(x)").llf == approx(own.fit("id", variance="x").llf)


def test_rows_that_the_grouping_tells_apart_are_not_called_replicates():
    res = model(plates(n=6), "y ~ C(well) * C(t)").fit("ar1", cov_within="id:well")
    assert "replicates" not in " ".join(res.notes)
