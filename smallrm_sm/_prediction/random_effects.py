"""Best linear unbiased predictions of the random effects, and their conditional covariances."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from .._covariance.description import CovarianceModel
from .._covariance.factored import Factored, Term
from .._covariance.fitted import identified
from .._covariance.random_effects import RandomEffects
from .._covariance.sparse import Posterior, SparseCovariance
from .._data.formula.parsing import grouping_columns
from .._data.frames.times import axes_of
from .._design.groupings import Nesting
from .._estimation.reml import LikelihoodFit
from .._fitted.fit import Fit
from .._notes import Caution
from .._util.codes import one_row_each
from .._util.linalg import Array, outer
from .._util.messages import unknown, warn
from ..exceptions import DataError, DataWarning


def _names(
    effects: RandomEffects, nesting: Nesting, level: int, rows: CovarianceModel
) -> list[str]:
    """As in statsmodels' MixedLM, an intercept takes the name of its grouping."""
    names, place = effects.effects, nesting.name
    if not effects.grouping:  # the structure's own
        time = ", ".join(str(axis.name) for axis in axes_of(rows.times))
        usual = {
            "intercept": "intercept" if nesting.inner else "Intercept",
            "slope": time,
            "quadratic": f"{time}**2",
        }
        names = [usual.get(name, name) for name in names]
        place = f"{place}:intercept" if nesting.inner else ", ".join(map(str, rows.unit))
    if not nesting.inner:
        return [place if name == "Intercept" else name for name in names]
    label = nesting.labels[level]
    place = f"{place}[{', '.join(map(str, label)) if len(nesting.inner) > 1 else label}]"
    return [place if name == "Intercept" else f"{place} {name}" for name in names]


@dataclass(frozen=True, eq=False)
class _Levels:
    """The levels of one term. Their effects are those of a standardised design."""

    term: Term
    subject: Array  # (levels,)
    label: Array  # (levels,) the place among the nesting's labels

    @property
    def crossed(self) -> bool:
        return bool(getattr(self.term.nesting, "crossed", False))


class _Effects:
    """The effects at the estimate, and at any equally likely points on a ridge."""

    def __init__(self, fit: Fit) -> None:
        fit.analysis.require("random_effects")
        self.fit, self.study, estimate = fit, fit.analysis.study, fit.analysis.estimate
        assert isinstance(estimate, LikelihoodFit)
        self.is_large, self.factored = estimate.is_large, Factored.of(estimate.description)
        self.points = [
            self.factored.parametrisation.restored(v) for v in estimate.with_ridge().points
        ]
        self.covariances = [SparseCovariance(self.factored, phi) for phi in self.points]
        self.levels = []
        for term in self.factored.terms:
            rows = one_row_each(term.cell)
            self.levels.append(_Levels(term, self.study.subject[rows], term.nesting.levels[rows]))
        by, subject = fit.analysis.by, self.study.subject
        self.group = np.zeros(self.study.n_subjects, int) if by is None else by.codes
        self.rows = np.split(np.argsort(subject, kind="stable"), np.cumsum(self.study.visits)[:-1])

    def _matrix(self, v: SparseCovariance, subject: int) -> Array:
        entries = self.factored.entry[self.rows[subject]]
        return self.factored.parametrisation.matrix(
            v.phi[self.group[subject], None], entries[None]
        )[0, 0]

    def _standardised(self, v: SparseCovariance) -> Array:
        """Z' W r. The dense way also allows an error variance of zero."""
        resid = self.fit.own_resid * self.study.root_weights
        if self.is_large:
            return Posterior(v).means(resid[:, None])[:, 0]
        for subject, rows in enumerate(self.rows):
            resid[rows] = np.linalg.solve(self._matrix(v, subject), resid[rows])
        return np.asarray(v.z.T @ resid)

    def back(self, v: SparseCovariance, j: int) -> Array:
        """(levels, width, width) takes a term's standardised effects to those of its columns."""
        return (self.levels[j].term.effects.basis @ v.roots[j])[self.group[self.levels[j].subject]]

    def means(self) -> list[Array]:
        """For each term, (levels, width). An effect that is not identified is NaN."""
        standardised, out = list(map(self._standardised, self.covariances)), []
        for j in range(len(self.levels)):
            backs = [self.back(v, j) for v in self.covariances]
            found = [
                (back @ b[v.columns[j]].reshape(len(back), -1, 1))[..., 0]
                for back, b, v in zip(backs, standardised, self.covariances, strict=True)
            ]
            sds = [np.linalg.norm(back, axis=2) for back in backs]
            mean = identified(found, sds[0])
            # An effect that the fixed ones absorb is predicted as zero, whatever its variance.
            absorbed = np.isnan(identified(sds, sds[0])) & (np.abs(mean) <= 1e-8 * sds[0])
            out.append(np.where(absorbed, np.nan, mean))
        return out

    def of_subjects(self) -> Iterator[tuple[Hashable, list[str], list[tuple[int, int]]]]:
        """Each one's label, the names of its effects, and their terms and levels."""
        found: list[list[tuple[int, int]]] = [[] for _ in self.rows]
        for j, levels in enumerate(self.levels):
            for level in [] if levels.crossed else np.argsort(levels.label, kind="stable").tolist():
                found[levels.subject[level]].append((j, level))
        for label, own in zip(self.fit.inputs.subjects, found, strict=True):
            names = []
            for j, level in own:
                term, place = self.levels[j].term, self.levels[j].label[level]
                names += _names(term.effects, term.nesting, place, self.factored.description)
            yield label, names, own

    def conditional(self, v: SparseCovariance, owned: list[list[tuple[int, int]]]) -> list[Array]:
        """For each subject, the covariance of its effects, given the data."""
        backs = [self.back(v, j) for j in range(len(self.levels))]
        widths = [back.shape[1] for back in backs]
        columns = [
            np.array(
                [
                    v.columns[j].start + level * widths[j] + k
                    for j, level in own
                    for k in range(widths[j])
                ],
                int,
            )
            for own in owned
        ]
        if self.is_large:
            found = [np.empty((len(own), len(own))) for own in columns]
            for column, values in Posterior(v).columns():
                for own, out in zip(columns, found, strict=True):
                    here = column[own] >= 0
                    out[:, here] = values[np.ix_(own, column[own][here])]
        else:
            found = []
            for subject, (rows, own) in enumerate(zip(self.rows, columns, strict=True)):
                z = v.z[rows][:, own].toarray()
                found.append(np.eye(len(own)) - z.T @ np.linalg.solve(self._matrix(v, subject), z))
        whole = [
            linalg.block_diag(np.empty((0, 0)), *(backs[j][level] for j, level in own))
            for own in owned
        ]
        return [back @ own @ back.T for back, own in zip(whole, found, strict=True)]


