"""Denominator df that are counted, not estimated."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._data.formula.terms import Terms
from .._design.hypothesis import Contrast
from .._design.study import Study
from .._notes import Failure, Refusal
from .._util.linalg import Array
from ..exceptions import HypothesisError

COUNTED = ("between_within", "residual", "chi2")


@dataclass(frozen=True, eq=False)
class Strata:
    n_subjects: int
    df_resid: int
    between: Array  # (p, b) the means that are constant within subjects
    unstructured: bool  # for which SAS gives every effect the between-subject df
    crossed: bool = False  # which leaves no two strata

    @classmethod
    def of(cls, study: Study, cov_name: str) -> Strata:
        return cls(study.n_subjects, study.df_resid, study.between, cov_name == "un", study.crossed)

    def df(self, rows: Array, ddf: str) -> Array:
        """(l,) for each row. One that involves a between-subject effect takes those df."""
        if ddf != "between_within":
            return np.full(len(rows), float(self.df_resid) if ddf == "residual" else np.inf)
        if self.crossed:
            raise HypothesisError(Refusal.NO_STRATA())
        df_between = self.n_subjects - self.between.shape[1]
        share = np.linalg.norm(rows @ self.between, axis=1)
        between = share > 1e-7 * np.linalg.norm(rows, axis=1)
        # Fixed subject effects use up the between-subject df.
        between |= self.unstructured and df_between > 0
        return np.where(between, df_between, self.df_resid - df_between).astype(float)


def check_error_term(contrast: Contrast, terms: Terms, strata: Strata) -> None:
    """Averaging over fixed subject effects would compare groups by the wrong error."""
    inner, hypothesis = set(terms.inner), contrast.hypothesis
    if not inner or not hypothesis.terms or any(inner & set(t.factors) for t in hypothesis.terms):
        return
    absorbed = strata.between.shape[1] == strata.n_subjects
    if absorbed and np.abs(contrast.orthonormal[0] @ strata.between).max() > 1e-7:
        raise HypothesisError(Failure.ABSORBED_BY_SUBJECTS(label=hypothesis.label))
