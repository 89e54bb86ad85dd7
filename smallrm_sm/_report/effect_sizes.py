"""Effect sizes beside the tests of the terms."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._design import covered
from .._design import hypothesis as hypotheses
from .._design.visits import visits_of
from .._fitted.fit import Fit
from .._inference.eta_squared import EtaSquared
from .._notes import Method, Refusal
from .._output.annotated import annotate


def added(fit: Fit, table: pd.DataFrame, typ: int, at: object) -> pd.DataFrame:
    analysis, terms, facts = fit.analysis, fit.terms_at(at), fit.record.facts
    analysis.require("anova(effect_size=True)")
    about = table.attrs
    if facts.culled or facts.blocks:
        kind = Refusal.SIZES_OF_SURVIVORS if facts.culled else Refusal.SIZES_OF_BLOCKS
        notes = [*about["notes"], kind(subject=fit.record.groups_name)]
        table = table.assign(np2=np.nan, ges=np.nan)
        return annotate(table, about["method"], about["covariance"], notes)
    sizes, eta_squared = np.full((len(table), 2), np.nan), EtaSquared(analysis)
    for row, term, tested in zip(sizes, terms.tested, table["pvalue"].notna(), strict=True):
        if tested:
            hypothesis = (
                hypotheses.of_terms([term], terms)
                if typ == 3
                else hypotheses.type_2(term, analysis.study, terms)
            )
            hypothesis = covered.restricted(hypothesis, terms, fit.coordinates, fit.occasions)[0]
            row[:] = eta_squared.of(hypotheses.resolve(hypothesis, fit.coordinates))
    note = Method.ETA_SQUARED() if eta_squared.classical else Method.ETA_SQUARED_BY_STRATA()
    if visits_of(analysis.study).averages:
        note = note.then(Method.ETA_SQUARED_OF_MEANS())
    table = table.assign(np2=sizes[:, 0], ges=sizes[:, 1])
    return annotate(table, about["method"], about["covariance"], [*about["notes"], note])
