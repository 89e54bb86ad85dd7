"""Values at a limit, counts and proportions beside R's usual tools. It needs Rscript.

python benchmarks/responses_peers.py        # both, in about five minutes
python benchmarks/responses_peers.py speed  # or size
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from render import percent, publish, rst, two_digits
from responses import EFFECT, TRUTHS, drawn, rows_for
from studies import seed_of

from smallrm_sm import RepeatedMeasuresModel

N_SIM = 200
CASES = {"limit": "up to 80% censored", "counts": "mean from 4, SD 0.8", "proportions": "10 trials"}


def studies(kind, sizes, count):
    data, rng = rows_for(sizes, False), np.random.default_rng(seed_of("peers", kind))
    values = drawn(TRUTHS[kind][CASES[kind]][0], data, lambda t: EFFECT, count, rng)[0]
    return [data.assign(y=y, study=j) for j, y in enumerate(values)]


def in_r(task, sizes):
    with tempfile.TemporaryDirectory() as folder:
        for kind in CASES:
            pd.concat(studies(kind, sizes, N_SIM)).to_csv(Path(folder, kind), index=False)
        command = ["Rscript", str(Path(__file__).with_name("responses.R")), folder, task]
        printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return [line.split() for line in printed.splitlines() if line.split()[0] in CASES]


def fitted(data, **given):
    model = RepeatedMeasuresModel.from_formula(
        "y ~ arm * C(t)", data, groups="id", time="t", **given
    )
    return model.fit()


def size():
    table = {kind: {} for kind in CASES}
    for kind, truth in CASES.items():
        (_, given, transform), own = TRUTHS[kind][truth], studies(kind, (4, 4), N_SIM)
        fits = {
            "ours": (fitted(data, **given) for data in own),
            "substituted or transformed": (fitted(d.assign(y=transform(d["y"]))) for d in own),
        }
        for name, each in fits.items():
            table[kind][name] = percent(np.mean([res.test("arm:t").pvalue < 0.05 for res in each]))
    for kind, name, rate in in_r("size", (4, 4)):
        table[kind][name] = percent(float(rate))
    title = f"False positives for arm by day, in {N_SIM} studies of 4+4 x 4"
    return rst(title, pd.DataFrame(table).T.fillna("").reset_index(names="values"))


def seconds(kind, sizes, count):
    """From the formula to the tests of the terms, eight means and four comparisons."""
    found = []
    for data in studies(kind, sizes, count):
        start = time.perf_counter()
        res = fitted(data, **TRUTHS[kind][CASES[kind]][1])
        res.anova(), res.emmeans("arm", by="t", scale="response").contrast()
        found.append(time.perf_counter() - start)
    return np.median(found)


def speed():
    rows = []
    for kind, theirs in in_r("speed", (8, 8)):
        ours, more, most = (seconds(kind, (n, n), c) for n, c in ((8, 9), (200, 3), (2000, 3)))
        rows.append([kind, *map(two_digits, (ours, float(theirs) / ours, most / more))])
    names = ["values", "our seconds, 8+8 x 4", "glmmTMB with emmeans, over ours"]
    table = pd.DataFrame(rows, columns=[*names, "4,000 subjects, over 400"])
    return rst("From the formula to the tests and twelve intervals", table)


if __name__ == "__main__":
    tasks = {"size": size, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tasks", nargs="*", metavar="task", help=", ".join(tasks))
    for name in parser.parse_args().tasks or tasks:
        print(text := tasks[name]())
        publish(f"responses_{name}", "responses_peers.py", text)
