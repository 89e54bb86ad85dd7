import itertools
from collections import Counter

import joblib
import numpy as np
import pandas as pd
import pytest
from dask.distributed import Client, LocalCluster
from pytest import approx
from samples import cardiac, few_subjects, gppm, model, trial
from scipy import stats

from smallrm_sm import HypothesisError, Smoothed
from smallrm_sm.simulation import Design, power_curve, sample_size, simulate
from smallrm_sm.simulation._errors import Errors

A, B = Design.parallel((5, 5), 5), Design.parallel((5, 5), 5, 1)
Z = np.array([1, 3, 7, 13, 21])
QRE = np.outer(Z, Z) + np.eye(5)


def close(sim, test, rate, published_from=np.inf):
    error = np.sqrt(rate * (1 - rate) * (1 / len(sim.pvalues) + 1 / published_from))
    return abs(sim.table.loc[test, "rejection_rate"] - rate) < 3.5 * error


def test_exact_tests_have_uniform_pvalues():
    sim = simulate(A, QRE, ["kr", "permutation"], n_sim=1500)
    assert stats.kstest(sim.pvalues["kr"], "uniform").pvalue > 1e-3
    assert close(sim, "permutation", 0.05)
    assert list(sim.table.columns) == ["rejection_rate", "mc_se", "n_failed"]


def test_published_sizes():
    """Part I, table III, and the thesis, tables 9.2.1 and 9.2.3."""
    sim = simulate(A, QRE, ["chi2", "modified_box", "calibrated_box"], n_sim=1500)
    assert close(sim, "chi2", 0.333, 1000)
    assert close(sim, "modified_box", 0.120, 1000)
    assert close(sim, "calibrated_box", 0.05)
    sim = simulate(Design.williams(5), np.eye(5), ["kr", "modified_box"], n_sim=300)
    assert close(sim, "kr", 0.654, 1000)
    assert close(sim, "modified_box", 0.056, 1000)
    assert [
        line.split("  ")[-1].strip() for line in str(sim).splitlines() if line[:3] == "kr "
    ] == ["too liberal"]


def hotelling_power(n, slope):
    """For two groups of n at five times, with independent errors."""
    df = 2 * n - 5
    return stats.ncf.sf(stats.f.isf(0.05, 4, df), 4, df, n / 2 * slope**2 * 10)


def test_power_is_that_of_the_noncentral_f():
    curve = power_curve(A, np.eye(5), [0, 0.5, 1], ["kr"], n_sim=2000).table
    assert (
        np.abs(curve["power"] - [0.05, *hotelling_power(5, np.array([0.5, 1]))])
        < 3.5 * curve["mc_se"]
    ).all()
    for effect in (0.5, np.arange(5) / 2, [np.ones(5), np.arange(5) / 2]):
        sim = simulate(A, np.eye(5), ["kr"], effect=effect, n_sim=2000)
        assert sim.table["rejection_rate"].item() == curve["power"][1]
        assert str(sim).startswith("Power")


def test_sample_size():
    found = sample_size(lambda n: Design.parallel(n, 5), np.eye(5), 0.5, "kr", n_sim=1500)
    exact = next(n for n in range(3, 99) if hotelling_power(n, 0.5) >= 0.8)
    assert abs(found.n - exact) <= 1
    assert found.n_range[0] <= found.n <= found.n_range[1]
    assert found.table.loc[2, "n_failed"] == 1500
    with pytest.raises(ValueError, match="n_max"):
        sample_size(lambda n: Design.parallel(n, 5), np.eye(5), 0.01, n_max=6, n_sim=50)


@few_subjects
@pytest.mark.parametrize("cov", ["un", "arh1", "rc", "sample", Smoothed("direct", target="ar1")])
def test_a_replicate_is_a_users_fit(cov, monkeypatch):
    data, drawn = trial(n=12, gaps=0).query("id > 1 or t < 3"), []
    own, draw = model(data, "y ~ arm * C(t) + x", weights="w"), Errors.draw
    monkeypatch.setattr(Errors, "draw", lambda *args: drawn.append(draw(*args)) or drawn[-1])
    wald = "moment" if cov == "sample" else "kr2"
    tests = {name: (name, {}) for name in (wald, "modified_box", "sandwich")}
    tests |= {
        "calibrated": ("calibrated_box", {"n_boot": 2047}),
        "permutation": ("permutation", {"n_perm": 999}),
    }
    tests["htz"] = (
        "sandwich",
        {
            "df": "satterthwaite",
            "bias": "bell_mccaffrey",
            "working": "identity" if cov == "sample" else "model",
        },
    )
    sim = simulate(
        Design.from_model(own, "arm:t"),
        np.eye(4) + 1,
        tests,
        cov,
        {"arm[T.B]:C(t)[T.2]": 2},
        n_sim=3,
    )
    for y, pvalues in zip(drawn[0], sim.pvalues.to_numpy(), strict=True):
        y = y + 2 * (data["arm"] == "B") * (data["t"] == 2)
        res = model(data.assign(y=y), "y ~ arm * C(t) + x", weights="w").fit(cov=cov)
        expected = [
            res._one_or_all("arm:t", name, **options).pvalue for name, options in tests.values()
        ]
        assert pvalues == approx(expected, rel=1e-6)


def run(seed=3, **options):
    design, tests = Design.parallel((5, 5), 3, 1), ["kr", "calibrated_box"]
    return simulate(design, QRE[:3, :3], tests, n_sim=9, seed=seed, **options).pvalues


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr("smallrm_sm.simulation._engine.Plan.batch_size", 3)


