"""Estimates between a flexible structure and a simple one (Skene, 2008, ch. 4-6)."""

from __future__ import annotations

import numbers
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._covariance.parametrisation import Parametrisation
from ..._covariance.registry import check_name, check_unstructured_limit, name_of, parametrise
from ..._covariance.structure import CovStructure
from ..._util.linalg import Array, tr, whitener
from ..._util.messages import check_count, check_keywords, check_option
from ...exceptions import CovarianceError
from .. import reml
from ..dense.likelihood import solve
from ..estimate import CovarianceEstimate, LeastSquares
from ..objective import Solution
from ..path import Settings
from ..precision import CoefficientCovariance
from ..reml import LikelihoodFit
from . import amounts, chen, penalties, shrinkage

_PENALTIES = np.array([0, 0.5, 1, 2, 4, 8, 16, 32, 64])
_SHARES = np.arange(11) / 10
_LARGEST_LOCAL = 1e6


class _Default(str):
    """Tells the default target from one that the caller typed."""


_CS, _CV = _Default("cs"), _Default("cv")
#: Methods that estimate their own amount, which is the target's share.
_SHRINKERS = ("stein", "chen", "daniels_kass", "daniels_kass_eigen")


@dataclass(frozen=True, init=False)
class Smoothed:
    """A covariance estimate smoothed towards a simpler structure, for ``fit(cov=)``.

    Skene (2008) found the gain to depend on choosing the right target, and
    recommends the modified Box test instead.

    Parameters
    ----------
    method : str
        ``"direct"``, a weighted mean of the unstructured and target estimates; ``"penalized"``,
        a likelihood penalised towards the target; or ``"local"``, antedependence penalised
        towards AR(1) within each window. ``"stein"``, ``"chen"``, ``"daniels_kass"`` and
        ``"daniels_kass_eigen"`` are shrinkage estimates that find their own amount. All but the
        first need complete data.
    target : str or CovStructure
        The structure to smooth towards. Local smoothing always uses ``"ar1"``, and Stein's
        ``"id"``.
    amount : float or str
        The target's share, from 0 to 1, for direct smoothing; otherwise the penalty,
        from 0 up. ``"cv"`` chooses it by leaving out one subject at a time. Direct
        smoothing of complete data also has the rules ``"mse_quadratic"``,
        ``"mse_quadratic_iterated"`` and ``"mse_logdet"``.
    window : int
        The number of consecutive times in a window of local smoothing.

    Examples
    --------
    >>> from smallrm_sm import RepeatedMeasuresModel, Smoothed, datasets
    >>> model = RepeatedMeasuresModel.from_formula(
    ...     "atp ~ C(a) * C(b) * C(time)", datasets.load_cardiac_enzyme(),
    ...     groups="dog", time="time")
    >>> model.fit(cov=Smoothed("penalized", target="cs")).smoothing.amount
    4.0
    """

    method: str
    target: str | CovStructure
    amount: float | str
    window: int

    def __init__(
        self,
        method: str,
        *,
        target: str | CovStructure = _CS,
        amount: float | str = _CV,
        window: int = 3,
        **unknown: None,
    ) -> None:
        check_keywords("Smoothed()", unknown, ("target", "amount", "window"))
        check_option("smoothing method", method, ("direct", "penalized", "local", *_SHRINKERS))
        if target is _CS:
            target = {"local": "ar1", "stein": "id"}.get(method, "cs")
        check_name(target)
        if method == "local" and target != "ar1":
            raise ValueError('Local smoothing is always towards "ar1"; leave target out.')
        if method == "stein" and target != "id":
            raise ValueError('Stein\'s shrinkage is always towards "id"; leave target out.')
        if method in _SHRINKERS:
            if amount is not _CV and amount != "estimated":
                raise ValueError(f'Smoothed("{method}") estimates its own amount; leave it out.')
            amount = "estimated"
        elif isinstance(amount, str):
            amount = str(amount)
            check_option("amount", amount, ("cv", *amounts.RULES))
            if amount != "cv" and method != "direct":
                raise ValueError(f'amount="{amount}" is for Smoothed("direct") only.')
        else:
            most = {"direct": 1.0, "local": _LARGEST_LOCAL}.get(method, np.inf)
            if not isinstance(amount, numbers.Real) or not 0 <= amount <= most:
                raise ValueError(
                    f"The amount of {method} smoothing must be from 0 to {most:g}, or "
                    f'"cv", not {amount!r}.'
                )
        values = (method, target, amount, check_count("window", window, 3))
        for name, value in zip(self.__dataclass_fields__, values, strict=True):
            object.__setattr__(self, name, value)

    @property
    def _name(self) -> str:
        return f"{self.method}({name_of(self.target)})"

    @property
    def _raw(self) -> str:
        return "ante1" if self.method == "local" else "un"

    @property
    def _grid(self) -> Array:
        return _SHARES if self.method == "direct" else _PENALTIES


