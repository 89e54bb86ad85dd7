"""A study of cohorts, restated with their animals as the subjects and a fixed effect for each."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._util.codes import determines, tell_apart
from .._util.linalg import Array
from .between import between_factors
from .groupings import Nesting
from .leaving import nested_units
from .once import once
from .study import Study
from .visits import within_subject_columns


def members_of(study: Study) -> Nesting | None:
    """The units within each subject that were given their treatments, as mice are in a cohort.

    None if the random terms let a treatment's effect differ between the subjects.
    """
    units = nested_units(study)
    if study.crossed or not units:
        return None
    cells, varying = units[0].cells(study.subject), within_subject_columns(study)
    treatments = {name for name, codes in varying.items() if determines(cells, codes)}
    for term in study.random:
        slopes = term.columns.rule.terms.variables() if term.columns.rule else []
        if treatments & {*term.inner, *slopes}:
            return None
    return units[0] if treatments else None


@dataclass(frozen=True, eq=False)
class Blocked:
    study: Study  # its design has the original columns, and then those of the blocks
    to_original: Array  # (rank, its rank) takes its coefficients to the original ones


@once
def blocked(study: Study) -> Blocked | None:
    """None if there are no members, or if the blocks would absorb part of the mean."""
    if (members := members_of(study)) is None:
        return None
    eye = np.eye(study.n_subjects)
    blocks = (eye[:, 1:] - eye[:, :1])[study.subject]  # so that a mean averages the blocks
    if study.absorbs_subjects and set(between_factors(study)) <= set(study.unit):
        blocks = blocks[:, :0]
    subject = members.cells(study.subject)
    restated = replace(
        study,
        exog=np.hstack([study.exog, blocks]),
        subject=subject,
        unit=members.grouping,
        random=(),
        variance=None,
        within=None,
        tied=None if tell_apart([subject, study.time]) else study.tied,
    )
    if restated.rank < study.rank + blocks.shape[1]:
        return None
    columns = np.hstack([study.q, blocks * study.root_weights[:, None]])
    return Blocked(restated, np.linalg.inv(restated.q.T @ columns)[: study.rank])
