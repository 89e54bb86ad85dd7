"""Replicates, in batches, through the estimation and inference that a fit uses."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NoReturn

import joblib
import numpy as np
import pandas as pd

from .._advice import culling
from .._advice.recommendation import Asked, needs_a_fit, recommend
from .._covariance.registry import check_name
from .._data.frames.labelled import is_unlabelled, refuse_values
from .._design import covered
from .._design.hypothesis import Contrast
from .._design.leaving import some_leave
from .._design.study import Study
from .._estimation import choice
from .._estimation.choice import Cov
from .._estimation.estimate import CovarianceEstimate, LeastSquares
from .._estimation.path import Settings
from .._estimation.reml import NoMaximumError
from .._inference import registry
from .._inference.analysis import Analysis
from .._inference.ftest import FTest
from .._inference.runner import Runner
from .._inference.wald import WaldTest
from .._notes import Failure, note_of
from .._responses.marginal.kind import Marginal
from .._util.limits import MAX_UNSTRUCTURED_TIMES
from .._util.linalg import Array
from .._util.messages import check_count, check_option, listing
from .._util.process import one_thread, parallel, progress_bar
from ..exceptions import CovarianceError, DataError, HypothesisError
from . import _marginal
from ._arguments import Candidate, DropoutRule, Seed, Tests, Values
from ._design import Design
from ._dropout import Dropout, like_the_first
from ._errors import ErrorSource, LatentErrors, OwnErrors, SharedErrors, source

CRITERIA = ("aic", "aicc", "bic")
CANDIDATES = ("id", "cs", "ar1", "ante1", "un")
#: A level of 0.05 or 0.01 is exact with this many, and more would only add power.
_RESAMPLES = 199
_BATCH_FLOATS = 3_000_000
#: Studies are drawn in this multiple, so that those of a block seldom share a subject's values.
_POOL = 20
_Fits = list[tuple[Array, CovarianceEstimate, str]]


def _unchosen(analysis: Analysis, contrast: Contrast) -> NoReturn:
    raise AssertionError("A plan chooses the default test before it runs it.")


#: Stands for the default test, which depends on who leaves and on what is fitted.
_CHOSEN_ANEW = FTest(registry.AUTO, "default", _unchosen)


@dataclass(eq=False)
class Tally:
    pvalues: Array  # (effects, replicates, tests)
    chosen: Counter[str] = field(default_factory=Counter)
    reasons: dict[str, str] = field(default_factory=dict)  # one for each test that failed


def methods(tests: Tests, auto: FTest = _CHOSEN_ANEW) -> dict[str, FTest]:
    """Each label's test, from names, or from a dict of names or of pairs of name and options."""
    if isinstance(tests, pd.Series) and not is_unlabelled(tests.index):
        tests = tests.to_dict()
    if isinstance(tests, str):
        tests = [tests]
    labelled = tests if isinstance(tests, Mapping) else {name: name for name in tests}
    if not labelled:
        raise ValueError("tests must name at least one test.")
    out = {}
    for label, given in labelled.items():
        name, options = (given, {}) if isinstance(given, str | FTest) else given
        test = auto if registry.is_auto(name) else registry.choose(name)
        if "seed" in options:
            raise ValueError("A test takes no seed of its own here; give the simulation one.")
        fewer = {name: _RESAMPLES for name in ("n_boot", "n_perm") if name in test.valid_options}
        out[label] = test.with_options(**(fewer | dict(test.options) | dict(options)))
    return out


