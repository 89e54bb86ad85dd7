"""The one choice between the two ways to compute a likelihood, and the limits of each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._covariance.composition import compose
from .._covariance.description import CovarianceModel, describe
from .._covariance.factored import Factored
from .._covariance.registry import SMALLER, TooManyTimesError, parametrise
from .._covariance.structure import CovStructure
from .._data.frames.times import axes_of
from .._design.groupings import Grouping, RandomTerm
from .._design.study import Study, TiesError
from .._notes import Refusal
from .._util.codes import tell_apart
from .._util.limits import (
    MAX_CROSSED_EFFECTS,
    MAX_ROWS_IN_A_BLOCK,
    MAX_UNSTRUCTURED_TIMES,
    check_memory,
)
from .._util.linalg import Array
from ..exceptions import CovarianceError, DataError
from .blocked import tiers
from .blocked.likelihood import BlockedLikelihood
from .dense.likelihood import Likelihood
from .estimate import LeastSquares
from .objective import keeps_groups_apart
from .search import optimiser

#: In multiplications of the dense path: the blocked path's fixed cost for each tier, and its cost
#: for each number that it holds.
_COST_OF_A_TIER, _COST_OF_A_NUMBER = 1e6, 150
_FEW_EFFECTS = 10  # of a random term; up to this many, the search soon tells whether they fit
_ALWAYS_DENSE = 10  # rows of a subject

_Groups = list[tuple[Array, list[tiers.Tier]]]


@dataclass(frozen=True)
class Settings:
    by: Grouping | None = None
    reml: bool = True
    start: object = None  # as the user gave it
    maxiter: int = optimiser.MAXITER
    tol: float = optimiser.TOL
    #: Weights also divide a structure's own random effects, as in results saved in format 1.
    weights_scale_effects: bool = False


def _check_rows(study: Study, description: CovarianceModel) -> None:
    """Refuse rows at one time where the structure cannot have them."""
    traits, within = description.traits, description.within
    if traits.reads_time and not axes_of(study.times):
        study.check_untied()
    elif not traits.allows_ties and study.tied:
        if not within.inner:
            study.check_untied()
        if not tell_apart([study.subject, within.levels, study.time]):
            refusal = Refusal.TIES_WITHIN(structure=description.name, grouping=within.name)
            raise TiesError(refusal.then(study.tied))


def _check_effects(study: Study, term: RandomTerm) -> None:
    """Refuse a wide random term whose covariance the levels of its grouping cannot estimate."""
    z, cells = term.columns.values, term.cells(study.subject)
    width, rows = z.shape[1], np.bincount(cells)
    parameters = width * (width + 1) // 2
    # If the effects can fit every row, they are an unstructured matrix from too few subjects.
    if width > len(rows) and (
        width > MAX_UNSTRUCTURED_TIMES
        or (
            len(rows) < rows.min() <= rows.max() <= width
            and all(np.linalg.matrix_rank(z[cells == j]) == n for j, n in enumerate(rows))
        )
    ):
        sizes = {"width": width, "parameters": parameters, "count": len(rows)}
        raise TooManyTimesError(
            Refusal.TOO_MANY_EFFECTS(term=term.text, grouping=term.name, **sizes)
        )
    what, remedy = f"The random term {term.text}", "Give it fewer effects."
    check_memory(8.0 * parameters**2, what, remedy, TooManyTimesError)


def _too_many_rows(description: CovarianceModel, count: int) -> TooManyTimesError:
    fields = {"structure": description.name, "grouping": description.within.name}
    return TooManyTimesError(
        Refusal.TOO_MANY_ROWS(count=count, limit=MAX_ROWS_IN_A_BLOCK, **fields)
    )


def dense_likelihood(ols: LeastSquares, description: CovarianceModel, reml: bool) -> Likelihood:
    """With a matrix for each pattern of a subject's rows."""
    study, by = ols.study, description.by
    longest, n_times = int(study.visits.max()), len(study.times)
    if longest > MAX_ROWS_IN_A_BLOCK:
        raise _too_many_rows(description, longest)
    # The structure's own parametrisation over the times is faster, where it will do.
    plain = not description.is_composite and description.effect_weights is None
    made = None if plain else compose(description)
    parametrisation = (
        made.parametrisation if made else parametrise(description.structure, study.times)
    )
    packed = bool(made) or (parametrisation.portable and study.irregular)
    groups = 1 if by is None else len(by.labels)
    width, k = longest if packed else n_times, parametrisation.size * groups
    floats = 4 * parametrisation.workspace(width) * groups + 4.0 * k * study.rank**2
    floats += 0 if keeps_groups_apart(k, groups, study.rank) else 8.0 * k**2
    check_memory(floats, f'cov="{parametrisation.name}"', SMALLER, TooManyTimesError)
    # The number of patterns is known only now, and their matrices come next.
    layout = study.layout(packed, by, entry=made.entry if made else None)
    for block in layout.blocks:
        floats += (3 + packed * (parametrisation.size + 1)) * block.mask.size * block.mask.shape[1]
    remedy = "Average within windows of time, so that subjects share fewer times."
    check_memory(floats, f'cov="{parametrisation.name}"', remedy, TooManyTimesError)
    return Likelihood(
        layout, parametrisation, layout.reduce(ols.resid), reml, description, bool(made), floats
    )


