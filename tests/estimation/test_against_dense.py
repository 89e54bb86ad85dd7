"""Every structure against literal N x N formulas, on shuffled rows with gaps."""

import dense
import numpy as np
import pytest
from pytest import approx
from samples import STRUCTURES, few_subjects, model, numbers, trial

from smallrm_sm import HypothesisError
from smallrm_sm._design import layout
from smallrm_sm._estimation import objective
from smallrm_sm._estimation.dense import traces

pytestmark = few_subjects
FORMULA = "y ~ arm * C(t) + x"
VARIANTS = {
    "plain": ({}, {}),
    "weighted": ({"weights": "w"}, {"information": "expected"}),
    "grouped": ({"weights": "w"}, {"cov_by": "arm"}),
    "ml": ({}, {"reml": False, "ddf": "satterthwaite"}),
}


def covariance_function(cov, data, weights, grouped):
    times = np.unique(data["t"]).astype(float)
    group = (data["arm"] == "B").to_numpy(int) if grouped else None
    w = data[weights].to_numpy() if weights else None
    plain, weighted = dense.expansion(data, group), dense.expansion(data, group, w)

    def v_of(theta):
        parts = np.split(theta, 1 + grouped)
        shared = np.array([dense.random_part(cov, part, times) for part in parts])
        errors = np.array([dense.matrix(cov, part, times) for part in parts]) - shared
        return plain(shared) + weighted(errors)

    return v_of


def compare(data, cov, model_options, options, formula=FORMULA):
    own = model(data, formula, **model_options)
    res, x, y = own.fit(cov=cov, **{"ddf": "kr", **options}), own.exog, own.endog
    v_of = covariance_function(cov, data, model_options.get("weights"), "cov_by" in options)
    theta, reml = res.cov_struct_params.to_numpy(), options.get("reml", True)
    assert res.llf == approx(dense.log_likelihood(v_of(theta), x, y, reml), abs=1e-8)
    rows = np.eye(x.shape[1])[-3:]
    root = np.sqrt(data[model_options["weights"]].to_numpy()) if model_options else np.ones(len(y))
    for method in ("modified", "original", "second_order"):
        expected = dense.box(
            v_of(theta) * np.outer(root, root), x * root[:, None], y * root, rows, method
        )
        assert numbers(res.box_test(rows, method=method)) == approx(expected, rel=1e-7)
    if res.fit_history["boundary"]:
        return res
    slow = dense.Fit(v_of, theta, x, y, reml, options.get("information", "observed"))
    assert abs(slow.score @ slow.w @ slow.score) < 1e-10
    assert res.params.to_numpy() == approx(slow.beta, rel=1e-8, abs=1e-10)
    # A poorly determined range can make Kenward and Roger's variance negative.
    has_error = np.diag(slow.adjusted["kr"] if reml else slow.phi) > 0
    df = np.where(has_error, [slow.row_df(r) for r in np.eye(x.shape[1])], np.nan)
    assert res.df_params.to_numpy() == approx(df, rel=1e-5, nan_ok=True)
    assert numbers(res.f_test(rows, ddf="satterthwaite")) == approx(
        slow.satterthwaite(rows), rel=1e-5
    )
    assert res.f_test(rows, ddf="chi2").statistic == approx(slow.wald(rows, slow.phi))
    for form in ("kr", "kr_linear", "kr2") * reml:
        if np.linalg.eigvalsh(rows @ slow.adjusted[form] @ rows.T)[0] < 0:
            with pytest.raises(HypothesisError, match="not positive definite"):
                res.f_test(rows, ddf=form)
            continue
        assert numbers(res.f_test(rows, ddf=form)) == approx(
            slow.kenward_roger(rows, form), rel=1e-5
        )
        assert res.t_test(rows, ddf=form).sd == approx(
            np.sqrt(np.diag(slow.adjusted[form]))[-3:], rel=1e-6
        )
    expected = dense.pan_wall(v_of(theta), x, y, data["id"].to_numpy(), rows)
    assert numbers(res.sandwich_test(rows, working="model")) == approx(expected, rel=1e-7)
    return res


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("cov", STRUCTURES)
def test_structure(cov, variant):
    compare(trial(n=32), cov, *VARIANTS[variant])


@pytest.mark.parametrize(
    ("cov", "theta", "shape"),
    [
        ("rc", [4, 0.2, 1, 1], (30, 12)),
        ("rc2", [9, 0, 4, 0, 0, 0.1, 0.3], (30, 12)),
        ("diggle", [6, 4, 3, 2], (24, 20)),
        ("diggle_gau", [2, 2, 9, 1], (30, 12)),
    ],
)
def test_inside_the_boundary(cov, theta, shape):
    """Every variance component is large, and the series long enough to tell them apart."""
    data = trial(n=shape[0], n_times=shape[1], gaps=0.05)
    root = np.linalg.cholesky(dense.matrix(cov, np.array(theta, float), np.arange(shape[1]) + 1.0))
    errors = np.random.default_rng(0).standard_normal(shape) @ root.T
    data["y"] = errors[data["id"], data["t"] - 1]
    assert not compare(data, cov, {}, {}, "y ~ arm * t").fit_history["boundary"]


