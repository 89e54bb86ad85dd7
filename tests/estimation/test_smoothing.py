"""Smoothing, against Skene (2008), chapters 4 to 6 and appendix B.4."""

import dense
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import STRUCTURES, all_hearts, cardiac, few_subjects, model, numbers, reference, trial
from scipy import optimize

from smallrm_sm import CovarianceError, Smoothed, Times
from smallrm_sm._covariance.registry import parametrise
from smallrm_sm._estimation.smoothing import amounts

PUBLISHED = reference("published")["cardiac_all"]
TIMES = Times(tuple(range(5)), np.arange(5), np.arange(5.0))
Z = np.array([1, 3, 7, 13, 21])
KNOWN = {
    "identity": np.eye(5),
    "cs": np.eye(5) + 1,
    "ar1 0.2": 0.2**TIMES.lags,
    "ar1 0.8": 0.8**TIMES.lags,
    "ante": dense.matrix("ante1", np.array([1, 4, 9, 16, 25, 0.8, 0.6, 0.4, 0.2]), range(5)),
    "un": dense.matrix(
        "un", [1, 0.2, 1, 0.6, 0.8, 1, 0.4, 0.2, 0.6, 1, 0.8, 0.6, 0.8, 0.4, 1], range(5)
    )
    * np.sqrt(np.outer(range(1, 6), range(1, 6))),
    "qre": np.outer(Z, Z) + np.eye(5),
}
#: The known-covariance columns of tables 4.4.1 and 4.4.2. The two figures for "un" in the
#: first are printed in each other's place.
TABLES = {
    ("mse_logdet", "id"): [None, 0.189, 0.133, 0.172, 0.023, 0.119, 0.104],
    ("mse_logdet", "cs"): [None, None, 0.125, 1.000, 0.026, 0.251, 0.190],
    ("mse_quadratic", "id"): [1.000, 0.190, 0.589, 0.165, 0.229, 0.173, 0.139],
    ("mse_quadratic", "cs"): [1.000, None, 1.273, 6.997, 0.288, 0.628, 0.187],
}


def with_covariance(sigma):
    """17 subjects, so 16 df, whose sample covariance is exactly ``sigma``."""
    draws = np.random.default_rng(0).standard_normal((17, 5))
    y = 4 * np.linalg.qr(draws - draws.mean(0))[0] @ np.linalg.cholesky(sigma).T
    subject, time = np.divmod(np.arange(85), 5)
    return model(pd.DataFrame({"id": subject, "t": time, "y": y.ravel()}), "y ~ C(t)")


@pytest.mark.parametrize(("rule", "target"), TABLES)
def test_known_covariance_columns(rule, target):
    for sigma, expected in zip(KNOWN.values(), TABLES[rule, target], strict=True):
        if expected is not None:
            assert amounts.RULES[rule](parametrise(target, TIMES), sigma[None], 16)[0] == approx(
                expected, abs=1e-3
            )
            res = with_covariance(sigma).fit(cov=Smoothed("direct", target=target, amount=rule))
            assert res.smoothing.amount == approx(min(expected, 1), abs=1e-3)


def test_the_iterated_rule():
    """Table 4.4.3: under QRE its estimates lie between 0.148 and 0.150."""
    res = with_covariance(KNOWN["qre"]).fit(
        cov=Smoothed("direct", target="id", amount="mse_quadratic_iterated")
    )
    assert 0.1475 < res.smoothing.amount < 0.15


def test_the_rule_for_a_non_linear_target_is_the_delta_method():
    sigma, parametrisation = KNOWN["un"], parametrise("ar1", TIMES)
    a, (t, s) = np.linalg.eigh(sigma)[1][:, -1], np.tril_indices(5)

    def form(entries):
        return (
            a
            @ with_covariance(dense.matrix("un", entries, range(5))).fit(cov="ar1").sigma.to_numpy()
            @ a
        )

    raw = a[t] * a[s] * (2 - (t == s))
    change = dense.derivatives(form, sigma[t, s]) - raw
    cov = (sigma[t][:, t] * sigma[s][:, s] + sigma[t][:, s] * sigma[s][:, t]) / 16
    expected = (
        -raw @ cov @ change / (change @ cov @ change + (form(sigma[t, s]) - a @ sigma @ a) ** 2)
    )
    assert amounts.mse_quadratic(parametrisation, sigma[None], 16)[0] == approx(expected, rel=1e-5)


def test_penalised_towards_compound_symmetry():
    expected, res = PUBLISHED["penalized_cs"], all_hearts().fit(cov=Smoothed("penalized"))
    assert res.smoothing.amount == expected["chosen"]
    assert res.sigma.iloc[0].tolist() == approx(expected["first_row_at_4"], rel=2e-4)
    assert res.smoothing.cv_curve.to_dict() == approx(
        {float(k): v for k, v in expected["cv"].items()}, rel=2e-4
    )


def test_local_smoothing_chooses_the_published_amount():
    assert all_hearts().fit(cov=Smoothed("local")).smoothing.amount == PUBLISHED["local"]["chosen"]


def wishart(sigma, sample):
    return np.linalg.slogdet(sigma)[1] + np.trace(np.linalg.solve(sigma, sample))