class SmoothedFit(CovarianceEstimate):
    kind = "smoothed"

    def __init__(
        self,
        spec: Smoothed,
        raw: LikelihoodFit,
        target: LikelihoodFit,
        sigma: Array,
        amount: Array,
        curve: Array | None,
        towards: Array | None,
    ) -> None:
        self.spec, self.raw, self.target = spec, raw, target
        self.sigma, self.amount = sigma, amount  # (B, T, T); (B,)
        self.curve = curve  # (B, amounts) if chosen by cross-validation
        self.towards = towards  # (B, T, T) if it is not the target's REML estimate
        self.layout, self.name = raw.layout, spec._name
        self.description = replace(raw.description, structure="un")
        self.title = f"{raw.title}, smoothed towards {target.title}"

    def take(self, index: Array) -> SmoothedFit:
        ends = self.raw.take(index), self.target.take(index)
        curve, towards = (None if a is None else a[index] for a in (self.curve, self.towards))
        return SmoothedFit(self.spec, *ends, self.sigma[index], self.amount[index], curve, towards)

    @property
    def ok(self) -> Array:
        return np.asarray(self.raw.ok & self.target.ok & np.isfinite(self.sigma).all((1, 2)))

    def full(self) -> Array:
        return self.sigma[:, None]

    @cached_property
    def solution(self) -> Solution:
        return solve(self.layout, self.matrices, self.layout.reduce(self.raw.ols.resid), True)

    @property
    def n_parameters(self) -> int:
        return self.raw.n_parameters

    @property
    def specification(self) -> Smoothed:
        return self.spec

    def precision(self, information: str) -> CoefficientCovariance:
        ends = (self.raw.precision(information), self.target.precision(information))
        phi = self.solution.root @ tr(self.solution.root)
        no_moves = phi[:, None][:, :0]
        return CoefficientCovariance(
            self.kind, phi, no_moves, ends[0].unidentified, ends=ends, share=self.share
        )

    def unidentified_over_times(self) -> Array | None:
        return self.raw.unidentified_over_times()

    def criteria(self) -> dict[str, Array]:
        return {"llf": reml.log_likelihood(self.raw.study, self.solution.value, True)}

    def smoothing(self) -> dict[str, object]:
        return {
            "method": self.spec.method,
            "rule": self.spec.amount if isinstance(self.spec.amount, str) else "given",
            "amount": float(self.amount[0]),
            "grid": self.spec._grid,
            "curve": None if self.curve is None else self.curve[0],
            "raw": self.raw.full()[0, 0],
            "target": self.target.full()[0, 0] if self.towards is None else self.towards[0],
        }

    @property
    def unidentified(self) -> list[Array] | None:
        return self.raw.unidentified

    @property
    def share(self) -> Array:
        """(B,) how far towards the target the tests are moved (5.2.2), (5.2.3)."""
        way, penalty = 1 - 1 / (1 + self.amount), self.spec.method in ("penalized", "local")
        return np.log1p((way if penalty else 2 * way) * np.expm1(1))

    def failure(self, j: int) -> str:
        for end in (self.raw, self.target):
            if not end.ok[j]:
                return f"Smoothing needs the estimates at both ends. {end.failure(j)}"
        if self.spec.method in _SHRINKERS:
            why = "has no maximum" if self.spec.method == "chen" else "is not positive definite"
            return (
                f"The {self.name} estimate {why} on these data. Try another target, or "
                'Smoothed("direct").'
            )
        if np.isnan(self.amount[j]):
            return (
                f'amount="{self.spec.amount}" gives no answer on these data: too few '
                "subjects remain, or the target cannot be fitted. Give a number."
            )
        return f"The {self.name} estimate did not converge. Try Smoothed('direct')."


