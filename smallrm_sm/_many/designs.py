"""The design that is left for an outcome, once its missing rows are dropped."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
import patsy
from numpy.typing import ArrayLike

from .._inputs import inputs
from .._inputs.inputs import StudyData
from .._util.codes import joint_codes
from .._util.linalg import Array
from .._util.messages import holding_warnings, warn

#: The name of a column, the names of several, or a label for each row.
Labels: TypeAlias = ArrayLike | pd.Series | None


@dataclass(frozen=True, eq=False)
class Designs:
    """Their response is a placeholder, so that no outcome's values can spoil them."""

    formula: str  # whose response is y or rank(y)
    data: pd.DataFrame  # without the outcomes
    names: dict[str, object]  # the caller's variables
    groups: Labels
    time: Labels
    replicates: str | None
    present: Array  # a mask of the rows that have some outcome

    def _built(self, seen: Array) -> StudyData:
        placeholder = np.where(seen, np.random.default_rng(0).uniform(1, 2, len(seen)), np.nan)
        return inputs.from_formula(
            self.formula,
            self.data.assign(y=placeholder),
            patsy.EvalEnvironment([self.names]),
            groups=self.groups,
            time=self.time,
            weights=None,
            missing="drop",
            replicates=self.replicates,
        )

    @cached_property
    def _whole(self) -> tuple[StudyData, list[tuple[str, type[Warning]]]]:
        with holding_warnings() as held:
            return self._built(self.present), held

    @property
    def whole(self) -> StudyData:
        """That of all the rows that have some outcome."""
        return self._whole[0]

    @cached_property
    def _labels(self) -> list[Array] | None:
        """Codes that must all remain, for rows of the whole design to serve; or None."""
        whole = self.whole
        study, formula = whole.study, whole.study.formula
        assert formula is not None
        learns = bool(study.terms.centres) or any(
            recipe.constants or recipe.transforms or recipe.probe or recipe.refusal
            for code, recipe in formula.recipes.items()
            if code != whole.endog_name
        )
        if learns or study.random or study.tied or whole.notes or not whole.time_names:
            return None
        factors = [name for name in study.terms.variables() if formula.is_factor(name)]
        cells = joint_codes([study.time, *(formula.codes(name)[0] for name in factors)])
        return [study.subject, cells]

    def lost_levels(self, own: StudyData) -> dict[str, str]:
        """For each factor of which ``own`` lacks a level, the first such level in words."""
        whole, lost = self.whole.study.terms, dict[str, str]()
        for code, factor in whole.factors.items():
            left = own.study.terms.factors[code].levels or ()
            for place, level in enumerate(factor.levels or ()):
                if level not in left:
                    lost.setdefault(code, whole.level_name(code, place))
        return lost

    def of(self, seen: Array) -> StudyData:
        """For a mask over the data's rows."""
        whole, held = self._whole
        rows = np.flatnonzero(seen[whole.kept])
        if whole.averaged and (seen != self.present).any():
            return self._built(seen)
        if len(rows) < whole.study.n_rows and (
            self._labels is None
            or not all(np.bincount(c[rows], minlength=c.max() + 1).all() for c in self._labels)
        ):
            return self._built(seen)
        for message, category in held:
            warn(message, category)
        if len(rows) == whole.study.n_rows:
            return whole
        return whole.take(rows)
