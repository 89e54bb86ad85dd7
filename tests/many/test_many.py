"""anova_many: each row is that of the outcome alone, whatever the others hold."""

import warnings

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from dask.distributed import Client, LocalCluster
from pytest import approx
from samples import model, plates, trial
from scipy import stats

from smallrm_sm import (
    CovarianceError,
    DataError,
    DataWarning,
    HypothesisError,
    SmallSampleWarning,
    anova_many,
)
from smallrm_sm._notes import Caution, Remedy, note_of

pytestmark = pytest.mark.filterwarnings(
    "ignore::smallrm_sm.SmallSampleWarning", "ignore::smallrm_sm.DataWarning"
)
COLUMNS = ["F", "df_num", "df_denom", "pvalue"]
FULL, NAMES = "y ~ arm * C(t)", ["a", "b", "gap", "same gap", "no subject", "no cell", "no day"]


def panel(data):
    rng = np.random.default_rng(0)
    lost = {
        "gap": np.arange(len(data)) < 3,
        "same gap": np.arange(len(data)) < 3,
        "no subject": data["id"] == 1,
        "no cell": (data["arm"] == "A") & (data["t"] == 4),
        "no day": data["t"] == 2,
    }
    values = {name: 20 + data["y"] + 2 * rng.standard_normal(len(data)) for name in NAMES}
    return data.assign(**{name: y.mask(lost.get(name, y < 0)) for name, y in values.items()})


def many(data, formula=FULL, names=NAMES, **options):
    return anova_many(formula, data, names, **{"groups": "id", "time": "t", **options})


def alone(data, name, formula, test="auto", time="t", **options):
    try:
        res = model(data.assign(y=data[name]), formula, time=time).fit(**options)
        return res, res.anova(test)
    except (CovarianceError, DataError, HypothesisError):
        return None, None


def kinds(table):
    """Of the notes that both routes give."""
    keys = {getattr(note, "key", "") for note in table.attrs["notes"]}
    on_all = {key for key in keys if key.startswith(("Caution", "Method"))}
    on_all = {k.replace("PANEL_NOT_CONFIRMED", "NOT_CONFIRMED_BY_GROUP") for k in on_all}
    return {k for k in on_all if not k.endswith(("GROUPS", "PANEL_SPREAD", "NOT_RECOMMENDED"))}


@pytest.mark.parametrize(
    ("data", "formula", "options"),
    [
        (trial(n=12, gaps=0), "np.log(y) ~ arm * C(t)", {}),
        (trial(n=12), "I(y - x) ~ arm * t + center(w) * arm", {"cov_by": "arm", "cov": "sample"}),
        (trial(n=12), "I(y / y.mean()) ~ arm * C(t) + x", {"cov": "cs"}),
        (trial(n=12), "rank(y) ~ arm * C(t)", {}),
        (trial(n=12), "rank(y) ~ arm * C(t)", {"test": "ats"}),
        (trial(n=40), FULL, {}),
        (trial(n=40), "y ~ arm * t", {"cov": "ar1"}),
        (trial(n=6), FULL, {"cov": "un", "test": "kr"}),
        (trial(n=8, gaps=0), "y ~ arm * C(t) + C(id)", {"cov": "cs"}),
        (plates(n=8), "y ~ arm * t + (t | id)", {"time": None}),
        (plates(n=8), "y ~ arm * C(t) * C(well)", {"time": ["well", "t"], "cov": "sample"}),
        *(
            (trial(n=8, gaps=0), FULL, {"test": test, "cov": "cs"})
            for test in ("modified_box", "sandwich", "cr2", "welch_james", "calibrated_box")
        ),
    ],
)
def test_each_row_is_that_of_the_outcome_alone(data, formula, options):
    data, expected_kinds = panel(data), set()
    table = many(data, formula, **options)
    for name in NAMES:
        (res, expected), rows = alone(data, name, formula, **options), table.loc[name]
        assert (rows["pvalue"].isna() == (rows["note"] != "")).all()
        if res is None:
            assert rows["pvalue"].isna().all()
            continue
        assert rows[COLUMNS].to_numpy() == approx(expected.to_numpy(), rel=1e-5, nan_ok=True)
        assert (rows["n_obs"] == res.nobs).all()
        expected_kinds |= kinds(expected)
    assert kinds(table) - {"Caution.PANEL_LOST_LEVEL"} == expected_kinds


