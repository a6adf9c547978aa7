"""Values as JSON, with their types. Unlike a pickle, it runs no code from the file that it reads."""

import datetime
import math
import uuid
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from lshfim._common.errors import require


class UnknownTypeError(Exception):
    pass


def _pandas() -> Any:
    return require("pandas", "pandas")


def _numpy_parts(value: Any) -> list[str]:
    return [np.array(value).dtype.str, np.array(value).tobytes().hex()]


def _timestamp_parts(value: Any) -> list[Any]:
    return [value.isoformat(), getattr(value.tzinfo, "key", None) or getattr(value.tzinfo, "zone", None)]


def _timestamp(text: str, zone: str | None) -> Any:
    return _pandas().Timestamp(text) if zone is None else _pandas().Timestamp(text).tz_convert(zone)


# By a type's package and name: the parts of a value, and how to make the value from those. Files hold the names.
_TYPES: dict[str, tuple[Callable[[Any], Any], Callable[..., Any]]] = {
    "builtins.float": (lambda value: [float.hex(value)], float.fromhex),
    "builtins.complex": (lambda value: [value.real, value.imag], complex),
    "builtins.bytes": (lambda value: [value.hex()], bytes.fromhex),
    "builtins.tuple": (list, lambda *parts: parts),
    "builtins.frozenset": (list, lambda *parts: frozenset(parts)),
    "builtins.dict": (lambda value: [*map(list, value.items())], lambda *pairs: dict(pairs)),
    "datetime.date": (lambda value: [value.isoformat()], datetime.date.fromisoformat),
    "datetime.datetime": (lambda value: [value.isoformat()], datetime.datetime.fromisoformat),
    "datetime.time": (lambda value: [value.isoformat()], datetime.time.fromisoformat),
    "datetime.timedelta": (lambda value: [value.days, value.seconds, value.microseconds], datetime.timedelta),
    "decimal.Decimal": (lambda value: [str(value)], Decimal),
    "fractions.Fraction": (lambda value: [value.numerator, value.denominator], Fraction),
    "uuid.UUID": (lambda value: [value.hex], uuid.UUID),
    "numpy.generic": (_numpy_parts, lambda dtype, data: np.frombuffer(bytes.fromhex(data), dtype)[0]),
    "pandas.Timestamp": (_timestamp_parts, _timestamp),
    "pandas.Timedelta": (lambda value: [value.to_timedelta64()], lambda span: _pandas().Timedelta(span)),
    "pandas.Period": (
        lambda value: [value.ordinal, value.freqstr],
        lambda at, freq: _pandas().Period(ordinal=at, freq=freq),
    ),
    "pandas.Interval": (
        lambda value: [value.left, value.right, value.closed],
        lambda *parts: _pandas().Interval(*parts),
    ),
}


def encode(value: Any) -> Any:
    """What `json.dumps` takes. A subclass is kept as its base, and any other type raises UnknownTypeError."""
    if not isinstance(value, np.generic):
        if value is None or isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
            return value
        if isinstance(value, list):
            return [*map(encode, value)]
    for kind in [np.generic] if isinstance(value, np.generic) else type(value).__mro__:
        if (name := f"{kind.__module__.partition('.')[0]}.{kind.__name__}") in _TYPES:
            return {name: encode(_TYPES[name][0](value))}
    raise UnknownTypeError


def decode(value: Any) -> Any:
    if isinstance(value, dict):
        ((name, parts),) = value.items()
        return _TYPES[name][1](*map(decode, parts))
    return [*map(decode, value)] if isinstance(value, list) else value
