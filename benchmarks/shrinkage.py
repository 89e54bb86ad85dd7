"""The risk and the size of each shrinkage estimate, and the size of Huynh's approximation.

python benchmarks/shrinkage.py   # about ten minutes; rewrites the manual's tables
"""

import numpy as np
import pandas as pd
from conditions import DESIGNS, KESELMAN, SEVEN
from levels import sizes, spans
from render import percent, publish, rst
from studies import KESELMAN_GROUPS, seed_of

from smallrm_sm import Smoothed
from smallrm_sm._estimation import choice
from smallrm_sm._estimation.estimate import LeastSquares
from smallrm_sm._estimation.path import Settings
from smallrm_sm.simulation import Design
from smallrm_sm.simulation._errors import Errors

ESTIMATES = {"un": "un"} | {
    name: Smoothed(name) for name in ("stein", "chen", "daniels_kass", "daniels_kass_eigen")
}


def risk(cov, sigma, label, n_sim):
    """The mean of Stein's loss on design A, and the share of replicates without an estimate."""
    study = DESIGNS["A"]._study
    y = Errors.of(sigma, "normal", study, None).draw(
        study, n_sim, np.random.default_rng(seed_of(label))
    )
    ((_, fit),) = choice.first_that_fits(LeastSquares.of(study, y), [cov], Settings()).fits
    ratios = np.linalg.eigvals(np.linalg.solve(sigma, fit.full()[:, 0])).real
    return (ratios - np.log(ratios) - 1).sum(1).mean(), 1 - len(ratios) / n_sim


def shrinkage(n_sim=2000):
    risks, rates, failures = (pd.DataFrame(index=pd.Index(SEVEN, name="sigma")) for _ in range(3))
    for label, sigma in SEVEN.items():
        for name, cov in ESTIMATES.items():
            risks.loc[label, name], failures.loc[label, name] = risk(cov, sigma, label, n_sim)
            rates.loc[label, name] = sizes(DESIGNS["A"], sigma, ["kr"], n_sim, (label,), cov=cov)[
                "kr"
            ]
    most = failures.max().map("{:.1%}".format).to_frame().T
    return (
        rst("Risk under Stein's loss", risks.round(2).reset_index())
        + rst("False positives at p < 0.05", rates.map(percent).reset_index())
        + rst("Replicates without an estimate, in the worst covariance", most)
    )


def huynh(n_sim=10_000):
    tests = {
        "huynh_iga": "IGA",
        "welch_james": "Welch-James",
        "conditional_box": "conditional, by group",
    }
    cells = []
    for errors, groups in KESELMAN_GROUPS:
        for term in ("time", "group:time"):
            design = Design.parallel(groups, 4, hypothesis=term)
            for truth, sigma in KESELMAN.items():
                own, key = (
                    [sigma * share for share in (1 / 3, 1, 5 / 3)],
                    (errors, groups, term, truth),
                )
                row = {"errors": errors, "groups": "+".join(map(str, groups)), "term": term}
                cells.append(
                    row | sizes(design, own, list(tests), n_sim, key, errors=errors, cov_by=True)
                )
    cells = pd.DataFrame(cells)
    table = {name: spans(cells, ["term", "errors", "groups"], test) for test, name in tests.items()}
    return rst(
        "False positives at p < 0.05",
        pd.DataFrame(table).sort_index(level=0, sort_remaining=False).reset_index(),
    )


if __name__ == "__main__":
    for study in (huynh, shrinkage):
        publish(study.__name__, "shrinkage.py", study())