@pytest.mark.parametrize("test", ["auto", "kr", "cr2"])
def test_estimates_are_the_contrasts_and_slopes(test):
    data = panel(trial(n=12))
    table = many(data, "y ~ arm * t", ["a", "b", "gap"], test=test, cov="cs")
    for name in ("a", "b", "gap"):
        res = alone(data, name, "y ~ arm * t", cov="cs")[0]
        expected = [
            res.emmeans("arm", test=test).contrast("control"),
            res.emtrends([], "t", test=test).table,
            res.emtrends("arm", "t", test=test).contrast("control"),
        ]
        columns = ["estimate", "std_err"]
        assert table.loc[name, columns].to_numpy() == approx(
            pd.concat(expected)[columns].values, 1e-5
        )
    assert many(data).loc[("a", "C(t)"), ["estimate", "std_err"]].isna().all()


def test_one_failure_spoils_no_other():
    data = panel(trial(n=12, gaps=0))
    bad = {
        "text": data["a"].astype(object).mask(data["t"] == 1, "<LOD"),
        "zero": data["a"].mask(data["id"] == 0, 0),
        "flat": 3.0,
        "empty": np.nan,
        "perfect": data["t"] + 1.0,
        "one subject": data["a"].where(data["id"] == 0),
        "one arm": data["a"].where(data["arm"] == "A"),
    }
    with pytest.warns(DataWarning, match="7 of the 9 outcomes"):
        table = many(data.assign(**bad), "np.log(y) ~ arm * C(t)", ["a", *bad, "b"])
    good = many(data, "np.log(y) ~ arm * C(t)", ["a", "b"])
    assert table.loc[["a", "b"], COLUMNS].to_numpy() == approx(good[COLUMNS].to_numpy())
    causes = [
        "limit of detection",
        "logarithm",
        "constant",
        "no values",
        "perfectly",
        "one subject",
        "arm",
    ]
    for name, words in zip(bad, causes, strict=True):
        assert words in table.loc[(name, "arm"), "note"]


@pytest.mark.parametrize(
    ("response", "advice"), [("y", Remedy.LOGARITHM()), ("np.sqrt(y)", Caution.QUIET_TIMES())]
)
def test_a_logarithm_is_advised_only_for_plain_values(response, advice):
    data = trial(n=12).assign(a=lambda d: d["y"] * 10.0 ** d["t"])
    notes = map(note_of, many(data, f"{response} ~ C(t)", "a").attrs["notes"])
    (note,) = (note for note in notes if note.is_a(Caution.SPREAD_OVER_TIME))
    assert note.partition(" at time 4. ")[2].startswith(advice)


def test_blank_rows_need_no_labels():
    data = panel(trial(n=12)).reset_index(drop=True)
    padded = many(data.reindex(range(len(data) + 2)), names=["a", "gap"])
    assert padded[COLUMNS].to_numpy() == approx(many(data, names=["a", "gap"])[COLUMNS].to_numpy())


def test_adjustments_cover_the_outcomes_within_each_term():
    data = panel(trial(n=12))
    for _, rows in many(data, names=NAMES[:5]).groupby("term"):
        assert rows["pvalue_adjusted"].tolist() == approx(
            stats.false_discovery_control(rows["pvalue"])
        )
    table = many(data.assign(b=np.nan), names=NAMES[:5], adjust="bonferroni").dropna(subset="F")
    assert table["pvalue_adjusted"].tolist() == approx((4 * table["pvalue"]).clip(upper=1).tolist())


def test_a_caution_prints_and_warns_once():
    data = panel(trial(n=8, gaps=0)).query("id > 0 or t < 4")
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always")
        table = many(data, names=NAMES[:4], test="kr", cov="un")
    assert [w.category for w in issued].count(SmallSampleWarning) >= 1
    assert len({str(w.message) for w in issued}) == len(issued)
    notes = many(data, names=NAMES[:4], culled=True).attrs["notes"]
    (note,) = (n for n in notes if "left before the end" in n)
    assert note.startswith("Of the 8 subjects, 1 left") and "Kenward-Roger" in repr(table)


