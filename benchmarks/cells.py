"""Random effects with many rows in a unit: the models that are timed, and how their cost grows.

python benchmarks/cells.py
"""

from functools import partial

import numpy as np
import pandas as pd
from timing import medians, peak_memory, verdict

from smallrm_sm import RepeatedMeasuresModel


def nested(*sizes):
    """Units a, with groups b in each, with rows in each of those. A tenth of the rows are lost."""
    rng = np.random.default_rng(0)
    a, b, t = np.indices(sizes).reshape(3, -1)
    x, cond = rng.standard_normal(len(a)), t % 2
    outer, inner = (
        rng.standard_normal((3, sizes[0]))[:, a],
        rng.standard_normal((2, *sizes[:2]))[:, a, b],
    )
    data = pd.DataFrame(
        {"a": a, "b": b, "t": t, "x": x, "cond": cond, "arm": np.where(a % 2, "ko", "wt")}
    )
    data["level"] = outer[0] + inner[0] * (sizes[1] > 1) + rng.standard_normal(len(a))
    data["trial"] = data["level"] + outer[1] * cond + outer[2] * x
    data["line"] = data["level"] + 0.3 * t * (outer[1] + inner[1])
    return data[rng.random(len(a)) > 0.1]


def crossed(subjects, items):
    rng = np.random.default_rng(0)
    a, b = np.indices((subjects, items)).reshape(2, -1)
    y = (
        rng.standard_normal(subjects)[a]
        + rng.standard_normal(items)[b]
        + rng.standard_normal(len(a))
    )
    return pd.DataFrame({"a": a, "b": b, "cond": (a + b) % 2, "level": y})[rng.random(len(a)) > 0.1]


def models():
    """name: (formula, data)."""
    return {
        "(1 | mouse), 8 x 1,000 cells": ("level ~ arm + (1 | a)", nested(8, 1, 1000)),
        "(1 | mouse/field), 8 x 300": ("level ~ arm + (1 | a/b)", nested(8, 10, 30)),
        "(1 | centre/patient), 10 x 100 x 6": ("level ~ arm * t + (1 | a/b)", nested(10, 100, 6)),
        "(cond + x | id), 20 x 100": ("trial ~ cond + x + (cond + x | a)", nested(20, 1, 100)),
        "(1 | school/pupil), 20 x 250 x 4": ("level ~ arm * t + (1 | a/b)", nested(20, 250, 4)),
        "(t | centre/patient), 10 x 300 x 6": ("line ~ arm * t + (t | a/b)", nested(10, 300, 6)),
        "40 subjects x 120 crossed items": ("level ~ cond + (1 | a) + (1 | b)", crossed(40, 120)),
    }


def table(formula, data):
    """From the formula to the Kenward-Roger table of the terms."""
    return RepeatedMeasuresModel.from_formula(formula, data).fit(ddf="kr").anova("kr")


def main():
    growing = {
        "cells in a mouse": ("level ~ arm + x + (1 | a)", (8, 1, 10_000), (8, 1, 100_000)),
        "patients in a centre": ("line ~ arm * t + (t | a/b)", (10, 300, 6), (10, 3000, 6)),
    }
    for name, (formula, *sizes) in growing.items():
        jobs = [partial(table, formula, nested(*own)) for own in sizes]
        seconds, used = medians(*jobs, repeats=3), [peak_memory(job) for job in jobs]
        print(f"Ten times the {name}: time {verdict(seconds[1] / seconds[0], 12)},", end=" ")
        print(
            f"memory {verdict(used[1] / used[0], 12)}; {seconds[1]:.1f} s, {used[1] / 1e6:.0f} MB"
        )
    make = partial(
        RepeatedMeasuresModel.from_formula, "level ~ arm + x + (1 | a)", nested(8, 1, 111_112)
    )
    used = peak_memory(lambda: make().fit().summary())
    print(f"GB for eight mice with 100,000 cells each, with the summary: {verdict(used / 1e9, 1)}")


if __name__ == "__main__":
    main()
