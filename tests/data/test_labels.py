"""Every argument that may carry labels is read by them, or refused with the form that is wanted."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, model, numbers, through_a_file, trial

from smallrm_sm import DataError, RepeatedMeasuresModel, anova_many, wide_to_long
from smallrm_sm.simulation import Design, power_curve, sample_size, simulate

pytestmark = few_subjects
DATA = trial(n=10, n_times=3, gaps=0)
VISITS = ["pre", "during", "post"]
SIGMA = pd.DataFrame([[1, 0.5, 0.2], [0.5, 1, 0.4], [0.2, 0.4, 9]], VISITS, VISITS)


@pytest.fixture(scope="module")
def res():
    return model(DATA).fit("cs")


def pvalues(design, sigma, **options):
    return simulate(design, sigma, ["auto"], n_sim=20, **options).pvalues.to_numpy()


def own_design():
    data = DATA.assign(t=np.array(VISITS)[DATA["t"] - 1])
    return Design.from_model(model(data, time_order=VISITS), "arm:t", cov_by="arm")


def test_sigma():
    design, shuffled = own_design(), SIGMA.sort_index().iloc[:, ::-1]
    assert pvalues(design, shuffled) == approx(pvalues(design, SIGMA.to_numpy()))
    expected = pvalues(design, [SIGMA.to_numpy(), 4 * SIGMA.to_numpy()])
    by_group = {"B": 4 * shuffled, "A": shuffled}
    for sigma in (by_group, pd.concat(by_group), [shuffled, 4 * shuffled]):
        assert pvalues(design, sigma) == approx(expected)
    with pytest.raises(ValueError, match="the design has"):
        pvalues(design, SIGMA.rename(index={"pre": "base"}, columns={"pre": "base"}))


def test_the_labels_of_a_pilot_study():
    design = Design.parallel(4, 3)
    expected = pvalues(design, SIGMA.to_numpy())
    days = SIGMA.set_axis([0, 7, 14]).set_axis([0, 7, 14], axis=1)
    assert pvalues(design, SIGMA) == approx(expected) == pvalues(design, days)
    for doubtful in (SIGMA.sort_index(), days.iloc[::-1]):
        with pytest.raises(DataError, match="the design has 1, 2, 3"):
            pvalues(design, doubtful)


def test_effects():
    parallel, crossover = Design.parallel(4, 3), Design.crossover(["ABC", "BCA", "CAB"], 2)
    table = pd.DataFrame([[0, 0, 1], [0, 1, 3]], [1, 2], [1, 2, 3])
    for design, labelled, plain in [
        (parallel, pd.Series({3: 2, 1: 0, 2: 1}), [0, 1, 2]),
        (parallel, {3: 2, 1: 0, 2: 1}, [0, 1, 2]),
        (parallel, table.iloc[::-1, ::-1], table.to_numpy()),
        (parallel, {2: [0, 1, 3], 1: [0, 0, 1]}, table.to_numpy()),
        (crossover, pd.Series({"C": 3, "A": 0, "B": 1}), [0, 1, 3]),
    ]:
        found, expected = (pvalues(design, np.eye(3), effect=e) for e in (labelled, plain))
        assert found == approx(expected)


def test_sample_size_passes_over_sizes_that_the_design_refuses():
    def design(n):
        return Design.parallel((n, n), 3, dropouts_per_group=2)

    found = sample_size(design, np.eye(3), 2, "auto", n_sim=30)
    assert found.n >= 3 and found.power >= 0.8 and 2 not in found.table.index
    with pytest.raises(ValueError, match="n_times"):
        sample_size(lambda n: Design.parallel(n, 1), np.eye(3), 1)


def test_the_weights_of_new_rows():
    fitted = model(DATA, "y ~ arm * C(t) + (1 | id)", weights="w").fit(ddf="kr")
    expected = fitted.get_prediction().se_obs
    for res in (fitted, through_a_file(fitted, remove_data=True)):
        assert res.get_prediction(DATA).se_obs == approx(expected)
        assert res.get_prediction(DATA, weights=DATA["w"].sort_index()).se_obs == approx(expected)
        assert np.isnan(res.get_prediction(DATA.drop(columns="w")).se_obs).all()


def test_a_series_for_each_row(res):
    exog, y = res.model.exog, DATA["y"].to_numpy()
    arrays = RepeatedMeasuresModel(y, exog, DATA["id"], DATA["t"].sort_index()).fit("cs")
    in_order = RepeatedMeasuresModel(y, exog, DATA["id"].to_numpy(), DATA["t"].to_numpy())
    assert arrays.bse == approx(in_order.fit("cs").bse)
    assert arrays.llf == approx(res.llf)
    by_subject = DATA.set_index("id", drop=False)
    with pytest.raises(DataError, match="cannot be matched"):
        model(by_subject, weights=by_subject["w"].sort_values())
    one_each = pd.Series(np.arange(1.0, 11))
    expected = model(DATA.assign(w=DATA["id"] + 1.0), weights="w").fit("cs").llf
    assert model(by_subject, weights=one_each).fit("cs").llf == approx(expected)


def test_coefficients_by_name(res):
    names, rng = res.params.index, np.random.default_rng(0)
    rows = pd.DataFrame(rng.normal(size=(2, 6)), ["first", "second"], names)
    backwards, rhs = rows.iloc[:, ::-1], pd.Series({"second": 2.0, "first": 1.0})
    expected = numbers(res.test((rows.to_numpy(), [1, 2])))
    assert numbers(res.test((backwards, rhs))) == approx(expected)
    assert numbers(res.test(([backwards.iloc[0], dict(backwards.iloc[1])], [1, 2]))) == approx(
        expected
    )
    covariance = res.cov_params()
    assert res.cov_params(backwards) == approx((rows @ covariance @ rows.T).to_numpy())
    assert res.cov_params(cov_p=covariance.iloc[::-1, ::-1]).equals(covariance)
    assert res.cov_params(column=list(names[1:3])) == approx(covariance.to_numpy()[1:3, 1:3])
    assert res.conf_int(cols=[names[2]]).equals(res.conf_int().iloc[[2]])
    design = pd.DataFrame(res.model.exog, columns=names).iloc[:, ::-1]
    assert res.model.predict(res.params[::-1], design) == approx(res.fittedvalues.to_numpy())
    shown = res.summary(xname={name: name.upper() for name in names[::-1]}).tables[2].data
    assert [row[0] for row in shown[1:]] == [name.upper() for name in names]
    pairs = res.t_test_pairwise("arm", factor_labels={"B": "drug", "A": "control"})
    assert pairs.contrast_labels == ["drug-control"]


def test_a_series_maps_headers_to_times():
    sheet = pd.DataFrame({"rat": [1, 2], "a": [1.0, 2], "b": [3.0, 4]})
    long = wide_to_long(sheet, id="rat", columns=pd.Series({"a": 0, "b": 15}))
    assert long.equals(wide_to_long(sheet, id="rat", columns={"a": 0, "b": 15}))


@pytest.mark.parametrize(
    ("call", "form"),
    [
        (lambda res: res.emmeans("t").contrast([-1, 0.5, 0.5]), "in a dict"),
        (lambda res: res.emmeans("t").contrast(pd.Series([-1, 1, 0]), adjust="holm"), "in a dict"),
        (lambda res: res.scheffe_ci(contrasts=np.eye(3)[:2]), "in a dict"),
        (lambda res: res.emmeans({"t": [1, 2]}), "levels in at="),
        (lambda res: res.emmeans("arm", by={"t": 1}), "levels in at="),
        (lambda res: res.emmeans("arm", at={"t": {1: 0.2, 2: 0.8}}), "a list of values"),
        (lambda res: res.emmeans("arm", at=["t", 1]), "must be a dict"),
        (lambda res: res.summary(xname={"x": "y"}), "must have each of"),
        (lambda _: model(DATA, time_order={"t": {3: 0, 2: 1, 1: 2}}), "must be a list"),
        (
            lambda _: anova_many("y ~ arm", DATA, {"w": "weight"}, groups="id"),
            "a list of the names",
        ),
        (lambda _: Design.crossover({"AB": 3, "BA": 5}), "a list such as"),
        (lambda _: Design.parallel({"A": 3, "B": 5}), "a list of the groups"),
        (lambda _: power_curve(Design.parallel(3, 3), np.eye(3), {1: 2}), "a list of numbers"),
        (lambda _: wide_to_long(DATA, id="id", columns=[["x"], ["w"]]), "one measurement"),
    ],
)
def test_other_forms_are_refused_with_the_one_that_is_wanted(res, call, form):
    with pytest.raises(ValueError, match=form):
        call(res)
