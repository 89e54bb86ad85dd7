"""The design of a study as arrays: everything but the response's values."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from .._data.formula.formula import Formula
from .._data.formula.terms import Terms
from .._data.frames.times import Times, are_sparse
from .._notes import Refusal
from .._util.limits import MOST_ROWS_DENSE
from .._util.linalg import Array, diagonal, independent, row_space, triangle, whitener
from ..exceptions import DataError, HypothesisError
from .groupings import Columns, Grouping, Nesting, RandomTerm
from .layout import Layout, arrange
from .response import Response


class TiesError(DataError, HypothesisError):
    """The data have no table of subjects by times, which a structure or a test needs."""


@dataclass(frozen=True, eq=False)
class Coordinates:
    """How the coefficients relate to an orthonormal basis of the design.

    All estimation is done in that basis, whatever the coding and the scales.
    """

    to_params: Array  # (p, rank); zero rows for aliased columns
    aliased: Array  # (p,) combinations of earlier columns
    null: Array  # (p, p - rank) orthonormal null space of X / scales
    scales: Array  # (p,) column norms

    def estimable(self, rows: Array) -> Array:
        scaled = rows / self.scales
        outside = np.linalg.norm(scaled @ self.null, axis=1)
        return np.asarray(outside <= 1e-8 * np.linalg.norm(scaled, axis=1))


def _orthonormalise(x: Array) -> tuple[Array, Coordinates, float]:
    """Q, the way back from it, and ln|X'X| over the columns that are not aliased."""
    scales = np.sqrt(np.einsum("ij,ij->j", x, x))
    scales[scales == 0] = 1
    # Factorising slices keeps the working copy small, and in the cache.
    step = max(4096, 4 * x.shape[1])
    slices = [triangle(x[i : i + step]) for i in range(0, len(x), step)]
    upper = triangle(np.vstack(slices) / scales)
    keep = independent(upper)
    if not keep.any():
        raise DataError("Every column of the design is zero.")
    rotation, kept = np.linalg.qr(upper[:, keep])
    back = np.zeros((x.shape[1], len(kept)))
    back[keep] = np.linalg.inv(kept)
    null = np.eye(x.shape[1])[:, ~keep] - back @ (rotation.T @ upper[:, ~keep])
    to_params = back / scales[:, None]
    q = x @ to_params
    if np.abs(back).max() > 1e3:  # nearly collinear columns leave q slightly skew
        mend = np.linalg.inv(np.linalg.cholesky(q.T @ q)).T
        q, to_params = q @ mend, to_params @ mend
    logdet = -2 * np.log(np.abs(diagonal(to_params[keep]))).sum()
    return q, Coordinates(to_params, ~keep, np.linalg.qr(null)[0], scales), logdet