@pytest.mark.parametrize("cov", ["id", "cs", "ar1", "exp", "gau", "rc", "diggle"])
def test_times_that_differ_between_subjects(cov):
    data = trial(n=16, n_times=10, gaps=0.35)
    data["t"] = (data["t"] + np.random.default_rng(0).uniform(0, 0.8, len(data))).round(2)
    compare(data, cov, {"weights": "w"}, {}, "y ~ arm * t")


@pytest.mark.parametrize(
    ("cov", "variant"), [("ar1", "plain"), ("exp", "grouped"), ("arma11", "ml")]
)
def test_a_long_series(cov, variant):
    res = compare(trial(n=6, n_times=45), cov, *VARIANTS[variant], "y ~ arm * t")
    assert all(res._fit.analysis.estimate.solution.downdates)


@pytest.mark.parametrize("cov", ["un", "toeph"])
def test_the_routes_for_large_data(cov, monkeypatch):
    """Kronecker sums, several blocks, and work in slices."""
    monkeypatch.setattr(traces, "_kronecker_pays", lambda *_: cov == "un")
    monkeypatch.setattr(traces, "_SMALL", 0)
    monkeypatch.setattr(traces, "_MOST_FLOATS", 200)
    monkeypatch.setattr(traces, "_CACHED_FLOATS", 200)
    monkeypatch.setattr(traces, "_SHORTEST_SUM", 0)
    monkeypatch.setattr(layout, "_BLOCK_FLOATS", 150)
    compare(trial(n=40), cov, {}, {}, "y ~ t + x" if cov == "un" else FORMULA)


@pytest.mark.parametrize("formula", [FORMULA, "y ~ C(id) + C(t)", "y ~ t"])
@pytest.mark.parametrize("n", [6, 20])
def test_moment_estimate(formula, n):
    data = trial(n=n)
    own = model(data, formula)
    expected = dense.moment_estimate(data, own.exog, own.endog)
    res = own.fit(cov="sample", ddf="kr")
    assert res.sigma.to_numpy() == approx(expected, abs=1e-8)
    assert res.params.to_numpy() == approx(np.linalg.lstsq(own.exog, own.endog, rcond=None)[0])
    spread = np.linalg.pinv(own.exog)[-1]
    assert res.bse.iloc[-1] ** 2 == approx(spread @ dense.expand([expected], data) @ spread)


def test_moment_df_match_the_variance_of_the_quadratic_form():
    data = trial(n=12, n_times=3)
    own = model(data, FORMULA)
    res, m = own.fit(cov="sample", ddf="kr"), np.eye(len(data)) - dense.hat(own.exog)
    units = [dense.expand([dense.matrix("un", e, range(3))], data) for e in np.eye(6)]
    spread = np.linalg.pinv(own.exog)[-2]
    equations = [[np.trace(a @ m @ b @ m) for a in units] for b in units]
    form = (
        m
        @ np.tensordot(np.linalg.solve(equations, [spread @ u @ spread for u in units]), units, 1)
        @ m
    )
    moved = form @ dense.expand([res.sigma.to_numpy()], data)
    assert res.df_params.iloc[-2] == approx(np.trace(moved) ** 2 / np.trace(moved @ moved))


@pytest.mark.parametrize("n", [8, 40])
@pytest.mark.parametrize("bias", ["mancl_derouen", "none"])
def test_pan_wall_with_the_identity(bias, n):
    data = trial(n=n)
    own = model(data, FORMULA)
    res, rows = own.fit(cov="id"), np.eye(9)[5:8]
    arguments = (np.eye(len(data)), own.exog, own.endog, data["id"].to_numpy())
    expected = dense.pan_wall(*arguments, rows, bias != "none")
    assert numbers(res.sandwich_test(rows, bias=bias)) == approx(expected)
    white = np.linalg.inv(np.linalg.cholesky(rows @ np.linalg.inv(own.exog.T @ own.exog) @ rows.T))
    expected = dense.pan_wall(*arguments, white @ rows, bias != "none")
    assert numbers(res.sandwich_test("arm:t", bias=bias)) == approx(expected)


@pytest.mark.parametrize(
    ("cov", "options"),
    [
        ("un", {}),
        ("arh1", {"information": "expected"}),
        ("rc", {"ddf": "kr2"}),
        ("csh", VARIANTS["ml"][1]),
    ],
)
def test_the_route_for_many_groups(cov, options, monkeypatch):
    data = trial(n=150).assign(site=lambda d: d["id"] // 25)
    expected = model(data, "y ~ arm + t").fit(cov, cov_by="site", **options)
    table, limits = expected.cov_struct_table(), expected.conf_int()
    monkeypatch.setattr(objective, "keeps_groups_apart", lambda *_: True)
    res = expected.model.fit(cov, cov_by="site", **options)
    assert res.llf == approx(expected.llf, abs=1e-8)
    assert res.conf_int().to_numpy() == approx(limits.to_numpy(), rel=1e-6)
    assert res.cov_struct_table().to_numpy()[:, :2] == approx(
        table.to_numpy()[:, :2], 1e-4, nan_ok=True
    )
