"""The figure that is published: subjects, p-values, counts and a legend, at a column's width."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.collections import PathCollection
from pytest import approx
from samples import few_subjects, model

from smallrm_sm import DataWarning, HypothesisError
from smallrm_sm._plots.drawing import legends
from smallrm_sm._util import words

pytestmark = few_subjects
DAYS = [0, 1, 2, 14, 28]


def growth(arms=3):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"id": np.repeat(range(5 * arms), 5), "t": DAYS * 5 * arms})
    data["arm"] = [f"dose {5 * j}" for j in data["id"] // 5]
    return data.assign(y=20 + 0.02 * data["t"] * (data["id"] // 5) + rng.normal(size=len(data)))


def column():
    return pyplot.subplots(figsize=(3.5, 4), layout="constrained")[1]


def texts(ax):
    return [text.get_text() for text in ax.texts]


def points(ax):
    found = [c.get_offsets()[:, 1] for c in ax.collections if isinstance(c, PathCollection)]
    return np.sort(np.concatenate(found)).tolist()


@pytest.mark.parametrize("arms", [2, 4, 6])
def test_nothing_lies_on_the_data_or_off_the_page(arms):
    res, ax = model(growth(arms)).fit("sample"), column()
    table = res.emmeans("arm", by="t", at={"t": [14, 28]}, test="auto").contrast("control")
    figure = res.plot_means(points=True, contrasts=table, ax=ax)
    figure.canvas.draw()
    boxes = [item.get_window_extent() for item in (ax.get_legend(), ax.title, *ax.texts)]
    for j, box in enumerate(boxes):
        assert not box.overlaps(ax.bbox)
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
        assert not any(box.padded(-1).overlaps(other.padded(-1)) for other in boxes[:j])


def test_p_values_stand_at_their_times_and_come_from_the_fit():
    res = model(growth(2)).fit("sample")
    table = res.emmeans("arm", by="t", test="auto").contrast(adjust="sidak", family="all")
    (ax,) = res.plot_means(contrasts=table.round(1)).axes
    marked = {t.get_position()[0]: t.get_text() for t in ax.texts if "." in t.get_text()}
    assert list(marked) == DAYS
    assert [float(p.lstrip(">")) for p in marked.values()] == approx(table["pvalue"], rel=0.05)
    assert "adjusted by" in ax.get_title().replace("\n", " ")


def test_every_change_of_n_is_shown():
    data = growth(2).query("id >= t or t > 2").query("id > 2 or t < 14")
    model(data).fit("sample").plot_means(ax=(ax := column()))
    shown = {(text.xy[0], text.get_text()) for text in ax.texts}
    assert {(0, "5"), (1, "4"), (2, "3"), (14, "2")} <= shown


def test_points_are_each_subject_s_values_areas_or_slopes():
    data = growth()
    res, curves = model(data).fit("sample"), data.pivot(index="t", columns="id", values="y")
    assert points(res.plot_means(points=True).axes[0]) == approx(sorted(data["y"]))
    means = res.emmeans("arm", at={"t": [14, 28]}, test="auto")
    assert points(means.plot(points=True).axes[0]) == approx(sorted(curves.loc[14:].mean()))
    areas = res.emmeans("arm", test="auto").auc(baseline=True)
    (ax,) = areas.plot(points=True, contrasts=areas.contrast(adjust="tukey")).axes
    rises = (curves - curves.iloc[0]).to_numpy()
    assert points(ax) == approx(sorted(np.diff(DAYS) @ (rises[1:] + rises[:-1]) / 2))
    assert sum(text.startswith("p ") for text in texts(ax)) == 3
    slopes = model(data, "y ~ arm * t").fit("sample").emtrends("arm", "t", test="auto")
    assert points(slopes.plot(points=True).axes[0]) == approx(
        sorted(np.polyfit(DAYS, curves, 1)[0])
    )


def test_a_subject_without_an_area_is_counted():
    areas = model(growth().iloc[1:]).fit("sample").emmeans("arm", test="auto").auc()
    with pytest.warns(DataWarning, match="1 subject"):
        assert len(points(areas.plot(points=True).axes[0])) == 14


def test_comparisons_of_several_whole_curves_are_named():
    res = model(growth()).fit("sample")
    (ax,) = res.plot_means(contrasts=res.emmeans("arm", test="auto").contrast("control")).axes
    named = {text.partition(":")[0] for text in texts(ax) if ":" in text}
    assert named == {f"dose {dose} vs dose 0, averaged over t" for dose in (5, 10)}


def test_contrasts_that_cannot_be_marked():
    res, other = model(growth()).fit("sample"), model(growth().iloc[1:]).fit("sample")
    with pytest.raises(HypothesisError, match="another fit"):
        res.plot_means(contrasts=other.emmeans("arm", test="auto").contrast())
    trends, by_day = res.emmeans("t").contrast("poly"), res.emmeans("arm", by="t").contrast()
    for figure, count in (
        (res.plot_means(contrasts=trends), 4),
        (res.emmeans("arm").plot(contrasts=by_day), 15),
        (res.emmeans("arm", at={"t": 28}).plot(contrasts=by_day), 12),
    ):
        assert f"Not marked: {count} comparisons that the figure has no" in legends.of(figure)
        assert f"{count} comparisons not marked" in figure.axes[0].get_title().replace("\n", " ")
    assert set(texts(figure.axes[0])) == set(map(words.p_is, by_day.loc[28, "pvalue"]))


def test_a_time_that_at_chose_is_marked_and_named():
    res = model(growth(2)).fit("sample")
    means = res.emmeans("arm", at={"t": 14}, test="auto")
    (ax,) = res.plot_means(contrasts=means.contrast()).axes
    assert [t.get_position()[0] for t in ax.texts if "." in t.get_text()] == [14]
    assert "p at t 14" in ax.get_title().replace("\n", " ")
    assert "at t 14" in means.plot().axes[0].get_title().replace("\n", " ")
    assert "at t 14" in res.plot_contrasts(means.contrast()).axes[0].get_xlabel()


def test_a_single_comparison_is_not_called_adjusted():
    res = model(growth(2)).fit("sample")
    areas = res.emmeans("arm", test="auto").auc()
    table = areas.contrast(adjust="holm")
    assert "not adjusted" in areas.plot(contrasts=table).axes[0].get_title().replace("\n", " ")
    assert "They were not adjusted for their number." in res.report(contrasts=table)
