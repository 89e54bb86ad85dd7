"""The names under which earlier releases pickled tables, tests, models and simulations.

``save`` names no class, but a plain pickle of anything else names the module and the class of each
of its parts. Those names must go on leading to the same things.
"""

from __future__ import annotations

import sys
import types

from . import former_fields

#: For a module or a package of today, its former names.
_MOVED = {
    "_data.formula": ["_formula"],
    "_data.frames": ["_frames"],
    "_inputs": ["_design.build"],
    "_estimation.blocked.likelihood": ["_estimation.blocked"],
    "_inference.conditional.few_times": ["_inference.conditional_box"],
    "_inference.conditional.long_series": ["_inference.conditional_long"],
    "_estimation.search.search": ["_estimation.search"],
    "_output": ["_printing", "_report"],
}
#: Packages whose modules used to lie one level higher.
_GATHERED = (
    "_estimation.blocked",
    "_estimation.dense",
    "_estimation.search",
    "_inference.conditional",
)
#: For a class of today, its former name.
_RENAMED = {
    "CovarianceEstimate": "Estimate",
    "CoefficientCovariance": "Precision",
    "CovarianceModel": "Description",
    "AdviceFacts": "Facts",
    "FitRecord": "Record",
    "StudyData": "Inputs",
    "ModelSource": "Source",
}


def _former_names(name: str) -> list[str]:
    package, _, module = name.rpartition(".")
    names = [f"{former}.{module}" for former in _MOVED.get(package, [])]
    if package in _GATHERED:
        names.append(f"{package.partition('.')[0]}.{module}")
    return names + _MOVED.get(name, [])


def register() -> None:
    """Let pickle find the modules that are loaded under their former names too."""
    former_fields.register()
    root = __name__.partition(".")[0] + "."
    ours = {name: module for name, module in sys.modules.copy().items() if name.startswith(root)}
    for name, module in ours.items():
        own = name.removeprefix(root)
        for former in [own, *_former_names(own)]:
            stand_in = sys.modules.setdefault(root + former, types.ModuleType(root + former))
            for key, value in vars(module).copy().items():
                if isinstance(value, type) and value.__module__ == name:
                    vars(stand_in).update({key: value, _RENAMED.get(key, key): value})
