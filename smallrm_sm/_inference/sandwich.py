"""Sandwich tests with small-sample corrections (Skene and Kenward, 2010, I, section 3).

The data are whitened by the working covariance and the design made orthonormal, so
that the model-based covariance is I and a subject's leverage is H_i = x_i x_i'.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._design.hypothesis import Contrast, estimable_part, of_terms
from .._design.study import Study
from .._estimation.dense.likelihood import block_whiteners
from .._estimation.dense.traces import total_form
from .._estimation.estimate import CovarianceEstimate
from .._notes import Failure
from .._util.limits import check_memory
from .._util.linalg import (
    Array,
    apply,
    cholesky,
    diagonal,
    embed,
    flat,
    independent,
    inner,
    outer,
    spectral,
    tr,
    whitener,
)
from .._util.messages import check_option
from ..exceptions import HypothesisError
from . import krylov
from .analysis import Analysis
from .ftest import FTest
from .outcome import Findings, Outcome, f_outcome
from .strata import COUNTED, Strata
from .support import INDEPENDENT

BIAS = {"mancl_derouen": "Mancl-DeRouen", "bell_mccaffrey": "CR2", "none": "unadjusted"}
DF = ("pan_wall", "satterthwaite", *COUNTED)
WORKING = ("identity", "model")
_CHUNK_FLOATS, _KEPT_FLOATS = 500_000, 2_000_000


@dataclass(frozen=True, eq=False)
class _Subjects:
    who: Array  # (n,)
    rows: Array  # (n, T) their rows of the data, or -1; (n, any) if the T are other coordinates
    x: Array  # (B or 1, n, T, p)
    resid: Array  # (B, n, T)
    corrected: Array  # (B or 1, n, T, p) A_i' x_i, for the bias correction A_i
    alone: Array  # (B or 1, p, p) projects on what one subject determines
    are_rows: bool = False  # whether the T are the rows themselves
    of_rows: Array | None = None  # (T, rows) makes them from one subject's independent rows

    def covariance_times(self, variances: Array, columns: Array) -> Array:
        """If the rows have these (N,) variances. Correlated rows take their subject's mean."""
        own, seen = variances[self.rows][..., None], (self.rows >= 0)[..., None]
        if self.of_rows is not None:
            return np.asarray(self.of_rows @ (own * self.of_rows.T) @ columns)
        return (own if self.are_rows else own.mean(1, keepdims=True, where=seen)) * columns


def _correct(x: Array, metric: Array | None, bias: str) -> tuple[Array, Array]:
    """A_i' x_i, and the directions with leverage 1.

    ``metric`` is C'C, for the working covariance C C' of the unweighted data.
    """
    eye = np.eye(x.shape[2])
    spare = eye - x @ tr(x)
    alone = np.zeros((len(x), x.shape[3], x.shape[3]))
    null = np.zeros(spare.shape[:3], bool)
    if not cholesky(spare - 1e-9 * eye)[1].all():
        if bias == "mancl_derouen":
            raise HypothesisError(Failure.NO_MANCL_DEROUEN())
        values, vectors = np.linalg.eigh(spare)
        null = values <= 1e-9
        determined = tr(vectors * null[:, :, None]) @ x
        alone = total_form(determined, determined)
    if bias == "none":
        return x, alone
    if bias == "mancl_derouen":
        root = whitener(spare)[0]
        return tr(root) @ (root @ x), alone
    # Bell and McCaffrey's symmetric root, taken on the scale of the data.
    values, vectors = np.linalg.eigh(spare if metric is None else metric @ spare @ metric)
    moved = spectral(vectors, np.where(null, np.inf, values) ** -0.5) @ x
    return moved if metric is None else metric @ moved, alone


def _of_all_replicates(each: list[_Subjects]) -> _Subjects:
    """Coordinates that are zero change nothing, so they pad the replicates to one size."""
    size = max(part.x.shape[2] for part in each)

    def joined(name: str) -> Array:
        arrays = [getattr(part, name) for part in each]
        room = [
            [(0, size - n if axis == 2 else 0) for axis, n in enumerate(a.shape)] for a in arrays
        ]
        return np.concatenate(list(map(np.pad, arrays, room)))

    alone = np.concatenate([part.alone for part in each])
    return replace(
        each[0], x=joined("x"), resid=joined("resid"), corrected=joined("corrected"), alone=alone
    )


