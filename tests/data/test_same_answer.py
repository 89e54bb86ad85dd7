"""Awkward input that must give the answer of clean data, for every structure and test."""

import functools
import io
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from samples import STRUCTURES, few_subjects, model, numbers, plates, trial

from smallrm_sm import RepeatedMeasuresModel, Smoothed, wide_to_long

pytestmark = few_subjects
FORMULA = "y ~ C(arm) * C(t)"
FITS = [*STRUCTURES, "sample", Smoothed("direct", amount=0.5)]


def answers(data, cov, formula=FORMULA, scale=1, shift=0, names=("arm", "t"), **options):
    """What must not change: tests of terms, marginal means, intervals and Sigma."""
    res = model(data, formula, **options).fit(cov=cov)
    both, time = ":".join(names), names[1]
    tests = [res.box_test(both), res.f_test(names[0]), res.f_test(time)]
    if cov != "sample":
        tests += [res.f_test(both, ddf=ddf) for ddf in ("satterthwaite", "kr2", "between_within")]
    if cov == "un":  # these read only the data
        tests += [res.sandwich_test(time), res.box_test(both, method="calibrated", n_boot=49)]
        tests += [
            res.sandwich_test(both, bias="bell_mccaffrey", df="satterthwaite", working="model")
        ]
        tests += [res.permutation_test(both, n_perm=49)]
        if res.nobs == res.n_groups * len(res.sigma):
            tests += [res.welch_james_test(time)]
            tests += [res.anova("huynh_feldt").sort_values("F").to_numpy().ravel()]
    means = res.emmeans(time).table
    found = [
        value
        for test in tests
        for value in (test if isinstance(test, np.ndarray) else numbers(test))
    ]
    found += [
        *(means["estimate"] - shift) / scale,
        *means["std_err"] / scale,
        *res.scheffe_ci()["upper"] / scale,
    ]
    return [*found, *np.ravel(res.sigma) / scale**2, res.n_groups]


@functools.cache
def clean(cov, gaps=0.1):
    return answers(trial(gaps=gaps), cov)


def as_nan_rows(data):
    missed = trial(gaps=0).drop(data.index).assign(y=np.nan)
    silent = trial(gaps=0).query("id == 0").assign(id=99, y=np.nan)
    return pd.concat([data, missed, silent, pd.DataFrame(index=range(3))])


def retyped(**dtypes):
    return lambda data: data.astype(dtypes)


START = pd.Timestamp("2024-02-27")
CHANGES = {
    "reversed": lambda d: d.iloc[::-1],
    "duplicate index": lambda d: d.set_axis([7] * len(d)),
    "multi-index": lambda d: d.set_index(["arm", "x"], drop=False),
    "nan rows": as_nan_rows,
    "nullable nan rows": lambda d: as_nan_rows(d).convert_dtypes(),
    "arrow nan rows": lambda d: as_nan_rows(d).convert_dtypes(dtype_backend="pyarrow"),
    "object nan rows": lambda d: as_nan_rows(d).astype(object),
    "floats": retyped(id=float, t=float),
    "text time": retyped(t=str),
    "categoricals": retyped(id="category", t="category", arm="category"),
    "arrow dictionary": lambda d: d.astype(
        {"arm": pd.ArrowDtype(pa.dictionary(pa.int8(), pa.string()))}
    ),
    "unused categories": lambda d: d.assign(
        arm=pd.Categorical(d["arm"], ["A", "Z", "B"]),
        t=pd.Categorical(d["t"], [0, 1, 2, 2.5, 3, 4]),
    ),
    "dates": lambda d: d.assign(t=START + pd.to_timedelta(d["t"], "D")),
    "zoned dates": lambda d: d.assign(
        t=(START + pd.to_timedelta(d["t"], "D")).dt.tz_localize("UTC")
    ),
    "durations": lambda d: d.assign(t=pd.to_timedelta(d["t"], "h")),
    "other scripts": lambda d: d.assign(arm=d["arm"].map({"A": "плацебо", "B": "治療"})),
    "bool factor": lambda d: d.assign(arm=(d["arm"] == "B").astype("boolean")),
}


