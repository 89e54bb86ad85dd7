"""Each subject's curve agrees with R's, and one that the data do not determine says so."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from pytest import approx
from samples import OUTSIDE, outside, reference
from scipy import stats

from smallrm_sm import DataError, RepeatedMeasuresModel, fit_curves
from smallrm_sm._notes.curves import OfSubject, OfTable

DOSES = 10.0 ** np.arange(-9, -4.9, 0.5)
NOISE = np.random.default_rng(0).normal(0, 2, (12, len(DOSES)))


def response(doses=DOSES, log_ec50=-7.0, hill=1.0):
    return 100 / (1 + 10 ** (hill * (log_ec50 - np.log10(doses))))


def points(*series, x=DOSES):
    rows = [(j, *point) for j, y in enumerate(series) for point in zip(x, y, strict=False)]
    return pd.DataFrame(rows, columns=["id", "x", "y"])


def fit(data, curve="dose_response", **options):
    return fit_curves(data, "y", curve, groups="id", time="x", **options)


def two_arms():
    data = points(*(response(log_ec50=-7 + j % 2 / 2) + noise for j, noise in enumerate(NOISE[:8])))
    return data.assign(arm=np.where(data["id"] % 2, "drug", "control"))


@pytest.mark.parametrize("case", reference("r_curves")["cases"], ids=lambda case: case["curve"])
def test_simulated_curves_agree_with_nls(case):
    data = points(*(subject["y"] for subject in case["subjects"]), x=case["subjects"][0]["x"])
    table = fit(data, case["curve"], fixed=case.get("fixed")).table
    for (_, row), subject in zip(table.iterrows(), case["subjects"], strict=True):
        errors = {f"{name}_std_err": value for name, value in subject["std_err"].items()}
        expected = subject["estimate"] | errors | {"residual_sd": subject["residual_sd"]}
        expected |= case.get("fixed", {})
        assert row[list(expected)].to_dict() == approx(expected, rel=1e-4, abs=1e-5)
        assert (row["note"], row["n"]) == ("", len(subject["y"]))


@pytest.mark.parametrize(
    ("name", "columns", "curve", "fixed", "names"),
    [
        ("Orange", "Tree age circumference", "logistic", {"bottom": 0}, "top midpoint scale"),
        ("CO2", "Plant conc uptake", "michaelis_menten", None, "vmax km"),
        ("DNase", "Run conc density", "dose_response", None, "bottom top log_ec50 hill"),
    ],
)
def test_public_curves_agree_with_nlslist(name, columns, curve, fixed, names):
    data, (subject, x, y) = outside(f"outside/{name.lower()}"), columns.split()
    theirs = json.loads((OUTSIDE.parent / "reference" / "curves.json").read_text())[name]["curves"]
    table = fit_curves(data, y, curve, groups=subject, time=x, fixed=fixed).table
    table = table.set_index(table[subject].astype(str))
    for one in theirs:
        values, errors = (np.array(list(one[key].values())) for key in ("estimate", "std_err"))
        if name == "DNase":  # R has the natural logarithm, and the inverse of the slope
            errors[2:] /= np.log(10), values[3] ** 2
            values[2:] = values[2] / np.log(10), 1 / values[3]
        row = table.loc[one[subject]]
        assert row[names.split()].tolist() == approx(values, rel=1e-4, abs=1e-5)
        assert row[[f"{n}_std_err" for n in names.split()]].tolist() == approx(errors, rel=1e-4)
        assert row["residual_sd"] <= one["sigma"] * (1 + 1e-9)


@given(st.integers(-3, 9), st.integers(-8, 8), st.sampled_from([-1, 1]), st.integers(0, 11))
def test_units_and_the_order_of_rows_change_nothing(of_x, of_y, hill, seed):
    data = points(response(hill=hill) + NOISE[seed])
    other = data.assign(x=data["x"] * 10.0**of_x, y=data["y"] * 10.0**of_y)
    first, second = (fit(d).table.iloc[0] for d in (data, other.sample(frac=1, random_state=seed)))
    assert second["ec50"] == approx(first["ec50"] * 10.0**of_x, rel=1e-6, abs=0)
    assert second["top_std_err"] == approx(first["top_std_err"] * 10.0**of_y, rel=1e-5, abs=0)
    assert second["hill"] == approx(first["hill"], rel=1e-6) and np.sign(first["hill"]) == hill


@pytest.mark.parametrize(
    ("y", "kind", "known", "bound"),
    [
        (50 + NOISE[0], OfSubject.FLAT, [], "lost"),
        (np.full(9, 50.0), OfSubject.FLAT, [], "lost"),
        (NOISE[0], OfSubject.NO_RESPONSE, [], "> 1e-05"),
        (response(log_ec50=-4.5) + NOISE[0] / 20, OfSubject.OUTSIDE, ["bottom"], "> 1e-05"),
        (response(log_ec50=-9.5) + NOISE[0] / 20, OfSubject.OUTSIDE, ["top"], "< 1e-09"),
        (np.arange(9.0) * 10 + NOISE[0] / 4, OfSubject.NO_PLATEAU, [], "lost"),
        (np.r_[1, -1, 1, -1, 101, 99, 101, 99, 100.0], OfSubject.STEP, ["bottom", "top"], "lost"),
        (response()[:4], OfSubject.TOO_FEW, [], "lost"),
        (np.full(9, np.nan), OfSubject.NO_VALUES, [], "lost"),
    ],
)
def test_what_is_not_determined_is_bounded_or_lost(y, kind, known, bound):
    data = two_arms()
    curves = fit(pd.concat([data, points(y).assign(id=8, arm="drug")]))
    counts = "1 of 9 (0 of 4 with control and 1 of 5 with drug)"
    assert curves.table.attrs["notes"] == [OfTable.INCOMPLETE(counts=counts)]
    row = curves.table.iloc[-1]
    assert row["ec50_or_bound"] == bound and kind.value.partition("{")[0] in row["note"]
    assert list(row[["bottom", "top", "log_ec50", "hill", "ec50"]].dropna().index) == known
    others = pd.DataFrame(fit(data).table)
    pd.testing.assert_frame_equal(pd.DataFrame(curves.table[:-1][list(others)]), others)
    titles = [ax.get_title() for ax in curves.plot().axes]
    assert [title for title in titles if "note" in title] == ["arm drug\n8 (see note)"]
    pyplot.close("all")


def test_a_response_that_still_rises_is_bounded_by_the_dose_of_half_its_rise():
    y = response(log_ec50=-5.1)  # 56% of the way at the top dose
    row = fit(points(y + NOISE[0] / 20)).table.iloc[0]
    half = np.interp(y.max() / 2, y, np.log10(DOSES))
    assert float(row["log_ec50_or_bound"].removeprefix("> ")) == approx(half, abs=0.1)


def test_a_plateau_that_is_too_slow_or_too_fast_has_a_bounded_half_life():
    hours = np.arange(9.0)
    series = [20 + 80 * 2 ** (-hours / half) + NOISE[0] / 4 for half in (2, 200, 0.02)]
    table = fit(points(*series, x=hours), "plateau").table
    assert table["half_life"].tolist() == approx([2, np.nan, np.nan], rel=0.05, nan_ok=True)
    assert table["half_life_or_bound"].tolist()[1:] == ["> 8", "< 0.25"]
    assert table["plateau"].tolist() == approx([20, np.nan, 20], rel=0.05, nan_ok=True)


def test_other_curves_that_are_not_determined():
    days = np.arange(6.0)
    series = [5 * 2**days, 5 / 2**days, [0, 1, 2, 4, 8, 16], [5, 6, 4, 6, 4, 5], [3] * 6]
    table = fit(points(*series, x=days), "exponential").table
    slow = -np.log(2) / np.polyfit(days, np.log(series[3]), 1)[0]  # not significant
    assert table["doubling_time"].tolist() == approx([1, *[np.nan] * 4], nan_ok=True)
    assert table["half_life"].tolist() == approx([np.nan, 1, np.nan, slow, np.nan], nan_ok=True)
    assert table["doubling_time_or_bound"].tolist() == ["1", "> 5", "lost", "> 5", "> 5"]
    assert table["note"].tolist() == ["", "", OfSubject.NOT_POSITIVE(count=1), "", ""]
    assert table["rate"].notna().tolist() == [True, True, False, True, True]
    line = fit(points(3 * days + NOISE[0, :6] / 9, x=days), "michaelis_menten").table.iloc[0]
    assert np.isnan(line["vmax"]) and np.isnan(line["km"]) and "plateau" in line["note"]
    against = fit(points(response(hill=-1) + NOISE[0]), fixed={"hill": 1}).table.iloc[0]
    assert against["note"] == OfSubject.WRONG_WAY() and np.isnan(against["ec50"])


def test_the_table_goes_into_a_model():
    table = pickle.loads(pickle.dumps(fit(two_arms()))).table
    model = RepeatedMeasuresModel.from_formula("log_ec50 ~ arm", table, groups="id")
    arms = [own["log_ec50"] for _, own in table.groupby("arm")]
    res, welch = model.fit(), stats.ttest_ind(*arms, equal_var=False).pvalue
    assert res.test("arm").pvalue == approx(welch)
    assert res.test("arm", "conditional_box").pvalue == approx(stats.ttest_ind(*arms).pvalue)
    assert model.fit(cov_by="arm").test("arm", "satterthwaite").pvalue == approx(welch, rel=1e-4)
    crossover = fit(two_arms().assign(id=lambda d: d["id"] // 2), by="arm").table
    paired = RepeatedMeasuresModel.from_formula(
        "log_ec50 ~ arm", crossover, groups="id", time="arm"
    )
    assert paired.fit().test("arm").pvalue == approx(stats.ttest_rel(*arms).pvalue)


def test_the_plot_has_each_subjects_points_and_curve():
    data = pd.concat([two_arms(), two_arms().query("x == x.min()").assign(x=0.0)])
    curves = fit(data)
    axes = curves.plot().axes
    assert [ax.get_title() for ax in axes[3:5]] == ["arm control\n6", "arm drug\n1"]
    row, (dots, line) = curves.table.iloc[1], axes[4].lines
    assert sorted(dots.get_ydata()) == sorted(data.query("id == 1")["y"])
    x, y = (values[1:] for values in line.get_data())
    rise = (row["top"] - row["bottom"]) * response(x, row["log_ec50"], row["hill"]) / 100
    assert y == approx(row["bottom"] + rise) and axes[4].get_xscale() == "symlog"
    figure = pyplot.figure()
    assert curves.plot(figure.subfigures(1, 2)[0].subplots(2, 4)) is figure
    pyplot.close("all")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fixed": {"ec50": 1}}, "log_ec50"),
        ({"fixed": {"top": 0, "bottom": 1}}, "above bottom"),
        ({"fixed": {"hill": 0}}, "cannot be 0"),
        ({"fixed": [0]}, "must be a dict"),
        ({"curve": "michaelis_menten", "fixed": {"vmax": 1, "km": 1}}, "nothing to fit"),
        ({"curve": "hill"}, "dose_response"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        fit(two_arms(), **options)


def test_logarithms_of_doses_are_refused():
    with pytest.raises(DataError, match="If they are logarithms"):
        fit(points(response(), x=np.log10(DOSES)))
