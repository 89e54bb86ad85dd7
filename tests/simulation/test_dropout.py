import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, model, trial
from scipy import stats

from smallrm_sm import DataError
from smallrm_sm.simulation import Design, power_curve, sample_size, simulate
from smallrm_sm.simulation._dropout import Dropout, like_the_first
from smallrm_sm.simulation._errors import Errors
from smallrm_sm.simulation._rate import Rate

WALK = np.minimum.outer(range(1, 5), range(1, 5))
DESIGN = Design.parallel((8, 8), 4)


@few_subjects
def test_a_replicate_is_the_analysis_of_what_culling_leaves(monkeypatch):
    drawn, draw = [], Errors.draw
    monkeypatch.setattr(Errors, "draw", lambda *a: drawn.append(draw(*a)) or drawn[-1])
    sim = simulate(DESIGN, WALK, ["conditional_box"], effect=0.3, n_sim=4, dropout=1.7)
    subject, t = np.divmod(np.arange(64), 4)
    for errors, pvalue in zip(drawn[0], sim.pvalues["conditional_box"], strict=True):
        data = pd.DataFrame({"id": subject, "t": t, "arm": np.where(subject < 8, "A", "B")})
        data["y"] = errors + 0.3 * t * (subject >= 8)
        alive = data.groupby("id")["y"].transform(lambda y: ~(y.cummax().shift() > 1.7))
        assert not alive.all()
        res = model(data[alive]).fit(cov="id")
        assert res.box_test("arm:t", method="conditional").pvalue == approx(pvalue)


def test_a_function_gives_the_probabilities():
    def run(dropout):
        return simulate(DESIGN, WALK, ["conditional_box"], n_sim=10, dropout=dropout).pvalues

    pd.testing.assert_frame_equal(run(lambda y: y > 1.7), run(1.7))
    pd.testing.assert_frame_equal(run(lambda y: 0 * y), run(None))
    assert run(lambda y: 1 + 0 * y).isna().all(axis=None)
    for bad in ("high", np.nan, lambda y: y):
        with pytest.raises(ValueError, match="dropout"):
            run(bad)


def test_each_effect_of_a_curve_has_its_own_dropouts():
    options = {"tests": ["conditional_box"], "n_sim": 20, "dropout": 2.5, "alpha": 0.3}
    curve = power_curve(DESIGN, WALK, [0, 0.5], **options).table["power"].tolist()
    each = [simulate(DESIGN, WALK, effect=e, **options).table.iloc[0, 0] for e in (0, 0.5)]
    assert curve == each


def test_studies_that_leave_alike_have_the_distribution_of_any_other():
    study, rng, rule = Design.parallel(2, 4)._study, np.random.default_rng(0), Dropout(1.0)
    errors, last = Errors.of(WALK, "normal", study, None), []
    for _ in range(1500):
        pool = errors.draw(study, 12, rng)
        visits = rule.last_visits(study, pool, rng.random(pool.shape))
        block = like_the_first(study, pool, visits, 3, rng)
        assert (rule.last_visits(study, block, rng.random(block.shape)) == visits[0]).all()
        last.append(block[-1])
    white = np.reshape(last, (1500, 4, 4)) @ np.linalg.inv(np.linalg.cholesky(WALK)).T
    assert np.cov(white.reshape(1500, 16).T) == approx(np.eye(16), abs=0.14)
    assert stats.kstest(white.ravel(), "norm").pvalue > 1e-3


def rate_of_blocks(rng):
    """Each block has a chance of its own, and those have a mean of 0.8."""

    def draw(first, count):
        return 1.0 * (rng.random((count, 30)) > rng.beta(16, 4, (count, 1)))

    return Rate(np.empty((0, 30)), 0.05, 1000, draw)


def test_the_error_of_a_rate_allows_for_its_blocks():
    rng = np.random.default_rng(0)
    rates = [rate_of_blocks(rng) for _ in range(400)]
    z = np.array([(rate.refine() - 0.8) / rate.error for rate in rates])
    assert z.mean() == approx(0, abs=0.2) and z.std() == approx(1, abs=0.15)
    assert np.std([rate.value for rate in rates]) == approx(np.sqrt(0.8 * 0.2 / 1000), rel=0.15)
    far = rate_of_blocks(rng)
    assert far.refine(0.3) > 0.3 and far.pvalues.size < 300


@pytest.mark.parametrize("limit", [2.5, lambda y: y > 2.5])
def test_a_sample_size_has_the_power_of_independent_culled_studies(limit):
    options = {"effect": 0.9, "dropout": limit, "culled": False, "n_sim": 120}
    sizes = {"n_min": 7, "n_max": 7, "power": 0.1}
    found = sample_size(
        lambda n: Design.parallel(n, 3), WALK[:3, :3], test="sandwich", **sizes, **options
    )
    plain = simulate(Design.parallel(7, 3), WALK[:3, :3], "sandwich", seed=1, **options).pvalues
    assert found.power == approx((plain <= 0.05).mean().item(), abs=3.5 * 2**0.5 * found.mc_se)
    assert found.mc_se**2 <= found.power * (1 - found.power) / 119.9


def test_a_search_spends_its_studies_near_the_answer():
    """Nobody reaches this limit, so the power is that of Hotelling's test."""
    found = sample_size(
        lambda n: Design.parallel(n, 3),
        np.eye(3),
        1.2,
        "kr",
        dropout=99,
        cov="un",
        culled=False,
        n_sim=300,
    )
    n = np.arange(3, 30)
    exact = stats.ncf.sf(stats.f.isf(0.05, 2, 2 * n - 3), 2, 2 * n - 3, n * 1.2**2)
    assert abs(found.n - n[exact >= 0.8][0]) <= 1
    assert found.n_range[0] <= found.n <= found.n_range[1]
    assert found.table.loc[4, "n_sim"] < 300 <= found.table.loc[found.n, "n_sim"]
    assert found.table["size"].dropna().to_dict() == {found.n: approx(0.05, abs=0.045)}


def test_dropout_needs_a_time():
    design = Design.from_model(model(trial(), "y ~ arm + t + (1 | id)", time=None), "t")
    with pytest.raises(DataError, match="time="):
        simulate(design, {"var(Intercept | id)": 1, "residual": 1}, ["kr"], n_sim=2, dropout=0.0)