@pytest.mark.parametrize("change", CHANGES)
def test_every_structure(change):
    """Each change meets "un" and a third of the other structures, in turn."""
    data = CHANGES[change](trial())
    before = data.copy(deep=True)
    for cov in ["un", *FITS[1 + list(CHANGES).index(change) % 3 :: 3]]:
        assert answers(data, cov) == approx(clean(cov), rel=1e-6, abs=1e-9), cov
    pd.testing.assert_frame_equal(data, before)


@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e6)])
def test_scale_and_location(scale, shift):
    for cov, gaps in [*((cov, 0.1) for cov in FITS), ("un", 0)]:
        data = trial(gaps=gaps).assign(y=lambda d: d["y"] * scale + shift)
        assert answers(data, cov, scale=scale, shift=shift) == approx(
            clean(cov, gaps), rel=1e-6, abs=1e-9
        ), cov


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ C(t):C(arm) + C(t) + C(arm)",
        "y ~ C(t, Sum) * C(arm, Treatment('B'))",
        "y ~ 0 + C(t, Poly) * arm",
        "y ~ C(arm, Diff) * C(t, Helmert) - 1",
    ],
)
def test_coding(formula):
    for cov, gaps in [*((cov, 0.1) for cov in FITS), ("un", 0)]:
        assert answers(trial(gaps=gaps), cov, formula) == approx(
            clean(cov, gaps), rel=1e-6, abs=1e-9
        ), cov


def test_column_names_with_spaces_and_accents():
    data = trial().rename(columns={"y": "réponse (mg)", "arm": "study arm", "t": "día"})
    formula = 'Q("réponse (mg)") ~ Q("study arm") * C(día)'
    assert answers(data, "un", formula, names=("study arm", "día"), time="día") == approx(
        clean("un")
    )


def test_a_column_called_c_that_the_formula_does_not_use():
    assert answers(trial().assign(C=1, np=2), "cs") == approx(clean("cs"))


@given(
    seed=st.integers(0, 10**6),
    cov=st.sampled_from([c for c in FITS if c not in ("diggle", "diggle_gau")]),
    power=st.integers(-8, 8),
    x_power=st.integers(-9, 9),
    slope=st.sampled_from([0, 3]),
)
def test_invariances(seed, cov, power, x_power, slope):
    """Relabel subjects, shuffle rows, rescale response and covariate, add to the mean.

    A cull is judged from the values themselves, whose order at a visit changes with the slope.
    """
    rng, data = np.random.default_rng(seed), trial(seed, n=26, gaps=0.05)
    other = data.sample(frac=1, random_state=seed)
    other = other.assign(
        id=[f"s{i}" for i in rng.permutation(26)[other["id"]]],
        y=(other["y"] + slope * other["x"] + other["t"] ** 2) * 10.0**power,
        x=(other["x"] + 1e3) * 10.0**x_power,
    )
    culled = False if slope else None
    fits = [model(d, FORMULA + " + x", weights="w").fit(cov, culled=culled) for d in (data, other)]
    wald = {"ddf": "chi2" if cov == "sample" else "kr"}
    for method, named in [
        ("box_test", {}),
        ("f_test", wald),
        ("f_test", {}),
        ("sandwich_test", {}),
    ]:
        first, second = (numbers(getattr(res, method)("arm:t", **named)) for res in fits)
        assert second == approx(first, rel=1e-5)


@given(seed=st.integers(0, 10**6), cov=st.sampled_from(["un", "ar1", "toeph", "sample"]))
def test_the_basis_of_a_hypothesis_and_the_scale_of_weights(seed, cov):
    rng, data = np.random.default_rng(seed), trial(seed)
    res, heavier = (model(data, weights=data["w"] * k).fit(cov=cov) for k in (1, 50))
    rows, rhs, mixing = (
        rng.standard_normal((2, 8)),
        rng.standard_normal(2),
        rng.standard_normal((3, 2)),
    )
    for method in ("box_test", "f_test"):
        mixed = getattr(heavier, method)((mixing @ rows, mixing @ rhs))
        assert numbers(mixed) == approx(numbers(getattr(res, method)((rows, rhs))), rel=1e-6)
    assert res.f_test((rows[:1], rows[:1] @ res.params)).pvalue == approx(1)
    own = res.model.fit(cov=cov, ddf="kr")
    assert own.f_test((rows, rows @ own.params)).pvalue == approx(1)


