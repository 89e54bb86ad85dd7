import itertools
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from pytest import approx
from samples import all_hearts, cardiac, gppm, hearts, model, plates, trial
from scipy import stats

from smallrm_sm import CovarianceError, Smoothed
from smallrm_sm.simulation import Design, power_curve

PLOTS = ["plot_profiles", "plot_covariance", "plot_contrasts", "plot_residuals", "plot_variogram"]


def awkward():
    data = trial().assign(
        arm=lambda d: "_$\\bad{" + d["arm"] + "$", t=lambda d: "$\\no " + d["t"].astype(str) + "$"
    )
    return model(data).fit(cov="csh", cov_by="arm")


def continuous():
    return model(trial().assign(t=lambda d: d["t"] + d["w"] / 3), "y ~ arm * t").fit(cov="exp")


@pytest.mark.parametrize("name", PLOTS)
@pytest.mark.parametrize("fit", [lambda: gppm(1).fit(), awkward, continuous])
def test_each_draws_labelled_axes(name, fit):
    figure, ax = pyplot.subplots()
    assert getattr(fit(), name)(ax=ax) is figure
    figure.canvas.draw()
    assert all([ax.get_xlabel(), ax.get_ylabel(), ax.get_title(), ax.has_data()])


def test_what_is_drawn():
    res, data = cardiac().fit(), hearts()
    lines = res.plot_profiles().axes[0].lines
    assert len(lines) == 12 + 2
    assert lines[-1].get_ydata() == approx(
        data.query("a == 2").groupby("time")["atp"].mean().tolist()
    )
    colours, off = res.plot_covariance().axes[0].images[0].get_array(), ~np.eye(9, dtype=bool)
    assert (colours.mask == ~off).all() and colours.data[off] == approx(res.corr.to_numpy()[off])
    bars = np.array(res.plot_contrasts(res.scheffe_ci()).axes[0].collections[0].get_segments())
    assert bars[..., 0] == approx(res.scheffe_ci()[["lower", "upper"]].to_numpy())
    bars = np.array(res.plot_contrasts("a", by="time").axes[0].collections[0].get_segments())
    table = res.emmeans("a", by="time").contrast("control")
    assert bars[..., 0] == approx(table[["lower", "upper"]].to_numpy())
    by_mean, _, _ = res.plot_residuals().axes
    assert np.asarray(by_mean.collections[0].get_offsets())[:, 1] == approx(res.resid.to_numpy())
    steps = np.diff(res.resid.to_numpy().reshape(12, 9))
    observed, fitted = (line.get_ydata()[0] for line in res.plot_variogram().axes[0].lines[:2])
    assert [observed, fitted] == approx(np.mean(steps**2) / 2 * np.array([1, 12 / 10]))


def test_smoothing_and_power():
    res = all_hearts().fit(cov=Smoothed("penalized"))
    variances, inverse, curve = res.plot_smoothing().axes
    assert variances.lines[1].get_ydata() == approx(np.diag(res.sigma))
    assert inverse.lines[0].get_ydata() == approx(np.diag(np.linalg.inv(res.smoothing.raw)))
    assert curve.lines[0].get_ydata() == approx(res.smoothing.cv_curve.tolist())
    with pytest.raises(CovarianceError, match="not smoothed"):
        cardiac().fit().plot_smoothing()
    power = power_curve(Design.parallel(), np.eye(5), [0, 1], ["kr"], n_sim=50)
    assert power.plot().axes[0].lines[0].get_ydata() == approx(power.table["power"].tolist())


def test_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        cardiac().fit().plot_profiles()


@pytest.mark.parametrize("error", ["sem", "sd", "ci"])
def test_means_and_their_bars(error):
    data = trial().assign(y=lambda d: np.exp(d["y"] / 20))
    (ax,) = model(data, "np.log(y) ~ arm * C(t)").fit().plot_means(error=error).axes
    cells = data[data["arm"] == "B"].groupby("t")["y"]
    half = cells.std() if error == "sd" else cells.sem()
    half *= stats.t.ppf(0.975, cells.count() - 1) if error == "ci" else 1
    bars = np.array(ax.containers[1][2][0].get_segments())[..., 1]
    assert bars == approx(np.column_stack([cells.mean() - half, cells.mean() + half]))
    assert [text.get_text() for text in ax.texts[6:10]] == cells.count().astype(str).tolist()
    assert (ax.get_ylabel(), ax.get_yscale()) == ("y", "log")


