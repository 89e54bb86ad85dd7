"""The test by group, set beside the pooled one where the groups differ in size.

The pooled test is exact if the groups vary alike, and liberal if a smaller one varies more. Few
subjects seldom show such a difference in spread, so the two tests are compared instead.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from .._design import separable
from .._design.between import between_factors, groups_of
from .._design.study import Study
from .._design.visits import visits_of
from .._inference import conditional
from .._inference.conditional.arrangement import Arrangement
from .._inference.ftest import IntervalTest
from .._util.linalg import Array
from ..exceptions import DataError, HypothesisError

LEVEL = 0.05
_UNEQUAL, _MOST_GROUPS = 1.2, 12
#: With gaps, the test by group solves for every entry of every group's covariance.
_MOST_ENTRIES = 500


def factors(study: Study) -> tuple[str, ...]:
    """Those whose groups differ in size, and can each be given a covariance."""
    means, found = visits_of(study).study, []
    entries = len(means.times) * (len(means.times) + 1) // 2
    for name, (codes, labels) in between_factors(study).items():
        sizes = np.bincount(codes)
        if sizes.min() < 2 or sizes.max() < _UNEQUAL * sizes.min() or len(labels) > _MOST_GROUPS:
            continue
        if entries * len(labels) <= _MOST_ENTRIES or separable.has_moment_estimate(
            means, groups_of(study, [name])
        ):
            found.append(name)
    return tuple(found)


def dissents(
    names: tuple[str, ...], blocks: bool, pooled: Array, run: Callable[[IntervalTest], Array]
) -> Iterator[tuple[str, Array, Array]]:
    """For each factor: where the test by group does not confirm an effect, and its p-values.

    ``run`` gives a test's p-values, in the shape of the ``pooled`` ones.
    """
    for name in names if (pooled < LEVEL).any() else ():
        try:
            own = run(conditional.arranged(Arrangement(blocks, (name,))))
        except (DataError, HypothesisError):
            own = np.full(pooled.shape, np.nan)
        if (differs := (pooled < LEVEL) & ~(own < LEVEL)).any():
            yield name, differs, own
