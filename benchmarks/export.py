"""The time of a Word file for a study of 30 arms, in ordinary least-squares fits of its data."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from render import publish
from timing import medians, verdict

from smallrm_sm import RepeatedMeasuresModel

ARMS, ANIMALS, DAYS = 30, 5, 6
FORMULA = "y ~ arm * C(day)"


def study():
    rng, count = np.random.default_rng(0), ARMS * ANIMALS
    animal, day = np.divmod(np.arange(count * DAYS), DAYS)
    y = rng.normal(size=count)[animal] + rng.normal(size=len(animal))
    arm = [f"arm {number}" for number in animal // ANIMALS]
    return pd.DataFrame({"id": animal, "day": day, "arm": arm, "y": y})


def to_word(data, path):
    """From the formula to the file, with each arm against the control on each day."""
    res = RepeatedMeasuresModel.from_formula(FORMULA, data, groups="id", time="day").fit()
    table = res.emmeans("arm", by="day").contrast("control", control="arm 0")
    res.report(contrasts=table).export(path)


if __name__ == "__main__":
    data = study()
    with tempfile.TemporaryDirectory() as folder:
        ours, ols = medians(
            lambda: to_word(data, Path(folder) / "paper.docx"),
            lambda: smf.ols(FORMULA, data).fit(),
            repeats=3,
        )
    print(f"A Word file of {ARMS} arms, in OLS fits: {verdict(ours / ols, 100)}")
    text = f"From the formula to a Word file of {ARMS} arms, with its figure, takes as long as"
    publish("export", "export.py", f"{text} {ours / ols:.0f} OLS fits.\n")
