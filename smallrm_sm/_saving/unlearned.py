"""A formula of which a file holds only the text, as those of format 1 do."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import patsy
from numpy.typing import ArrayLike

from .._data.formula import recipes, syntax
from .._data.formula.formula import Formula
from .._util.linalg import Array
from .._util.messages import warn
from ..exceptions import DataError, DataWarning

_HINT = (
    "These results were saved by an early release, which kept no outside values and no state of "
    "transforms. Define the formula's functions and variables in the main script as they were, "
    "and load with trust=True; or fit again."
)


@dataclass(frozen=True, eq=False)
class Unlearned(Formula):
    """It is evaluated again on first use. Without data, its rows hold each covariate's mean."""

    design: Array | None = None  # what it must then give for its rows
    has_data: bool = True
    trusted: bool = True  # whether it sees the variables of the main script

    def _learn(self) -> None:
        env = patsy.EvalEnvironment([vars(sys.modules["__main__"])] if self.trusted else [])
        columns, found = dict(self.frame.items()), {}
        try:
            for code in self.terms.factors:
                learned = recipes.learn(syntax.expression(code), columns, env)
                found[code] = learned.recipe
                if not self.has_data and learned.summarises:
                    raise DataError(f"{code} depends on the rows, which were removed.")
                if not self.has_data and learned.recipe.constants:
                    warn(
                        f"{code} takes today's values of its outside variables. {_HINT}",
                        DataWarning,
                    )
            again = replace(self, recipes=found).matrix(columns, len(self.frame))
        except DataError as error:
            raise DataError(f"{error} {_HINT}") from None
        design = np.asarray(self.design)
        if again.shape != design.shape or not np.allclose(
            again, design, 1e-9, 1e-12 * abs(again).max()
        ):
            raise DataError(f"The formula no longer gives the fitted design. {_HINT}")
        self.recipes.update(found)

    def value(self, code: str, rows: Mapping[str, ArrayLike]) -> object:
        if not self.recipes and syntax.expression(code).column not in self.frame:
            self._learn()
        return super().value(code, rows)

    def skeleton(self) -> Formula:
        if not self.recipes:
            with contextlib.suppress(DataError):
                self._learn()
        return Formula.skeleton(replace(self, design=None))
