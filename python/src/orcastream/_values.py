"""Single values of Python, NumPy and pandas, in the form that JSON gives them on the wire. Nothing is rounded."""

import base64
import datetime as dt
import json
import math
import sys
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any
from uuid import UUID

import pyarrow as pa

from ._arrays import map_values, nanos_as_text
from ._errors import OrcaError

_DAY = dt.timedelta(days=1)
# NumPy writes these as `2022`, `2022-02` and `2022-02-20T06`, which the server does not read as any time.
_READABLE_UNITS = {"datetime64[Y]": "datetime64[D]", "datetime64[M]": "datetime64[D]", "datetime64[h]": "datetime64[m]"}


class NanoText(str):
    """ISO text that is known to stand for a time."""


def is_from(module: str, name: str, value: object) -> bool:
    """`isinstance` for an optional library. If that is not loaded, no value can be its own."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name, ()))


def is_null(value: object) -> bool:
    """None, NaN, NaT or pandas' NA."""
    if value is None or value is getattr(sys.modules.get("pandas"), "NA", None):
        return True
    may_be_nan = isinstance(value, float | Decimal | dt.datetime) or is_from("numpy", "generic", value)
    return may_be_nan and bool(value != value)


def is_infinite(value: Any) -> bool:
    """A column stores it as null, but as a parameter or in a filter null would mean something else."""
    if isinstance(value, Decimal):
        return value.is_infinite()
    return (isinstance(value, float) or is_from("numpy", "floating", value)) and math.isinf(value)


def is_sequence(value: object) -> bool:
    """Whether it stands for an array."""
    if is_from("numpy", "ndarray", value):
        return getattr(value, "ndim", 0) > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | bytearray | memoryview | Mapping)


def elements_of(values: Any) -> list[Any]:
    """Of a sequence. The iterators of Arrow and Polars would cut times to microseconds, so those become text."""
    if is_from("pandas", "DataFrame", values):
        # Its iterator gives the names of its columns.
        raise OrcaError("INVALID_VALUE", "a DataFrame is not a list of values. Give one of its columns")
    if is_from("polars", "Series", values):
        values = values.to_arrow()
    if is_from("numpy", "ndarray", values) and values.dtype.kind in "biuf":
        return list(values.tolist())
    if not isinstance(values, pa.Array | pa.ChunkedArray):
        return list(values)
    if getattr(values.type, "unit", None) != "ns":
        return list(values.to_pylist())
    return [text and NanoText(text) for text in map_values(values, nanos_as_text).to_pylist()]


def plain_scalar(value: Any) -> Any:
    """The value inside an Arrow scalar or a NumPy array of no dimensions, and any other value as it is."""
    if is_from("numpy", "ndarray", value) and value.ndim == 0:
        return value[()]
    return elements_of(pa.repeat(value, 1))[0] if isinstance(value, pa.Scalar) else value


def time_text(value: Any) -> str | None:
    """A time as ISO text, with its nanoseconds and any zone offset. None for a value that is no time."""
    if isinstance(value, NanoText):
        return value
    if is_from("numpy", "datetime64", value):
        return str(value.astype(_READABLE_UNITS.get(str(value.dtype), value.dtype)))
    if is_from("pandas", "Period", value):
        return time_text(value.start_time)
    if isinstance(value, dt.datetime) and value.tzinfo:
        # An offset of local mean time has seconds, which ISO text cannot hold.
        return value.astimezone(dt.timezone.utc).replace(tzinfo=None).isoformat()
    if isinstance(value, dt.time) and value.tzinfo:
        raise OrcaError("INVALID_VALUE", f"the time of day {value} has a zone. Give it in UTC, without one")
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    if is_from("numpy", "timedelta64", value):
        nanos = int(value.astype("timedelta64[ns]").astype("int64"))
        return _time_of_day(dt.timedelta(microseconds=nanos // 1000), nanos % 1000)
    if isinstance(value, dt.timedelta):
        return _time_of_day(value, getattr(value, "nanoseconds", 0))
    return None


def json_value(value: Any) -> Any:
    """What `json.dumps` can write, and the server reads as this value."""
    value = plain_scalar(value)
    if is_null(value):
        return None
    if is_infinite(value):
        raise OrcaError("INVALID_VALUE", "an infinity cannot be sent. Give a number, or in SQL the text 'Infinity'")
    if (text := time_text(value)) is not None:
        return text
    if is_from("numpy", "generic", value):
        value = value.item()
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, Decimal):
        return plain_number(value)
    if isinstance(value, UUID):
        return str(value)
    if isinstance(value, bytes | bytearray | memoryview):
        return base64.b64encode(value).decode()
    if isinstance(value, Mapping):
        return {str(name): json_value(each) for name, each in value.items()}
    if is_sequence(value):
        return [json_value(each) for each in elements_of(value)]
    raise OrcaError("INVALID_VALUE", f"a value of the type {type(value).__name__} cannot be sent")


def encode_json(value: object) -> bytes:
    """A request's body."""
    return json.dumps(json_value(value), separators=(",", ":")).encode()


def plain_number(value: Decimal) -> int | float | None:
    """A whole one stays whole, since it may be beyond 2^53."""
    if not value.is_finite():
        return None
    return int(value) if value == value.to_integral_value() and abs(value) < 2**63 else float(value)


def _time_of_day(since_midnight: dt.timedelta, nanos: int) -> str:
    if not dt.timedelta(0) <= since_midnight < _DAY:
        raise OrcaError("INVALID_VALUE", f"the duration {since_midnight} is not a time of day")
    minutes, seconds = divmod(since_midnight.seconds, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}.{since_midnight.microseconds:06}{nanos:03}"
