"""What the manual claims outside its examples, which are run when it is built."""

import doctest
import io
import re
import textwrap
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from scipy import stats
from statsmodels.stats.anova import anova_lm

from smallrm_sm import RepeatedMeasuresModel, summary_measures
from smallrm_sm._advice import on_fit
from smallrm_sm._notes import Caution, Method

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [
    ROOT / "README.rst",
    *(
        page
        for folder in (".", "guide", "methods")
        for page in sorted(DOCS.glob(f"{folder}/*.rst"))
    ),
]


def prose(page):
    return " ".join((ROOT / page).read_text(encoding="utf-8").split())


def table(name, place=0):
    """One of the tables that a benchmark wrote, as text."""
    parts = (DOCS / "figures" / f"{name}.inc").read_text(encoding="utf-8").split(".. csv-table::")
    rows = parts[place + 1].split("\n\n")[1]
    return pd.read_csv(io.StringIO(textwrap.dedent(rows)), dtype=str, index_col=0)


def figures(cells):
    found = re.findall(r"[\d.]+", " ".join(cells.dropna()).replace(",", ""))
    return pd.Series(found).astype(float)


def sheet(name):
    return pd.read_csv(DOCS / "guide" / "sheets" / f"{name}.csv")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_python_example_is_one_that_is_run(page):
    text = page.read_text(encoding="utf-8")
    assert re.findall(r"(?m)^(?! *\.\. ).*::$", text) == []
    languages = set(re.findall(r"code-block:: (\w+)", text))
    # That page's one block of Python is run by the tests of inference.
    assert languages <= {"console", "sas", "r", *(["python"] * (page.stem == "contributing"))}
    assert set(re.findall(r"\.\. plot::\n(?: +:.*\n)*\n +(\S+)", text)) <= {">>>"}


@pytest.mark.parametrize("path", sorted((DOCS / "figures").glob("*.inc")), ids=lambda p: p.stem)
def test_every_table_of_figures_is_a_benchmarks_and_is_shown_once(path):
    script = re.match(r"\.\. Written by (\S+)\.\n", path.read_text(encoding="utf-8"))[1]
    assert (ROOT / script).is_file()
    assert sum(prose(page).count(f"figures/{path.name}") for page in PAGES) == 1


def test_the_headline_rates_are_the_benchmarks():
    readme, sizes = prose("README.rst"), table("levels_main")
    conditional = figures(sizes["conditional"].drop("Latin square, 4 x 4"))
    assert len(conditional) == 2 * 12
    assert f"twelve small designs it gave {conditional.min()}% to {conditional.max()}%" in readme
    assert f"modified Box test gave up to {figures(sizes['modified']).max()}%" in readme
    assert f"Kenward-Roger up to {figures(sizes['Kenward-Roger']).max()}%" in readme
    skewed = figures(table("levels_main", 2)["conditional"]).max()
    assert all(f"up to {skewed}% false" in prose(p) for p in ("README.rst", "docs/limits.rst"))
    held = figures(table("defaults")["studies with at most 7.5%"])
    assert f"7.5% or less in {held.min():g}% to {held.max():g}%" in readme


def test_the_headline_times_are_the_benchmarks():
    readme, peers = prose("README.rst"), table("peers")
    ratios = figures(peers.query("covariance == 'un'")["mmrm"])
    assert f"is {ratios.min():g} to {ratios.max():g} times as fast as R's mmrm" in readme
    assert f"take {table('scale').loc['100,000', 'seconds']} seconds" in readme


def test_the_readmes_four_statements_write_a_word_file_with_a_figure(tmp_path, monkeypatch):
    """As a doctest, the README skips the export, which would write into the checkout."""
    readme = (ROOT / "README.rst").read_text(encoding="utf-8").split("Twelve hearts, in two")[0]
    monkeypatch.chdir(tmp_path)
    exec("".join(example.source for example in doctest.DocTestParser().get_examples(readme)), {})
    assert len(docx.Document("paper.docx").inline_shapes) == 1