def _in_tiers(study: Study, factored: Factored) -> _Groups:
    by, everyone = factored.description.by, np.arange(study.n_rows)
    group = 0 * everyone if by is None else by.codes[study.subject]
    groups = [everyone[group == g] for g in range(len(by.labels) if by else 1)]
    unit = np.zeros(study.n_rows, int) if study.crossed else study.subject
    return [
        (rows, tiers.arrange(factored.terms, rows, factored.block, unit, study.rank + 1))
        for rows in groups
    ]


def _numbers_held(factored: Factored, groups: _Groups) -> float:
    """Roughly how many numbers the blocked path works on, for one replicate at one point."""
    total = 0.0
    for rows, own in groups:
        k, columns = len(factored.places), sum(tier.width for tier in own)
        if not factored.scalar:
            total += len(rows) * (k + 1) * (k + 2) / 2 * max(columns, factored.longest_block)
            total += own[0].n_cells * columns**2
        for tier in own:
            k += sum(term.effects.size for term in tier.terms)
            total += (k + 1) * (k + 2) / 2 * tier.n_cells * tier.width * columns
            columns -= tier.width
    return total


def _check_blocked(study: Study, factored: Factored, groups: _Groups, floats: float) -> None:
    description = factored.description
    if factored.longest_block > MAX_ROWS_IN_A_BLOCK:
        raise _too_many_rows(description, factored.longest_block)
    if study.crossed and description.by is not None:
        raise CovarianceError(Refusal.CROSSED_BY(factor=description.by.name))
    widest = max(tier.width - tier.fixed for _, own in groups for tier in own)
    if widest > MAX_CROSSED_EFFECTS:
        raise TooManyTimesError(Refusal.TOO_MANY_CROSSED(count=widest, limit=MAX_CROSSED_EFFECTS))
    check_memory(
        floats, "This model", "Use fewer random effects or coefficients.", TooManyTimesError
    )


def _dense_cost(study: Study, factored: Factored) -> float:
    """Subjects with the same rows share their matrices."""
    signature = np.bincount(study.subject, np.sqrt(factored.entry + np.pi)).round(7)
    distinct = np.unique(signature, return_index=True)[1]
    return float((study.visits[distinct] ** 3.0).sum() * (3 * factored.parametrisation.size + 2))


def _can_be_factored(description: CovarianceModel) -> bool:
    """Whether anything but one structure over each subject's rows could be left dense."""
    independent = description.traits.allows_ties or description.traits.uncorrelated
    return independent or bool(description.within.inner) or description.crossed


def likelihood_of(
    ols: LeastSquares, cov: str | CovStructure, settings: Settings
) -> Likelihood | BlockedLikelihood:
    """The choice reads only the design, so that every replicate and every reload takes one path."""
    study = ols.study
    description = describe(study, cov, settings.by, settings.weights_scale_effects)
    if rival := description.rival:
        raise DataError(
            f'The times do not show within which grouping cov="{description.name}" applies. Say '
            f'which, with cov_within="{description.within.name}" or cov_within="{rival}".'
        )
    _check_rows(study, description)
    for term in study.random:
        if term.correlated and len(term.columns.names) > _FEW_EFFECTS:
            _check_effects(study, term)
    small = study.visits.max() <= _ALWAYS_DENSE and not study.crossed
    if small or not _can_be_factored(description):
        return dense_likelihood(ols, description, settings.reml)
    factored = Factored.of(description)
    groups = _in_tiers(study, factored)
    held = _numbers_held(factored, groups)
    cost = _COST_OF_A_TIER * sum(len(own) for _, own in groups) + _COST_OF_A_NUMBER * held
    fits_dense = not study.crossed and study.visits.max() <= MAX_ROWS_IN_A_BLOCK
    if fits_dense and _dense_cost(study, factored) <= cost:
        return dense_likelihood(ols, description, settings.reml)
    _check_blocked(study, factored, groups, 4 * held)
    return BlockedLikelihood.of(factored, groups, study.q, ols.resid, settings.reml, 4 * held)