@dataclass(frozen=True, eq=False)
class Plan:
    design: Design
    errors: ErrorSource
    tests: dict[str, FTest]
    shifts: Array  # (effects, p)
    cov: Cov | Sequence[Cov]  # as it was given, because its default depends on who leaves
    candidates: list[tuple[Cov, str | bool | None]]
    settings: Settings
    information: str
    dropout: Dropout | None
    culled: bool | None
    #: If set, batches have this size, and their studies lose the same subjects where they can.
    block: int | None = None

    @classmethod
    def of(
        cls,
        design: Design,
        sigma: Values | CovarianceEstimate | OwnErrors | SharedErrors,
        tests: Tests,
        effect: Values | None,
        multiples: Sequence[float] | Array,
        *,
        cov: Cov | Sequence[Cov] | None = None,
        cov_by: str | bool | None = None,
        candidates: Sequence[Candidate] | None = None,
        reml: bool = True,
        information: str = "observed",
        errors: str = "normal",
        dropout: DropoutRule | None = None,
        culled: bool | None = None,
    ) -> Plan:
        if not isinstance(design, Design):
            raise TypeError("design must be a Design; see Design.parallel and Design.from_model.")
        check_option("information", information, ("observed", "expected"))
        refuse_values(candidates, "candidates", 'a list, such as ["cs", ("un", "group")]')
        cov, culled = "auto" if cov is None else cov, culling.declared(culled)
        if culled:
            culling.check_study(design._study)
        will_leave, pairs = dropout is not None or any(design._dropouts), []
        if isinstance(cov, str) and cov in CRITERIA:
            pairs = [c if isinstance(c, tuple) else (c, cov_by) for c in candidates or CANDIDATES]
            for structure, _ in pairs:
                check_name(structure)
        elif candidates is not None:
            raise ValueError(f"candidates= goes with cov= one of {listing(CRITERIA)}.")
        groups = design._groups
        by = groups if cov_by else None
        is_culled = bool(culled) and (will_leave or some_leave(design._study))
        structures = [] if pairs else culling.candidates(cov, design._study, by, is_culled, culled)
        for name in [cov_by, *(name for _, name in pairs)]:
            if name not in (None, False) and (groups is None or name not in (True, groups.name)):
                known = "has no groups" if groups is None else f"groups by {groups.name!r}"
                raise ValueError(f"cov_by={name!r} is not known: this design {known}.")
        chosen = methods(tests)
        for test in chosen.values():
            if isinstance(test, WaldTest) and not test.of_moments:
                test.check_fit("reml" if reml else "ml")
        study, shift = design._study, design._shift(effect)
        drawn, shifts = source(sigma, structures, errors, study, groups), np.outer(multiples, shift)
        if isinstance(study.response, Marginal):
            if dropout is not None or errors != "normal" or not isinstance(drawn, LatentErrors):
                what = "dropout=" if dropout is not None else "A draw of such errors"
                raise HypothesisError(study.response.refusal(what))
            shifts = _marginal.shifts(study, design._hypothesis, shift, np.asarray(multiples))
        return cls(
            design,
            drawn,
            chosen,
            shifts,
            cov,
            pairs,
            Settings(by, reml),
            information,
            Dropout.of(dropout, design._study),
            culled,
        )

    @property
    def batch_size(self) -> int:
        """Replicates in a batch. Only the design sets it, so workers do not change the draws."""
        study = self.design._study
        if study.irregular or study.random or study.variance or study.within:
            width = int(study.visits.max())
            if study.has_large_units and len(study.times) < width:  # which have no matrices
                width = (
                    1
                    + sum(len(term.labels) for term in study.random if term.crossed) ** 2
                    // study.n_rows
                )
            return min(max(_BATCH_FLOATS // (study.n_rows * (8 * width + study.rank)), 1), 500)
        times, groups = min(len(study.times), MAX_UNSTRUCTURED_TIMES), self.settings.by
        patterns = len(study.layout().blocks[0].counts) + sum(self.design._dropouts)
        k = times * (times + 1) // 2 * (1 if groups is None else len(groups.labels))
        fit = k * (patterns * times**2 + study.rank**2 + k)
        data = study.n_subjects * len(study.times) * study.rank
        size = min(max(_BATCH_FLOATS // max(fit, data), 1), 500)
        # Replicates with different dropouts are fitted apart, in smaller batches.
        return size * 4 if any(self.design._dropouts) and size == 500 else size

    def _by_criterion(self, ols: LeastSquares) -> tuple[_Fits, str]:
        tried, scores, reason = [], [], ""
        for structure, by in self.candidates:
            settings = replace(self.settings, by=self.design._groups if by else None)
            found, reason = _attempt(ols, [structure], settings)
            for rows, fit, _ in found:
                scores.append(np.full(len(ols.resid), np.inf))
                scores[-1][rows] = fit.criteria()[str(self.cov)]
                tried.append((rows, fit, f"{fit.name} by group" if by else fit.name))
        fits: _Fits = []
        best = np.argmin(scores, axis=0) if scores else np.empty(0)
        for j, (rows, fit, name) in enumerate(tried):
            if len(won := np.flatnonzero(best[rows] == j)):
                fits.append((rows[won], fit.take(won), name))
        return fits, reason

    def _fits(self, ols: LeastSquares, culled: bool) -> tuple[_Fits, str]:
        if self.candidates:
            return self._by_criterion(ols)
        options = culling.candidates(self.cov, ols.study, self.settings.by, culled, self.culled)
        return _attempt(ols, options, self.settings)

    def _pvalues(
        self, method: FTest, analysis: Analysis, contrast: Contrast, shifts: Array, culled: bool
    ) -> tuple[Array, str]:
        """(effects, B), and why any are NaN."""
        found, reason = np.full((len(shifts), len(analysis.ols.resid)), np.nan), ""
        try:
            for pvalues, shift in zip(found, shifts, strict=True):
                outcome = Runner(method, analysis.shifted(shift)).outcome(contrast)
                pvalues[:] = outcome.pvalue
                reason = reason or (outcome.failure if np.isnan(pvalues).any() else "")
        except (HypothesisError, CovarianceError) as error:
            # A test that does not fit the design is the caller's mistake. One that fails for some
            # dropouts, or some structures, is a failure.
            by_dropout = (Failure.NO_SANDWICH, Failure.NO_MANCL_DEROUEN)
            varies = self.dropout is not None or (
                any(self.design._dropouts) and (culled or note_of(error).is_a(*by_dropout))
            )
            if not varies and not isinstance(error, CovarianceError):
                raise
            reason = str(error)
        return found, reason

    def _test_alike(self, ols: LeastSquares, shifts: Array, culled: bool, seed: int) -> Tally:
        """Every test of every effect, for replicates of which all or none were culled."""
        study, count, by = ols.study, len(ols.resid), self.settings.by
        first = Runner(next(iter(self.tests.values())), Analysis(ols))
        contrast = first.contrast(self.design._hypothesis, study.terms, covered.occasions(study))
        asked = Asked(culled, self.culled, not registry.is_auto(self.cov))
        uses_fit = {
            label: needs_a_fit(study, by, culled)
            if method.name == _CHOSEN_ANEW.name
            else method.uses_fit
            for label, method in self.tests.items()
        }
        tally = Tally(np.full((len(shifts), count, len(self.tests)), np.nan))
        work: list[tuple[Array, CovarianceEstimate | None]] = [(np.arange(count), None)]
        if any(uses_fit.values()):
            fits, reason = self._fits(ols, culled)
            for rows, fit, name in fits:
                tally.chosen[name] += len(rows)
                work.append((rows, fit))
            if failed := count - tally.chosen.total():
                tally.chosen["failed"] = failed
                tally.reasons = {label: reason for label, uses in uses_fit.items() if uses}
        for rows, estimate in work:
            analysis = Analysis(ols.take(rows), estimate, by, self.information)
            for j, (label, method) in enumerate(self.tests.items()):
                if uses_fit[label] != (estimate is not None):
                    continue
                if method.resamples:
                    method = method.with_options(seed=seed)
                elif method.name == _CHOSEN_ANEW.name:
                    method = recommend(analysis, asked).test
                tally.pvalues[:, rows, j], reason = self._pvalues(
                    method, analysis, contrast, shifts, culled
                )
                if reason:
                    tally.reasons.setdefault(label, reason)
        return tally

    def _test_marginal(
        self, study: Study, errors: Array, shift: Array, rng: np.random.Generator
    ) -> Tally:
        assert isinstance(study.response, Marginal) and isinstance(self.errors, LatentErrors)
        variances = self.errors.variances(self.design._study)
        variances = variances if study.rows is None else variances[study.rows]
        y = study.response.draw(study.exog @ shift, errors, variances, rng)
        found, reasons = _marginal.pvalues(
            study, y, self.design._hypothesis, self.tests, self.settings.by, self.culled
        )
        return Tally(found[None], reasons=reasons)

    def _test(self, study: Study, y: Array, rng: np.random.Generator) -> Tally:
        """Every test of every effect, for replicates that share one design."""
        if isinstance(study.response, Marginal):
            return _joined([self._test_marginal(study, y, s, rng) for s in self.shifts])
        if not study.response.is_plain and self.shifts.any():  # an effect changes its residuals
            null = replace(self, shifts=np.zeros_like(self.shifts[:1]))
            return _joined([null._test(study, y + study.exog @ s, rng) for s in self.shifts])
        y, means = study.response.analysed(y), self.shifts @ study.exog.T
        ols = LeastSquares.of(study, y)
        ols.check_variation()
        shifts, seed = (means * study.root_weights) @ study.q, int(rng.integers(2**63))
        culled = np.array([culling.were_culled(study, y + mean, self.culled) for mean in means])
        tally = Tally(np.full((len(shifts), len(y), len(self.tests)), np.nan))
        for state in np.unique(culled):
            rows = np.flatnonzero((culled == state).any(0))
            part = self._test_alike(ols.take(rows), shifts, bool(state), seed)
            wanted = (culled == state)[:, rows, None]
            part.pvalues = np.where(wanted, part.pvalues, tally.pvalues[:, rows])
            _add(tally, part, rows)
        return tally

    def _attending(self, y: Array, visits: Array, rng: np.random.Generator) -> Tally:
        """``_test`` for replicates whose subjects stay for (B, subjects) ``visits``."""
        study = self.design._study
        total = Tally(np.full((len(self.shifts), len(y), len(self.tests)), np.nan))
        kinds, kind = np.unique(visits, axis=0, return_inverse=True)
        for j, attended in enumerate(kinds):
            replicates = np.flatnonzero(kind.ravel() == j)
            rows = np.flatnonzero(study.time < attended[study.subject])
            remaining = study if len(rows) == study.n_rows else study.take(rows)
            try:
                _add(total, self._test(remaining, y[np.ix_(replicates, rows)], rng), replicates)
            except (DataError, HypothesisError) as error:
                if self.dropout is None:
                    raise
                total.reasons = dict.fromkeys(self.tests, str(error)) | total.reasons
        return total

    def batch(self, count: int, seed: np.random.SeedSequence) -> Tally:
        rng, study = np.random.default_rng(seed), self.design._study
        with one_thread:
            alike = self.block and self.dropout and self.dropout.is_of_each_subject(study)
            y = self.errors.draw(study, count * _POOL if alike else count, rng)
            planned = self.design._last_visits(count, rng)
            if self.dropout is None:
                return self._attending(y, planned, rng)
            # Who leaves now depends on the effect, so each effect needs fits of its own.
            uniform, parts = rng.random(y.shape), []
            for shift in self.shifts:
                visits = self.dropout.last_visits(study, y + study.exog @ shift, uniform)
                plan = replace(self, shifts=shift[None])
                if alike:  # one design then serves them all, and they are fitted as one batch
                    own = like_the_first(study, y, visits, count, rng)
                    visits = np.tile(np.minimum(planned[0], visits[0]), (count, 1))
                    parts.append(plan._attending(own, visits, rng))
                else:
                    parts.append(plan._attending(y, np.minimum(planned, visits), rng))
        return _joined(parts)


def _joined(parts: list[Tally]) -> Tally:
    """One tally, from that of each effect."""
    reasons = {label: why for part in parts for label, why in part.reasons.items()}
    return Tally(np.concatenate([part.pvalues for part in parts]), parts[0].chosen, reasons)


def _attempt(ols: LeastSquares, cov: list[Cov], settings: Settings) -> tuple[_Fits, str]:
    """The fits that succeed, and why the rest do not."""
    try:
        found = choice.first_that_fits(ols, cov, settings)
    except NoMaximumError as error:
        return [], str(error)
    fits = [(rows, fit, fit.name) for rows, fit in found.fits]
    return fits, next(reversed(found.passed_over.values()), "")


def _add(total: Tally, part: Tally, replicates: Array | slice) -> None:
    total.pvalues[:, replicates] = part.pvalues
    total.chosen += part.chosen
    total.reasons = {**part.reasons, **total.reasons}


def run(
    plan: Plan, n_sim: int, seed: Seed, n_jobs: int | None, progress: bool | None, first: int = 0
) -> Tally:
    """The batches are numbered from ``first``, and each number has its own stream of the seed."""
    n_sim, size = check_count("n_sim", n_sim), plan.block or plan.batch_size
    if isinstance(seed, np.random.Generator):
        seed = int(seed.integers(2**63))
    root = seed if isinstance(seed, np.random.SeedSequence) else np.random.SeedSequence(seed)
    streams = (
        np.random.SeedSequence(root.entropy, spawn_key=(*root.spawn_key, j))
        for j in itertools.count(first)
    )
    jobs = (
        joblib.delayed(plan.batch)(min(size, n_sim - start), next(streams))
        for start in range(0, n_sim, size)
    )
    total, done = Tally(np.empty((len(plan.shifts), n_sim, len(plan.tests)))), 0
    with one_thread, progress_bar(n_sim, progress) as bar:
        for part in parallel(n_jobs)(jobs):
            count = part.pvalues.shape[1]
            _add(total, part, slice(done, done + count))
            done += count
            bar.update(count)
    return total