def test_the_guide_quotes_notes_as_they_print():
    page = (DOCS / "guide" / "index.rst").read_text(encoding="utf-8").split(".. _notes:")[1]
    quoted = [
        double or single
        for cell in re.findall(r"\* - (.*)", page)
        for single, double in re.findall(r"'(.+?)'|\"(.+?)\"", cell)
    ]
    wordings = [c.value if isinstance(c.value, str) else c.value[0] for c in [*Caution, *Method]]
    wordings += [check.say.statement for check in (on_fit.boundary, on_fit.passed_over)]
    wordings = [re.sub(r"{.*?}", "...", w.replace("{structure}", "un")) for w in wordings]
    assert len(quoted) == 6
    assert [q for q in quoted if not any(w.startswith(q) for w in wordings)] == []


def test_an_area_is_a_net_area():
    """The mean curve is 2 above its baseline and then 4 below it, so its total area would be 6."""
    curves = [[1, 3, 2, -3, 1], [2, 5, 1, -1, 3], [0, 1, 0, -5, -1]]
    rows = [(i, t, y) for i, curve in enumerate(curves) for t, y in enumerate(curve)]
    data = pd.DataFrame(rows, columns=["id", "t", "y"])
    res = RepeatedMeasuresModel.from_formula("y ~ C(t)", data, groups="id", time="t").fit()
    net = res.emmeans("t").auc(baseline=True).table["estimate"].item()
    assert net == approx(2 - 4)
    assert summary_measures(data, "y", groups="id", time="t")["auc_net"].mean() == approx(net)


def test_the_guide_names_the_classical_tests_rightly():
    from_formula, patients = RepeatedMeasuresModel.from_formula, sheet("pressure")
    long = patients.melt("patient", ["before", "after"], "visit")
    paired = from_formula("value ~ visit", long, groups="patient", time="visit").fit()
    exact = stats.ttest_rel(patients["before"], patients["after"]).pvalue
    assert paired.test("visit").pvalue == approx(exact)

    ancova = from_formula("after ~ before + arm", patients, groups="patient").fit()
    exact = smf.ols("after ~ before + arm", patients).fit().pvalues["arm[T.placebo]"]
    assert ancova.test("arm", "conditional_box").pvalue == approx(exact)

    trial, mean = sheet("crossover"), "np.log(auc) ~ C(period) + product"
    crossover = from_formula(mean, trial, groups="subject", time="period").fit()
    exact = smf.ols(f"{mean} + C(subject)", trial).fit().pvalues["product[T.test]"]
    assert crossover.test("product").pvalue == approx(exact)

    means = sheet("cells").groupby(["genotype", "mouse"])["area"].mean()
    nested = from_formula("area ~ genotype + (1 | mouse)", sheet("cells")).fit()
    exact = stats.ttest_ind(means["knockout"], means["wild type"], equal_var=False).pvalue
    assert nested.test("genotype").pvalue == approx(exact)


