"""Formulas that span one model give one answer, on new rows too."""

import copy
import functools
import pickle

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from samples import few_subjects, model, numbers, through_a_file, trial

from smallrm_sm import DataError

pytestmark = few_subjects
DOSES = ["low", "mid", "high"]
NAMES = ["levels", "C", "I", "Q", "center", "mean", "Sum", "x_1", "dose_levels", "é"]
FACTOR = ["{}", "C({})", "C({}, Helmert)", "C({}, Poly)", "C({}, Treatment('mid'))"]
COVARIATE = [
    *("{}", "center({})", "standardize({})", "I({0} - {0}.mean())", "I({0} / {0}.max())"),
    *("I(({0} - np.median({0})) / np.std({0}))", "I({} * outside)", "double({})"),
]
TRAVEL = [
    lambda res: res,
    copy.copy,
    copy.deepcopy,
    lambda res: pickle.loads(pickle.dumps(res)),
    lambda res: pickle.loads(pickle.dumps(res.model)).fit("cs"),
    lambda res: through_a_file(res, trust="double" in res.model.formula),
]


def double(values):
    return 2 * values


def doses():
    data = trial(arms=3)
    dose = pd.Categorical(data["arm"].map(dict(zip("ABC", DOSES, strict=True))), DOSES, True)
    return data.assign(dose=dose).drop(columns="arm")


def answers(res, data, factor, covariate):
    tests = res.anova("kr")
    proportional = res.emmeans("t", at={factor: DOSES[:2]}, weights="proportional")
    return [
        *res.predict(data.head(2)),
        *res.emmeans(factor, at={covariate: 1.5}).contrast("control", control=DOSES[0])["estimate"],
        *proportional.table["estimate"],
        *sorted(tests["F"]),
    ]


@functools.cache
def plain_answers():
    data = doses()
    return answers(model(data, "y ~ dose * C(t) + x").fit("cs"), data, "dose", "x")


@given(
    st.lists(st.sampled_from(NAMES), min_size=3, max_size=3, unique=True),
    st.sampled_from(FACTOR),
    st.sampled_from(COVARIATE),
    st.sampled_from(["", " - 1"]),
    st.sampled_from(TRAVEL),
)
def test_one_model_gives_one_answer(names, factor, covariate, intercept, travel):
    y, f, x = names
    data = doses().rename(columns={"y": y, "dose": f, "x": x})
    scope = {"outside": 3.0, "double": double, "np": np}
    formula = f"{y} ~ {covariate.format(x)} + C(t) * {factor.format(f)}{intercept}"
    res = model(data, formula, eval_env=scope).fit("cs")
    scope["outside"] = 5.0
    assert answers(travel(res), data, f, x) == approx(plain_answers(), rel=1e-6)


@pytest.mark.parametrize(
    "term",
    [
        *("standardize(x)", "center(np.log(w))", "bs(x, df=4)", "cr(x, df=3)", "te(cr(x, df=3))"),
        *("I(x > x.median())", "np.maximum(x - knot, 0)", "I(dose >= 'mid')", "t.astype(str)"),
        *("C(t, levels=[4, 3, 2, 1])", "t.map(codes)", "center(x.astype('float32'))"),
    ],
)
def test_transforms_agree_with_patsy_and_survive_without_data(term):
    data, scope = doses(), {"knot": 0.3, "codes": {1: 0, 2: 1, 3: 5, 4: 9}, "np": np}
    res = model(data, f"y ~ {term}", eval_env=scope).fit("id")
    theirs = np.asarray(patsy.dmatrix(term, data, patsy.EvalEnvironment([scope])))
    assert res.model.exog == approx(theirs, abs=1e-6)
    scope["knot"] = 9
    loaded = through_a_file(res, remove_data=True)
    assert loaded.predict(data.head(3)).tolist() == approx(res.fittedvalues.head(3).tolist())