@dataclass(frozen=True, eq=False)
class Study:
    exog: Array  # (N, p)
    subject: Array  # (N,) codes 0 .. n-1
    time: Array  # (N,) index into times
    times: Times
    terms: Terms
    weights: Array | None = None
    formula: Formula | None = None
    rows: Array | None = None  # which rows of the formula's frame; None for all
    unit: tuple[Any, ...] = ()  # the columns that name the subject
    random: tuple[RandomTerm, ...] = ()
    variance: Columns | None = None
    within: Nesting | None = None  # where cov= applies; None leaves that to the default rule
    tied: str | None = None  # what to say, if a subject has several rows at one time
    response: Response = Response()  # noqa: RUF009
    #: What is derived from the design alone, and need not be derived again.
    cache: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def n_rows(self) -> int:
        return len(self.subject)

    @property
    def formula_rows(self) -> Array | slice:
        return slice(None) if self.rows is None else self.rows

    @cached_property
    def visits(self) -> Array:
        """Rows per subject."""
        return np.bincount(self.subject)

    @property
    def n_subjects(self) -> int:
        return len(self.visits)

    def per_subject(self, values: Array) -> Array:
        """(N,) to (subjects,): the value on one of each subject's rows."""
        out = np.empty(self.n_subjects, values.dtype)
        out[self.subject] = values
        return out

    @property
    def complete(self) -> bool:
        return not self.tied and self.n_rows == self.n_subjects * len(self.times)

    @property
    def sparse(self) -> bool:
        """Whether each subject has only a small share of the distinct times."""
        return are_sparse(self.times, int(self.visits.max()))

    @property
    def irregular(self) -> bool:
        """Whether a table of subjects by times would be wrong, or mostly empty."""
        return bool(self.tied) or self.sparse

    @property
    def crossed(self) -> bool:
        """Whether the subjects share some random effects, and so are not independent."""
        return any(term.crossed for term in self.random)

    @property
    def has_large_units(self) -> bool:
        return self.crossed or bool(self.visits.max() > MOST_ROWS_DENSE)

    def check_untied(self) -> None:
        if self.tied:
            raise TiesError(self.tied)

    @cached_property
    def root_weights(self) -> Array:
        return np.ones(self.n_rows) if self.weights is None else np.sqrt(self.weights)

    @cached_property
    def _basis(self) -> tuple[Array, Coordinates, float]:
        if self.weights is None:
            return _orthonormalise(self.exog)
        return _orthonormalise(self.exog * self.root_weights[:, None])

    def with_basis_of(self, other: Study) -> Study:
        """Share the factorisation of a study that has the same design and weights."""
        vars(self)["_basis"] = other._basis
        return self

    @property
    def q(self) -> Array:
        """(N, rank) orthonormal basis of the weighted design."""
        return self._basis[0]

    @property
    def coordinates(self) -> Coordinates:
        return self._basis[1]

    @property
    def design_logdet(self) -> float:
        return self._basis[2]

    @property
    def rank(self) -> int:
        return int(self.q.shape[1])

    @property
    def df_resid(self) -> int:
        return self.n_rows - self.rank

    @cached_property
    def between(self) -> Array:
        """(rank, b) basis of the means that are constant within every subject."""
        if self.n_subjects < self.rank:  # the subjects are then the smaller side to factorise
            root, size = self.root_weights, np.bincount(self.subject, self.root_weights**2)
            means = csr_array(
                (root / np.sqrt(size)[self.subject], (self.subject, np.arange(len(root))))
            )
            _, values, vectors = np.linalg.svd(means @ self.q, full_matrices=False)
            return vectors[1 - values**2 < 1e-11].T
        x = self.q if self.weights is None else self.q / self.root_weights[:, None]
        one_row = self.per_subject(np.arange(self.n_rows))
        changes = x[one_row[self.subject]]
        changes -= x
        root = whitener((x.T @ x)[None])[0][0]
        values, vectors = np.linalg.eigh(root @ (changes.T @ changes) @ root.T)
        return np.linalg.qr(root.T @ vectors[:, values < 1e-11])[0]

    @property
    def absorbs_subjects(self) -> bool:
        """Whether the mean has a fixed effect for every subject."""
        return self.rank >= self.n_subjects and self.between.shape[1] == self.n_subjects

    @cached_property
    def regressors(self) -> Array | None:
        """Orthonormal subject-level regressors (subjects seen at every time, r).

        None unless the model is a multivariate regression, in which each of the r
        regressors has its own coefficient at every time.
        """
        n_times, rank = len(self.times), self.rank
        finishers = self.visits == n_times
        if self.tied or rank % n_times or not finishers.any():
            return None
        wide = self.wide(self.q.T)[:, finishers]  # (rank, subjects, times)
        columns = wide.transpose(1, 0, 2).reshape(finishers.sum(), -1)
        width = rank // n_times
        sketch = np.random.default_rng(0).standard_normal((columns.shape[1], width + 2))
        basis = row_space((columns @ sketch).T).T
        return basis if basis.shape[1] == width else None

    def wide(self, values: Array) -> Array:
        """(..., N) to (..., subjects, times), with zeros for missed visits."""
        self.check_untied()
        out = np.zeros((*values.shape[:-1], self.n_subjects, len(self.times)), values.dtype)
        out[..., self.subject, self.time] = values
        return out

    def layout(
        self,
        packed: bool = False,
        by: Grouping | None = None,
        kind: Array | None = None,
        entry: Array | None = None,
    ) -> Layout:
        """See ``arrange``. In a packed layout, each row's ``entry`` can replace its time."""
        if not packed:
            self.check_untied()
        codes = np.zeros(self.n_subjects, int) if by is None else by.codes
        parts = (None if by is None else codes, kind, entry)
        key = (packed, *(None if part is None else part.tobytes() for part in parts))
        if key not in self.cache:
            time = self.time if entry is None else entry
            self.cache[key] = arrange(
                self.q, self.subject, time, len(self.times), codes, packed, kind
            )
        layout: Layout = self.cache[key]
        return layout

    def take(self, rows: Array) -> Study:
        """Some of the rows. Every subject and every time must remain."""
        return replace(
            self,
            exog=self.exog[rows],
            subject=self.subject[rows],
            time=self.time[rows],
            weights=None if self.weights is None else self.weights[rows],
            rows=rows if self.rows is None else self.rows[rows],
            response=self.response.take(rows),
            random=tuple(term.take(rows) for term in self.random),
            variance=self.variance and self.variance.take(rows),
            within=self.within and self.within.take(rows),
        )

    def without_subject(self, subject: int) -> tuple[Study, Array]:
        """The study of the other subjects, and their rows."""
        rows = np.flatnonzero(self.subject != subject)
        rest = self.take(rows)
        return replace(rest, subject=rest.subject - (rest.subject > subject)), rows


def formula_of(study: Study, purpose: str) -> Formula:
    if study.formula is None:
        raise HypothesisError(Refusal.NO_FORMULA(method=purpose))
    return study.formula
