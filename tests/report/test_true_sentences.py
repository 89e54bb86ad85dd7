"""Each fact of a report equals one that is worked out here, from the data and the call."""

import re
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from samples import few_subjects, model, plates, through_a_file, trial

from smallrm_sm import CovarianceError, HypothesisError

pytestmark = few_subjects
RESPONSES = {
    "y": "y",
    "np.log(y)": "the natural logarithm of y",
    "np.log2(y + 1)": "the logarithm to base 2 of (y + 1)",
    "np.sqrt(y)": "the square root of y",
    "I(y - x)": "y - x",
}
#: For each formula, how the test of each term begins.
TERMS = {
    "arm * C(t)": ["effect of arm", "effect of t", "interaction of arm by t"],
    "arm + C(t)": ["effect of arm", "effect of t"],
    "C(t) + arm:C(t)": ["effect of t", "effect of arm within each t"],
    "arm + arm:C(t)": ["effect of arm", "effect of t within each arm"],
    "0 + arm:C(t)": ["joint effect of t, arm and arm by t together"],
    "arm * t": ["effect of arm at t = MEAN", "effect of t", "interaction of arm by t"],
    "arm + t": ["effect of arm", "effect of t"],
    "arm + arm:t": ["effect of arm at t = MEAN", "effect of t within each arm"],
}
#: For each spelling: the words, and the number of covariance parameters that they imply.
RANDOM = {
    "": (None, None),
    "(1 | id)": ("intercepts for each id", 2),
    "(1+t|id)": ("intercepts and effects of t for each id", 4),
    "(t | id)": ("intercepts and effects of t for each id", 4),
    "(t || id)": ("uncorrelated intercepts and effects of t for each id", 3),
    "(0+t|id)": ("effects of t for each id", 2),
    "(t - 1 | id)": ("effects of t for each id", 2),
    "(-1 + t | id)": ("effects of t for each id", 2),
    "(1 | id/well)": ("intercepts for each id, and intercepts for each well within id", 3),
}
SUBSETS = [None, "id != 3", "id != 4", "t < 4", "w > 0.6", "w < 1.9"]
CHOICES = {
    "response": list(RESPONSES),
    "terms": list(TERMS),
    "random": list(RANDOM),
    "subset": SUBSETS,
    "weights": [None, "w"],
    "cov_by": [None, "arm"],
    "gaps": [False, True],
    "test": ["auto", "kr", "satterthwaite", "cr2"],
    "by": [None, "t"],
    "at": [None, (2,), (3,), (1, 3), (2, 3)],
    "averaging": ["equal", "proportional"],
    "scale": ["link", "response"],
    "means_test": ["auto", "kr", "residual"],
    "kind": ["pairwise", "control", "own", "other own"],
    "adjust": ["none", "holm", "sidak"],
    "family": ["by", "all"],
    "alpha": [0.05, 0.1],
}
OWN = {"own": {"mine": [1, -1]}, "other own": {"mine": [0.5, -0.5]}}


@dataclass(frozen=True)
class Analysis:
    choices: dict

    def __getattr__(self, name):
        if name not in CHOICES:
            raise AttributeError(name)
        return self.choices[name]

    @property
    def data(self):
        data = plates(n=8, gaps=0).sort_index()
        data = data if "well" in self.random else data.query("well == 0")
        return data.assign(y=(data["y"] + 20).mask(self.gaps & (data["x"] > 1.3)))

    @property
    def selected(self):
        return self.data.query(self.subset) if self.subset else self.data

    def run(self):
        data, formula = self.data, f"{self.response} ~ {self.terms}"
        formula += f" + {self.random}" if self.random else ""
        subset = self.subset and data.eval(self.subset)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                res = model(data, formula, subset=subset, weights=self.weights).fit(
                    "auto" if self.random else "cs", cov_by=self.cov_by
                )
                options = {"weights": self.averaging, "scale": self.scale, "test": self.means_test}
                means = res.emmeans("arm", by=self.by, at=self.at and {"t": self.at}, **options)
                options = {"adjust": self.adjust, "family": self.family, "alpha": self.alpha}
                table = means.contrast(OWN.get(self.kind, self.kind), **options)
                text = res.report(contrasts=table, test=self.test)
                return res, res.anova(self.test), table, *text.split("\n\n")[:2]
            except (CovarianceError, HypothesisError):
                assume(False)


analyses = st.fixed_dictionaries({k: st.sampled_from(v) for k, v in CHOICES.items()}).map(Analysis)


def found(pattern, text):
    match = re.search(pattern, text)
    return match and match[1]


def span(counts):
    return f"{counts.min()} to {counts.max()}" if np.ptp(counts) else f"{counts.max()}"