@pytest.mark.parametrize("window", [3, 4])
def test_local_smoothing_against_a_general_optimiser(window):
    sample, alpha = KNOWN["un"], 2

    def parts(x):
        sigma = dense.matrix("ante1", np.r_[np.exp(x[:5]), np.tanh(x[5:9])], range(5))
        return sigma, [
            dense.matrix("ar1", [np.tanh(r), np.exp(v)], range(window))
            for r, v in x[9:].reshape(-1, 2)
        ]

    def loss(x):
        sigma, targets = parts(x)
        blocks = [sigma[t : t + window, t : t + window] for t in range(len(targets))]
        penalty = sum(
            wishart(m, b) - np.linalg.slogdet(b)[1] for m, b in zip(targets, blocks, strict=True)
        )
        return wishart(sigma, sample) + alpha * penalty

    found = optimize.minimize(loss, np.full(9 + 2 * (6 - window), 0.5), jac="3-point", tol=1e-8)
    res = with_covariance(sample).fit(cov=Smoothed("local", amount=alpha, window=window))
    assert res.sigma.to_numpy() == approx(parts(found.x)[0], rel=1e-5)


@pytest.mark.parametrize("target", ["id", "cs", "ar1", "toep", "arh1", "arma11", "local"])
@pytest.mark.parametrize("amount", [0.5, 4, 64])
def test_the_trace_property(target, amount):
    cov = (
        Smoothed("local", amount=amount)
        if target == "local"
        else Smoothed("penalized", target=target, amount=amount)
    )
    own = all_hearts()
    assert np.trace(np.linalg.solve(own.fit(cov=cov).sigma, own.fit(cov="sample").sigma)) == approx(
        9, abs=1e-7
    )


@pytest.mark.parametrize(
    ("method", "target", "far"),
    [
        ("direct", "cs", 1),
        ("direct", "ar1", 1),
        ("penalized", "id", 1e9),
        ("penalized", "ar1", np.inf),
        ("local", "ar1", 1e6),
    ],
)
def test_both_ends(method, target, far):
    own = all_hearts()
    for amount, end in ((0, "ante1" if method == "local" else "un"), (far, target)):
        res, plain = own.fit(cov=Smoothed(method, target=target, amount=amount)), own.fit(cov=end)
        assert res.sigma.to_numpy() == approx(plain.sigma.to_numpy(), rel=1e-4, abs=1e-6)
        for test in ("f_test", "box_test"):
            assert numbers(getattr(res, test)("a:time"))[:3] == approx(
                numbers(getattr(plain, test)("a:time"))[:3], rel=1e-4
            )


@pytest.mark.parametrize(
    ("method", "amount", "way"), [("penalized", 4, 0.8), ("direct", 0.5, 2 / 3)]
)
def test_scaled_kenward_roger(method, amount, way):
    """Equations 5.2.1 to 5.2.3, from the exact tests at the ends."""
    res = all_hearts().fit(cov=Smoothed(method, amount=amount), ddf="kr")
    share = np.log(1 + way * (np.e - 1))
    test = res.f_test("a:time")
    assert test.df_denom == approx(12 + share * (152 - 12))
    assert test.statistic == approx(
        res.f_test("a:time", ddf="chi2").statistic * (12 / 19 + share * 7 / 19)
    )
    assert "ad hoc" in str(test)
    assert "ad hoc" in str(res.summary())
    with pytest.raises(CovarianceError, match="number of parameters"):
        _ = res.aic


@few_subjects
@pytest.mark.parametrize("target", STRUCTURES[1:])
def test_direct_smoothing_of_incomplete_data(target):
    own = model(trial(n=16, gaps=0).query("id > 1 or t < 3"))
    res = own.fit(cov=Smoothed("direct", target=target))
    raw, simple = (own.fit(cov=cov).sigma.to_numpy() for cov in ("un", target))
    assert res.sigma.to_numpy() == approx(raw + res.smoothing.amount * (simple - raw))
    assert np.isfinite(res.smoothing.cv_curve).all()


def test_cross_validation_with_gaps_against_a_loop():
    data = trial(n=14).sort_values("t")
    own = model(data)
    resid, total = own.endog - dense.hat(own.exog) @ own.endog, 0
    for subject in range(14):
        out = (data["id"] == subject).to_numpy()
        sigma = dense.moment_estimate(data[~out], own.exog[~out], own.endog[~out])
        sigma = (sigma + np.eye(4) * sigma.diagonal().mean()) / 2
        t, r = data["t"].to_numpy()[out] - 1, resid[out]
        for j in range(1, len(t)):
            total += (
                r[j] - sigma[t[j], t[:j]] @ np.linalg.solve(sigma[np.ix_(t[:j], t[:j])], r[:j])
            ) ** 2
    assert own.fit(cov=Smoothed("direct", target="id")).smoothing.cv_curve[0.5] == approx(
        total / 14
    )


@pytest.mark.parametrize(
    "cov", [Smoothed("penalized"), Smoothed("local"), Smoothed("direct", amount="mse_logdet")]
)
def test_what_needs_complete_data_names_the_alternative(cov):
    with pytest.raises(CovarianceError, match=r'complete data.*Smoothed\("direct"\)'):
        cardiac(dropout=True).fit(cov=cov)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("direct", {"amount": 1.5}),
        ("penalized", {"amount": -1}),
        ("penalized", {"amount": "mse_logdet"}),
        ("local", {"target": "cs"}),
        ("local", {"window": 2}),
        ("penalised", {}),
        ("direct", {"target": "sample"}),
    ],
)
def test_bad_options(method, options):
    with pytest.raises(ValueError, match=r"amount|target|window|Unknown"):
        Smoothed(method, **options)
