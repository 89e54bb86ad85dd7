"""What a kind of response must say of itself, to be analysed by a marginal model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from ..._design.response import Response
from ..._design.scale import Scale
from ..._design.study import Study
from ..._notes import Kind, Note, Reference
from ..._util.linalg import Array
from ..._util.messages import listing
from ...exceptions import DataError
from .model import Likelihood, Parts, Solution


class Refusal(Kind):
    NOT_NORMAL = (
        "{method} takes the response to be a normal mean plus errors, and so is not given for "
        "{noun}. Use the default test, sandwich_test() or emmeans()."
    )
    CULLED_MARGINAL = (
        "A marginal model of {noun} cannot allow for subjects who left for their values, because "
        "it does not infer their later ones. Analyse only the times before anyone left."
    )
    MARGINAL_AFTER_A_CULL = (
        "{count} subject(s) left with extreme last values, as if culled, and a marginal model of "
        "{noun} cannot allow for that. So nothing after {time} {last} is compared. Analyse only "
        "the earlier times. If they left for other reasons, give culled=False."
    )


@dataclass(frozen=True, eq=False)
class Given:
    """The rows of a response that take part."""

    name: str  # of the measured column
    values: Array
    arguments: Mapping[str, pd.Series]  # such as "trials", with a value for each row
    index: pd.Index
    scale: Scale  # of the formula's left side
    transform: Callable[[Array], Array]  # that side, with other values in the measured column

    def refuse(self, wrong: Array, complaint: str) -> None:
        """``complaint`` has a place for the rows."""
        if wrong.any():
            raise DataError(complaint.replace("{rows}", f"rows {listing(self.index[wrong])}"))

    def check_whole_numbers(self, noun: str) -> None:
        if not np.array_equal(self.transform(self.values), self.values):
            raise DataError(
                f"The model of {noun} takes its own logarithm, so the response must be the plain "
                f'numbers, as in "{self.name} ~ ...".'
            )
        self.refuse(
            ~np.isfinite(self.values) | (self.values < 0) | (self.values % 1 != 0),
            f"{noun.capitalize()} are whole numbers from zero, and {self.name!r} is not in "
            "{rows}. Give the numbers that were counted, with exposure= or trials= for what they "
            "were divided by.",
        )


@dataclass(frozen=True, eq=False)
class Fitted:
    """Of a batch of replicates."""

    reported: Solution  # whose coefficients are the estimates
    tested: Solution  # whose model of the spread may be wider
    spread: Mapping[str, Array]  # (B,) by the name that a summary gives it
    notes: tuple[Note, ...] = ()  # of the first replicate


@dataclass(frozen=True, eq=False)
class Marginal(Response):
    """The linear predictor is the response's mean on ``scale``, over the population."""

    noun: ClassVar[str]  # for the values, in the plural
    family: ClassVar[str | None] = None  # as the argument of that name has it
    arguments: ClassVar[tuple[str, ...]] = ()  # the others that it takes
    lean: ClassVar[float] = 0.0  # the weight of the score statistic beside the deviance
    bound: ClassVar[str]  # as it follows "every value is"
    references = (Reference.LIANG_ZEGER,)

    # What each kind gives

    @classmethod
    def of(cls, given: Given) -> Marginal:
        """Values that it cannot describe are refused."""
        raise NotImplementedError

    def start(self, y: Array) -> Array:
        """(B, N) finite linear predictors near the values."""
        raise NotImplementedError

    def parts(self, y: Array, eta: Array, spread: Array) -> Parts:
        raise NotImplementedError

    def draw(self, eta: Array, errors: Array, variances: Array, rng: np.random.Generator) -> Array:
        """(B, N) values with this marginal mean, from normal errors of the linear predictor."""
        raise NotImplementedError

    def latent_variance(self, solution: Solution) -> float:
        """Of those errors, as the first replicate shows it."""
        raise NotImplementedError

    def fit(self, study: Study, y: Array) -> Fitted:
        """This one has no spread to estimate."""
        found = Solution.of(self.likelihood(study, y, np.ones((len(y), 1))))
        return Fitted(found, found, {})

    def mean(self, eta: Array) -> Array:
        """What is predicted."""
        return self.scale.back(eta)

    def seen(self, y: Array) -> Array:
        """The values of which that is the mean."""
        return y

    def check_fit(self, fitted: Fitted) -> None:
        """Refuse a user's fit that can have no test."""

    # What they share

    @property
    def model(self) -> str:
        return "a marginal model, whose effects are averages over the population, as in GEE"

    def modelled(self, written: str) -> str:
        return f"{self.scale.link}({self.scale.name})"

    def likelihood(self, study: Study, y: Array, spread: Array) -> Likelihood:
        return Likelihood(self.parts, study.q, y, self.start(y), spread, np.ones((len(y), 1)))

    def check(self, study: Study) -> None:
        if study.weights is not None:
            raise DataError(
                f"A model of {self.noun} takes no weights, because each row's precision follows "
                "from its mean, and the tests take theirs from the subjects. Leave out weights=."
            )
        if study.crossed:
            raise DataError(
                f"The tests of {self.noun} need independent subjects, and crossed random terms "
                "leave none. Make the crossed grouping a fixed effect, with C()."
            )
        if study.absorbs_subjects:
            raise DataError(
                f"A fixed effect for each subject would bias a model of {self.noun}. Leave the "
                "subject out of the formula: the tests allow for it already."
            )

    def refusal(self, method: str) -> Note:
        return Refusal.NOT_NORMAL(method=method, noun=self.noun)

    def refusal_of_culling(self, **fields: object) -> Note:
        kind = Refusal.MARGINAL_AFTER_A_CULL if fields else Refusal.CULLED_MARGINAL
        return kind(noun=self.noun, **fields)
