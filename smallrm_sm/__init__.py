"""Repeated measurements on very few subjects, as a statsmodels extension.

The public interface is what this module, ``smallrm_sm.datasets`` and
``smallrm_sm.simulation`` export. Every name with a leading underscore is private.
"""

from . import datasets, simulation
from ._covariance.structure import CovStructure
from ._curves.measures import summary_measures
from ._curves.subject_curves import SubjectCurves, fit_curves
from ._data.frames.reshape import wide_to_long
from ._data.frames.times import Times
from ._estimation.smoothing.smoothed import Smoothed
from ._files.read import read_prism, read_sheet
from ._fitted.influence import Influence
from ._many.many import anova_many
from ._output.hypothesis_test import HypothesisTest
from ._saving import former_names as _former_names
from ._saving import pickles as _pickles
from ._version import __version__ as __version__
from .exceptions import CovarianceError, DataError, DataWarning, HypothesisError, SmallSampleWarning
from .marginal_means import MarginalMeans
from .model import RepeatedMeasuresModel
from .results import RepeatedMeasuresResults, Smoothing

_former_names.register()
_pickles.register()

__all__ = [
    "CovStructure",
    "CovarianceError",
    "DataError",
    "DataWarning",
    "HypothesisError",
    "HypothesisTest",
    "Influence",
    "MarginalMeans",
    "RepeatedMeasuresModel",
    "RepeatedMeasuresResults",
    "SmallSampleWarning",
    "Smoothed",
    "Smoothing",
    "SubjectCurves",
    "Times",
    "anova_many",
    "datasets",
    "fit_curves",
    "read_prism",
    "read_sheet",
    "simulation",
    "summary_measures",
    "wide_to_long",
]
