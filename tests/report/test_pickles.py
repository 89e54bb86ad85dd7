"""A pickle of a table, a test, a report or a summary names one function, and no class."""

import io
import pickle

import pandas as pd
import pytest
from samples import few_subjects, model, trial

pytestmark = few_subjects
MAKERS = {
    "annotated._restore_table": lambda res: res.emmeans("arm", by="t").contrast(),
    "annotated._restore_series": lambda res: res.sphericity(),
    "annotated._restore_t_tests": lambda res: res.t_test([[0, 1] + [0] * 6, [1] + [0] * 7]),
    "annotated._restore_terms": lambda res: res.wald_test_terms(),
    "hypothesis_test._restore_test": lambda res: res.test("arm", "kr"),
    "text._restore_report": lambda res: res.report(contrasts=res.emmeans("t").contrast()),
    "tables._restore_summary": lambda res: res.summary(),
}


@pytest.fixture(scope="module")
def res():
    return model(trial(n=12, gaps=0)).fit("un")


@pytest.mark.parametrize("function", MAKERS)
def test_it_names_one_function_and_prints_the_same(res, function):
    class Watched(pickle.Unpickler):
        def find_class(self, module, name):
            named.append(f"{module}.{name}")
            return super().find_class(module, name)

    named, made = [], MAKERS[function](res)
    copy = Watched(io.BytesIO(pickle.dumps(made))).load()
    assert named == [f"smallrm_sm._output.{function}"]
    assert (type(copy), str(copy), repr(copy)) == (type(made), str(made), repr(made))


def test_a_table_keeps_the_users_columns_and_the_kinds_of_its_notes(res):
    table = res.anova("kr").assign(
        day=pd.date_range("2021-06-01", periods=3, tz="Europe/Rome"),
        dose=pd.Categorical(["lo", "hi", None], ["lo", "hi"], ordered=True),
        count=pd.array([1, None, 3], "Int64"),
        mixed=[(1, 2), "a", None],
    )
    for own in (table, table.iloc[:0], table.set_index(["dose", "day"]), res.describe()):
        copy = pickle.loads(pickle.dumps(own))
        pd.testing.assert_frame_equal(copy, own)
        assert [n.key for n in copy.attrs["notes"]] == [n.key for n in own.attrs["notes"]]
