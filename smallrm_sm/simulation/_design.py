"""Designs to simulate: who is measured when, the model, and the hypothesis."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import patsy

from .._data.frames.labelled import refuse_values
from .._design import hypothesis as hypotheses
from .._design.groupings import Grouping
from .._design.hypothesis import Hypothesis
from .._design.study import Study
from .._inputs import inputs
from .._util.linalg import Array
from .._util.messages import check_count, listing, unknown
from ..exceptions import DataError
from . import _labels
from ._arguments import Values
from ._marginal import response_of


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A study to simulate. Make one with a class method.

    Attributes
    ----------
    n_subjects, n_times : int
    description : str
    """

    description: str
    _study: Study
    _hypothesis: Hypothesis
    _groups: Grouping | None
    _dropouts: tuple[int, ...] = ()  # for each group
    _kind: str = "model"
    _cells: Array | None = None  # (N,) the entry of an effect that each row takes

    @property
    def n_subjects(self) -> int:
        return self._study.n_subjects

    @property
    def n_times(self) -> int:
        return len(self._study.times)

    def __repr__(self) -> str:
        return f"<Design: {self.description}; tests {self._hypothesis.label}>"

    @classmethod
    def parallel(
        cls,
        n_per_group: int | Sequence[int] = (5, 5),
        n_times: int = 5,
        dropouts_per_group: int | Sequence[int] = 0,
        *,
        hypothesis: object = None,
        lower_limit: float | None = None,
        upper_limit: float | None = None,
        family: object = None,
        trials: int | None = None,
    ) -> Design:
        """Parallel groups, fitted by ``y ~ C(group) * C(time)``.

        Parameters
        ----------
        n_per_group : sequence of int, or int
            The size of each group. One number means two groups of that size.
        n_times : int
            The times are 1, 2, ...
        dropouts_per_group : int or sequence of int
            So many subjects of each group drop out. The last visit of each is drawn
            anew in every replicate, uniformly from the first to the last but one.
        hypothesis : optional
            The default is ``"group:time"``; ``"time"`` if there is one group.
        lower_limit, upper_limit, family, trials : optional
            As for ``from_formula``. ``effect``, ``sigma`` and the limits are then on the model's
            scale, and ``effect`` gives the means themselves, since their level matters.

        Examples
        --------
        >>> from smallrm_sm.simulation import Design
        >>> Design.parallel((5, 5), 5, dropouts_per_group=1)
        <Design: groups of 5, 5 at 5 times, with 2 dropouts; tests C(group):C(time)>
        """
        given, leaving = _labels.of_groups(n_per_group, dropouts_per_group)
        refuse_values(given, "n_per_group", "a list of the groups' sizes")
        refuse_values(leaving, "dropouts_per_group", "a number, or a list of them")
        counts = np.ravel([given] * 2 if np.ndim(given) == 0 else given)
        sizes = [check_count("n_per_group", n) for n in counts]
        n_times = check_count("n_times", n_times, 2)
        if not sizes or np.size(leaving) not in (1, len(sizes)):
            raise ValueError("Give a size, and one number of dropouts, for every group.")
        counts = np.broadcast_to(leaving, len(sizes))
        dropouts = tuple(check_count("dropouts_per_group", d, 0) for d in counts)
        if any(d >= n for d, n in zip(dropouts, sizes, strict=True)):
            raise ValueError("dropouts_per_group must leave a subject in every group.")
        group = np.repeat(np.arange(len(sizes)), sizes)
        table = _rows(len(group), n_times, "time").assign(group=group.repeat(n_times) + 1)
        several = len(sizes) > 1
        study = _study("C(group) * C(time)" if several else "C(time)", table, "time")
        study = replace(study, response=response_of(family, trials, lower_limit, upper_limit))
        if hypothesis is None:
            hypothesis = "group:time" if several else "time"
        text = f"groups of {', '.join(map(str, sizes))} at {n_times} times"
        return cls(
            f"{text}, with {sum(dropouts)} dropouts" if any(dropouts) else text,
            study,
            hypotheses.parse(hypothesis, study.terms),
            Grouping(("group",), tuple(range(1, len(sizes) + 1)), group),
            dropouts,
            "parallel",
            group[study.subject] * n_times + study.time,
        )

    @classmethod
    def crossover(
        cls,
        sequences: Sequence[Sequence[Hashable]],
        n_per_sequence: int = 1,
        *,
        hypothesis: object = "treatment",
    ) -> Design:
        """A crossover, fitted by ``y ~ C(period) + C(treatment)``.

        Parameters
        ----------
        sequences : sequence of str, or of lists
            The treatments of each subject, period by period.
        n_per_sequence : int
            Subjects for each entry of ``sequences``.
        hypothesis : optional

        Examples
        --------
        >>> from smallrm_sm.simulation import Design
        >>> Design.crossover(["AB", "BA"], n_per_sequence=4).n_subjects
        8
        """
        refuse_values(sequences, "sequences", 'a list such as ["AB", "AB", "BA"], with any repeats')
        orders = [] if isinstance(sequences, str) else [tuple(s) for s in sequences]
        if len(set(orders)) < 2 or len({len(order) for order in orders}) != 1:
            raise ValueError(
                "sequences must list at least two different ones of equal length, such as "
                '["AB", "BA"].'
            )
        subjects = orders * check_count("n_per_sequence", n_per_sequence)
        table = _rows(len(subjects), len(orders[0]), "period")
        table["treatment"] = [treatment for order in subjects for treatment in order]
        study = _study("C(period) + C(treatment)", table, "period")
        distinct = list(dict.fromkeys(orders))
        codes = np.array([distinct.index(order) for order in subjects])
        return cls(
            f"crossover of {len(subjects)} subjects in {len(orders[0])} periods",
            study,
            hypotheses.parse(hypothesis, study.terms),
            Grouping(("sequence",), tuple(distinct), codes),
            _kind="crossover",
            _cells=pd.factorize(table["treatment"], sort=True)[0],
        )

    @classmethod
    def williams(
        cls, n_treatments: int, n_per_sequence: int = 1, *, hypothesis: object = "treatment"
    ) -> Design:
        """A Williams square, or a pair of them for an odd number of treatments.

        Each treatment follows every other equally often. See ``crossover``.

        Examples
        --------
        >>> from smallrm_sm.simulation import Design
        >>> Design.williams(5).n_subjects
        10
        """
        n = check_count("n_treatments", n_treatments, 2)
        steps = np.arange(n)
        first = np.where(steps % 2, (steps + 1) // 2, -(steps // 2))  # 0, 1, -1, 2, ...
        square = (first + steps[:, None]) % n + 1
        rows = np.vstack([square, square[:, ::-1]]) if n % 2 else square
        return cls.crossover(rows.tolist(), n_per_sequence, hypothesis=hypothesis)

    @classmethod
    def from_model(
        cls,
        model: Any,
        hypothesis: object,
        *,
        cov_by: str | Sequence[str] | None = None,
        variance: str | None = None,
        cov_within: str | Sequence[str] | None = None,
    ) -> Design:
        """The design of your own model: its subjects, visits, weights and terms.

        Parameters
        ----------
        model : RepeatedMeasuresModel
            Its response is not used. Each replicate is of that kind, with the same limits,
            exposures or trials.
        hypothesis
            As for ``box_test``. Only its left-hand side matters: data are simulated
            with the hypothesis true.
        cov_by : str, optional
            The column that defines the groups, if ``sigma`` has a matrix for each.
        variance, cov_within : str, optional
            As for ``fit``.
        """
        if not hasattr(model, "_source"):
            raise DataError("model must be a RepeatedMeasuresModel; for results, use res.model.")
        given = model._source.inputs
        return of_study(given.for_fit(variance, cov_within), hypothesis, given.grouping(cov_by))

    def _in_order(self, effect: Values) -> Values:
        """The values of a labelled effect of a ready-made design."""
        if self._kind == "model":
            refuse_values(effect, "effect", "the coefficients, as an array or by name")
            return effect
        assert self._groups is not None and self._study.formula is not None
        if self._kind == "crossover":
            refuse_values(
                effect if np.ndim(effect) == 2 else None, "effect", "a mean for each treatment"
            )
            treatments = sorted(self._study.formula.levels("treatment"))
            return _labels.vector(effect, treatments, "effect", are_times=False)
        times, groups = self._study.times.labels, self._groups.labels
        if isinstance(effect, Mapping) and all(map(pd.api.types.is_list_like, effect.values())):
            effect = pd.DataFrame(effect).T
        if isinstance(effect, pd.DataFrame):
            return _labels.table(effect, groups, times, "effect", rows_are_times=False)
        if isinstance(effect, list):
            return [_labels.vector(row, times, "effect") for row in effect]
        return _labels.vector(effect, times, "effect")

    def _shift(self, effect: Values | None) -> Array:
        """The mean that ``effect`` stands for, as coefficients of the design."""
        names, p = self._study.terms.names, self._study.exog.shape[1]
        if effect is None:
            return np.zeros(p)
        if isinstance(effect, Mapping | pd.Series) and self._kind == "model":
            for name in set(effect.keys()) - set(names):
                raise ValueError(unknown("coefficient", name, names))
            effect = [effect.get(name, 0.0) for name in names]
        values = np.asarray(self._in_order(effect), float)
        if not np.isfinite(values).all():
            raise ValueError("effect must be finite.")
        if self._cells is None:
            if values.ndim == 0 and (values == 0 or len(self._hypothesis.matrix) == 1):
                return np.asarray(values * np.linalg.pinv(self._hypothesis.matrix)[:, 0])
            if values.shape != (p,):
                raise ValueError(f"effect must give the coefficients {listing(names)}.")
            return values
        means = np.zeros(self._cells.max() + 1)
        width = self.n_times if self._kind == "parallel" else len(means)
        if values.ndim == 0:
            means[-width:] = values * np.arange(width)
        elif values.shape in ((width,), (len(means) // width, width)):
            means[-values.size :] = values.ravel()
        else:
            each = "time, or group and time" if self._kind == "parallel" else "treatment"
            raise ValueError(f"effect must be a number, or have a mean for each {each}.")
        return np.linalg.lstsq(self._study.exog, means[self._cells], rcond=None)[0]

    def _last_visits(self, count: int, rng: np.random.Generator) -> Array:
        """(count, subjects) how many visits each attends."""
        visits = np.full((count, self.n_subjects), self.n_times)
        for group, leaving in enumerate(self._dropouts):
            assert self._groups is not None
            # A group's subjects are exchangeable, and sorting lets replicates share a design.
            members = np.flatnonzero(self._groups.codes == group)[:leaving]
            visits[:, members] = np.sort(rng.integers(1, self.n_times, (count, leaving)))
        return visits


def of_study(study: Study, hypothesis: object, groups: Grouping | None) -> Design:
    tested = hypotheses.parse(hypothesis, study.terms)
    hypotheses.resolve(tested, study.coordinates)
    when = f" at {len(study.times)} times" if len(study.times) > 1 else ""
    text = f"{study.n_subjects} subjects{when}, {study.n_rows} rows"
    return Design(text, study, replace(tested, rhs=np.zeros(len(tested.rhs))), groups)


def _rows(n_subjects: int, n_times: int, time: str) -> pd.DataFrame:
    subject, visit = np.divmod(np.arange(n_subjects * n_times), n_times)
    # The response is a placeholder, which only has to vary.
    return pd.DataFrame({"subject": subject, time: visit + 1, "y": visit + 0.5 * subject})


def _study(terms: str, table: pd.DataFrame, time: str) -> Study:
    options = {"groups": "subject", "time": time, "weights": None, "missing": "raise"}
    return inputs.from_formula(f"y ~ {terms}", table, patsy.EvalEnvironment([]), **options).study