@pytest.mark.parametrize(
    "terms",
    [
        *("x:arm + C(t) + x", "0 + arm:C(t) + x:C(t)", "C(t):arm + w:x", "(arm + C(t) + x)**3"),
        *("0 + x + C(t, Sum) * arm", "bs(x, df=3):arm + arm", "arm / C(t, Poly) + I(x > 0)"),
        "C(t, [[1, 0], [0, 1], [2, 2], [0, 0]]):x + arm",
    ],
)
def test_columns_have_the_names_and_the_order_that_patsy_gives(terms):
    data = trial()
    ours, theirs = model(data, f"y ~ {terms}"), patsy.dmatrices(f"y ~ {terms}", data)[1]
    assert ours.exog_names == theirs.design_info.column_names
    assert ours.exog == approx(np.asarray(theirs))


def test_coefficients_cannot_share_a_name():
    data = trial().assign(g=lambda d: pd.Categorical.from_codes(d["id"] % 3, [0, 1, "1"]))
    with pytest.raises(DataError, match=r"Several coefficients would be called 'g\[T.1\]'"):
        model(data, "y ~ g")


def test_a_response_called_levels_leaves_the_order_alone():
    data = doses().rename(columns={"y": "cortisol_levels"})
    formula = "cortisol_levels ~ C(dose, Poly)"
    expected = smf.ols(formula, data).fit().params.tolist()
    assert model(data, formula).fit("id").params.tolist() == approx(expected)


@pytest.mark.parametrize(
    ("term", "labels", "order"),
    [
        ("g", ["D10", "D2", "D1"], ["D1", "D2", "D10"]),
        ("C(g, levels=['D2', 'D10', 'D5', 'D1'])", ["D10", "D2", "D1"], ["D2", "D10", "D1"]),
        ("C(g, levels=[3, 1, 2])", [1, 2, 3], [3, 1, 2]),
        ("g", [b"b", b"a", b"c"], ["a", "b", "c"]),
    ],
)
def test_one_order_everywhere(term, labels, order):
    """Without gaps, the marginal means and the coefficients have the same estimates."""
    data = trial(arms=3, gaps=0).assign(g=lambda d: [labels[i % 3] for i in d["id"]])
    res = model(data, f"y ~ {term}").fit("cs")
    means = res.emmeans("g")
    assert means.table["g"].tolist() == order
    assert means.contrast("control", control=order[0])["estimate"].tolist() == approx(
        res.params.dropna().tolist()[1:]
    )
    assert res.f_test("g", ddf="kr").df_num == 2
    assert numbers(res.f_test("g")) == approx(
        numbers(model(data, "y ~ arm").fit("cs").f_test("arm"))
    )


@pytest.mark.parametrize("term", ["x.rank()", "split(x)", "pd.qcut(x, 3)", "x.cumsum()"])
def test_what_depends_on_all_rows_fits_but_does_not_extend(term):
    scope = {"split": lambda x: x > np.median(x), "pd": pd}
    res = model(trial(), f"y ~ arm + {term}", eval_env=scope).fit("cs")
    assert np.isfinite(res.f_test("arm").pvalue)
    with pytest.raises(DataError, match=r"center\(\)"):
        res.predict(trial())


def test_a_function_that_has_changed_is_refused():
    knot = [0.0]
    scope = {"hinge": lambda x: np.maximum(x - knot[0], 0)}
    res = model(trial(), "y ~ hinge(x)", eval_env=scope).fit("cs")
    knot[0] = 1.0
    with pytest.raises(DataError, match="no longer gives"):
        res.predict({"x": 2.0})


def test_a_local_function_reaches_another_process():
    res = model(trial(), "y ~ cube(x)", eval_env={"cube": lambda x: x**3}).fit("cs")
    assert pickle.loads(pickle.dumps(res)).predict({"x": 2})[0] == approx(res.params @ [1, 8])


