"""Boundaries, missing maxima, several maxima, and the choice among structures."""

import dense
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import STRUCTURES, few_subjects, gppm, model, outside, trial, wide
from scipy import optimize

from smallrm_sm import CovarianceError, SmallSampleWarning

ORDERS = "ABCDE BDAEC DEBCA ECDAB CAEBD EDCBA CEADB ACBED BADCE DBEAC"


def crossover(seed, n_subjects=10):
    subject, period = np.divmod(np.arange(5 * n_subjects), 5)
    y = np.random.default_rng(seed).standard_normal(len(subject))
    arm = list(ORDERS.replace(" ", ""))[: len(subject)]
    return pd.DataFrame({"id": subject, "t": period, "arm": arm, "y": y})


@pytest.mark.parametrize("cov", ["un", "toeph", "ante2", "hf"])
def test_no_maximum_names_the_cause_and_the_remedy(cov):
    with pytest.raises(CovarianceError, match=r'no maximum.*too few subjects.*cov="sample"'):
        gppm(2).fit(cov=cov)


def test_no_maximum_after_dropout_or_in_a_small_crossover():
    data = trial(n=12, n_times=5, gaps=0).query("id < 6 or t < 5")
    for own in (model(data), model(crossover(0, 7), "y ~ C(t) + arm")):
        with pytest.raises(CovarianceError, match="no maximum"):
            own.fit(cov="un")
        assert own.fit(culled=False).cov_name == "sample"


@pytest.mark.parametrize("cov", ["un", "diag", "csh", "arh1", "ante1"])
@pytest.mark.filterwarnings("ignore:At time 1 the response is the same")
def test_a_baseline_of_zero_change(cov):
    data = trial().assign(y=lambda d: d["y"] * (d["t"] > 1))
    with pytest.raises(CovarianceError, match="do not vary at time 1"):
        model(data).fit(cov=cov)


def test_a_list_takes_the_first_that_converges():
    res = gppm(2).fit(cov=["un", "ante1", "ar1", "cs"])
    assert res.cov_name == "ar1"
    assert list(res.fit_history["passed_over"]) == ["un", "ante1"]
    assert '"ante1" was passed over' in str(res.summary())
    with pytest.raises(CovarianceError, match="No structure in the list"):
        gppm(2).fit(cov=["un", "ante1"])
    with pytest.raises(CovarianceError, match="Unknown structure"):
        gppm(2).fit(cov=["cs", "ar"])


@few_subjects
@pytest.mark.filterwarnings("ignore::smallrm_sm.DataWarning")
def test_no_independent_search_finds_a_higher_maximum():
    """The dense likelihood, from starts at the residuals of random coefficients."""
    several, lower = 0, np.tril_indices(5)
    for seed in range(8):
        data, rng = crossover(seed), np.random.default_rng(seed)
        own = model(data, "y ~ C(t) + arm")
        res = own.fit()
        if res.cov_name == "sample":  # the likelihood rose past any matrix that can be inverted
            continue
        several += res.fit_history["maxima"] > 1

        def loss(entries, own=own):
            root = np.zeros((5, 5))
            root[lower] = entries
            return -dense.log_likelihood(
                np.kron(np.eye(10), root @ root.T + 1e-9 * np.eye(5)), own.exog, own.endog
            )

        resid = (own.endog - own.exog @ rng.standard_normal(9)).reshape(10, 5)
        found = optimize.minimize(
            loss, np.linalg.cholesky(np.cov(resid.T))[lower], options={"maxiter": 60}
        )
        assert res.llf > -found.fun - 1e-6
    assert several >= 2


def test_a_local_maximum_under_gaps_is_flagged():
    with pytest.warns(SmallSampleWarning, match="local maximum"):
        for seed in range(30):
            data = trial(seed, n=14, gaps=0.2)
            model(data, "y ~ arm * C(t) + x").fit(cov=["un", "cs"])


def negative():
    data = trial(n=40, gaps=0)
    noise = np.random.default_rng(0).standard_normal((40, 5))
    return data.assign(y=(noise[:, 1:] - 0.9 * noise[:, :-1])[data["id"], data["t"] - 1])


def test_compound_symmetry_may_be_negative():
    assert -1 / 3 < model(negative()).fit(cov="cs").corr.iloc[0, 1] < -0.2


