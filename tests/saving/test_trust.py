"""load() runs no code from a file. The only code that these files ask for makes an empty folder."""

import gzip
import io
import os
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, model, plates, through_a_file, trial

from smallrm_sm import DataError, RepeatedMeasuresResults
from smallrm_sm._saving import state, values
from smallrm_sm.results import _restore

pytestmark = few_subjects
SAVED = Path(__file__).parent / "saved"


class Calls:
    def __init__(self, function, *arguments):
        self.call = function, arguments

    def __reduce__(self):
        return self.call


def load(content, **options):
    return RepeatedMeasuresResults.load(io.BytesIO(content), **options)


def state_of(res):
    return values.decode(state.write(res._fit)["state"])


def file_of(saved, **more):
    whole = {"format": state.FORMAT, "state": values.encode(saved), **more}
    return pickle.dumps(Calls(_restore, whole, True))


def refused(content):
    with pytest.raises(DataError, match="trust=True"):
        load(content)
    return True


@pytest.fixture
def mark(tmp_path):
    return tmp_path / "mark"


def making(mark):
    return f"__import__('os').mkdir({str(mark)!r})"


def test_a_foreign_function_runs_only_with_trust(mark):
    content = pickle.dumps(Calls(os.mkdir, str(mark)))
    assert refused(content) and not mark.exists()
    with pytest.raises(DataError, match="not saved results"):
        load(content, trust=True)
    assert mark.exists()


@pytest.mark.parametrize("part", ["formula", "structure"])
def test_pickled_code_is_refused(mark, part):
    code = {part: pickle.dumps(Calls(os.mkdir, str(mark)))}
    content = file_of(state_of(model(trial()).fit("cs")), code=code, python=sys.version)
    assert refused(content) and not mark.exists()


@pytest.mark.parametrize("place", ["fixed", "random", "variance"])
@pytest.mark.parametrize("bare", [False, True])
def test_every_formula_of_a_file_is_checked(mark, place, bare):
    res = model(plates(n=6), "y ~ arm + x + (x | id)").fit("id", variance="x")
    saved = state_of(through_a_file(res, remove_data=bare))
    rows = saved["covariance" if bare else "data"]["rows"]
    owners = {"fixed": saved, "random": rows["random"][0]["columns"], "variance": rows["variance"]}
    owners[place]["formula"]["recipes"]["x"]["source"] = making(mark)
    assert refused(file_of(saved)) and not mark.exists()


@pytest.mark.parametrize(
    "change",
    [
        {"source": "_0(Q('x'))", "addresses": {"_0": "os:mkdir"}},
        {"source": "Q('x')", "addresses": {"_0": "colorsys:"}},
        {"source": "_0.load(Q('x'))", "addresses": {"_0": "numpy:"}},
        {"source": "_0('x')", "addresses": {"_0": "patsy.builtins:Q"}},
        {"source": "Q('x').map(_0)", "addresses": {"_0": "builtins:print"}},
        {"source": "Q('x').map(print)"},
        {"source": "Q('x').apply('to_csv')"},
        {"source": "Q('x').__class__"},
        {"source": "[v for v in Q('x')]"},
        {"source": "(lambda: Q('x'))()"},
        {"source": "_1(Q('x'))", "transforms": {"_1": ("_0", {})}},
    ],
)
def test_a_recipe_may_use_only_what_is_listed(change):
    saved = state_of(model(trial(), "y ~ arm + I(x)").fit("cs"))
    saved["formula"]["recipes"]["I(x)"] |= {"addresses": {}} | change
    assert refused(file_of(saved))


def test_the_text_of_a_response_is_checked(mark):
    saved = state_of(model(trial()).fit("cs"))
    saved["response_name"] = f"I(y + ({making(mark)} or 0))"
    assert refused(file_of(saved)) and not mark.exists()


def as_text_alone(term):
    """As a file of format 1 is, once it has been read."""
    res = model(trial(), f"y ~ arm + {term}", eval_env={"knot": 0.5, "np": np}).fit("cs")
    saved = state_of(res)
    saved["formula"]["recipes"] = {}
    return res, saved


def test_text_that_is_evaluated_again_is_checked(mark):
    saved = as_text_alone("x")[1]
    factors = saved["terms"]["factors"]
    factors[f"I({making(mark)})"] = factors["x"]
    assert refused(file_of(saved)) and not mark.exists()