def test_residuals_keep_the_callers_order_and_index():
    data = as_nan_rows(trial()).iloc[::-1]
    res, used = model(data).fit(), data.dropna()
    for values in (res.resid, res.fittedvalues, res.resid_normalized, res.predict()):
        assert values.index.equals(used.index)
    assert (res.resid + res.fittedvalues).tolist() == approx(used["y"].tolist())
    assert res.fittedvalues.tolist() == approx(res.predict(used).tolist())
    assert f"{len(data) - len(used)} (empty cells)" in str(res.summary())


def test_arrays_series_subsets_and_the_callers_names():
    data, expected = trial(), model(trial(), "y ~ arm + x", weights="w").fit().bse.tolist()
    extra = pd.concat([data, data.assign(y=0)], ignore_index=True)
    z, twice = data["x"].to_numpy(), lambda v: v * 2  # noqa: F841
    options = {
        "groups": data["id"].to_numpy(),
        "time": list(data["t"]),
        "weights": data["w"].sort_index(),
    }
    exog = np.column_stack([np.ones(len(data)), data["arm"] == "B", data["x"]])
    models = [
        RepeatedMeasuresModel.from_formula("y ~ arm + I(twice(z) / 2)", data, **options),
        model(extra, "y ~ arm + x", weights=extra["w"].to_numpy(), subset=extra["y"] != 0),
        model(extra, "y ~ arm + x", weights="w", subset=range(len(data))),
        model(data.assign(id=data["id"] // 2), "y ~ arm + x", weights="w", groups=["arm", "id"]),
        RepeatedMeasuresModel(
            data["y"].to_numpy(), exog, data["id"], data["t"], data["w"].to_numpy()
        ),
    ]
    for own in models:
        assert list(own.fit().bse) == approx(expected)


def test_later_edits_do_not_reach_the_model():
    data = trial().copy()
    own = model(data)
    data.loc[:, "y"], data.loc[:, "arm"] = 0.0, "A"
    assert own.fit(cov_by="arm").llf == approx(model(trial()).fit(cov_by="arm").llf)


@pytest.mark.parametrize(
    ("write", "edit", "read"),
    [
        ({"sep": ";", "decimal": ","}, str, {"sep": ";", "decimal": ","}),
        ({"na_rep": "."}, str, {"na_values": ["."]}),
        ({"na_rep": " "}, str, {}),
        ({}, lambda text: text.replace("\n", "\n,,,,,\n\n", 5), {}),
        ({}, lambda text: text.replace(",", ", "), {"skipinitialspace": True}),
    ],
)
def test_sheets_as_people_save_them(write, edit, read):
    text = edit(as_nan_rows(trial()).dropna(subset="id").to_csv(index=False, **write))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert answers(pd.read_csv(io.StringIO(text), **read), "ar1") == approx(clean("ar1"))


def test_a_sheet_with_a_row_per_subject():
    sheet = trial().pivot(index=["id", "arm"], columns="t", values="y")
    sheet = sheet.set_axis(["pre", "day one", "late", "end"], axis=1).reset_index()
    sheet = pd.concat([sheet, pd.DataFrame(index=[0])])
    long = wide_to_long(sheet, id="id", columns=["pre", "day one", "late", "end"], time="t")
    assert answers(long, "ar1") == approx(clean("ar1"))


def test_the_order_of_weighted_replicates():
    data = plates(n=6)
    first, second = (model(d, weights="w").fit("cs").bse for d in (data, data.iloc[::-1]))
    assert second.tolist() == approx(first.tolist())