def check_rows(analysis, methods):
    selected, used = analysis.selected, analysis.selected.dropna()
    assert found(r"There were (\d+) observations", methods) == f"{len(used)}"
    assert found(r"of (\d+) subjects", methods) == f"{used['id'].nunique()}"
    assert found(r"\(id\), (.*?) each", methods) == span(used.groupby("id").size())
    assert found(r"at (\d+) times", methods) == f"{used['t'].nunique()}"
    began = found(r"In all, (\d+) subjects began", methods) or used["id"].nunique()
    assert int(began) == analysis.data["id"].nunique()
    by_choice = int(found(r"(\d+) rows? \w+ left out by choice", methods) or 0)
    assert by_choice == len(analysis.data) - len(selected)
    assert bool(found("(no row) was left out", methods)) == (len(used) == len(analysis.data))
    assert found(r"weighted by (\w+)\.", methods) == analysis.weights
    wells, nested = used.groupby(["id", "well"])["t"], "well" in analysis.random
    assert found(r"(\d+) levels of well", methods) == (f"{wells.ngroups}" if nested else None)
    if nested:
        assert found(r"within id, each seen at (.*?) of", methods) == span(wells.nunique())
        assert found(r"each subject seen at (.*?) of", methods) == span(
            used.groupby("id")["t"].nunique()
        )