def test_text_sees_the_main_script_only_with_trust(monkeypatch, mark):
    monkeypatch.setattr(sys.modules["__main__"], "knot", 0.5, raising=False)
    res, saved = as_text_alone("I(x - knot)")
    assert refused(file_of(saved))
    assert load(file_of(saved), trust=True).predict(trial()).tolist() == approx(
        res.predict(trial())
    )
    res, saved = as_text_alone("center(np.log(w))")
    monkeypatch.setattr(sys.modules["__main__"], "center", lambda x: mark.mkdir(), raising=False)
    assert load(file_of(saved)).predict(trial()).tolist() == approx(res.predict(trial()))
    assert not mark.exists()


def test_a_label_can_only_come_from_an_enum(monkeypatch):
    monkeypatch.setattr(sys.modules["__main__"], "table", {"A": "private"}, raising=False)
    label = values.decode(("enum", "__main__", "table", values.encode({"A": 1}), "A"))
    assert (label.name, label.value) == ("A", 1)


@pytest.mark.parametrize(
    "formula",
    [
        "np.log(y + 20) ~ C(arm, Sum) * center(t) + I(Q('x') ** 2 / 3)",
        "rank(y) ~ C(arm, Treatment('B')) * C(t)",
        "y ~ arm + bs(x, df=4) + cr(w, df=3) - 1",
        "I(y - y.shift().fillna(0)) ~ np.where(x > x.median(), 1, 0) + standardize(w)",
        "y ~ pd.cut(t, [0, 2, 4]) + abs(x) + np.sqrt(w.clip(1))",
    ],
)
@pytest.mark.parametrize("bare", [False, True])
def test_ordinary_formulas_need_no_trust(formula, bare):
    res = model(trial(), formula, eval_env={"np": np, "pd": pd}).fit("cs")
    loaded = through_a_file(res, remove_data=bare)
    assert loaded.predict(trial()).tolist() == approx(res.predict(trial()).tolist())
    assert str(loaded.summary()) == str(res.summary())


def halve(x):
    return x / 2


def test_a_function_of_your_own_works_with_trust():
    res = model(trial(), "y ~ arm + halve(x)", eval_env={"halve": halve}).fit("cs")
    res.save(file := io.BytesIO())
    for content in (file.getvalue(), pickle.dumps(res)):
        assert refused(content)
        loaded = type(res).load(io.BytesIO(content), trust=True)
        assert loaded.predict(trial()).tolist() == approx(res.predict(trial()).tolist())


@pytest.mark.parametrize("path", sorted(SAVED.glob("*/with*_data.pickle")))
def test_the_samples_of_every_format_need_no_trust(path):
    class Apart(pickle.Unpickler):
        def find_class(self, module, name):
            """Some samples are plain pickles, and save() leaves out the code that those carry."""
            return lambda saved, _: pickle.dumps(Calls(_restore, saved | {"code": {}}, True))

    files = Apart(io.BytesIO(path.read_bytes())).load()
    for content, res in zip(files, pickle.loads(path.read_bytes()), strict=True):
        pd.testing.assert_series_equal(load(content).bse, res.bse)


@pytest.mark.parametrize("pack", [gzip.compress, bytes])
@pytest.mark.parametrize("trust", [False, True])
def test_a_name_that_ends_in_gz_opens_compressed_or_not(tmp_path, pack, trust):
    (path := tmp_path / "fit.gz").write_bytes(pack((SAVED / "format_1/un.pickle").read_bytes()))
    for name in (path, str(path)):
        assert RepeatedMeasuresResults.load(name, trust).cov_name == "un"


def test_a_file_that_was_cut_short():
    with pytest.raises(DataError, match="damaged"):
        load((SAVED / "format_1/un.pickle").read_bytes()[:500])


def test_a_file_in_a_read_only_folder_is_left_alone(tmp_path, monkeypatch):
    """The permission is mocked, because an administrator may write anywhere."""
    res = model(trial()).fit("cs")
    (path := tmp_path / "earlier.csv").write_text("earlier")
    monkeypatch.setattr(os, "access", lambda place, mode: not Path(place).is_dir())
    for write in (res.save, res.anova().export):
        with pytest.raises(PermissionError, match="read-only folder"):
            write(path)
    assert path.read_text() == "earlier"
