"""The results of a fit, and the function that saved files name."""

from ._results.view import Smoothing
from .model import RepeatedMeasuresResults, RepeatedMeasuresResultsWrapper, _restore

__all__ = ["RepeatedMeasuresResults", "RepeatedMeasuresResultsWrapper", "Smoothing", "_restore"]