def check_model(analysis, res, tests, methods, results):
    assert found(r"We analysed (.*?) with a linear", methods) == RESPONSES[analysis.response]
    assert bool(found("took (t) as a number", methods)) == ("C(t)" not in analysis.terms)
    words, n_parameters = RANDOM[analysis.random]
    if "covariance model was" in methods:
        assert found(r"plus random (.*?), (?:with its own|fitted)", methods) == words
        assert found(r"own parameters for each (\w+)", methods) == analysis.cov_by
    else:
        assert res.recommended_test == "conditional_box" and analysis.test == "auto"
        sizes = analysis.selected.dropna().groupby("arm")["id"].nunique()
        own_spread = found(r"unstructured covariance (?:with a scale )?for each (\w+)", methods)
        assert own_spread == ("arm" if sizes.min() >= 3 else analysis.cov_by)
    assert n_parameters in (None, len(res.cov_struct_params) // (1 + bool(analysis.cov_by)))
    if place := found(r"at t = ([\d.]+) gave", results):
        assert float(place) == approx(analysis.selected.dropna()["t"].mean(), rel=1e-5)
        results = results.replace(f"at t = {place} gave", "at t = MEAN gave")
    said = re.findall(r"The ([^.]*?) gave F\((\S+), (\S+)\) = (\S+), p [=<] ([\d.]*\d)", results)
    tested = tests["pvalue"].notna()
    assert [row[0] for row in said] == np.array(TERMS[analysis.terms])[tested].tolist()
    expected = tests[tested][["df_num", "df_denom", "F", "pvalue"]].to_numpy()
    assert np.array([row[1:] for row in said], float).reshape(-1, 4) == approx(expected, abs=0.006)


def check_comparisons(analysis, table, methods, results):
    times = analysis.at or sorted(analysis.selected["t"].unique())
    is_factor, as_ratios = (
        "C(t)" in analysis.terms,
        analysis.scale == "response" and "log" in analysis.response,
    )
    averaged = not analysis.by and len(times) > 1 and (is_factor or bool(analysis.at))
    levels = found(r"averaged over t \((.*?)\)", methods)
    assert re.findall(r"\d+", levels or "") == ([f"{t}" for t in times] if averaged else [])
    assert bool(found("([Aa]veraged) over t", results)) == averaged
    by_share = averaged and analysis.averaging == "proportional"
    assert bool(found("its (share) of the rows", methods)) == by_share
    scale = found(r", as (\w+) \w+ the (?:geometric )?mean", methods)
    assert scale == ("ratios" if as_ratios else "differences")
    quantity = analysis.response.replace("np.", "").replace("I(y - x)", "y - x")
    if as_ratios:
        quantity = "(y + 1)" if "y + 1" in quantity else "y"
    assert found(r"mean of (.*?)\. These comparisons", methods) == quantity
    family = len(times) if analysis.by and analysis.family == "all" else 1
    adjusted = analysis.adjust != "none" and family > 1
    assert found(r"They were adjusted by (\w+)'s", methods) == (
        {"holm": "Holm", "sidak": "Šidák"}[analysis.adjust] if adjusted else None
    )
    assert found(r"one family of (\d+)", methods) == (f"{family}" if adjusted else None)
    said = re.findall(
        r"was (\S+) \((\d+)% CI (\S+) to (\S+), (adjusted )?p [=<] ([\d.]*\d)", results
    )
    for sentence, (_, row) in zip(said, table.dropna().iterrows(), strict=True):
        figures = [float(sentence[j]) for j in (0, 2, 3, 5)]
        assert figures == approx(row[["estimate", "lower", "upper", "pvalue"]].tolist(), 6e-4, 1e-4)
        assert (int(sentence[1]), bool(sentence[4])) == (100 - 100 * analysis.alpha, adjusted)


@settings(max_examples=2 * settings().max_examples, phases=[Phase.generate])
@given(analyses)
def test_each_fact_is_that_of_the_data_and_the_call(analysis):
    res, tests, table, methods, results = analysis.run()
    check_rows(analysis, methods)
    check_model(analysis, res, tests, methods, results)
    check_comparisons(analysis, table, methods, results)


@pytest.mark.parametrize("name", CHOICES)
@settings(max_examples=settings().max_examples // 6, phases=[Phase.generate])
@given(analysis=analyses, step=st.integers(1, 8))
def test_other_numbers_have_another_description(name, analysis, step):
    options = CHOICES[name]
    value = options[
        (options.index(analysis.choices[name]) + step % (len(options) - 1) + 1) % len(options)
    ]
    figures, descriptions = [], []
    for one in (analysis, replace(analysis, choices=analysis.choices | {name: value})):
        _, tests, table, methods, results = one.run()
        figures.append(
            np.r_[tests.to_numpy().ravel(), table[["lower", "upper", "pvalue"]].to_numpy().ravel()]
        )
        descriptions.append(
            methods + re.sub(r"gave F\(.*?p [=<] [\d.]+|was \S+ \((\d+)%.*?\)", r"\1", results)
        )
    same = len(figures[0]) == len(figures[1]) and np.allclose(*figures, 1e-4, 1e-7, True)
    assert same or descriptions[0] != descriptions[1]


def test_each_set_of_comparisons_has_its_own_methods_and_cautions():
    res = model(trial(n=12, arms=3, gaps=0)).fit()
    arms = res.emmeans("arm", test="auto").contrast("control", control="A")
    days = res.emmeans("t", test="kr").contrast("poly", adjust="none", spacing="equal")
    methods, results = res.report(contrasts=[arms, days]).split("\n\n")[:2]
    first, second = methods.split("In set ")[1:]
    assert first.startswith(
        "1 of the comparisons, we compared the levels of arm (A, B and C) with A"
    )
    assert "in the same way as the hypotheses. They were adjusted by Holm" in first
    assert "Kenward-Roger df. They were not adjusted" in second and "as equally spaced" in second
    assert results.count("In set 1") == results.count("adjusted p") == 2
    res = res.model.fit("cs")
    sets = [res.emmeans("arm").contrast(), res.emmeans("t", test="kr").contrast("control")]
    notes = res.report(contrasts=sets).split("\n\n")[2]
    assert 'For set 2 (t): This takes cov="cs" to be the true covariance' in notes
    assert re.findall(r"For set \d", notes) == ["For set 2"]


def test_advice_is_among_the_notes():
    res = model(plates(n=6), "y ~ arm + (1 | id) + (1 | well)", time=None).fit()
    methods, _, notes, _ = res.report().split("\n\n")
    assert methods.endswith(".") and "the same level for every id. The covariance" in methods
    assert "Crossed with the subjects were 3 levels of well." in methods
    assert "If its labels restart in each, write id:well." in notes


def test_a_hypothesis_of_ones_own_is_written_out():
    res = model(trial(), "y ~ arm + t").fit("cs")
    assert "The test that -arm[B] + 0.5 t = 2 gave" in res.report(([0, -1, 0.5], 2))
    assert "The joint test of arm and t gave" in res.report(["arm", "t"])


def test_results_without_their_data_say_the_same():
    data = plates(n=6)
    formula = "np.log(y) ~ arm * C(t) + (0 + x | id) + (1 | id:well)"
    res = model(data, formula, subset=data["id"] != 2, weights="w").fit()
    bare = through_a_file(res, remove_data=True)
    assert bare.report() == res.report() == through_a_file(res).report()
    assert "all those of id 2" in bare.report() and str(bare.summary()) == str(res.summary())


def test_the_summary_counts_visits_and_nested_units():
    data = plates(n=6, gaps=0)
    res = model(data, "y ~ arm * C(t) + (1 | id/well)", subset=data["id"] < 5).fit()
    facts = dict(res.summary().tables[0].data)
    assert facts["Visits"] == "4 per subject, at 4 times (t)" and facts["Rows"] == "12 per subject"
    assert facts["Nested units"] == "15 (id:well)" and facts["Rows left out"] == "12 (by subset=)"
