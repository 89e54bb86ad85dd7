"""Rows of the design for marginal means."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._data.formula import cells
from .._data.formula.cells import Cluster
from .._data.formula.terms import Term
from .._data.frames.labelled import refuse_values
from .._data.frames.levels import codes_of
from .._design.study import Study, formula_of
from .._inputs.inputs import StudyData
from .._notes import Caution, Method
from .._util import words
from .._util.codes import determines, joint_codes
from .._util.linalg import Array
from .._util.messages import unknown
from ..exceptions import HypothesisError

#: For some columns, the value or the values at which means are taken.
At = Mapping[str, object] | None


def variable_names(given: Any, study: Study) -> list[str]:
    """Columns from a name, a factor's code, "a:b", or a list of those."""
    terms, names = study.terms, []
    valid = terms.variables()
    refuse_values(given, "The factors", "a name or a list of names, with any levels in at=")
    items = given if pd.api.types.is_list_like(given) else [] if given is None else [given]
    for item in items:
        if not isinstance(item, str):
            raise HypothesisError(unknown("factor", item, valid))
        if item in valid:
            names.append(item)
        elif item in terms.factors:
            names += terms.factors[item].variables
        elif ":" in item:
            names += variable_names([piece.strip() for piece in item.split(":")], study)
        else:
            raise HypothesisError(unknown("factor", item, valid))
    return list(dict.fromkeys(names))


