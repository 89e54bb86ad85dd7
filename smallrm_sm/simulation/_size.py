"""Rejection rates at one effect."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._estimation.choice import Cov
from .._estimation.estimate import CovarianceEstimate
from .._util.linalg import Array
from .._util.messages import check_probability
from . import _engine
from ._arguments import Candidate, DropoutRule, Seed, Tests, Values
from ._design import Design
from ._errors import OwnErrors, SharedErrors
from ._rate import rejects

TESTS = ("auto",)


def rates(pvalues: Array, alpha: float) -> dict[str, Array]:
    """Over the replicates, which are the last axis but one."""
    tested = (~np.isnan(pvalues)).sum(-2)
    with np.errstate(invalid="ignore"):
        rate = rejects(pvalues, alpha).sum(-2) / tested
        error = np.sqrt(rate * (1 - rate) / tested)
    return {"rejection_rate": rate, "mc_se": error, "n_failed": pvalues.shape[-2] - tested}


@dataclass(frozen=True, eq=False, repr=False)
class SimulationResult:
    """What ``simulate`` and ``size_check`` return. Print it for the verdicts.

    Attributes
    ----------
    table : DataFrame
        A row per test: ``rejection_rate``, among the replicates that could be tested,
        its Monte Carlo error ``mc_se``, and ``n_failed``.
    pvalues : DataFrame
        Replicates x tests; NaN where the fit or the test failed.
    chosen : Series
        How often each structure was the one fitted, and how often none could be.
    failures : dict
        For each test that ever failed, the reason in the first such replicate.
    alpha : float
    design : Design
    null : bool
        Whether the hypothesis was true, so that the rates are sizes.
    """

    table: pd.DataFrame
    pvalues: pd.DataFrame
    chosen: pd.Series
    failures: dict[str, str]
    alpha: float
    design: Design
    null: bool
    _note: str = ""  # on what was taken to be true
    _own: pd.DataFrame | None = None  # ``table`` under the data's own covariance

    def _verdicts(self, table: pd.DataFrame) -> list[str]:
        verdicts, n_sim = [], len(self.pvalues)
        for rate, _, failed in table.to_numpy():
            noise = 2 * np.sqrt(self.alpha * (1 - self.alpha) / max(n_sim - failed, 1))
            if failed > 0.5 * n_sim:
                verdicts.append("mostly fails")
            elif rate > self.alpha + max(noise, 0.3 * self.alpha):
                verdicts.append("too liberal")
            elif rate > 1.3 * self.alpha or noise > self.alpha:
                verdicts.append("unclear: raise n_sim")
            elif rate < self.alpha - max(noise, 0.3 * self.alpha):
                verdicts.append("holds its level, conservative")
            else:
                verdicts.append("holds its level")
        return verdicts

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        title = (
            f"{'Size' if self.null else 'Power'} at alpha = {self.alpha:g} for "
            f"{self.design._hypothesis.label}: {len(self.pvalues):,} replicates, "
            f"{self.design.description}"
        )
        table, notes = self.table.round(4), [self._note] if self._note else []
        if self.null:
            verdicts = self._verdicts(self.table)
            if self._own is not None:
                table = table.assign(own_cov=self._own["rejection_rate"].round(4))
                verdicts = [
                    "too liberal under own_cov" if own == "too liberal" != fitted else fitted
                    for fitted, own in zip(verdicts, self._verdicts(self._own), strict=True)
                ]
            table = table.assign(verdict=verdicts)
            notes.append(
                "A test is too liberal if its size is above alpha by more than two Monte "
                "Carlo errors and by more than 30%; conservative if it is so far below."
            )
        if len(self.chosen) == 1:
            notes.append(f"Covariance fitted: {self.chosen.index[0]}.")
        elif len(self.chosen):
            counts = ", ".join(f"{name} {count:,}" for name, count in self.chosen.items())
            notes.append(f"Structures fitted: {counts}.")
        for test, reason in self.failures.items():
            notes.append(f"Failed replicates are not in the rate of {test}. The first: {reason}")
        return title, table, notes

    def __repr__(self) -> str:
        title, table, notes = self._parts()
        wrapped = [textwrap.fill(text, 88) for text in (title, *notes)]
        return "\n".join([wrapped[0], table.rename_axis(None).to_string(), *wrapped[1:]])

    def _repr_html_(self) -> str:
        title, table, notes = self._parts()
        texts = [f"<p>{html.escape(text)}</p>" for text in (title, *notes)]
        return "".join([texts[0], table.to_html(), *texts[1:]])


def simulate(
    design: Design,
    sigma: Values | CovarianceEstimate | OwnErrors | SharedErrors,
    tests: Tests = TESTS,
    cov: Cov | Sequence[Cov] | None = None,
    effect: Values | None = None,
    n_sim: int = 1000,
    alpha: float = 0.05,
    seed: Seed = 0,
    n_jobs: int | None = 1,
    *,
    errors: str = "normal",
    dropout: DropoutRule | None = None,
    culled: bool | None = None,
    cov_by: str | bool | None = None,
    candidates: Sequence[Candidate] | None = None,
    reml: bool = True,
    information: str = "observed",
    progress: bool | None = None,
) -> SimulationResult:
    """Estimate the size or the power of tests on a design.

    Parameters
    ----------
    design : Design
    sigma : array_like
        The true T x T covariance, or a list or dict with one for each group. A DataFrame is read by
        its labels. Or the parameters of
        ``cov`` and of the design's random terms, by their names in ``cov_struct_params``.
    tests : list of str, or dict
        Test names, as for ``anova``. A dict maps labels to names or to
        ``(name, options)``, such as ``{"CR0": ("sandwich", {"bias": "none"})}``. The
        calibrated Box and permutation tests resample 199 times by default.
    cov : optional
        As for ``fit``, with the same default. Or ``"aic"``, ``"aicc"`` or ``"bic"``, for the
        structure that the criterion picks in each replicate.
    effect : optional
        None makes the hypothesis true. For parallel groups: a slope per visit in the
        last group, its mean at each time, or a matrix of groups x times. For a
        crossover: a step per treatment, or each treatment's mean. For your own model:
        the coefficients, as an array or by name.
    n_sim : int
    alpha : float
    seed : int, optional
        The same seed gives the same p-values for any ``n_jobs``.
    n_jobs : int
        Workers, through joblib. Inside ``joblib.parallel_config("dask")``, give -1 to
        use the cluster.
    errors : {"normal", "lognormal"}
        Lognormal errors have skewness 1.75, and covariance ``sigma`` too.
    dropout : float or callable, optional
        Dropout that depends on the last response. With a number, a subject is removed
        after the first response above it, as when animals are culled. A function maps an
        array of responses to the probabilities of leaving after each. Responses have mean
        zero, plus ``effect``.
    culled : bool, optional
        As for ``fit``, so by default each replicate's own values decide. It is ``dropout`` that
        removes the subjects.
    cov_by : optional
        True, or the name of the design's grouping, fits each group its own parameters.
    candidates : list, optional
        The structures that a criterion chooses from; ``("un", "group")`` is one with
        ``cov_by``. The default is id, cs, ar1, ante1 and un.
    reml, information
        As for ``fit``.
    progress : bool, optional
        By default a bar appears after three seconds, in a terminal or a notebook.

    Returns
    -------
    SimulationResult

    Examples
    --------
    >>> import numpy as np
    >>> from smallrm_sm.simulation import Design, simulate
    >>> sim = simulate(Design.parallel((5, 5), 5), np.eye(5), ["kr", "chi2"], n_sim=2000)
    >>> bool(sim.table.loc["chi2", "rejection_rate"] > 0.3)
    True
    """
    alpha = check_probability("alpha", alpha)
    plan = _engine.Plan.of(
        design,
        sigma,
        tests,
        effect,
        [1],
        cov=cov,
        cov_by=cov_by,
        candidates=candidates,
        reml=reml,
        information=information,
        errors=errors,
        dropout=dropout,
        culled=culled,
    )
    tally = _engine.run(plan, n_sim, seed, n_jobs, progress)
    labels, tested = pd.Index(plan.tests, name="test"), design._hypothesis.matrix
    moved = np.abs(tested @ plan.shifts[0]).max() > 1e-9 * np.abs(plan.shifts).max()
    return SimulationResult(
        pd.DataFrame(rates(tally.pvalues[0], alpha), index=labels),
        pd.DataFrame(tally.pvalues[0], columns=labels),
        pd.Series(dict(tally.chosen.most_common()), dtype=int, name="replicates"),
        tally.reasons,
        alpha,
        design,
        not moved,
    )
