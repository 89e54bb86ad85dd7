"""Time the peers that are installed beside this package, and check that answers agree.

Each is timed from the formula to the table of coefficients. We and mmrm compute
Kenward-Roger; gls and MixedLM have none, and so do less.
"""

import argparse
import platform
import shutil
import subprocess
import tempfile
import warnings
from functools import partial
from importlib.metadata import version
from pathlib import Path

import cells
import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from render import publish, rst, two_digits
from scale import slopes
from timing import DATA, cases, fit, medians

from smallrm_sm import RepeatedMeasuresModel


def with_r(package, cov, case, patience):
    formula, data, subject, when = case
    if not shutil.which("Rscript"):
        return "not installed"
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(path := Path(folder) / "data.csv", index=False, na_rep="NA")
        command = [
            "Rscript",
            Path(__file__).with_suffix(".R"),
            package,
            cov,
            path,
            formula,
            subject,
            when,
        ]
        try:
            run = subprocess.run(
                command, capture_output=True, text=True, timeout=patience, check=False
            )
        except subprocess.TimeoutExpired:
            return f"no answer in {patience} s"
    if run.returncode:
        return "not installed" if run.returncode == 3 else "failed to fit"
    return [float(word) for word in run.stdout.split()[-4:]]


def with_mixedlm(case):
    formula, data, subject, _ = case
    data = data.dropna()

    def run(method):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return smf.mixedlm(formula, data, groups=data[subject]).fit(method=method)

    # Its default optimisers fail on bcva. Only the one that succeeds is timed.
    method = None if run(None).converged else "powell"
    res = run(method)
    return [medians(partial(run, method), repeats=3)[0], res.llf, res.fe_params, res.bse_fe]


def compare(case, cov, peer, patience):
    """The peer's time over ours, or why there is none."""
    theirs = with_mixedlm(case) if peer == "MixedLM" else with_r(peer, cov, case, patience)
    if isinstance(theirs, str):
        return theirs
    seconds, llf, coef, std_err = theirs
    ours, res = medians(partial(fit, case, cov), repeats=9)[0], fit(case, cov)
    # The last coefficient of the interaction, wherever patsy has put it.
    name = [name for name in res.params.index if ":" in name][-1]
    if peer == "MixedLM":
        coef, std_err = coef[name], std_err[name]
    own = res.t_test({name: 0}, ddf="kr" if peer == "mmrm" else "residual")
    assert np.allclose([coef, std_err], [own.effect[0], own.sd[0]], 0, 5e-3 * own.sd[0]), peer
    assert -1e-6 < res.llf - llf < 1e-3, peer
    return two_digits(seconds / ours)


def structures(patience):
    for cov, peers in {"un": ["mmrm", "nlme"], "cs": ["mmrm", "nlme", "MixedLM"]}.items():
        for name, case in cases().items():
            ratios = {peer: compare(case, cov, peer, patience) for peer in peers}
            yield {"data": name, "covariance": cov} | ratios


def random_terms(patience):
    """From the formula to the Kenward-Roger table of the terms."""
    formulas = {
        "sleepstudy": ("random slope", "Reaction ~ Days + (Days | Subject)"),
        "oats": ("nested intercepts", "grain ~ Variety * C(nitro) + (1 | Block/Variety)"),
    }
    for name, (kind, formula) in formulas.items():
        if (path := DATA / "outside" / f"{name}.csv").exists():
            data = pd.read_csv(path).rename(columns={"yield": "grain"})
            theirs = with_r(
                "lmerTest", "Kenward-Roger", (formula, data, *data.columns[:2]), patience
            )
            if not isinstance(theirs, str):
                (seconds,) = medians(partial(cells.table, formula, data))
                assert np.isclose(cells.table(formula, data)["F"].iloc[-1], theirs[2], 1e-3)
                theirs = two_digits(theirs[0] / seconds)
            yield {"data": name, "covariance": kind, "lmer with pbkrtest": theirs}
    data = slopes(2000)

    def mixedlm():
        return smf.mixedlm("y ~ x", data, groups="id", re_formula="~x").fit()

    seconds, theirs = medians(partial(cells.table, "y ~ x + (x | id)", data), mixedlm, repeats=3)
    ratio = two_digits(theirs / seconds)
    yield {"data": "2,000 simulated subjects", "covariance": "random slope", "MixedLM": ratio}


def many_rows(patience):
    """Our Kenward-Roger table beside lmerTest's Satterthwaite table, which is less work."""
    for name, (formula, data) in cells.models().items():
        theirs = with_r("lmerTest", "Satterthwaite", (formula, data, "a", "b"), patience)
        (seconds,) = medians(partial(cells.table, formula, data), repeats=9)
        if not isinstance(theirs, str):
            res = RepeatedMeasuresModel.from_formula(formula, data).fit(ddf="satterthwaite")
            assert -1e-6 < res.llf - theirs[1] < 1e-3
            assert np.allclose(res.anova("satterthwaite").iloc[-1, [0, 2]], theirs[2:], 2e-2)
            theirs = two_digits(theirs[0] / seconds)
        yield {"model and data": name, "our seconds": two_digits(seconds), "lmerTest": theirs}


def versions():
    """A sentence that names the release of each package that was timed."""
    script = """cat("R ", format(getRversion()), sep = "")
    for (p in c("mmrm", "nlme", "lme4", "lmerTest", "pbkrtest"))
        cat(",", p, format(packageVersion(p)))"""
    of_r = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, check=True)
    ours = ", ".join(f"{name} {version(name)}" for name in ("statsmodels", "pandas", "numpy"))
    return f"These used {of_r.stdout};\nand Python {platform.python_version()}, {ours}.\n"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patience", type=int, default=300, help="seconds to wait for R")
    patience = parser.parse_args().patience
    usual = pd.DataFrame([*structures(patience), *random_terms(patience)]).fillna("")
    text = rst("The other program's time, divided by ours", usual)
    text += rst("The same, with many rows for each subject", pd.DataFrame(many_rows(patience)))
    print(text)
    if "not installed" in text or not DATA.exists():
        print("A peer or its data are missing, so the manual's tables were left alone.")
    else:
        publish("peers", "peers.py", text + versions())


if __name__ == "__main__":
    main()
