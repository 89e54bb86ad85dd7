"""Input that gets a quick, clear error."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from samples import model, trial

from smallrm_sm import (
    CovarianceError,
    DataError,
    HypothesisError,
    RepeatedMeasuresModel,
    wide_to_long,
)


def with_value(column, value):
    data = trial().sort_index().astype({column: object})
    data.iloc[5, data.columns.get_loc(column)] = value
    return data


def saved(edit=str, **options):
    text = (
        trial(gaps=0).assign(y=lambda d: d["y"].mask(d.index == 3)).to_csv(index=False, **options)
    )
    return pd.read_csv(io.StringIO(edit(text)), sep=";" if "decimal" in options else ",")


DATA = {
    "repeated row": (pd.concat([trial(), trial().query("id == 3 and t == 2")]), r"\(3, 2\)"),
    "restarting numbers": (trial().assign(id=lambda d: d["id"] // 2), r"groups=\['arm', 'id'\]"),
    "decimal commas": (saved(sep=";", decimal=","), r"holds text.*'\d+,\d+'.*read_sheet"),
    "dot for missing": (saved(na_rep="."), r"'y'.*'\.'.*read_sheet"),
    "limit of quantification": (with_value("y", "<LOQ"), r"'y' has no known limit in rows 5"),
    "semicolons": (saved(sep=";"), "sep="),
    "sep= line": (saved(lambda text: "sep=;\n" + text, sep=";"), "sep= line.*skiprows=1"),
    "thousands": (saved(float_format=lambda v: f"{v + 5000:,.2f}"), "'5,0.*marks for thousands"),
    "title row": (saved(lambda text: "Study 7,,,,,\n" + text), "skiprows="),
    "spaces in the header": (saved(lambda text: text.replace(",", ", ")), "stray spaces"),
    "covariate as text": (trial().astype({"x": str}), r"covariate 'x'.*to_numeric.*read_sheet"),
    "covariate with a mark": (with_value("x", "n.d."), r"covariate 'x'.*'n\.d\.'"),
    "dot as a level": (with_value("arm", "."), r"'arm' holds '\.'.*means missing"),
    "infinite response": (with_value("y", np.inf), "'y' is infinite"),
    "infinite covariate": (with_value("x", -np.inf), "'x' is infinite"),
    "constant": (trial().assign(y=3), "constant"),
    "perfect fit": (trial().assign(y=lambda d: 1e3 + d["x"] / 3 + d["t"]), "perfectly"),
    "one subject": (trial().query("id == 0"), "one subject"),
    "no rows": (trial().iloc[:0], "no rows"),
    "no responses": (trial().assign(y=np.nan), "no rows.*'y'"),
    "zero weight": (with_value("w", 0), "weights must be positive"),
    "missing subject": (with_value("id", None), "have a response, but 'id' is missing"),
    "missing time": (with_value("t", None), "have a response, but 't' is missing"),
    "unknown column": (
        trial().rename(columns={"arm": "Arm"}),
        "'arm'. Valid, nearest first: 'Arm'",
    ),
    "two columns of one name": (pd.concat([trial(), trial()["x"]], axis=1), "2 columns named 'x'"),
}


@pytest.mark.parametrize("case", DATA)
def test_data(case):
    data, message = DATA[case]
    before = data.copy(deep=True)
    with pytest.raises(DataError, match=message):
        model(data, "y ~ arm * C(t) + x", weights="w").fit()
    pd.testing.assert_frame_equal(data, before)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y - x ~ arm", r"I\(y - x\)"),
        ("y / w ~ arm", r"I\(y / w\)"),
        ("y ~ I(t^2)", r"I\(t \*\* 2\)"),
        ("y ~ t^2", r"I\(t \*\* 2\)"),
        ("log(y) ~ arm", r"np\.log"),
        ("y ~ factor(t)", r"Write C\("),
        ("y ~ as.factor(t)", r"Write C\("),
        ("y ~ ns(x, 3)", r"cr\("),
        ("y ~ arm + offset(x)", r"I\(y - x\)"),
        ("y ~ arm + us(t | id)", 'cov="un"'),
        ("y ~ C(t, levels=[1, 2])", "not among its levels"),
        ("y ~ np.log(x)", "undefined in rows"),
        ("y ~ arm +", "not valid"),
        ("~ arm", "one response"),
        ("y ~ study arm", r"Q\("),
    ],
)
def test_formulas(formula, message):
    with pytest.raises(DataError, match=message):
        model(trial(), formula)


def test_unknown_names_list_the_nearest_first():
    own = model(trial())
    res = own.fit()
    for error, call, nearest in [
        (CovarianceError, lambda: own.fit(cov="AR(1)"), "ar1"),
        (ValueError, lambda: own.fit(ddf="satterthwait"), "satterthwaite"),
        (DataError, lambda: model(trial(), groups="ID"), "id"),
        (
            DataError,
            lambda: model(trial().rename(columns={"id": "ID"}), "y ~ C(id)", groups="ID"),
            "ID",
        ),
        (DataError, lambda: own.fit(cov_by="arms"), "arm"),
        (HypothesisError, lambda: res.box_test("arm:time"), r"arm:C\(t\)"),
        (HypothesisError, lambda: res.t_test("arm[T.b] = 0"), r"arm\[T.B\]"),
        (ValueError, lambda: res.box_test("arm", method="modifed"), "modified"),
        (ValueError, lambda: res.anova("welch"), "welch_james"),
        (TypeError, lambda: res.anova("sandwich", bais="none"), "bias"),
        (ValueError, lambda: res.sandwich_test(df="panwall"), "pan_wall"),
    ]:
        with pytest.raises(error, match=f"nearest first: '{nearest}'"):
            call()


def test_a_misspelt_keyword_is_named():
    with pytest.raises(TypeError, match="unexpected keyword argument 'covby'"):
        model(trial()).fit(covby="arm")
    with pytest.raises(TypeError, match="unexpected keyword argument 'weight'"):
        model(trial(), weight="w")


def test_cov_by_must_not_change_within_a_subject():
    data = trial().assign(site=lambda d: (d["id"] == 7) & (d["t"] > 2))
    with pytest.raises(DataError, match="changes within subject 7"):
        model(data).fit(cov_by="site")


def test_arrays():
    y, x, who, when = [1.0, 2, np.nan, 4, 3, 7], np.ones(6), [1, 1, 2, 2, 3, 3], [1, 2] * 3
    with pytest.raises(DataError, match='missing="drop"'):
        RepeatedMeasuresModel(y, x, who, when)
    with pytest.raises(DataError, match="one value for each of the 6 rows"):
        RepeatedMeasuresModel(y, x, who[1:], when)
    assert RepeatedMeasuresModel(y, x, who, when, missing="drop").fit(
        cov="id"
    ).params == pytest.approx([3.4])


def test_a_short_list_holds_values_and_not_column_numbers():
    data = pd.DataFrame({0: [1, 1, 2, 2], 1: [1, 2, 1, 2], "y": [1.0, 2, 4, 7]})
    own = RepeatedMeasuresModel.from_formula("y ~ 1", data, groups=[0, 0, 1, 1], time=[0, 1, 0, 1])
    assert own.fit(cov="id").n_groups == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"id": "arm"}, "repeats"),
        ({"columns": ["y", "z"]}, "Unknown column"),
        ({"value": "x"}, "names of their own"),
    ],
)
def test_wide_to_long(options, message):
    sheet = trial(gaps=0).query("t == 1")
    with pytest.raises(DataError, match=message):
        wide_to_long(sheet, **{"id": "id", "columns": ["y", "w"], **options})


LIMITS = """
import resource
import numpy as np, pandas as pd
from smallrm_sm import DataError, RepeatedMeasuresModel
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
rng = np.random.default_rng(0)
for n, rows, continuous, formula, cov in [
    (2000, 10, True, "y ~ t", "sample"),
    (20, 51, False, "y ~ C(t)", "un"),
    (2000, 10, True, "y ~ C(t)", "exp"),
    (2000, 10, True, "y ~ t", "toep"),
    (2000, 10, True, "y ~ t", "ante1"),
    (2000, 10, True, "y ~ t", "csh"),
    (3, 1001, False, "y ~ t", "ar1"),
    (4000, 25, False, "y ~ C(id)", "cs"),
    (100, 900, True, "y ~ t", "exp"),
]:
    who, t = np.divmod(np.arange(n * rows), rows)
    t = t + continuous * rng.random(len(t))
    data = pd.DataFrame({"id": who, "t": t, "y": rng.random(len(t))})
    try:
        RepeatedMeasuresModel.from_formula(formula, data, groups="id", time="t").fit(cov=cov)
    except DataError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
def test_limits_refuse_before_allocating(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # every thread reserves address space
    monkeypatch.setenv("ARROW_DEFAULT_MEMORY_POOL", "system")  # and Arrow's own pool a gigabyte
    run = subprocess.run([sys.executable, "-c", LIMITS], capture_output=True, text=True, check=True)
    messages = run.stdout.splitlines()
    assert len(messages) == 9
    assert all("limit" in message for message in messages)
    assert all('"exp"' in message for message in messages[:-1])


@pytest.mark.parametrize("name", ["arm", "id", "t", "y"])
def test_a_column_of_lists_is_named(name):
    data = trial()
    data[name] = [[value] for value in data[name]]
    with pytest.raises(DataError, match=f"'{name}' holds lists"):
        model(data)