def test_new_values_of_a_boolean_are_checked():
    res = model(trial().assign(b=lambda d: d["x"] > 0), "y ~ b").fit("cs")
    with pytest.raises(DataError, match="'no'"):
        res.predict({"b": "no"})


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        *((f"C(arm, {coding})", "second argument") for coding in ("3", "'a'", "I", "[1]", "[]")),
        ("C(arm, levels=3)", "must be a list"),
        ("C(arm, levels=['A', 'B', 'A'])", "repeats a level"),
    ],
)
def test_wrong_arguments_of_a_factor(factor, message):
    with pytest.raises(DataError, match=message):
        model(trial(), f"y ~ {factor}")


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ x + | id", "A bar belongs in a random term"),
        ("y ~ x + || id", "A bar belongs in a random term"),
        ("y ~ x ||", "on its own"),
        ("y ~ x + % t", "out of place"),
        ("y ~ x - (1 | id)", "cannot be subtracted"),
        ("y ~ x - + (1 | id) + t", "cannot be subtracted"),
        ("y ~ x * + (1 | id) + t", "on its own"),
        ("y ~ x * (1 | id)", "on its own"),
        ("y ~ (1 | id):x", "on its own"),
        ("y ~ (1 | id)**2", "on its own"),
        ("y ~ x + ((1 | id) | id)", "on its own"),
        ("y ~ x + (| id)", "not a valid random term"),
        ("y ~ x + (1 |)", "not a valid random term"),
        ("y ~ x + (0 ~ t | id)", "nothing before"),
        ("y ~ x ~ t", "one response"),
        ("y ~", "not valid"),
        ("y ~ x # + t", "comment"),
        ("y ~ x + (1 | id # + t)", "comment"),
        ("y ~ x ''' + t", "quotation mark"),
        ("y ~ x ''' + t '", "quotation mark"),
        ("y ~ x + (1 | id]", "no bracket to close"),
        ("y ~ x + (1 | id", "not closed"),
        ("(y - x) ~ t", "not arithmetic"),
        ("y ~ t + x:0", "does not remove the intercept"),
        ("y ~ arm * (t - 1)", "does not remove the intercept"),
        ("y ~ x + (0 + arm)", "does not remove the intercept"),
        ("y ~ x + -1", "does not remove the intercept"),
        ("y ~ x + (t + -1 | id)", "does not remove the intercept"),
        ("y ~ arm * C(t) - arm:t", r"Write - arm:C\(t\)"),
        ("y ~ x - t w", "not valid"),
        ("y ~ x - dose", "Unknown column 'dose'"),
        ("y ~ x + (t - dose | id)", "Unknown column 'dose'"),
        ("y ~ x - centre(t)", "Unknown function"),
        ("y ~ x - offset(t)", "Subtract it from the response"),
        ("y ~ Q('x', base=2)", "could not be evaluated"),
    ],
)
def test_text_that_cannot_be_honoured_is_refused(formula, message):
    with pytest.raises(DataError, match=message):
        model(trial(), formula)


@pytest.mark.parametrize(
    ("formula", "plain"),
    [
        ("y ~ x - w", "y ~ x"),
        ("y ~ np.exp(x) - x", "y ~ np.exp(x)"),
        ("y ~ 0 + t:C(t) - t", "y ~ 0 + t:C(t)"),
        ("y ~ t + C(t) - t", "y ~ C(t)"),
        ("y ~ (x - 1) + t", "y ~ 0 + x + t"),
        ("y ~ 0 + x + (t - 1)", "y ~ 0 + x + t"),
        ("y ~ x + + (1 | id) + t", "y ~ x + t"),
        ("(y) ~ x\n  + (1 | id)\r\n  + t\r\n  + arm\n", "y ~ x + t + arm"),
        ("y ~ Q('#(|~')", "y ~ x"),
    ],
)
def test_unusual_spellings_keep_their_meaning(formula, plain):
    data = trial().assign(**{"#(|~": lambda frame: frame["x"]})
    data.iloc[:5, data.columns.get_loc("w")] = np.nan
    assert model(data, formula).exog == approx(np.asarray(patsy.dmatrices(plain, data)[1]))


@pytest.mark.parametrize(
    "terms", ["x**2", "(t + x ** 2)", "np.exp(x)**2", "(x**2 | id)", "x * x", "x + x:x"]
)
def test_a_power_of_one_term_is_refused_wherever_it_is(terms):
    with pytest.raises(DataError, match=r"A power is I\(.*\*\*2\)"):
        model(trial(), f"y ~ {terms}")
