"""Repeated measurements on very few subjects, as a statsmodels extension.

The public interface is what this module, ``smallrm_sm.datasets`` and
``smallrm_sm.simulation`` export. Every name with a leading underscore is private.
"""

from . import datasets, simulation
from ._covariance.structure import CovStructure
from ._data.reshape import wide_to_long
from ._data.times import Times
from ._estimation.smoothing import Smoothed
from ._fitted.influence import Influence
from ._paper.marginal_means import MarginalMeans
from ._report.hypothesis_test import HypothesisTest
from ._version import __version__ as __version__
from .exceptions import (
    CovarianceError,
    DataError,
    DataWarning,
    HypothesisError,
    SmallSampleWarning,
)
from .model import RepeatedMeasuresModel
from .results import RepeatedMeasuresResults, Smoothing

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
    "Times",
    "datasets",
    "simulation",
    "wide_to_long",
]
