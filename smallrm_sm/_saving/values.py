"""Arrays, labels and tables as built-in values, which no upgrade can make unreadable.

Anything but None, a bool, a number, text or a list becomes a tuple that starts with
a tag. Tags are part of the saved format: add new ones, and never change one.
"""

from __future__ import annotations

import datetime
import decimal
import enum
import functools
import inspect
import re
import sys
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._notes import Note
from .._util.linalg import Array


def _encode_label(value: object) -> object:
    if isinstance(value, datetime.datetime):
        zone = None if value.tzinfo is None else str(value.tzinfo)
        stamp = pd.Timestamp(value)
        return ("timestamp", stamp.isoformat(), stamp.unit, zone)
    if isinstance(value, datetime.timedelta):
        return ("timedelta", pd.Timedelta(value).value, pd.Timedelta(value).unit)
    if isinstance(value, datetime.date | datetime.time):
        return ("date" if isinstance(value, datetime.date) else "time", value.isoformat())
    if isinstance(value, pd.Period):
        return ("period", value.start_time.isoformat(), value.freqstr)
    if isinstance(value, pd.Interval):
        return ("interval", encode(value.left), encode(value.right), value.closed)
    if isinstance(value, decimal.Decimal):
        return ("decimal", str(value))
    if isinstance(value, enum.Enum):
        kind = type(value)
        members = {member.name: member.value for member in kind}
        return ("enum", kind.__module__, kind.__qualname__, encode(members), value.name)
    return str(value)  # any other label is kept as it prints


def encode(value: object) -> object:
    if value is None or type(value) in (bool, int, float, str, bytes):
        return value
    if isinstance(value, Note):
        return ("note", *map(str, (value.key, value.statement, value.remedy)), value.warns)
    if value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, np.datetime64 | np.timedelta64):
        return encode(pd.Index([value])[0])
    if isinstance(value, np.longdouble):
        return float(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, tuple):
        return ("tuple", encode(list(value)))
    if isinstance(value, dict):
        return ("dict", encode(list(value)), encode(list(value.values())))
    if isinstance(value, np.ndarray) and value.dtype.kind == "O":
        return ("objects", list(value.shape), encode(value.ravel().tolist()))
    if isinstance(value, np.ndarray):
        value = value.astype(float) if value.dtype == np.longdouble else value  # not portable
        return ("array", value.dtype.str, list(value.shape), value.tobytes())
    if isinstance(value, pd.MultiIndex):
        levels = [value.get_level_values(j) for j in range(value.nlevels)]
        return ("multiindex", encode(levels))
    if isinstance(value, pd.Index):
        numeric = isinstance(value.dtype, np.dtype) and value.dtype.kind in "biufmM"
        return ("index", encode(value.to_numpy() if numeric else list(value)), encode(value.name))
    if isinstance(value, pd.Categorical):
        tag = "ordered" if value.ordered else "categorical"
        return (tag, encode(value.codes), encode(list(value.categories)))
    if isinstance(value, pd.Series):
        return ("series", encode(value.to_numpy()), encode(value.index))
    if isinstance(value, pd.DataFrame):
        columns = {
            name: column.array if column.dtype == "category" else column.to_numpy()
            for name, column in value.items()
        }
        return ("frame", encode(columns), encode(value.index), encode(dict(value.attrs)))
    return _encode_label(value)


def _timestamp(text: str, unit: str, zone: str | None) -> pd.Timestamp:
    stamp = pd.Timestamp(text).as_unit(unit)
    try:
        return stamp if zone is None else stamp.tz_convert(zone)
    except (KeyError, ValueError):  # the text still holds the offset
        return stamp


def _period(start: str, frequency: str) -> pd.Period:
    """pandas renamed some frequencies, and each version knows only one name well."""
    count, unit, anchor = re.split(r"([A-Za-z]+)", frequency, maxsplit=1)
    year = pd.Period("2000", "Y").freqstr[0]  # "A" in pandas 2.1, and "Y" since
    renamed = {"H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}
    renamed |= {"A": year, "Y": year}
    return pd.Period(start, count + renamed.get(unit, unit) + anchor)


@functools.cache
def _stand_in(name: str, members: tuple[tuple[str, Hashable], ...]) -> Any:
    return enum.Enum(name, members)


def _member(module: str, name: str, members: dict[str, object], chosen: str) -> object:
    """A member of the user's Enum if that is imported, and otherwise of one that looks the same."""
    found: object = sys.modules.get(module)
    for part in name.split("."):  # a file chooses these names, so looking must run nothing
        found = inspect.getattr_static(found, part, None)
    if isinstance(found, enum.EnumMeta) and chosen in found.__members__:
        return found[chosen]
    values = tuple((k, v if isinstance(v, Hashable) else k) for k, v in members.items())
    return _stand_in(name.rpartition(".")[2], values)[chosen]


def _categorical(codes: Array, levels: list[Hashable]) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, pd.Index(levels, dtype=object, tupleize_cols=False))


def _frame(
    columns: dict[Hashable, object], index: pd.Index, attrs: dict[Hashable, object]
) -> pd.DataFrame:
    frame = pd.DataFrame(columns, index=index)
    frame.attrs.update(attrs)
    return frame


_READERS: dict[str, Callable[..., object]] = {
    "tuple": tuple,
    "note": Note,
    "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
    "array": lambda dtype, shape, data: np.frombuffer(data, dtype).reshape(shape).copy(),
    "multiindex": pd.MultiIndex.from_arrays,
    "index": lambda values, name: pd.Index(values, name=name, tupleize_cols=False),
    "objects": lambda shape, items: np.fromiter(items, object).reshape(shape),
    "series": pd.Series,
    "categorical": _categorical,
    "ordered": lambda codes, levels: _categorical(codes, levels).as_ordered(),
    "frame": _frame,
    "timestamp": _timestamp,
    "timedelta": lambda nanoseconds, unit: pd.Timedelta(nanoseconds).as_unit(unit),
    "date": datetime.date.fromisoformat,
    "time": datetime.time.fromisoformat,
    "period": _period,
    "enum": _member,
    "interval": pd.Interval,
    "decimal": decimal.Decimal,
}


def decode(value: object) -> Any:
    if isinstance(value, list):
        return [decode(item) for item in value]
    if isinstance(value, tuple):
        return _READERS[value[0]](*map(decode, value[1:]))
    return value