@pytest.mark.parametrize("cov", ["exp", "gau", "rc", "diggle", "diggle_gau"])
def test_a_boundary_is_reported_and_treated_as_known(cov):
    own = model(negative())
    res, independent = own.fit(cov=cov), own.fit(cov="id")
    assert res.fit_history["boundary"]
    assert "boundary" in str(res.summary())
    assert [res.llf, res.aic] == approx([independent.llf, independent.aic], abs=1e-7)
    assert res.pvalues.tolist() == approx(independent.pvalues.tolist(), rel=1e-6)


@pytest.mark.parametrize("cov", STRUCTURES)
def test_start_params_and_a_fit_that_changes_nothing(cov):
    own = model(trial(n=60))
    first = own.fit(cov=cov)
    before = first.bse.copy()
    own.fit(cov="cs", cov_by="arm")
    again = own.fit(cov=cov, start_params=first.cov_struct_params)
    assert again.llf == approx(first.llf, abs=1e-8)
    assert again.fit_history["iterations"] <= max(3, first.fit_history["iterations"])
    assert first.bse.equals(before)


def test_bad_starts_and_too_few_iterations():
    own = model(trial(), "y ~ t")
    for options, message in (
        ({"cov": "ar1", "start_params": [1, 2, 3]}, "needs 2 numbers"),
        ({"cov": "ar1", "start_params": [1.5, 2]}, "positive definite"),
        ({"cov": "cs", "start_params": [-5, 2]}, "positive definite"),
        ({"start_params": [1]}, "one structure"),
        ({"cov": "un", "maxiter": 1}, "raise maxiter"),
    ):
        with pytest.raises(CovarianceError, match=message):
            own.fit(**options)


@pytest.mark.parametrize("scales", [[1, 10, 100, 1000], [1e3, 1, 1e-2, 10]])
def test_unstructured_follows_a_change_of_scale_at_each_time(scales):
    data, scales = trial(), np.array(scales)
    plain, scaled = (
        model(d).fit(cov="un") for d in (data, data.assign(y=data["y"] * scales[data["t"] - 1]))
    )
    assert scaled.sigma.to_numpy() / np.outer(scales, scales) == approx(
        plain.sigma.to_numpy(), rel=1e-5
    )


@pytest.mark.parametrize("shared", [0, 30, 3000])
def test_monotone_dropout_is_a_chain_of_regressions(shared):
    """The REML estimate has this closed form, also with correlations of 0.9999999."""
    data = trial(gaps=0).query("id > 5 or t < 3").copy()
    data["y"] += shared * np.random.default_rng(1).standard_normal(30)[data["id"]]
    pivots = np.diag(np.linalg.cholesky(model(data).fit(cov="un").sigma)) ** 2
    y, arm = wide(data)
    for t, pivot in enumerate(pivots):
        seen = ~np.isnan(y[:, t])
        x = np.column_stack([arm == "A", arm == "B", y[:, :t]])[seen]
        assert pivot == approx(
            np.linalg.lstsq(x, y[seen, t], rcond=None)[1][0] / (seen.sum() - 2), rel=1e-6
        )


@pytest.mark.parametrize(
    ("name", "formula", "groups", "time", "cov", "most"),
    [
        ("orange", "circumference ~ age", "Tree", "age", "csh", 251.073),
        ("co2", "uptake ~ Type * Treatment * np.log(conc)", "Plant", "conc", "arh1", 383.729),
        ("vitamin", "weight ~ group * time", "animal", "time", "arh1", 556.172),
    ],
)
def test_the_highest_maximum_under_too_simple_a_mean(name, formula, groups, time, cov, most):
    res = model(outside(f"outside/{name}"), formula, groups=groups, time=time).fit(cov)
    assert -2 * res.llf < most + 5e-4
    assert res.fit_history["maxima"] > 1


def test_a_mean_that_misses_the_profile_is_noted():
    data = trial().assign(y=lambda d: d["y"] + 3 * (d["t"] == 2))
    assert "fits the profile over t badly" in str(model(data, "y ~ t").fit("csh").f_test("t"))
    for own, formula in [(data, "y ~ C(t)"), (trial(), "y ~ arm * t")]:
        assert "badly" not in str(model(own, formula).fit("csh").summary())


