"""One column on its way to the server, which converts where that is exact and refuses otherwise.

No value changes here, but a double is rounded for a FLOAT column, and a plain datetime is cut to its column's unit.
"""

import datetime as dt
from decimal import Decimal
from typing import Any
from uuid import UUID

import pyarrow as pa
import pyarrow.compute as pc

from ._arrays import lists_of, map_values
from ._errors import OrcaError
from ._ticks import TIMES, TIMES_OF_DAY, cut
from ._values import elements_of, is_from, is_null, is_sequence, plain_number, time_text

_INTEGERS = ("CHAR", "SHORT", "INT", "LONG")
# pyarrow reads a list of any one of these exactly. It would cut a pandas Timestamp to microseconds, and a datetime that
# follows a date to its day.
_EXACT_KINDS = {bool, int, float, str, bytes, dt.date, dt.datetime}
_FAMILIES: dict[str, Any] = {"bool": bool, "number": int | float, "text": str, "bytes": bytes | bytearray | memoryview}


def from_objects(values: list[Any], wanted: str) -> pa.Array:
    """Python objects as an array, for a column of the type `wanted`."""
    if wanted.endswith("[]"):
        return _from_lists(values, wanted.removesuffix("[]"))
    kinds = set(map(type, values)) - {type(None)}
    if dt.datetime in kinds:
        values = [cut(value, wanted) for value in values]
    if len(kinds) > 1 or not kinds <= _EXACT_KINDS:
        values = [_plain(value, wanted) for value in values]
        _check_alike(values)
    return pa.array(values)


def for_wire(column: pa.Array | pa.ChunkedArray, wanted: str) -> pa.ChunkedArray:
    """In plain layouts, in which a slice holds and weighs only its own rows."""
    return map_values(column, lambda values: _fit(values, wanted.removesuffix("[]")))


def _from_lists(rows: list[Any], element: str) -> pa.Array:
    elements: list[Any] = []
    lengths: list[int | None] = []
    for number, row in enumerate(rows, 1):
        if is_sequence(row):
            before = len(elements)
            elements.extend(elements_of(row))
            lengths.append(len(elements) - before)
        elif is_null(row):
            lengths.append(None)
        else:
            raise OrcaError("INVALID_VALUE", f"row {number} holds {row!r}, where {element}[] needs a list")
    return lists_of(from_objects(elements, element), pa.array(lengths, pa.int64()))


def _plain(value: Any, wanted: str) -> Any:
    if is_null(value):
        return None
    if wanted in TIMES and (text := time_text(value)):
        return text
    if isinstance(value, Decimal):
        return plain_number(value)
    if isinstance(value, UUID):
        return value.bytes if wanted == "BLOB" else str(value)
    if is_from("numpy", "generic", value) and value.dtype.kind not in "mM":
        value = value.item()
    # Beside a float, pyarrow would make floats of all the integers.
    return int(value) if wanted in _INTEGERS and isinstance(value, float) and _is_safe_integer(value) else value


def _is_safe_integer(value: float) -> bool:
    return value.is_integer() and abs(value) < 2**53


def _check_alike(values: list[Any]) -> None:
    """pyarrow would refuse most mixtures without naming a row, and take True among numbers for 1."""
    first: tuple[str, int] | None = None
    for index, value in enumerate(values):
        if value is None:
            continue
        family = _family(value)
        first = first or (family, index)
        if family != first[0]:
            both = f"value {first[1] + 1} is {values[first[1]]!r}, but value {index + 1} is {value!r}"
            raise OrcaError("INVALID_VALUE", f"{both}. Give the column one type")


def _family(value: object) -> str:
    return next((name for name, kind in _FAMILIES.items() if isinstance(value, kind)), "other")


def _fit(values: pa.Array, wanted: str) -> pa.Array:
    kind = values.type
    if pa.types.is_dictionary(kind):
        return _fit(values.dictionary, wanted).take(values.indices)
    if pa.types.is_run_end_encoded(kind):
        return _fit(pc.run_end_decode(values), wanted)
    if isinstance(kind, pa.BaseExtensionType):
        # The server would see only its storage, such as the ordinal of a period.
        return _fit(from_objects(_extension_values(values), wanted), wanted)
    if pa.types.is_string(kind) or pa.types.is_string_view(kind):
        return values.cast(pa.large_string())
    if pa.types.is_binary(kind) or pa.types.is_binary_view(kind):
        return values.cast(pa.large_binary())
    if pa.types.is_duration(kind) and wanted in TIMES_OF_DAY:
        return values.cast(pa.duration("ns")).view(pa.time64("ns"))
    if pa.types.is_decimal(kind) and wanted in _INTEGERS:
        return values.cast(pa.int64())
    if wanted == "FLOAT" and (pa.types.is_float64(kind) or pa.types.is_decimal(kind)):
        return _rounded(values.cast(pa.float64()))
    return values


def _extension_values(values: pa.Array) -> list[Any]:
    if values.type.extension_name not in ("arrow.uuid", "arrow.json", "arrow.bool8"):
        raise OrcaError("INVALID_SCHEMA", f"no column type holds Arrow's {values.type.extension_name}")
    return list(values.to_pylist())


def _rounded(doubles: pa.Array) -> pa.Array:
    floats = doubles.cast(pa.float32())
    too_large = doubles.filter(pc.and_(pc.is_inf(floats), pc.is_finite(doubles)))
    if len(too_large) > 0:
        raise OrcaError("INVALID_VALUE", f"{too_large[0]} is beyond the range of FLOAT")
    return floats
