"""What a model is made from, with or without its rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

from .._data.formula.formula import Formula
from .._data.formula.terms import Terms
from ..exceptions import DataError
from .inputs import StudyData


@dataclass(frozen=True, eq=False)
class ModelSource:
    terms: Terms
    formula: Formula | None
    endog_name: str
    labelled: bool  # whether results take pandas labels
    data: StudyData | None  # None once the data are removed

    @classmethod
    def of(cls, inputs: StudyData, labelled: bool) -> ModelSource:
        return cls(inputs.study.terms, inputs.study.formula, inputs.endog_name, labelled, inputs)

    @property
    def inputs(self) -> StudyData:
        if self.data is None:
            raise DataError(
                "This needs the data, which remove_data() has dropped. Fit the model again."
            )
        return self.data

    def without_data(self) -> ModelSource:
        formula = self.formula and self.formula.skeleton()
        return replace(self, formula=formula, data=None)