class Grid:
    """The values that each of a formula's columns takes in the means, and their weights."""

    def __init__(self, inputs: StudyData, shown: Sequence[str], at: At) -> None:
        self.inputs, self.shown = inputs, list(shown)
        self.formula = formula = formula_of(inputs.study, "A marginal mean")
        listed = self._chosen(at)
        self.chosen = {name: self._in_order(name, values) for name, values in listed.items()}
        self.reordered = [name for name in listed if self.chosen[name] != listed[name]]
        #: What at= chose of the columns that the table does not show.
        self.held = {name: self.chosen[name] for name in self.chosen if name not in shown}
        names = formula.terms.variables()
        self.values = {name: self.chosen.get(name) or self._default(name) for name in names}
        #: Covariates that nobody chose a value for.
        free = [n for n in names if n not in self.chosen and not self.is_factor(n)]
        #: Each fitted row's place among the values, or -1, for columns that have levels.
        self.codes = {
            name: codes_of(formula.frame[name], self.values[name])
            for name in names
            if name not in free
        }
        self.codes = {
            name: codes
            for name, codes in self.codes.items()
            if np.bincount(codes + 1, minlength=len(self.values[name]) + 1)[1:].all()
        }
        factors = {name: formula.codes(name)[0] for name in self.codes if formula.is_factor(name)}
        self.parents = cells.nestings(factors)
        for name in free:
            if outers := self._determining(name):
                self.parents[name] = outers
                self.codes[name], self.values[name] = formula.codes(name)
        self.at_one_value = [
            n for n in names if not self.is_factor(n) and n not in (*shown, *self.parents)
        ]

    def _chosen(self, at: At) -> dict[str, list[Any]]:
        chosen = {}
        try:
            given = dict({} if at is None else at)
        except (TypeError, ValueError):
            raise HypothesisError('at= must be a dict, such as {"day": [7, 14]}.') from None
        value: Any
        for key, value in given.items():
            (name,) = variable_names([key], self.inputs.study)
            refuse_values(value, f"at= for {name!r}", "a value or a list of values")
            chosen[name] = list(value) if pd.api.types.is_list_like(value) else [value]
            if not chosen[name] or pd.isna(chosen[name]).any():
                raise HypothesisError(f"at= gives no value, or a missing one, for {name!r}.")
            if len(set(chosen[name])) < len(chosen[name]):
                raise HypothesisError(f"at= repeats a value of {name!r}.")
        return chosen

    def _in_order(self, name: str, values: list[Any]) -> list[Any]:
        """A factor's levels keep their own order, and a covariate's values rise."""
        if self.formula.is_factor(name):
            keys = pd.Index(self.formula.levels(name), tupleize_cols=False).get_indexer(values)
        else:
            keys = pd.to_numeric(pd.Series(values), errors="coerce").to_numpy()
        return [values[j] for j in np.argsort(keys, kind="stable")]

    def is_factor(self, name: str) -> bool:
        if name in self.inputs.time_names:
            uses = [f for f in self.formula.terms.factors.values() if name in f.variables]
            if name in self.shown or any(factor.levels for factor in uses):
                return True
        return self.formula.is_factor(name)

    def _default(self, name: str) -> list[Any]:
        """The levels of a factor, and the mean of a covariate."""
        if self.is_factor(name):
            return self.formula.levels(name)
        if any(f.levels and name in f.variables for f in self.formula.terms.factors.values()):
            raise HypothesisError(
                f"The formula makes a factor by grouping the values of {name!r}. Store that "
                f"factor as a column, or choose values with at={{{name!r}: [...]}}."
            )
        return [self.formula.mean(name)]

    def _determining(self, name: str) -> list[str]:
        """The one or two columns of the grid of which a covariate is a function, if any."""
        values, study = self.formula.frame[name].to_numpy(), self.inputs.study
        others = [other for other in self.codes if other in self.chosen or self.is_factor(other)]
        if name in self.shown or values.min() == values.max():
            return []
        every = {other: self.formula.codes(other)[0] for other in others}
        for outers in (*itertools.combinations(others, 1), *itertools.combinations(others, 2)):
            key = joint_codes([every[outer] for outer in outers])
            if not determines(key, values):
                continue
            # Where a cell is one subject's, any baseline is a function of it.
            shared = len(np.unique(key * study.n_subjects + study.subject)) >= 2 * (key.max() + 1)
            if shared or (len(outers) == 1 and self.formula.is_factor(outers[0])):
                return list(outers)
        return []

    def _counted(self, names: Sequence[str]) -> Cluster:
        """The joint frequencies, in the rows that have the levels to be averaged over."""
        table = np.column_stack([self.codes[name] for name in names])
        keep = (table >= 0).all(1)
        for name in self.chosen.keys() & self.codes.keys() - set(self.shown):
            if self.formula.is_factor(name):
                keep &= self.codes[name] >= 0
        if not keep.any():
            raise HypothesisError("No fitted row has the levels in at=, so they have no weights.")
        found, counts = np.unique(table[keep], axis=0, return_counts=True)
        return Cluster(tuple(names), found, counts.astype(float))

    def clusters(self, weights: str) -> list[Cluster]:
        found = cells.nested_clusters(self.parents, self.codes)
        if weights == "proportional":
            tied = [c.names for c in found if set(c.names) & set(self.shown)]
            rest = [
                name
                for name in self.codes
                if name not in self.shown and all(name not in names for names in tied)
                if len(self.values[name]) > 1 or name in self.parents
            ]
            found = [self._counted(names) for names in [*tied, rest] if names]
        return found + [
            Cluster.of_levels(name, np.arange(len(values)))
            for name, values in self.values.items()
            if all(name not in cluster.names for cluster in found)
        ]

    def _columns(self, term: Term, places: dict[str, Array], count: int) -> Array:
        rows = {
            name: pd.Series(self.values[name], dtype=object).to_numpy()[places[name]]
            for name in self.formula.terms.variables(term)
        }
        return self.formula.matrix(rows, count, term)

    def rows(self, weights: str) -> Array:
        """A row of L for each combination of the factors shown, the last varying fastest."""
        terms, clusters = self.formula.terms, self.clusters(weights)
        shown = {name: len(self.values[name]) for name in self.shown}
        rows = np.zeros((*shown.values(), len(terms.names)))
        for term in terms.terms:
            rows[..., term.columns] = cells.average(
                clusters,
                shown,
                terms.variables(term),
                partial(self._columns, term),
                len(term.columns),
            )
        return rows.reshape(-1, len(terms.names))

    def averaged(self, weights: str) -> dict[str, list[Any]]:
        """The columns that the means are averaged over. G-computation says more of its own."""
        names = self.held if weights == "counterfactual" else self.values
        return {
            name: self.values[name]
            for name in names
            if name not in self.shown and len(self.values[name]) > 1
            if name in self.chosen or self.is_factor(name)
        }

    def averages_subjects(self) -> bool:
        """Whether the subjects have fixed effects, which are averaged within the groups shown."""
        return any(
            self.formula.is_factor(name) and name not in self.shown and set(outers) & {*self.shown}
            for name, outers in self.parents.items()
        ) and (self.inputs.study.absorbs_subjects)

    def moved(self, name: str, values: list[Any]) -> Grid:
        """The same grid, with other values in the places of one column's."""
        other = copy.copy(self)
        other.values = {**self.values, name: values}
        return other

    def notes(self, immaterial: Collection[str] = ()) -> list[str]:
        """The values of the ``immaterial`` covariates make no difference, and are left out."""

        def show(name: str) -> str:
            """A mean is rounded, and what was chosen is not."""
            value = self.values[name][0]
            return f"{name} = {words.level(value) if name in self.chosen else words.precise(value)}"

        single = [name for name, values in self.values.items() if len(values) == 1]
        at_one_value = [show(n) for n in self.at_one_value if n in single and n not in immaterial]
        notes: list[str] = (
            [Method.COVARIATES_AT(values=", ".join(at_one_value))] if at_one_value else []
        )
        levels = [show(name) for name in self.held if name in single and self.is_factor(name)]
        if levels:
            notes.append(Method.LEVELS_CHOSEN(levels=", ".join(levels)))
        for name, outers in self.parents.items():
            if not self.formula.is_factor(name):
                notes.append(
                    Caution.DERIVED_COVARIATE(covariate=name, factors=" and ".join(outers))
                )
            elif name not in self.shown:
                notes.append(Caution.AVERAGED_WITHIN(factor=name, outer=" and ".join(outers)))
        return notes
