"""Figures of values at a limit, counts, proportions and shifted logarithms."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PathCollection
from matplotlib.patches import ConnectionPatch
from pytest import approx
from samples import few_subjects, model

from smallrm_sm import DataWarning
from smallrm_sm._plots.drawing import bounds, legends

pytestmark = few_subjects


def infection():
    """Arm b has cleared by the last day."""
    data = pd.DataFrame({"id": np.repeat(range(10), 3), "t": [1, 3, 7] * 10})
    data["arm"] = np.where(data["id"] < 5, "a", "b")
    logs = 7 - data["t"] / 2 + np.random.default_rng(0).normal(0, 0.3, 30)
    return data.assign(y=np.round(10**logs) * ((data["arm"] == "a") | (data["t"] < 7)))


def arrows(ax, along=1):
    """Where each starts, and whether it runs to the low edge or the high one."""
    found = [one for one in ax.get_children() if isinstance(one, ConnectionPatch)]
    return np.array([(one.xy1[along], one.xy2[along]) for one in found]).ravel().tolist()


def points(ax, filled=True):
    found = [c for c in ax.collections if isinstance(c, PathCollection)]
    return sorted(y for c in found if len(c.get_facecolor()) == filled for _, y in c.get_offsets())


@pytest.mark.parametrize("left", ["np.log10(y)", "I(-np.log10(y))", "np.sqrt(y)", "y"])
def test_values_at_a_limit(left):
    data = infection()
    res = model(data, f"{left} ~ arm * C(t)", lower_limit=100).fit()
    means = res.emmeans("arm", by="t", scale="response")
    observed, modelled = res.plot_means(points=True), means.plot(points=True)
    for figure in (observed, modelled):
        (ax,) = figure.axes
        assert points(ax, filled=False) == approx([100] * 5)
        assert points(ax) == approx(sorted(data.loc[data["y"] > 0, "y"]))
        assert "line is the limit of measurement, 100." in legends.of(figure)
        assert list(ax.lines[0].get_ydata()) == [100, 100]
    assert arrows(observed.axes[0]) == arrows(res.plot_profiles().axes[0]) == approx([100, 0])
    assert np.isnan(observed.axes[0].containers[1][0].get_ydata()[-1])
    assert arrows(modelled.axes[0]) == approx([means.table["upper"].iloc[-1], 0])


def test_a_ceiling_points_upwards():
    res = model(infection().query("y > 0"), "np.log(y) ~ arm + C(t)", upper_limit=1e6).fit()
    assert arrows(res.plot_means().axes[0]) == approx([1e6, 1] * 2)


@pytest.mark.parametrize(
    ("side", "wanted"),
    [
        ([0, 0, 0, 0, 0], [3, np.nan, 2, 4]),
        ([-1, 0, 0, 0, 1], [3, np.nan, 2, 4]),
        ([-1, -1, 0, 0, 0], [3, np.nan, -np.inf, 4]),
        ([-1, -1, -1, 0, 0], [np.nan, 3, -np.inf, 4]),
        ([-1, -1, -1, -1, 0], [np.nan, 3, -np.inf, np.nan]),
        ([0, 0, 1, 1, 1], [np.nan, 3, 2, np.inf]),
    ],
)
def test_which_quartiles_are_known(side, wanted):
    found = bounds.quartiles(
        lambda own: pd.Series(own).groupby(np.zeros(5)), np.arange(1.0, 6), np.array(side)
    )
    assert found.iloc[0].tolist() == approx(wanted, nan_ok=True)


def test_a_slope_through_a_limit_is_no_point():
    res = model(infection(), "np.log10(y) ~ arm * t", lower_limit=100).fit()
    with pytest.warns(DataWarning, match="5 subject.*only bounded"):
        assert len(points(res.emtrends("arm", "t").plot(points=True).axes[0])) == 5


@pytest.mark.parametrize(
    "options", [{"family": "count", "exposure": "n"}, {"family": "binomial", "trials": "n"}]
)
def test_points_are_rates_and_zeros_are_shown(options):
    data = infection().assign(y=lambda d: (d["y"] % 7 + 1) * (d["y"] > 0), n=[8, 9, 12] * 10)
    res, rates = model(data, **options).fit(), data["y"] / data["n"]
    means = res.emmeans("arm", by="t", scale="response")
    for figure in (res.plot_means(points=True), means.plot(points=True)):
        (ax,) = figure.axes
        assert points(ax) == approx(sorted(rates)) and ax.get_ylim()[0] < 0
    averaged = res.emmeans("arm", at={"t": [1, 3]}, scale="response").plot(points=True)
    wanted = rates[data["t"] < 7].groupby(data["id"]).mean()
    assert points(averaged.axes[0]) == approx(sorted(wanted))
    on_link = res.emmeans("arm", by="t")
    (ax,) = on_link.plot(points=True).axes
    assert arrows(ax) == approx([on_link.table["upper"].iloc[-1], 0])
    assert len(points(ax)) == 25 and len(ax.lines[-1].get_xdata()) == 5
    for control, end, edge in (("b", "lower", 1), ("a", "upper", 0)):
        table = means.contrast("control", control=control)
        (ax,) = res.plot_contrasts(table).axes
        assert arrows(ax, 0) == approx([table[end].iloc[-1], edge]) and ax.get_xscale() == "log"


@pytest.mark.parametrize("name", ["plot_means", "plot_profiles"])
def test_a_shifted_logarithm_is_the_axis(name):
    figure = getattr(model(infection(), "np.log10(y + 100) ~ arm * C(t)").fit(), name)()
    (ax,) = figure.axes
    heights = ax.transData.transform([(1, y) for y in (0, 900, 9900, 99900)])[:, 1]
    assert np.diff(heights, 2) == approx([0, 0], abs=1e-6)
    assert ax.get_ylim()[0] < 0 and 0 in ax.get_yticks()
    assert "logarithmic in (y + 100)" in legends.of(figure)


def test_a_bar_below_zero_leaves_a_logarithmic_axis_as_an_arrow():
    data = infection().assign(y=lambda d: (d["y"] + 1 + d["id"]) * np.where(d.index == 0, 100, 1))
    (ax,) = model(data, "np.log(y) ~ arm * C(t)").fit().plot_means(error="sd").axes
    assert ax.get_yscale() == "log"
    assert arrows(ax)[:2] == approx([data.query("arm == 'a' and t == 1")["y"].mean(), 0])
