"""Tests for few subjects, and checks of the model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._design import hypothesis as hypotheses
from .._fitted import (
    comparison,
    hypothesis_tests,
    size_check,
)
from .._fitted.hypothesis_tests import Tester
from .._fitted.influence import Influence
from .._fitted.marginal import MarginalFit
from .._inference import permutation, registry, sandwich, welch_james
from .._inference.ftest import FTest
from .._output.hypothesis_test import HypothesisTest
from .._report import effect_sizes
from .._util.linalg import Array
from .._util.messages import check_option
from ..exceptions import HypothesisError
from ..simulation import SimulationResult
from ..simulation._arguments import Tests
from .arguments import Names, Seed, Stated
from .view import View


class WithTests(View):
    def _one_or_all(self, hypothesis: Stated | None, test: FTest, **options: object) -> Any:
        tester = Tester(self._fit, test, **options)
        return tester.terms().frame() if hypothesis is None else tester.one(hypothesis)

    def test(
        self,
        hypothesis: Stated,
        test: str = "auto",
        *,
        at: Mapping[str, float] | None = None,
        **options: object,
    ) -> HypothesisTest:
        """Test one hypothesis by any test. A term gives the figures of its row in ``anova``.

        Parameters
        ----------
        hypothesis
            A term, a list of terms, a constraint, a matrix, or ``(matrix, rhs)``.
        test : str
            As for ``anova``. The default is the recommended test.
        at : dict, optional
            As for ``anova``.
        **options
            Those of the test's own method, such as ``bias=`` or ``seed=``.

        Examples
        --------
        >>> from smallrm_sm import RepeatedMeasuresModel, datasets
        >>> hearts = datasets.load_cardiac_enzyme().query("b == 1")
        >>> res = RepeatedMeasuresModel.from_formula(
        ...     "atp ~ C(a) * C(time)", hearts, groups="dog", time="time").fit()
        >>> round(res.test("a:time").pvalue, 4)
        0.0605
        """
        if hypothesis is None:
            raise HypothesisError("test() needs a hypothesis. anova() tests every term.")
        parsed = hypotheses.parse(hypothesis, self._fit.terms_at(at))
        return Tester(self._fit, test, **options).one(parsed)

    def anova(
        self,
        test: str = "auto",
        *,
        at: Mapping[str, float] | None = None,
        typ: int = 3,
        effect_size: bool = False,
        **options: object,
    ) -> pd.DataFrame:
        """Test every term.

        Parameters
        ----------
        test : str
            ``"auto"`` for ``recommended_test``; ``"conditional_box"``, ``"modified_box"``,
            ``"box"``, ``"second_order_box"``, ``"calibrated_box"``,
            ``"cr2"``, ``"sandwich"``, ``"welch_james"``, ``"huynh_iga"``, ``"greenhouse_geisser"``,
            ``"huynh_feldt"``, ``"permutation"``, or any name of ``ddf``; and for ranks, ``"ats"``.
        at : dict, optional
            Where to hold covariates when a term that interacts with them is tested. The default
            is their means. SAS holds them at zero, as ``{"day": 0}`` does.
        typ : {3, 2}
            SAS's Type III or Type II hypotheses.
        effect_size : bool
            Add partial and generalised eta squared, as ``np2`` and ``ges``. They come from sums
            of squares, whatever the test.
        **options
            Those of the test's own method, such as ``bias=`` or ``seed=``.

        Returns
        -------
        DataFrame
            A row per term: ``F, df_num, df_denom, pvalue``. A term that cannot be tested
            is NaN, with a warning. ``attrs`` holds the ``method``, the ``covariance`` and the
            ``notes``, which print with the table.
        """
        check_option("typ", typ, (3, 2))
        table = Tester(self._fit, test, **options).terms(typ, at=at).frame()
        return effect_sizes.added(self._fit, table, typ, at) if effect_size else table

    def box_test(
        self,
        hypothesis: Stated | None = None,
        *,
        method: str = "modified",
        n_boot: int = 999,
        seed: Seed = 0,
    ) -> Any:
        """Box's correction of the OLS F test, for the fitted covariance.

        Parameters
        ----------
        hypothesis : optional
        method : {"modified", "original", "second_order", "calibrated", "conditional"}
            Skene and Kenward's modification; Box's own, which is conservative; the
            modification with a second-order mean; the modification calibrated by a wild
            bootstrap; or this project's conditional test, which holds its level with as
            few as three subjects and does not depend on ``cov=``.
        n_boot : int
            Draws of the bootstrap. If there are no more sign patterns, all are used.
        seed : int, optional

        Returns
        -------
        HypothesisTest or DataFrame
        """
        check_option("method", method, registry.BOX_METHODS)
        test = registry.BOX_METHODS[method]
        options = {"n_boot": n_boot, "seed": seed} if test.resamples else {}
        return self._one_or_all(hypothesis, test, **options)

    def sandwich_test(
        self,
        hypothesis: Stated | None = None,
        *,
        bias: str = "mancl_derouen",
        df: str = "pan_wall",
        working: str = "identity",
        basis: str = "orthonormal",
    ) -> Any:
        """The Wald test with a sandwich covariance, corrected for few subjects.

        Parameters
        ----------
        hypothesis : optional
        bias : {"mancl_derouen", "bell_mccaffrey", "none"}
            Also known as CR3, CR2 and CR0.
        df : {"pan_wall", "satterthwaite", "between_within", "residual", "chi2"}
            For several rows, ``"satterthwaite"`` is the HTZ test.
        working : {"identity", "model"}
            Test the OLS coefficients, or the fit's own.
        basis : {"orthonormal", "first"}
            Pan and Wall's df depend on how a term is written. The default does not depend
            on the order of the levels, but has little power with many df. ``"first"`` is
            each level minus the first, as in the papers. A matrix is used as given.

        Returns
        -------
        HypothesisTest or DataFrame
        """
        return self._one_or_all(
            hypothesis, sandwich.TEST, bias=bias, df=df, working=working, basis=basis
        )

    def cov_sandwich(self, bias: str = "mancl_derouen", working: str = "identity") -> Array:
        """The sandwich covariance of the coefficients; see ``sandwich_test``.

        A coefficient that draws on one subject alone has none, and is NaN.
        """
        return hypothesis_tests.sandwich_covariance(self._fit, bias, working)

    def welch_james_test(self, hypothesis: Stated | None = None) -> Any:
        """The Welch-James test, which lets every group have its own covariance.

        It needs complete data, and a model of factors with all their interactions.

        Returns
        -------
        HypothesisTest or DataFrame
        """
        return self._one_or_all(hypothesis, welch_james.TEST)

    def permutation_test(self, term: str, *, n_perm: int = 9999, seed: Seed = 0) -> HypothesisTest:
        """Refer the ANOVA F to reallocations of subjects to groups or sequences.

        Parameters
        ----------
        term : str
            A treatment, or its interaction with time.
        n_perm : int
            Random reallocations. If there are no more in all, all are used.
        seed : int, optional
        """
        test: HypothesisTest = self._one_or_all(term, permutation.TEST, n_perm=n_perm, seed=seed)
        return test

    def sphericity(self, term: Names = None) -> pd.Series:
        """Epsilons and Mauchly's test, from the pooled within-group covariance.

        Parameters
        ----------
        term : optional
            With several within-subject factors, the term whose contrasts are meant. The
            default is all contrasts over time.

        Returns
        -------
        Series
            ``gg``, ``hf`` (at most 1) and ``lower``; and Mauchly's W as ``mauchly``, with
            its ``chi2``, ``df`` and ``pvalue``, which are NaN for a singular matrix.
        """
        return hypothesis_tests.sphericity_summary(self._fit, term)

    def compare_lr_test(
        self, restricted: object, *, test: str = "auto"
    ) -> tuple[float, float, float]:
        """The likelihood-ratio test of a nested fit: its statistic, p-value and df.

        REML fits must share their mean model. The two may differ in anything else, such as
        ``groups=`` or weights, if the restricted covariance is a special case of this one.

        With few subjects the p-value comes from a seeded parametric bootstrap. ``test="chi2"``
        gives the large-sample one, as SAS and R do.
        """
        other = getattr(restricted, "_results", restricted)
        if not isinstance(other, View):
            raise HypothesisError("restricted must be another RepeatedMeasuresModel's results.")
        return comparison.likelihood_ratio(self._fit, other._fit, test)

    def get_influence(self) -> Influence:
        """Delete each subject in turn, and fit the model again, covariance included."""
        return Influence(self._fit)

    def size_check(
        self,
        hypothesis: Stated,
        *,
        tests: Tests | None = None,
        n_sim: int = 1000,
        alpha: float = 0.05,
        seed: Seed = 0,
        n_jobs: int | None = 1,
        progress: bool | None = None,
    ) -> SimulationResult:
        """Measure how often each test rejects a true hypothesis on this very design.

        Normal data are simulated with the fitted covariance, which is taken to be true, and the
        same missed visits, and fitted as these were. If that covariance is a structure, the printed
        result also has the sizes under the data's own unstructured covariance. The options are
        those of ``simulation.simulate``.

        Parameters
        ----------
        tests : optional
            The default is ``"auto"``, the modified, original and calibrated Box tests, the
            fit's own Wald test and, where they are defined, the sandwich and conditional Box tests.
        """
        run = size_check.of_marginal if isinstance(self._fit, MarginalFit) else size_check.run
        return run(
            self._fit,
            hypothesis,
            tests,
            n_sim=n_sim,
            alpha=alpha,
            seed=seed,
            n_jobs=n_jobs,
            progress=progress,
        )
