"""The modules and classes that the pickles of releases up to 0.3.0 name.

Models and simulations now pickle as plain values, so no name is ever added. If one of these
classes moves, change its module of today.
"""

from __future__ import annotations

import importlib
import sys
import types
from collections.abc import Iterator

from . import former_fields

_ROOT = __name__.partition(".")[0]
_ANNOTATED = "AnnotatedContrasts AnnotatedFrame AnnotatedSeries AnnotatedTerms"
#: A module of today, its classes, and the modules under which they were pickled.
_CLASSES = (
    ("_data.formula.cells", "Cluster", "_data.formula.cells _formula.cells"),
    ("_data.formula.formula", "Formula", "_data.formula.formula _formula.formula"),
    ("_data.formula.recipes", "Recipe", "_data.formula.recipes _formula.recipes"),
    ("_data.formula.terms", "Factor Part Term Terms", "_data.formula.terms _formula.terms"),
    ("_data.frames.excluded", "Excluded", "_data.frames.excluded"),
    ("_data.frames.replicates", "Averaged", "_data.frames.replicates _frames.replicates"),
    ("_data.frames.times", "TimeAxis Times", "_data.frames.times _frames.times"),
    ("_design.groupings", "Columns Grouping Nesting RandomTerm", "_design.groupings"),
    ("_design.hypothesis", "Hypothesis", "_design.hypothesis"),
    ("_design.study", "Study", "_design.study"),
    ("_fitted.other_tools", "ArrayData LabelledData", "_fitted.other_tools"),
    ("_inputs.inputs", "StudyData", "_design.build.inputs"),
    ("_inputs.inputs", "Inputs=StudyData", "_inputs.inputs"),
    ("_inputs.source", "ModelSource", "_design.build.source"),
    ("_inputs.source", "Source=ModelSource", "_inputs.source"),
    ("_notes.note", "Note", "_notes.note"),
    ("_output.annotated", _ANNOTATED, "_output.annotated _printing.annotated _report.annotated"),
    (
        "_output.hypothesis_test",
        "HypothesisTest",
        "_output.hypothesis_test _printing.hypothesis_test _report.hypothesis_test",
    ),
    ("_output.tables", "Number", "_output.tables"),
    ("_output.tables", "Report Table _TextTable", "_output.tables _printing.tables _report.tables"),
    ("_output.text", "Text", "_output.text _printing.text _report.text"),
    ("model", "RepeatedMeasuresModel", "model"),
    ("results", "Smoothing", "results"),
    ("simulation", "Design", "simulation._design"),
    ("simulation", "PowerCurve SampleSize", "simulation._power"),
    ("simulation", "SimulationResult", "simulation._size"),
)
#: What a study had derived, by module. It is dropped on opening, so these need not exist today.
_DERIVED = {
    "_design.blocks": "Blocked",
    "_design.layout": "Block Layout",
    "_design.separable": "Part",
    "_design.study": "Coordinates",
    "_design.visits": "Visits",
    "_estimation.dense.entries": "Entries",
    "_estimation.moments": "Equations",
    "_inference.allocations": "_Allocation",
    "_inference.conditional.least_squares": "Projection",
    "_inference.least_squares": "Projection",
    "_saving.format_1": "relearn",
}


class Dropped:
    """Takes the arguments and the fields of any class."""

    def __new__(cls, *values: object) -> Dropped:
        return super().__new__(cls)


def _module(name: str) -> types.ModuleType:
    """A module of today, or else an empty one under its former name."""
    try:
        return importlib.import_module(f"{_ROOT}.{name}")
    except ModuleNotFoundError:
        return sys.modules.setdefault(f"{_ROOT}.{name}", types.ModuleType(f"{_ROOT}.{name}"))


def entries() -> Iterator[tuple[str, str, type]]:
    """Each module and name that a pickle can hold, and the class that it stands for."""
    for today, names, modules in _CLASSES:
        for former, _, renamed in (name.partition("=") for name in names.split()):
            kind = getattr(importlib.import_module(f"{_ROOT}.{today}"), renamed or former)
            yield from ((module, former, kind) for module in modules.split())
    for module, names in _DERIVED.items():
        yield from ((module, name, Dropped) for name in names.split())


def register() -> None:
    former_fields.register()
    for module, name, kind in entries():
        vars(_module(module)).setdefault(name, kind)
