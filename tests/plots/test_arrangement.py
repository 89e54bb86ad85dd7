"""Figures follow their comparisons, and every mark says what it compares."""

import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from pytest import approx
from samples import few_subjects, model

from smallrm_sm._plots.drawing import legends
from smallrm_sm._util import words

pytestmark = few_subjects
DAYS = [0, 7, 21]


def animals():
    """Only the males respond."""
    cells = itertools.product(["female", "male"], ["ko", "wt"], ["control", "drug"], range(3), DAYS)
    data = pd.DataFrame(cells, columns=["sex", "genotype", "arm", "animal", "t"])
    gain = 0.4 * data["t"] * (data["sex"] == "male") * (data["arm"] == "drug")
    noise = np.random.default_rng(0).normal(10, 1, len(data))
    return data.assign(id=data.index // len(DAYS), y=gain + noise)


@pytest.fixture(scope="module")
def res():
    return model(animals(), "y ~ sex * genotype * arm * C(t)").fit()


def flat(text):
    return " ".join(text.split())


def texts(ax):
    return [flat(text.get_text()) for text in ax.texts]


def row_of(ax, label):
    """The marks by their places. They are written just before their label."""
    before = ax.texts[: [text.rstrip(":") for text in texts(ax)].index(label)]
    own = itertools.takewhile(
        lambda text: text.get_ha() == "center" and not hasattr(text, "xy"), reversed(before)
    )
    return {text.get_position()[0]: text.get_text() for text in own}


def shown(pvalues):
    return [words.pvalue(p, True).replace(" ", "") for p in pvalues]


def test_each_panel_has_its_own_comparisons(res):
    table = res.emmeans("arm", by=["sex", "t"]).contrast("control")
    for ax, sex in zip(res.plot_means(contrasts=table).axes, ["female", "male"], strict=True):
        assert ax.get_title() == f"sex = {sex}"
        wanted = dict(zip(DAYS, shown(table.loc[sex, "pvalue"]), strict=True))
        assert row_of(ax, "p, drug vs control") == wanted
        own = animals().query("sex == @sex and arm == 'drug'").groupby("t")["y"].mean()
        assert list(ax.containers[1][0].get_ydata()) == approx(own.tolist())


def test_on_one_axes_each_sex_has_a_row(res):
    table = res.emmeans("arm", by=["sex", "t"]).contrast("control")
    res.plot_means(contrasts=table, stars=True, ax=(ax := pyplot.subplots()[1]))
    assert row_of(ax, "drug vs control, sex female")[21] == "ns"
    assert row_of(ax, "drug vs control, sex male")[21].startswith("**")


def test_treatments_within_genotypes(res):
    table = res.emmeans("arm", by="genotype").contrast("control")
    for figure in (res.plot_means(contrasts=table), res.plot_means("arm", contrasts=table)):
        for ax, (key, p) in zip(figure.axes, table["pvalue"].items(), strict=True):
            assert ax.get_title() == f"genotype = {key[0]}"
            assert f"drug vs control, averaged over t: {words.p_is(p)}" in texts(ax)


def test_a_level_that_at_chose_is_marked_in_its_panel_only(res):
    table = res.emmeans("arm", by="t", at={"sex": "male"}).contrast("control")
    female, male = res.plot_means(contrasts=table).axes
    assert [any(" vs " in text for text in texts(ax)) for ax in (female, male)] == [False, True]


def test_a_factor_that_is_averaged_over_gets_no_panels(res):
    table = res.emmeans("arm", by="t").contrast("control")
    (ax,) = res.plot_means(["arm", "sex"], contrasts=table).axes
    assert list(row_of(ax, "p, drug vs control, averaged over sex")) == DAYS[::-1]


def test_a_list_of_tables(res):
    arms = res.emmeans("arm", by="t").contrast("control")
    days = res.emmeans("t", by="arm").contrast("control", adjust="none")
    figure = res.plot_means(contrasts=[arms, days])
    (ax,) = figure.axes
    assert row_of(ax, "p, drug vs control") == dict(zip(DAYS, shown(arms["pvalue"]), strict=True))
    wanted = dict(zip(DAYS[1:], shown(days.loc["drug", "pvalue"]), strict=True))
    assert row_of(ax, "p, each t vs t 0, arm drug") == wanted
    assert "p of arm by t adjusted by Holm's method; p of t by arm not" in flat(ax.get_title())
    assert "The marks for t by arm give" in legends.of(figure)


def test_tables_that_would_read_the_same_are_numbered(res):
    means = res.emmeans("arm", by="t")
    tables = [means.contrast("control", adjust=adjust) for adjust in ("holm", "none")]
    (ax,) = res.plot_means(contrasts=tables).axes
    for number, table in enumerate(tables, 1):
        wanted = dict(zip(DAYS, shown(table["pvalue"]), strict=True))
        assert row_of(ax, f"p, drug vs control, set {number}") == wanted


def test_brackets_join_the_cells_of_two_factors():
    data = animals().query("t == 21 and sex == 'male'")
    res = model(data, "y ~ genotype * arm", time=None).fit()
    table = res.emmeans(["genotype", "arm"]).contrast(adjust="none")
    (ax,) = res.plot_means(contrasts=table).axes
    cells = data.groupby(["genotype", "arm"])["y"].mean()
    at = {round(y, 9): x for bars in ax.containers for x, y in bars[0].get_xydata()}
    pairs = itertools.combinations([at[round(y, 9)] for y in cells], 2)
    wanted = {
        (*sorted(ends), words.p_is(p)) for ends, p in zip(pairs, table["pvalue"], strict=True)
    }
    brackets = [line for line in ax.lines if not line.get_clip_on()]
    found = zip(brackets, texts(ax)[-6:], strict=True)
    assert {(*sorted(line.get_xdata()), text) for line, text in found} == wanted


def test_a_crossover_has_its_treatments_on_the_axis():
    data = animals().assign(drug=lambda d: np.take(["A", "B", "C"], (d["id"] + d.index) % 3))
    res = model(data, "y ~ C(t) + drug").fit()
    (ax,) = res.plot_means(contrasts=res.emmeans("drug").contrast()).axes
    assert ax.get_xlabel() == "drug" and sum(text.startswith("p ") for text in texts(ax)) == 3
    assert list(ax.containers[0][0].get_ydata()) == approx(
        data.groupby("drug")["y"].mean().tolist()
    )


def test_a_table_that_has_no_room_is_left_out_whole(res):
    many = res.emmeans(["sex", "genotype", "arm"], by="t").contrast()
    figure = res.plot_means(contrasts=[many, res.emmeans("arm").contrast()])
    assert "Not marked: 84 comparisons for which there is no room." in legends.of(figure)
    assert sum(" vs " in text for text in texts(figure.axes[0])) == 1


def test_codes_are_spaced_evenly_and_quantities_are_not():
    data = animals().query("t == 0").assign(line=[101, 205, 990] * 8)
    (ax,) = model(data, "y ~ arm * C(line)", time=None).fit().plot_means().axes
    assert ax.get_xticks().tolist() == [0, 1, 2]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["101", "205", "990"]
    means = (
        model(data, "y ~ I(line)", time=None).fit().emmeans("line", at={"line": [101, 205, 990]})
    )
    assert means.plot().axes[0].get_xticks().tolist() == [101, 205, 990]
    doses = model(data.assign(dose=[0, 5, 20] * 8), "y ~ C(dose)", time=None).fit()
    assert doses.plot_means().axes[0].get_xticks().tolist() == [0, 5, 20]


@pytest.mark.parametrize("size", [None, (6.4, 4.8)])
@pytest.mark.parametrize("by", [["sex", "t"], "sex"])
def test_long_names_stay_on_the_page(size, by):
    name = "tumour volume by caliper, as a percentage of that on the day of randomisation"
    long = {"control": "control", "drug": "compound 17, 30 mg/kg twice daily by mouth"}
    data = animals().assign(arm=lambda d: d["arm"].map(long)).rename(columns={"y": name})
    res = model(data, f"Q({name!r}) ~ sex * arm * C(t)").fit()
    table = res.emmeans("arm", by=by).contrast("control")
    for draw in (
        lambda ax: res.plot_means(contrasts=table, stars=True, ax=ax),
        lambda ax: res.plot_contrasts(table, ax=ax),
        lambda ax: res.plot_profiles(ax=ax),
    ):
        figure = draw(size and pyplot.subplots(figsize=size)[1])
        figure.draw_without_rendering()
        drawn = [*figure.texts]
        for ax in figure.axes:
            drawn += [ax.title, ax.xaxis.label, ax.yaxis.label, ax.get_legend(), *ax.texts]
        page = figure.bbox.padded(1)
        for item in filter(None, drawn):
            box = item.get_window_extent()
            assert page.contains(*box.min) and page.contains(*box.max), item