def test_any_frame_any_workers_and_the_caller_s_function(monkeypatch):
    monkeypatch.setattr("smallrm_sm._many.many._MOST_OUTCOMES", 4)  # three jobs
    data = trial(n=12, gaps=0).reset_index(drop=True)
    values = np.random.default_rng(0).standard_normal((len(data), 10))
    values[np.arange(3), np.arange(3)] = np.nan
    data = data.join(pd.DataFrame(values).add_prefix("g"))

    def run(frame, **options):
        def halve(values):
            return values / 2

        names = frame.columns[-10:]
        return anova_many("halve(y) ~ arm", frame, names, groups="id", time="t", **options)

    expected, found = run(data), [run(pl.from_pandas(data)), run(data, n_jobs=2)]
    options = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}, "dashboard_address": None}
    options |= {"processes": False, "protocol": "tcp://"}  # tasks are still pickled
    with (
        LocalCluster(host="127.0.0.1", n_workers=1, threads_per_worker=2, **options) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        found.append(run(data, n_jobs=-1))
    for table in found:
        pd.testing.assert_frame_equal(table, expected, check_exact=True)
        assert table.attrs == expected.attrs


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"formula": "a ~ arm"}, "written with y"),
        ({"formula": "y ~ arm + I(y > 0)"}, "only the response"),
        ({"formula": "y ~ arm + a"}, "cannot be an outcome"),
        ({"formula": "log(y) ~ arm"}, "np.log"),
        ({"formula": "y ~ 1"}, "no term"),
        ({"formula": "y ~ amr"}, "amr"),
        ({"names": ["a", "c"]}, "'c'"),
        ({"names": ["a", "a"]}, "twice"),
        ({"names": []}, "at least one"),
        ({"test": "ats"}, "test of ranks"),
        ({"test": "kr", "cov": "sample"}, "sample"),
        ({"test": "f"}, "Unknown test"),
        ({"cov": "ar2"}, "ar2"),
        ({"cov_by": "t"}, "changes within"),
        ({"adjust": "bh"}, "fdr_bh"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"groups": None}, "groups is needed"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(ValueError, match=words):
        many(panel(trial(n=8)), **options)


def test_an_outcome_without_an_arm_has_no_estimate_of_other_arms():
    data = trial(arms=3).assign(whole=lambda d: d["y"], part=lambda d: d["y"].mask(d["arm"] == "A"))
    table = many(data, names=["whole", "part"])
    assert table.loc[("part", "arm"), "df_num"] == 1 and table["estimate"].isna().all()
    assert any("'part' alone: There is no value for arm = 'A'" in n for n in table.attrs["notes"])


def test_the_column_contrast_says_which_way_an_estimate_points():
    data = trial(n=12, n_times=2, gaps=0).assign(visit=lambda d: d["t"].map({1: "pre", 2: "post"}))
    data = data.rename(columns={"y": "il6"})
    options = {"groups": "id", "time": "visit"}
    table = anova_many("y ~ arm * visit", data, ["il6"], **options).loc["il6"]
    assert table.columns[-1] == "contrast"
    assert table["contrast"].tolist() == ["B - A", "pre - post", "(B - A) x (pre - post)"]
    means = data.pivot_table("il6", "arm", "visit")
    change = means["pre"] - means["post"]
    expected = [means.mean(axis=1).diff()["B"], change.mean(), change["B"] - change["A"]]
    assert table["estimate"].tolist() == approx(expected)
    data = trial(n=12, gaps=0).rename(columns={"y": "il6"})
    table = anova_many("y ~ arm * x + C(t)", data, ["il6"], groups="id", time="t").loc["il6"]
    assert table["contrast"].tolist() == ["B - A", "", "slope in x", "(B - A) x slope in x"]


def test_an_outcome_with_no_values_says_so():
    data = trial(n=8).assign(empty=np.nan)
    table = anova_many("y ~ arm * C(t)", data, ["w", "empty"], groups="id", time="t")
    assert set(table.loc["empty", "note"]) == {"This outcome has no values."}
