"""The randomisation test of the ANOVA F (Skene, 2008, section 1.3).

Subjects are reallocated to the groups, or to the sequences of a crossover. Each
keeps its responses, its missed visits and its covariates.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._design.hypothesis import Contrast
from .._design.study import Study, formula_of
from .._notes import Method
from .._util.codes import determines
from .._util.limits import check_memory
from .._util.linalg import Array, null_space, tr
from .._util.messages import check_count, listing
from ..exceptions import HypothesisError
from .analysis import Analysis
from .ftest import FTest
from .outcome import Outcome
from .support import FORMULA, INDEPENDENT, ONE_ROW

_CHUNK_FLOATS = 1_000_000


@dataclass(frozen=True, eq=False)
class _Allocation:
    treatment: str
    designs: Array  # (levels, N, p) the design with every row at each level
    sequences: Array  # (S, T) the level at each time
    assigned: Array  # (subjects,) each one's sequence
    strata: list[Array]  # subjects that may be exchanged


def _refuse(reason: str) -> HypothesisError:
    return HypothesisError(f"There is no permutation test here: {reason}.")


def _allocation(study: Study, contrast: Contrast) -> _Allocation:
    formula, terms = formula_of(study, "A permutation test"), study.terms
    if len(contrast.hypothesis.terms) == 0 or contrast.reduced:
        raise _refuse("it needs a fully estimable term, and the term's name, not a matrix")
    rows = study.formula_rows
    codes = {v: pd.factorize(formula.frame[v], sort=True)[0][rows] for v in terms.variables()}
    allocated = [v for v in codes if not determines(study.time, codes[v])]
    tested = {v for term in contrast.hypothesis.terms for v in terms.variables(term)}
    chosen = [v for v in allocated if v in tested]
    if not chosen:
        if study.sparse:
            raise _refuse("the subjects have different times")
        raise _refuse("time is not randomised, so its order cannot be permuted")
    if len(chosen) > 1:
        raise _refuse(
            f"reallocating {listing(chosen)} would also remove their own effects, so it "
            "would not test their interaction"
        )
    (treatment,) = chosen
    level = codes[treatment]
    factors = {v for f in terms.factors.values() if f.levels is not None for v in f.variables}
    if treatment not in factors and level.max() > 20:
        raise _refuse(f"{treatment!r} is a covariate, not an allocated treatment")
    others = [v for v in allocated if v != treatment]
    stratum: Array = np.zeros((study.n_subjects, 1), int)
    table = study.wide(level)
    if determines(study.subject, level):
        table[:] = table.max(1, keepdims=True)
        fixed = [v for v in others if v in factors and determines(study.subject, codes[v])]
        stratum = np.column_stack([stratum, *(study.wide(codes[v]).max(1) for v in fixed)])
    elif not study.complete:
        raise _refuse("a subject of the crossover missed a period, so its sequence is not known")
    else:
        before = np.pad(table + 1, ((0, 0), (1, 0)))[study.subject, study.time]
        for v in others:
            if not determines(study.subject, codes[v]) and (
                v in factors or determines(before, codes[v])
            ):
                raise _refuse(f"{v!r} changes within subjects, as carry-over does")
    sequences, assigned = np.unique(table, axis=0, return_inverse=True)
    stratum = np.unique(stratum, axis=0, return_inverse=True)[1].ravel()
    strata = np.split(np.argsort(stratum, kind="stable"), np.cumsum(np.bincount(stratum))[:-1])
    designs = formula.variants(treatment)[:, rows]
    return _Allocation(treatment, designs, sequences, assigned.ravel(), strata)


def _count(plan: _Allocation) -> float:
    logs = 0.0
    for members in plan.strata:
        sizes = np.bincount(plan.assigned[members])
        logs += math.lgamma(len(members) + 1) - sum(math.lgamma(n + 1) for n in sizes)
    return round(math.exp(logs)) if logs < 30 else math.inf


def _arrangements(labels: Array) -> Array:
    """Every distinct ordering of the labels."""
    first, size = labels.min(), len(labels)
    rest = labels[labels != first]
    if not len(rest):
        return labels[None]
    inner = _arrangements(rest)
    places = list(itertools.combinations(range(size), len(rest)))
    out = np.full((len(places), len(inner), size), first)
    for j, chosen in enumerate(places):
        out[j][:, chosen] = inner
    return out.reshape(-1, size)


def _all(plan: _Allocation) -> Array:
    out = plan.assigned[None]
    for members in plan.strata:
        orderings = _arrangements(plan.assigned[members])
        out = np.repeat(out, len(orderings), axis=0)
        out[:, members] = np.tile(orderings, (len(out) // len(orderings), 1))
    return out


def _random(plan: _Allocation, n: int, step: int, rng: np.random.Generator) -> Iterator[Array]:
    for start in range(0, n, step):
        out = np.tile(plan.assigned, (min(step, n - start), 1))
        for members in plan.strata:
            out[:, members] = rng.permuted(out[:, members], axis=1)
        yield out


def _explained(x: Array, y: Array) -> tuple[Array, Array]:
    """(P, B) sums of squares and (P, 1) ranks, for (P, N, p) designs."""
    values, vectors = np.linalg.eigh(tr(x) @ x)
    kept = values > 1e-10 * values[:, -1:]
    rotated = tr(vectors) @ (tr(x) @ y.T)
    squares = (rotated**2 / np.where(kept, values, np.inf)[..., None]).sum(1)
    return squares, kept.sum(1, keepdims=True)


def test(
    analysis: Analysis,
    contrast: Contrast,
    n_perm: int = 9999,
    seed: int | np.random.Generator | None = 0,
) -> Outcome:
    n_perm, rng = check_count("n_perm", n_perm), np.random.default_rng(seed)
    study, ols = analysis.study, analysis.ols
    plan = _allocation(study, contrast)
    possible = _count(plan)
    if possible == 1:
        raise _refuse(f"no two subjects with the same other factors differ in {plan.treatment!r}")
    # The columns that no allocation changes can absorb a large mean beforehand.
    designs = plan.designs * study.root_weights[:, None]
    steady = designs[0][:, (designs == designs[0]).all((0, 1))]
    to_params = study.coordinates.to_params
    designs = designs @ to_params
    reduced = null_space(contrast.orthonormal[0], 0.5)
    y = ols.resid + ols.coef @ study.q.T
    steady = steady @ null_space(contrast.orthonormal[0] @ study.q.T @ steady, 1e-9)
    if steady.size:
        y = y - (steady @ np.linalg.lstsq(steady, y.T, rcond=None)[0]).T

    def statistic(assigned: Array) -> Array:
        x = designs[plan.sequences[assigned[:, study.subject], study.time], np.arange(study.n_rows)]
        (full, rank), (less, fewer) = _explained(x, y), _explained(x @ reduced, y)
        left = np.maximum((y**2).sum(1) - full, 0) / (study.n_rows - rank)
        return np.asarray((full - less) / (rank - fewer) / left)

    observed, exact = statistic(plan.assigned[None])[0], possible <= n_perm + 1
    step = max(1, _CHUNK_FLOATS // (study.rank * max(study.n_rows, len(y))))
    if exact:
        floats = 4.0 * possible * study.n_subjects
        check_memory(floats, "Listing every reallocation", "Use a smaller n_perm.", HypothesisError)
        chunks: Iterable[Array] = np.array_split(_all(plan), math.ceil(possible / step))
    else:
        chunks = _random(plan, n_perm, step, rng)
    count = sum((statistic(c) >= observed * (1 - 1e-8) - 1e-10).sum(0) for c in chunks)
    pvalue = count / possible if exact else (1 + count) / (1 + n_perm)
    how = f"all {possible:,}" if exact else f"{n_perm:,} random"
    note = Method.PERMUTATION(count=how, treatment=plan.treatment)
    ones = np.ones(len(y))
    return Outcome(
        analysis.anova_f(contrast),
        contrast.size * ones,
        study.df_resid * ones,
        ones,
        pvalue * ones,
        "Permutation test",
        notes=(note,),
    )


_NEEDS = (INDEPENDENT, FORMULA, ONE_ROW)
TEST = FTest(
    "permutation", "permutation", test, _NEEDS, "none is assumed", called="A permutation test"
)