@pytest.mark.usefixtures("small_batches")
def test_workers_do_not_change_the_pvalues():
    expected = run()
    pd.testing.assert_frame_equal(run(n_jobs=2), expected, check_exact=True)
    assert (expected["kr"] != run(seed=4)["kr"]).all()


@pytest.mark.usefixtures("small_batches")
def test_a_dask_cluster():
    """Its worker is a thread, which starts at once, but gets its tasks through a socket."""
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    options |= {"processes": False, "protocol": "tcp://"}
    with (
        LocalCluster(
            host="127.0.0.1", scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
        ) as cluster,
        Client(cluster) as client,
    ):
        with joblib.parallel_config(backend="dask"):
            found = run(n_jobs=-1)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    pd.testing.assert_frame_equal(found, run(), check_exact=True)


def test_progress_bar(capsys):
    simulate(A, QRE, n_sim=10)
    assert not capsys.readouterr().err
    simulate(A, QRE, n_sim=10, progress=True)
    assert "/10 " in capsys.readouterr().err


def test_failures_are_counted_and_shown():
    sim = simulate(
        Design.parallel(3, 5), QRE, ["modified_box", "greenhouse_geisser"], cov="un", n_sim=20
    )
    assert sim.table["n_failed"].tolist() == [20, 0]
    assert sim.chosen.to_dict() == {"failed": 20}
    assert "no maximum" in sim.failures["modified_box"]
    assert "mostly fails" in str(sim)
    sim = simulate(Design.parallel(3, 5), QRE, ["modified_box", "kr"], cov="auto", n_sim=20)
    assert sim.table["n_failed"].tolist() == [0, 20]
    assert simulate(B, QRE, ["modified_box"], n_sim=500).table["n_failed"].item() == 0
    with pytest.raises(HypothesisError, match="complete data"):
        simulate(B, QRE, ["welch_james"], n_sim=5)


def test_aic_picks_a_structure():
    """Part I, table II: compound symmetry is picked in 70.5% of replicates."""
    sim = simulate(A, np.eye(5) + 1, ["kr"], cov="aic", n_sim=1000)
    assert sim.chosen["cs"] / 1000 == approx(0.705, abs=3.5 * np.sqrt(0.705 * 0.295 / 500))


def test_a_covariance_for_each_group():
    """Keselman et al. (1999): pooling fails when the small group varies most."""
    design, sigma = Design.parallel((20, 8), 3), [np.eye(3), 6 * np.eye(3)]
    pooled = simulate(design, sigma, ["kr", "welch_james"], n_sim=1000)
    assert pooled.table.loc["kr", "rejection_rate"] > 0.15
    assert close(pooled, "welch_james", 0.05)
    assert close(simulate(design, sigma, ["kr"], cov="cs", cov_by="group", n_sim=1000), "kr", 0.05)
    chosen = simulate(
        design, sigma, ["kr"], "aic", candidates=["id", ("id", "group")], n_sim=50
    ).chosen
    assert chosen.idxmax() == "id by group"


@pytest.mark.parametrize(("errors", "skewness"), [("normal", 0), ("lognormal", 1.75)])
def test_errors_have_the_stated_moments(errors, skewness):
    sigma = np.array([[1, 1.2, -0.3], [1.2, 4, 0], [-0.3, 0, 2]])
    study = Design.parallel((2,), 3)._study
    y = Errors.of(sigma, errors, study, None).draw(study, 200_000, np.random.default_rng(0))
    assert np.cov(y.T) == approx(np.kron(np.eye(2), sigma), abs=0.08)
    assert stats.skew(y) == approx([skewness] * 6, abs=0.1)
    assert y.mean(0) == approx(np.zeros(6), abs=0.02)


def test_dropout_is_uniform_after_the_first_visit():
    visits = B._last_visits(4000, np.random.default_rng(0))
    assert ((visits < 5).reshape(-1, 2, 5).sum(2) == 1).all()
    assert stats.chisquare(np.bincount(visits[visits < 5])[1:]).pvalue > 1e-3


@pytest.mark.parametrize("n", [2, 3, 4, 5, 6])
def test_williams_squares_are_balanced_for_carry_over(n):
    orders = Design.williams(n)._groups.labels
    follows = Counter(pair for order in orders for pair in itertools.pairwise(order))
    assert len(follows) == n * (n - 1)
    assert set(follows.values()) == {1 + n % 2}


def test_size_check():
    check = cardiac().fit(cov="un").size_check("a:time", tests=["kr", "residual"], n_sim=600)
    assert close(check, "kr", 0.05)
    assert check._verdicts(check.table)[1] == "too liberal"
    check = gppm(1).fit().size_check("conc", n_sim=100)
    assert check.table["n_failed"].to_dict() == {
        "auto": 0,
        "conditional_box": 0,
        "modified_box": 0,
        "box": 0,
        "calibrated_box": 0,
        "moment": 100,
        "sandwich": 100,
    }
    assert "<table" in check._repr_html_()


@pytest.mark.parametrize(
    "options",
    [
        {"sigma": np.eye(4)},
        {"sigma": np.eye(5) - 0.5},
        {"sigma": np.triu(QRE)},
        {"tests": ["boxx"]},
        {"effect": [1, 2]},
        {"n_sim": 0},
        {"alpha": 5},
        {"cov_by": "sex"},
        {"errors": "t"},
        {"reml": False, "tests": ["kr"]},
    ],
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=r"sigma|Unknown|must|cov_by|REML"):
        simulate(A, **{"sigma": QRE, **options})