@pytest.mark.parametrize(
    ("page", "formula", "arguments", "term", "df"),
    [
        ("nested", "y ~ arm + (1 | litter)", {}, "arm", 10),
        ("nested", "y ~ arm + sex + size + (1 | litter)", {}, "arm", 9),
        ("nested", "y ~ (C(cohort) + diet) * C(week)", {"groups": "id", "time": "week"}, "diet", 9),
        (
            "paired",
            "y ~ (center(baseline) + arm) * C(visit)",
            {"groups": "id", "time": "visit"},
            "arm",
            9,
        ),
        (
            "paired",
            "y ~ (C(period) + treatment) * C(hour)",
            {"groups": "id", "time": ["period", "hour"]},
            "treatment",
            10,
        ),
    ],
)
def test_the_guides_other_formulas_count_the_subjects(page, formula, arguments, term, df):
    """Twelve subjects, less the columns that differ between them, leave these df."""
    assert formula in prose(f"docs/guide/{page}.rst")
    rng, (subject, visit) = np.random.default_rng(0), np.divmod(np.arange(48), 4)
    arm, covariate = np.array(["A", "B"])[subject % 2], rng.normal(size=12)[subject]
    period, hour = np.divmod(visit, 2)
    data = pd.DataFrame({"id": subject, "litter": subject, "arm": arm, "diet": arm}).assign(
        visit=visit,
        week=visit,
        period=period,
        hour=hour,
        sex=np.array(["F", "M"])[hour],
        treatment=np.array(["P", "Q"])[(subject + period) % 2],
        cohort=subject // 6,
        size=covariate,
        baseline=covariate,
        y=3 * rng.normal(size=12)[subject] + rng.normal(size=48),
    )
    res = RepeatedMeasuresModel.from_formula(formula, data, **arguments).fit()
    assert res.test(term, "conditional_box").df_denom == approx(df)
    assert res.test(term).df_denom < df + 1e-6


def test_the_guides_recipes_give_the_classical_crossover_and_split_plot():
    rng, (unit, step) = np.random.default_rng(0), np.divmod(np.arange(36), 3)
    data = pd.DataFrame({"subject": unit, "period": step, "product": (unit + step) % 2})
    data["y"] = rng.normal(size=12)[unit] + rng.normal(size=36)
    mean = "y ~ C(period) + C(product) + C(subject)"
    res = RepeatedMeasuresModel.from_formula(mean, data, groups="subject", time="period").fit("id")
    found = res.emmeans("product", test="residual").equivalence(-1, 1)[["lower", "upper"]]
    exact = smf.ols(mean, data).fit().conf_int(0.1).loc["C(product)[T.1]"]
    assert found.to_numpy()[0] == approx(exact.to_numpy())

    data = data.assign(plate=unit // 4, treatment=np.array(list("ABCD"))[unit % 4], dose=step)
    mean, strip = "y ~ C(plate) + treatment * C(dose)", ["plate", "treatment"]
    assert mean in prose("docs/guide/nested.rst")
    res = RepeatedMeasuresModel.from_formula(mean, data, groups=strip, time="dose").fit()
    of_strips = smf.ols("y ~ C(plate) + treatment", data.groupby(strip)["y"].mean().reset_index())
    assert res.test("treatment", "conditional_box").pvalue == approx(
        anova_lm(of_strips.fit()).loc["treatment", "PR(>F)"]
    )


@pytest.mark.parametrize(("n", "chosen"), [(28, "conditional_box"), (30, "kr")])
def test_the_conditional_test_is_the_classical_crossover_at_any_size(n, chosen):
    rng, (subject, period) = np.random.default_rng(0), np.divmod(np.arange(2 * n), 2)
    data = pd.DataFrame({"id": subject, "period": period, "drug": (subject + period) % 2})
    data["y"] = rng.normal(size=n)[subject] + rng.normal(size=2 * n) * (1 + period)
    mean = "y ~ C(period) + C(drug)"
    res = RepeatedMeasuresModel.from_formula(mean, data, groups="id", time="period").fit()
    exact = smf.ols(f"{mean} + C(id)", data).fit().pvalues["C(drug)[T.1]"]
    assert res.recommended_test == chosen
    assert res.test("drug", "conditional_box").pvalue == approx(exact)


def test_the_conditional_test_counts_the_mice_where_their_variance_is_estimated_as_zero():
    cells = sheet("cells")
    cells["area"] -= 0.9 * cells.groupby("mouse")["area"].transform("mean")
    res = RepeatedMeasuresModel.from_formula("area ~ genotype + (1 | mouse)", cells).fit()
    means = cells.groupby(["genotype", "mouse"])["area"].mean()
    exact = stats.ttest_ind(means["knockout"], means["wild type"], equal_var=False).pvalue
    assert res.test("genotype").pvalue == approx(exact)
