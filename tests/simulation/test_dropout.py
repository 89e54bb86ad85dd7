import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, model, trial

from smallrm_sm import DataError
from smallrm_sm.simulation import Design, power_curve, simulate
from smallrm_sm.simulation._errors import Errors

WALK = np.minimum.outer(range(1, 5), range(1, 5))
DESIGN = Design.parallel((8, 8), 4)


@few_subjects
def test_a_replicate_is_the_analysis_of_what_culling_leaves(monkeypatch):
    drawn, draw = [], Errors.draw
    monkeypatch.setattr(Errors, "draw", lambda *a: drawn.append(draw(*a)) or drawn[-1])
    sim = simulate(DESIGN, WALK, ["conditional_box"], effect=0.3, n_sim=4, dropout=1.7)
    subject, t = np.divmod(np.arange(64), 4)
    for errors, pvalue in zip(drawn[0], sim.pvalues["conditional_box"], strict=True):
        data = pd.DataFrame({"id": subject, "t": t, "arm": np.where(subject < 8, "A", "B")})
        data["y"] = errors + 0.3 * t * (subject >= 8)
        alive = data.groupby("id")["y"].transform(lambda y: ~(y.cummax().shift() > 1.7))
        assert not alive.all()
        res = model(data[alive]).fit(cov="id")
        assert res.box_test("arm:t", method="conditional").pvalue == approx(pvalue)


def test_a_function_gives_the_probabilities():
    def run(dropout):
        return simulate(DESIGN, WALK, ["conditional_box"], n_sim=10, dropout=dropout).pvalues

    pd.testing.assert_frame_equal(run(lambda y: y > 1.7), run(1.7))
    pd.testing.assert_frame_equal(run(lambda y: 0 * y), run(None))
    assert run(lambda y: 1 + 0 * y).isna().all(axis=None)
    for bad in ("high", np.nan, lambda y: y):
        with pytest.raises(ValueError, match="dropout"):
            run(bad)


def test_each_effect_of_a_curve_has_its_own_dropouts():
    options = {"tests": ["conditional_box"], "n_sim": 20, "dropout": 2.5, "alpha": 0.3}
    curve = power_curve(DESIGN, WALK, [0, 0.5], **options).table["power"].tolist()
    each = [simulate(DESIGN, WALK, effect=e, **options).table.iloc[0, 0] for e in (0, 0.5)]
    assert curve == each


def test_dropout_needs_a_time():
    design = Design.from_model(model(trial(), "y ~ arm + t + (1 | id)", time=None), "t")
    with pytest.raises(DataError, match="time="):
        simulate(design, {"var(Intercept | id)": 1, "residual": 1}, ["kr"], n_sim=2, dropout=0.0)