def _explained(tables: Any) -> None:
    if any(np.isnan(values.to_numpy()).any() for values in tables):
        warn(Caution.UNIDENTIFIED_EFFECTS(), DataWarning)


def predictions(fit: Fit) -> dict[Hashable, pd.Series]:
    effects = _Effects(fit)
    means = effects.means()
    found = {
        label: pd.Series([value for j, level in own for value in means[j][level]], names, float)
        for label, names, own in effects.of_subjects()
    }
    _explained(found.values())
    return found


def covariances(fit: Fit) -> dict[Hashable, pd.DataFrame]:
    effects, found = _Effects(fit), {}
    labels, names, owned = map(list, zip(*effects.of_subjects(), strict=True))
    at_points = [effects.conditional(v, owned) for v in effects.covariances]
    sds = [
        np.linalg.norm(effects.back(effects.covariances[0], j), axis=2)
        for j in range(len(effects.levels))
    ]
    for label, own_names, own, *values in zip(labels, names, owned, *at_points, strict=True):
        sd = np.array([value for j, level in own for value in sds[j][level]])
        found[label] = pd.DataFrame(identified(values, outer(sd)), own_names, own_names)
    _explained(found.values())
    return found


def _index(fit: Fit, levels: _Levels) -> pd.Index:
    """Each level's values of the grouping's columns."""
    names, rows = list(levels.term.nesting.grouping), one_row_each(levels.term.cell)
    inputs, nesting = fit.inputs, levels.term.nesting
    known: dict[Any, Any] = {}
    for keys, labels, codes in [
        (inputs.groups_names, inputs.subjects, levels.subject),
        (nesting.inner, nesting.labels, levels.label),
    ]:
        parts = zip(*labels, strict=True) if len(keys) > 1 else [labels]
        known |= {
            key: [part[code] for code in codes] for key, part in zip(keys, parts, strict=False)
        }
    arrays = [known[n] if n in known else inputs.data[n].to_numpy()[rows] for n in names]
    index = pd.MultiIndex.from_arrays(arrays, names=names)
    return index if len(names) > 1 else index.get_level_values(0)


def of_grouping(fit: Fit, grouping: str) -> pd.DataFrame:
    effects = _Effects(fit)
    names = [levels.term.nesting.name for levels in effects.levels]
    if not isinstance(grouping, str):
        raise DataError(unknown("grouping", grouping, list(dict.fromkeys(names))))
    wanted = {grouping} if grouping in names else set(grouping_columns(grouping))
    parts = []
    for levels, means in zip(effects.levels, effects.means(), strict=True):
        nesting = levels.term.nesting
        if wanted in ({nesting.name}, set(map(str, nesting.grouping))):
            order = np.lexsort(
                (levels.label, 0 * levels.subject if levels.crossed else levels.subject)
            )
            parts.append(
                pd.DataFrame(means, _index(fit, levels), levels.term.effects.effects).iloc[order]
            )
    if not parts:
        raise DataError(unknown("grouping", grouping, list(dict.fromkeys(names))))
    _explained(parts)
    return pd.concat([part.set_axis(parts[0].index) for part in parts], axis=1)
