"""Pairwise t tests of marginal means, in the result class of statsmodels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import MultiCompResult, t_test_multi

from .._data.frames.labelled import in_order
from .._fitted.basis import Basis
from .._fitted.fit import Fit
from .._output.annotated import annotate
from .._util.messages import check_probability
from . import contrasts
from .means import Means


def t_tests(
    fit: Fit,
    results: LikelihoodModelResults,
    term_name: str,
    method: str | list[str],
    alpha: float,
    factor_labels: Sequence[str] | None,
) -> MultiCompResult:
    alpha = check_probability("alpha", alpha)
    means = Means.of(fit.inputs, term_name, None)
    labels = means.cells
    if factor_labels is not None:
        labels = list(in_order(factor_labels, labels, "factor_labels"))
    if len(labels) != len(means.cells):
        raise ValueError(f"factor_labels needs {len(means.cells)} labels.")
    pairs = list(zip(*np.triu_indices(len(labels), 1), strict=True))
    rows = -contrasts.make(means, "pairwise").of(means.rows)
    names = [f"{labels[b]}-{labels[a]}" for a, b in pairs]
    frame = t_test_multi(results, rows, method, alpha, contrast_names=names)
    # statsmodels uses alpha for the rejections alone, and always gives 95% intervals.
    frame[["Conf. Int. Low", "Conf. Int. Upp."]] = results.t_test(rows).conf_int(alpha)
    return MultiCompResult(
        result_frame=annotate(frame, *Basis(fit, None).heading(rows)),
        contrasts=rows,
        term=term_name,
        contrast_labels=names,
        term_encoding_matrix=means.rows[0],
    )