@pytest.mark.parametrize("seed", range(3))
def test_a_time_that_few_attended_shows_at_once_that_there_is_no_maximum(seed, monkeypatch):
    data = trial(seed, n=25, n_times=6, gaps=0)
    own = model(data.assign(t=data["t"].mask((data["id"] < 2) & (data["t"] == 3), 3.5)), "y ~ t")
    with pytest.raises(CovarianceError, match=r"too few subjects at time 3\.5: 2"):
        own.fit("un")
    monkeypatch.setattr("smallrm_sm._estimation.reml.design_has_no_maximum", lambda *_: False)
    with pytest.raises(CovarianceError, match="no maximum"):
        own.fit("un")


@pytest.mark.parametrize("options", [{}, {"reml": False, "ddf": "residual"}])
def test_with_dropout_the_search_starts_at_the_maximum(options):
    data = trial(n=40, gaps=0).query("t <= 1 + id % 7")
    res = model(data, "y ~ (arm + x) * C(t)").fit("un", **options)
    assert res.fit_history["iterations"] == 0
    other = res.model.fit(
        "un", start_params=dense.matrix("cs", [1, 1], range(4))[np.tril_indices(4)], **options
    )
    assert other.sigma.to_numpy() == approx(res.sigma.to_numpy())


@pytest.mark.parametrize("reml", [True, False])
@pytest.mark.parametrize(
    ("formula", "fewest"), [("y ~ arm * C(t)", 7), ("y ~ (arm + x) * C(t)", 8)]
)
def test_dropout_shows_without_a_search_whether_there_is_a_maximum(
    formula, fewest, reml, monkeypatch
):
    """The last time is regressed on the four before it and on the mean, and needs a df more."""
    data, options = trial(n=24, n_times=5, gaps=0), {"reml": reml, "ddf": "residual"}
    order = data["id"] % 12 * 2 + data["id"] // 12
    enough, too_few = (
        model(data[(order < n) | (data["t"] < 5)], formula) for n in (fewest, fewest - 1)
    )
    assert enough.fit(**options).cov_name == "un"
    with monkeypatch.context() as patch:
        patch.delattr("smallrm_sm._estimation.reml.Search")
        assert too_few.fit(**options).cov_name == "sample"
    monkeypatch.setattr("smallrm_sm._estimation.reml.design_has_no_maximum", lambda *_: False)
    assert too_few.fit(**options).cov_name == "sample"


def test_ml_finds_the_highest_of_three_maxima_at_a_singular_covariance():
    """lme4 1.1 gives 82.13699 from start = c(10, -2, 0.1), and 83.08526 from its own start."""
    x = """5.969 3.976 5.215 4.853 6.585 5.499 6.014 5.394 4.395 4.66 4.712 5.079 5.077 5.666 4.726
        4.154 5.694 6.05 3.315 4.157 3.581 5.993 4.862 2.06 3.976 4.186"""
    y = """2.288 0.592 0.025 0.053 0.85 -1.101 0.348 0.308 1.059 -0.892 0.634 0.562 2.761 6.7 0.624
        1.083 1.657 0.741 -1.21 0.439 -0.995 0.68 -1.176 -0.615 2.724 3.8"""
    data = pd.DataFrame({"x": x.split(), "y": y.split()}).astype(float)
    data["id"] = np.repeat(range(4), [12, 2, 10, 2])
    res = model(data, "y ~ x + (x | id)", time=None).fit(reml=False, ddf="satterthwaite")
    assert -2 * res.llf == approx(82.13699, abs=2e-5)


@pytest.mark.parametrize(("items", "replicates"), [(300, 1), (30, 1), (60, 2)])
def test_a_random_term_far_wider_than_the_subjects_is_refused_before_any_work(
    items, replicates, monkeypatch
):
    subject, item, _ = np.indices((12, items, replicates)).reshape(3, -1)
    y = np.random.default_rng(0).normal(size=len(item))
    data = pd.DataFrame({"id": subject, "item": item, "y": y})
    monkeypatch.delattr("smallrm_sm._estimation.path.Factored")
    with pytest.raises(CovarianceError, match=rf"has {items} effects.*The 12 levels of id"):
        model(data, "y ~ 1 + (C(item) | id)", time=None).fit()
