"""What follows from the design alone is worked out once for each study."""

import functools
from collections.abc import Callable
from typing import TypeVar, cast

from .groupings import Grouping
from .study import Study

_Function = TypeVar("_Function", bound=Callable[..., object])


def once(function: _Function) -> _Function:
    """Keep in the study's cache the answers of a function of a study, and maybe of a grouping."""

    @functools.wraps(function)
    def remembering(study: Study, *groupings: Grouping | None) -> object:
        key = function.__name__, *(by and (len(by.labels), by.codes.tobytes()) for by in groupings)
        if key not in study.cache:
            study.cache[key] = function(study, *groupings)
        return study.cache[key]

    return cast(_Function, remembering)