def _smooth(
    spec: Smoothed, parametrisation: Parametrisation, sample: Array, amount: Array
) -> Array:
    """The penalised estimates for (B, T, T) sample covariances."""
    out, some = sample.copy(), (amount > 0) & np.isfinite(sample).all((1, 2))
    alpha = np.minimum(amount[some], penalties.INFINITE)
    if spec.method == "local":
        none = amount == 0
        ante = parametrise("ante1", parametrisation.times)
        out[none] = ante.matrix(ante.starts(sample[none], None)[0], None)[:, 0]
        if some.any():
            out[some] = penalties.locally_stationary(
                parametrisation.times, spec.window, out[some], alpha
            )
    elif some.any():
        out[some] = penalties.penalised(parametrisation, out[some], alpha)
    return np.where(np.isnan(amount)[:, None, None], np.nan, out)


def _cross_validate(spec: Smoothed, parametrisation: Parametrisation, ols: LeastSquares) -> Array:
    """(B, amounts) errors of prediction."""
    folds, grid = amounts.leave_one_out(ols), spec._grid
    each = folds.reshape(-1, *folds.shape[2:])
    if spec.method == "direct":
        target = penalties.nearest(parametrisation, each)
        smoothed = [each + share * (target - each) if share else each for share in grid]
    else:
        stacked = _smooth(
            spec, parametrisation, np.tile(each, (len(grid), 1, 1)), grid.repeat(len(each))
        )
        smoothed = np.split(stacked, len(grid))
    return np.column_stack(
        [amounts.prediction_error(ols, s.reshape(folds.shape)) for s in smoothed]
    )


def _check(spec: Smoothed, ols: LeastSquares, settings: Settings) -> None:
    study = ols.study
    check_unstructured_limit("Smoothing", study.times)
    if settings.by is not None or not settings.reml or settings.start is not None:
        raise CovarianceError(
            "Smoothing takes no cov_by, start_params or reml=False. "
            "Leave those out, or name a structure."
        )
    if not study.complete and (spec.method != "direct" or spec.amount in amounts.RULES):
        what = f'amount="{spec.amount}"' if spec.method == "direct" else f"{spec.method} smoothing"
        raise CovarianceError(
            f"{what} needs complete data, and {(study.visits < len(study.times)).sum()} "
            'subject(s) missed a visit. Use Smoothed("direct"), with a number or "cv" as '
            "the amount, which mixes the two REML estimates."
        )
    if spec.method == "local":
        if spec.window > len(study.times):
            raise CovarianceError(
                f"window={spec.window} is more than the {len(study.times)} times."
            )
        if (np.diff(study.times.positions) != 1).any():
            raise CovarianceError(
                'Local smoothing needs every time of time_order. Use Smoothed("direct").'
            )


def _by_amount(
    spec: Smoothed,
    parametrisation: Parametrisation,
    ols: LeastSquares,
    sample: Array,
    simple: Array,
    df: float,
) -> tuple[Array, Array, Array | None]:
    """The estimate, its amount, and the curve of cross-validation."""
    curve = None
    if spec.amount == "cv":
        curve = _cross_validate(spec, parametrisation, ols)
        amount = np.where(np.isfinite(curve).any(1), spec._grid[curve.argmin(1)], np.nan)
    elif isinstance(spec.amount, str):
        amount = np.clip(amounts.RULES[spec.amount](parametrisation, sample, df), 0, 1)
    else:
        amount = np.full(len(sample), float(spec.amount))
    if spec.method == "direct":
        return sample + amount[:, None, None] * (simple - sample), amount, curve
    return _smooth(spec, parametrisation, sample, amount), amount, curve


def fit(ols: LeastSquares, spec: Smoothed, settings: Settings) -> SmoothedFit:
    _check(spec, ols, settings)
    study = ols.study
    # The target is one matrix over the times, which weights must divide as a whole.
    settings = replace(settings, weights_scale_effects=True)
    raw, target = reml.fit(ols, spec._raw, settings), reml.fit(ols, spec.target, settings)
    eye = np.eye(len(study.times))
    ok = (raw.ok & target.ok)[:, None, None]
    curve, towards, df = None, None, study.df_resid / len(eye)
    with np.errstate(all="ignore"):
        sample, simple = (np.where(ok, end.full()[:, 0], eye) for end in (raw, target))
        if spec.method == "chen":
            sigma, amount, towards = chen.estimate(
                target.parametrisation, target.optimum.phi, sample, df
            )
        elif spec.method in _SHRINKERS:
            sigma, amount = shrinkage.METHODS[spec.method](sample, simple, df)
        else:
            sigma, amount, curve = _by_amount(spec, target.parametrisation, ols, sample, simple, df)
    sigma = np.where(whitener(sigma)[2][:, None, None], sigma, np.nan)
    return SmoothedFit(spec, raw, target, sigma, amount, curve, towards)