class Sandwich:
    def __init__(self, analysis: Analysis, bias: str, working: str) -> None:
        check_option("bias", bias, BIAS)
        check_option("working", working, WORKING)
        TEST.require(analysis.study)
        self.study, self.resid, self.bias = analysis.study, analysis.ols.resid, bias
        self.fit: CovarianceEstimate | None = None
        self.root, self.shift = np.eye(self.study.rank)[None], np.zeros(self.study.rank)
        if working == "model":
            analysis.require('sandwich_test(working="model")')
            gls = analysis.estimate.solution
            assert gls is not None
            self.fit = analysis.estimate
            self.root, self.shift = gls.root, gls.shift
            self.resid = self.resid - self.shift @ self.study.q.T
        self.scores = np.zeros((len(self.resid), self.study.n_subjects, self.study.rank))
        self.alone = np.zeros(())
        for part in self.subjects():
            self.scores[:, part.who] = apply(tr(part.corrected), part.resid)
            self.alone = self.alone + part.alone

    def subjects(self) -> Iterator[_Subjects]:
        if self.study.has_large_units if self.fit is None else self.fit.is_large:
            return iter(self._in_subspaces)
        is_small = len(self.root) * self.study.q.size <= _KEPT_FLOATS
        return iter(self._kept) if is_small else self._as_matrices()

    @cached_property
    def _kept(self) -> list[_Subjects]:
        return list(self._as_matrices())

    @cached_property
    def _in_subspaces(self) -> list[_Subjects]:
        """Each subject in a few coordinates of its own, for one whose matrix is too large."""
        study, scale = self.study, self.study.root_weights[:, None]
        members = np.split(np.argsort(study.subject, kind="stable"), np.cumsum(study.visits)[:-1])
        found: list[list[_Subjects]] = [[] for _ in members]
        for j, v in enumerate([None] if self.fit is None else self.fit.sparse()):
            resid = self.resid if v is None else self.resid[j, None]
            for own, rows in zip(found, members, strict=True):
                x, s = study.q[rows] @ self.root[j] / scale[rows], scale[rows]
                times = (lambda a: a) if v is None else v.among(rows)
                basis, small = krylov.subspace(lambda a, s=s, times=times: times(a / s) / s, x)  # type: ignore[misc]
                lower = np.linalg.cholesky(small)
                x, r = (np.linalg.solve(lower, basis.T @ a) for a in (x, resid[:, rows].T / s))
                metric = lower.T @ lower / small.diagonal().max(initial=0)
                if len(x):
                    x, who = x[None, None], (study.subject[rows[:1]], rows[None])
                    part = _Subjects(*who, x, r.T[:, None], *_correct(x, metric, self.bias))
                    of_rows = np.linalg.solve(lower, (basis / s).T) if v is None else None
                    own.append(replace(part, of_rows=of_rows))
        return [_of_all_replicates(own) for own in found if own]

    def _as_matrices(self) -> Iterator[_Subjects]:
        study, fit = self.study, self.fit
        layout = study.layout(study.irregular) if fit is None else fit.layout
        weighted = self.bias == "bell_mccaffrey" and (fit or study.weights is not None)
        for j, block in enumerate(layout.blocks):
            width, patterns = block.rows.shape[1], block.subject_pattern
            step = max(1, _CHUNK_FLOATS // (len(self.root) * width * max(width, study.rank)))
            white = None if fit is None else block_whiteners(block, fit.matrices[j])[0]
            for start in range(0, len(patterns), step):
                rows = block.rows[start : start + step]
                seen = rows >= 0
                x, resid = study.q[rows][None] * seen[..., None], self.resid[:, rows] * seen
                back, metric = np.eye(width), None
                if white is not None:
                    whitening = white[:, patterns[start : start + step]]
                    x, resid = whitening @ x @ self.root[:, None], apply(whitening, resid)
                    back = np.linalg.inv(whitening + embed(~seen)) if weighted else back
                if weighted:
                    back = back / study.root_weights[rows][..., None]
                    metric = tr(back) @ back * outer(seen)
                    # Padding takes the size of the real entries, to sort among them.
                    metric = metric / diagonal(metric).max(-1)[..., None, None] + embed(~seen)
                who = study.subject[rows.max(1)]
                yield _Subjects(who, rows, x, resid, *_correct(x, metric, self.bias), fit is None)

    def covariance(self) -> Array:
        """(B, p, p) in the orthonormal basis."""
        return np.asarray(self.root @ tr(self.scores) @ self.scores @ tr(self.root))

    def undetermined(self, rows: Array) -> Array:
        """(B or 1, l) which of the rows draw on a direction with leverage 1."""
        rows = rows @ self.root
        return np.asarray((rows @ self.alone * rows).sum(-1) > 1e-9 * (rows**2).sum(-1))


def sandwich(analysis: Analysis, bias: str, working: str) -> Sandwich:
    key = ("sandwich", str(bias), str(working))
    return analysis.remember(key, lambda: Sandwich(analysis, bias, working))


def _pan_wall(z: Array) -> Array:
    """v of equation (18), from the (B, n, l) contributions of the subjects."""
    count, n, size = z.shape
    z = z / np.sqrt(inner(z, z))[:, None, None]
    total = tr(z) @ z
    cross = ((z @ total * z).sum(-1) ** 2).sum(1) - inner(total @ total, total @ total) / n
    if n <= size**2:
        gram = (z @ tr(z)) ** 2
        gram = gram - gram.mean(1, keepdims=True)
        gram = gram - gram.mean(2, keepdims=True)
    else:
        gram, step = np.zeros(()), max(1, _CHUNK_FLOATS // (count * size**2))
        for start in range(0, n, step):
            centred = flat(outer(z[:, start : start + step]) - total[:, None] / n)
            gram = gram + tr(centred) @ centred
    spread = inner(gram, gram)
    return np.where(spread > 1e-20 / n**3, 2 * cross / spread * (n - 1) / n, np.nan)


def _from_first_level(study: Study, contrast: Contrast) -> Array | None:
    """The hypothesis of terms as each level minus the first, if it can be so written."""
    hypothesis = contrast.hypothesis
    matrix = of_terms(list(hypothesis.terms), hypothesis.of(study.terms), base=0).matrix
    rows = estimable_part(matrix, study.coordinates) @ study.coordinates.to_params
    rows, unit = rows[independent(rows.T)], contrast.orthonormal[0]
    same = len(rows) == len(unit) and np.allclose(
        rows @ unit.T @ unit, rows, 0, 1e-8 * np.abs(rows).max()
    )
    return rows if same else None


def _pan_wall_in(
    basis: str, estimator: Sandwich, contrast: Contrast, orthonormal: Array
) -> tuple[Array, Findings]:
    """v in the chosen basis, and whether the default one costs most of the power."""
    study, size, rows = estimator.study, contrast.size, contrast.rows
    if contrast.hypothesis.terms and basis == "orthonormal":
        # In simulations of two groups, over half of the power is lost from here on.
        weak = size >= 6 and study.n_subjects < 0.4 * size**2
        return _pan_wall(orthonormal), Findings(weak_basis=size if weak else None)
    if contrast.hypothesis.terms:
        first = _from_first_level(study, contrast)
        if first is None:
            raise HypothesisError('basis="first" is for Type III hypotheses, and this is not one.')
        rows = first
    return _pan_wall(estimator.scores @ tr(rows @ estimator.root)), Findings()


def _htz(estimator: Sandwich, rows: Array) -> Array:
    """The Wishart df that match the total variance (Pustejovsky and Tipton, 2018).

    For one row these are Satterthwaite's. The sums over pairs of subjects are
    rearranged into sums over subjects.
    """
    size, rank = rows.shape[-2:]
    side = min(rank, estimator.study.n_subjects)
    check_memory(3.0 * len(rows) * (size * side) ** 2, "The HTZ df", 'Use df="pan_wall".')
    grams, shared = [], []
    for part in estimator.subjects():
        g = part.corrected @ tr(rows)[:, None]
        grams.append(tr(g) @ g)
        shared.append(tr(part.x) @ g)
    gram, h = np.concatenate(grams, axis=1), np.concatenate(shared, axis=1)
    white = whitener((gram - tr(h) @ h).sum(1))[0][:, None]  # of the estimator's mean
    gram, h = white @ gram @ tr(white), h @ tr(white)

    def variance(c: Array) -> Array:
        return np.asarray((inner(c, c) + diagonal(c).sum(-1) ** 2).sum(1))

    if side == rank:
        z = (tr(flat(h)) @ flat(h)).reshape(len(h), rank, size, rank, size)
        pairs = (z * (z + z.swapaxes(2, 4))).sum((1, 2, 3, 4))
    else:  # with fewer subjects than coefficients, the pairs themselves are cheaper
        c = tr(h)[:, :, None] @ h[:, None]
        pairs = (inner(c, tr(c)) + diagonal(c).sum(-1) ** 2).sum((1, 2))
    total = pairs + variance(gram - tr(h) @ h) - variance(tr(h) @ h)
    return np.asarray(size * (size + 1) / total)


def test(
    analysis: Analysis,
    contrast: Contrast,
    bias: str = "mancl_derouen",
    df: str = "pan_wall",
    working: str = "identity",
    basis: str = "orthonormal",
) -> Outcome:
    check_option("df", df, DF)
    check_option("basis", basis, ("orthonormal", "first"))
    estimator, size, study = sandwich(analysis, bias, working), contrast.size, analysis.study
    unit = contrast.orthonormal[0]
    if estimator.undetermined(unit).any():
        raise HypothesisError(Failure.NO_SANDWICH(label=contrast.hypothesis.label))
    white = whitener(unit @ estimator.root @ tr(unit @ estimator.root))[0]
    rows = white @ unit @ estimator.root  # L V_M L' = I, whatever the coding
    z = estimator.scores @ tr(rows)
    values, vectors = np.linalg.eigh(tr(z) @ z)
    departure = apply(white, contrast.departure(analysis.ols.coef + estimator.shift))
    raw = (apply(tr(vectors), departure) ** 2 / values).sum(1) / size
    typical = inner(estimator.scores, estimator.scores) / study.rank
    singular = values[:, 0] <= 1e-11 * np.maximum(values[:, -1], 1e-9 * typical)

    findings, floored = Findings(), None
    if df in COUNTED:
        name = analysis.estimate.name if working == "model" else "id"
        scale, df_denom = np.ones(1), Strata.of(study, name).df(unit, df).min(keepdims=True)
        title = "chi-squared" if df == "chi2" else f"{df.replace('_', '-')} df"
    else:
        if df == "pan_wall":
            v, findings = _pan_wall_in(basis, estimator, contrast, z)
            title = "Pan-Wall from the first level" if basis == "first" else "Pan-Wall"
            if (floored := v <= size - 1).any():
                findings = replace(findings, floored_v=size)
            v = np.where(floored, size, v)
        else:
            v, title = _htz(estimator, rows), "HTZ" if size > 1 else "Satterthwaite df"
        df_denom = v - size + 1
        scale = v / df_denom  # (13)
    few = f"there are too few subjects ({study.n_subjects}) for a hypothesis with {size} df"
    outcome = f_outcome(
        raw,
        scale,
        size,
        df_denom,
        f"Sandwich test ({BIAS[bias]}, {title}, {working} working covariance)",
        f"The sandwich test has no positive df: {few}.",
    )
    return replace(outcome, findings=findings, variant=floored).failing(
        singular, f"The sandwich covariance is singular: {few}."
    )


class _SandwichTest(FTest):
    @property
    def uses_fit(self) -> bool:
        return self.options.get("working") == "model"


EMPIRICAL = "empirical, from each subject's residuals"
TEST = _SandwichTest(
    "sandwich",
    "sandwich",
    test,
    (INDEPENDENT,),
    EMPIRICAL,
    called="A sandwich test",
    pools_groups=False,
)