@pytest.mark.parametrize(
    ("times", "scale", "places"),
    [
        ([0.1, 1, 10, 100], "log", [0.1, 1, 10, 100]),
        ([0, 0.1, 1, 10], "symlog", [0, 0.1, 1, 10]),
        (["Day 0", "Day 1", "Day 2", "Day 200"], "linear", [0, 1, 2, 200]),
    ],
)
def test_true_spacing_and_labels_that_do_not_collide(times, scale, places):
    figure = model(trial().assign(t=lambda d: np.take(times, d["t"] - 1))).fit().plot_means()
    figure.canvas.draw()
    (ax,) = figure.axes
    assert ax.get_xscale() == scale and ax.get_xticks() == approx(places)
    boxes = [label.get_window_extent() for label in ax.get_xticklabels() if label.get_text()]
    assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))


def test_a_second_factor_within_subjects():
    res = model(plates(), "y ~ arm * C(well) * C(t)", time=["well", "t"]).fit("cs")
    assert [ax.get_title() for ax in res.plot_means().axes] == [f"well = {j}" for j in range(3)]
    assert len(res.plot_means("well").axes[0].containers) == 3
    assert len(res.plot_profiles(by="well").axes[0].get_legend().texts) == 3
    (ax,) = res.emmeans("well", by="t").plot().axes
    assert ax.containers[0][0].get_ydata() == approx(
        res.emmeans("well", by="t").table["estimate"][::3].tolist()
    )


def test_a_table_of_ratios():
    res = model(trial(), "np.log(y) ~ arm * C(t)").fit()
    table = res.emmeans("arm", by="t", scale="response").contrast()
    (ax,) = res.plot_contrasts(table).axes
    assert (ax.get_xscale(), ax.get_xlabel()) == ("log", "ratio of y")
    bars = np.array(ax.collections[0].get_segments())[..., 0]
    assert bars == approx(table[["lower", "upper"]].to_numpy())


@pytest.mark.parametrize("name", ["plot_means", "plot_profiles"])
def test_times_of_unknown_order_are_not_joined(name):
    res = model(
        trial().assign(t=lambda d: np.take(["pre", "mid", "end", "late"], d["t"] - 1))
    ).fit()
    lines = getattr(res, name)().axes[0].lines
    assert {line.get_linestyle() for line in lines} == {"None"}


def test_the_variogram_has_the_distances_of_labels():
    (ax,) = (
        model(trial().assign(t=lambda d: "Day " + (d["t"] ** 2).astype(str)))
        .fit()
        .plot_variogram()
        .axes
    )
    assert ax.lines[0].get_xdata().tolist() == [3, 5, 7, 8, 12, 15]


def test_the_surface_of_a_random_walk_at_irregular_times():
    rng = np.random.default_rng(0)
    times = np.sort(rng.uniform(0, 10, (300, 5)))
    y = (rng.standard_normal(times.shape) * np.sqrt(np.diff(times, prepend=0))).cumsum(1)
    data = pd.DataFrame({"id": np.arange(y.size) // 5, "t": times.ravel(), "y": y.ravel()})
    surface, variance, _ = model(data, "y ~ 1").fit("cs").plot_variogram(kind="surface").axes
    grid, fitted = variance.lines[0].get_data()
    assert fitted[15] == approx(grid[15], rel=0.2)
    assert surface.collections[0].get_array()[22, 7] == approx((grid[22] - grid[7]) / 2, rel=0.2)


def test_every_plot_draws_on_a_subfigure():
    res, smoothed = cardiac().fit(), all_hearts().fit(Smoothed("direct", amount=0.5))
    means = res.emmeans("a", by="time", test="auto")
    curve = power_curve(Design.parallel(3, 3), np.eye(3), [0, 1], n_sim=20)
    plots = [getattr(res, name) for name in PLOTS]
    plots += [smoothed.plot_smoothing, curve.plot, means.plot, smoothed.plot_means]
    plots += [cardiac().fit("cs").get_influence().plot]
    plots += [lambda ax: res.plot_means(ax=ax, points=True, contrasts=means.contrast())]
    plots += [lambda ax: res.plot_variogram(kind="surface", ax=ax)]
    figure = pyplot.figure(figsize=(16, 12))
    for plot, part in zip(plots, figure.subfigures(3, 4).ravel(), strict=True):
        assert plot(ax=(ax := part.subplots())) is figure and ax.has_data()
    figure.canvas.draw()
    whole = pyplot.figure()
    smoothed.plot_means(ax=whole.subfigures(1, 2)[0].subplots(1, 2))
    assert whole.get_suptitle() == "" and whole.subfigs[0].get_suptitle() == "Mean and SEM"


def test_the_profiles_of_a_crossover_join_each_subjects_periods():
    data = trial(n=6, n_times=3, gaps=0).assign(drug=lambda d: (d["id"] + d["t"]) % 3)
    axes = model(data, "y ~ C(t) + C(drug)").fit().plot_profiles().axes[0]
    thin = [line for line in axes.lines if line.get_linewidth() < 1 and len(line.get_xdata()) > 1]
    expected = data.sort_values("t").groupby("id")["y"].agg(list).tolist()
    assert [line.get_ydata().tolist() for line in thin] == expected
