"""Means taken back to the response's scale, against formulas by hand."""

import numpy as np
import pytest
from pytest import approx
from samples import few_subjects, model, trial
from scipy import stats

from smallrm_sm import DataWarning
from smallrm_sm._notes import Method

pytestmark = few_subjects
DATA = trial(n=12, gaps=0).assign(t=lambda d: d["t"] ** 2, v=lambda d: np.exp(d["y"] / 5))


@pytest.mark.parametrize(
    ("response", "shift"),
    [("np.log10(v)", 0), ("np.log2(v)", 0), ("np.log1p(v)", 1), ("I(np.log(v + 0.5))", 0.5)],
)
def test_any_logarithm_gives_geometric_means(response, shift):
    means = model(DATA, f"{response} ~ arm * C(t)").fit().emmeans("t", by="arm", scale="response")
    expected = (DATA["v"] + shift).groupby([DATA["arm"], DATA["t"]]).agg(stats.gmean).to_numpy()
    assert means.table["estimate"].to_numpy() == approx(expected - shift)
    ratios = means.contrast("control")
    assert ratios.loc[("A", "4 / 1"), "estimate"] == approx(expected[1] / expected[0])
    assert any(note.is_a(Method.SHIFTED_RATIOS) for note in ratios._about.details) == bool(shift)


def test_other_responses():
    def means(response):
        return model(DATA, f"{response} ~ C(t)").fit().emmeans("t", scale="response")

    roots = np.sqrt(DATA["v"]).groupby(DATA["t"]).mean().to_numpy()
    assert means("np.sqrt(v)").table["estimate"].to_numpy() == approx(roots**2)
    assert means("np.sqrt(v)").contrast()["estimate"].iloc[0] == approx(roots[0] - roots[1])
    expected = (DATA["v"] / DATA["w"]).groupby(DATA["t"]).agg(stats.gmean)
    assert means("np.log(v / w)").table["estimate"].tolist() == approx(expected.tolist())
    with pytest.warns(DataWarning, match="nothing was undone"):
        assert "nothing was undone" in means("np.cbrt(v)").table.attrs["notes"][0]
