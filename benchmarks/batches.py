"""Many responses on one design, through the rule that a fit follows."""

from contextlib import contextmanager
from unittest import mock

import numpy as np

from smallrm_sm._advice import culling
from smallrm_sm._advice.recommendation import Asked
from smallrm_sm._estimation import choice
from smallrm_sm._estimation.estimate import LeastSquares
from smallrm_sm._estimation.path import Settings
from smallrm_sm._estimation.search import starts
from smallrm_sm._fitted.fitting import can_wait
from smallrm_sm._inference.analysis import Analysis


@contextmanager
def from_one_start():
    with mock.patch.object(starts, "may_have_several_maxima", return_value=False):
        yield


def analyses(study, y, cov="auto", by=None, reml=True):
    """The replicates that fit() would treat alike: their places, their analysis, what was asked."""
    were_culled = culling.were_culled(study, y, None)
    for culled in np.unique(were_culled).tolist():
        index, asked = np.flatnonzero(were_culled == culled), Asked(culled, None, cov != "auto")
        ols, options = (
            LeastSquares.of(study, y[index]),
            culling.candidates(cov, study, by, culled, None),
        )
        if can_wait(study, by, options, asked):
            yield index, Analysis(ols, by=by), asked
            continue
        for ok, estimate in choice.first_that_fits(ols, options, Settings(by, reml)).fits:
            yield index[ok], Analysis(ols.take(ok), estimate, by), asked
