"""What a test returns for a batch of replicates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._notes import Note
from .._util.linalg import Array

if TYPE_CHECKING:
    from .ftest import FTest

_USUAL_LEVEL = 0.05  # a least p-value above this is worth a note, whatever the data


@dataclass(frozen=True)
class Findings:
    """What may call for a caution, or None if it does not. ``_advice`` has the words."""

    stand_in: str | None = None  # the name of a test that took this one's place
    steps: tuple[Callable[..., Note], ...] = ()  # the notes on how the default test was adapted
    taken: tuple[FTest, ...] = ()  # the tests that it came to
    overfitted: bool | None = None  # the sandwich leans on too many covariance parameters
    directions: int | None = None  # the df of a hypothesis within subjects, if it has several
    within_only: float | None = None  # the share of the information that is used
    scale_df: float | None = None  # the few df behind a variance that is taken as known
    known_variance: bool | None = None
    few_df: float | None = None
    n_params: int | None = None  # of a covariance that the subjects are too few for
    floored_v: int | None = None  # the df of the hypothesis, to which Pan and Wall's v was raised
    weak_basis: int | None = None  # the df of the hypothesis
    smallest_p: float | None = None
    least: float | None = None  # the least p-value that the response allows, if that has a bearing
    below_least: bool | None = None  # whether the F distribution gave less than that
    smallest_group: int | None = None  # of those that have a covariance of their own


@dataclass(frozen=True, eq=False)
class Outcome:
    """(B,) arrays. A replicate that cannot be tested has a NaN p-value."""

    statistic: Array
    df_num: Array
    df_denom: Array
    scale: Array
    pvalue: Array
    method: str
    failure: str = ""  # why, if there are any such
    notes: tuple[Note, ...] = ()  # how the p-value was found
    findings: Findings = Findings()  # of the first replicate
    #: (B,) a code that replicates share if they have the same findings. None if all do.
    variant: Array | None = None

    def failing(self, where: Array, reason: str) -> Outcome:
        if not where.any():
            return self
        return replace(self, pvalue=np.where(where, np.nan, self.pvalue), failure=reason)


def noted(findings: Findings, pvalue: float, least: float) -> Findings:
    if pvalue < least or least > _USUAL_LEVEL:
        return replace(findings, least=least, below_least=bool(pvalue < least))
    return findings


def kept_to(outcome: Outcome, least: float, raised: bool) -> Outcome:
    """The outcome with its finding; and if ``raised``, with no p-value below the least."""
    if not least:
        return outcome
    below = outcome.pvalue < least
    return replace(
        outcome,
        pvalue=np.where(below & raised, least, outcome.pvalue),
        findings=noted(outcome.findings, outcome.pvalue[0], least),
        variant=below if outcome.variant is None else 2 * outcome.variant + below,
    )


def f_tail(statistic: Array | float, df_num: Array | float, df_denom: Array | float) -> Array:
    """The upper tail of F, which is chi-squared / df_num for infinite df_denom."""
    infinite = np.isinf(df_denom)
    tail = special.fdtrc(df_num, np.where(infinite, 1.0, df_denom), statistic)
    if infinite.any():
        tail = np.where(infinite, special.chdtrc(df_num, statistic * df_num), tail)
    return np.asarray(tail)


def f_outcome(
    raw: ArrayLike,
    scale: ArrayLike,
    df_num: ArrayLike,
    df_denom: ArrayLike,
    method: str,
    failure: str = "",
    **more: Any,
) -> Outcome:
    """Refer ``raw / scale`` to the F distribution."""
    raw, scale, df_num, df_denom = (
        np.asarray(a, float) for a in np.broadcast_arrays(raw, scale, df_num, df_denom)
    )
    statistic = raw / scale
    valid = np.isfinite(statistic) & np.isfinite(scale) & (scale > 0) & (df_denom > 0)
    pvalue = np.where(valid, f_tail(statistic, df_num, df_denom), np.nan)
    return Outcome(statistic, df_num, df_denom, scale, pvalue, method, failure, **more)


def t_tail(statistic: Array, df: Array) -> Array:
    """The two-sided p-value of a t statistic."""
    return f_tail(statistic**2, 1, df)


def t_critical(alpha: float | Array, df: Array) -> Array:
    infinite = np.isinf(df)
    finite = special.stdtrit(np.where(infinite, 1.0, df), alpha / 2)
    return -np.where(infinite, special.ndtri(alpha / 2), finite)


@dataclass(frozen=True, eq=False)
class Estimates:
    """(l,) figures of single rows, on the model's scale."""

    estimate: Array
    std_err: Array
    df: Array

    def t(self, null: float | Array = 0.0) -> Array:
        """The statistic, on ``df``, of the hypothesis that a row has this value."""
        return (self.estimate - null) / self.std_err

    def pvalue(self) -> Array:
        return t_tail(self.t(), self.df)

    def limits(self, critical: Array) -> Array:
        """(2, l) the values whose statistics are plus and minus ``critical``."""
        return self.estimate + np.outer([-1, 1], critical * self.std_err)

    def _arrays(self) -> dict[str, Array]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    def joined(self, others: Sequence[Estimates]) -> Estimates:
        """These rows, and then those of the others."""
        every = {n: [getattr(e, n) for e in (self, *others)] for n in self._arrays()}
        return replace(self, **{name: np.concatenate(parts) for name, parts in every.items()})

    def placed(self, known: Array) -> Estimates:
        """Among rows of NaN, at the places of a mask."""
        wider = {n: np.full((len(known), *a.shape[1:]), np.nan) for n, a in self._arrays().items()}
        for name, values in self._arrays().items():
            wider[name][known] = values
        return replace(self, **wider)
