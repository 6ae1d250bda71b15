"""An event's fields as the bytes of its row, and back."""

import math
import struct
from collections.abc import Mapping
from typing import Any
from uuid import UUID

from ._errors import OrcaError
from ._schema import suggest
from ._ticks import TIMES, count_of, cut, time_of
from ._values import elements_of, is_infinite, is_null, is_sequence, json_value, plain_scalar

_VERSION = b"\x01"
_NULL, _PRESENT = b"\x00", b"\x01"
_LENGTH = struct.Struct("<I")
_FORMATS = {
    "?": ["BOOL"],
    "b": ["CHAR"],
    "h": ["SHORT"],
    "i": ["INT", "DATE", "MONTH", "MINUTE", "SECOND", "TIME", "DATETIME"],
    "q": ["LONG", "TIMESTAMP", "NANOTIME", "NANOTIMESTAMP"],
    "f": ["FLOAT"],
    "d": ["DOUBLE"],
}
_FIXED = {kind: struct.Struct(f"<{code}") for code, kinds in _FORMATS.items() for kind in kinds}


def encode_event(fields: Mapping[str, Any], types: Mapping[str, str]) -> bytes:
    """A field that is not given is null."""
    for name in fields:
        if name not in types:
            raise OrcaError("UNKNOWN_COLUMN", f'unknown field "{name}". {suggest(name, types)}')
    parts = [_VERSION]
    for name, kind in types.items():
        try:
            parts.append(_encode(plain_scalar(fields.get(name)), kind))
        except (OrcaError, OverflowError, ValueError, struct.error):
            raise OrcaError("INVALID_VALUE", f'field "{name}": {fields[name]!r:.100} does not fit {kind}') from None
    return b"".join(parts)


def decode_event(data: bytes, types: Mapping[str, str]) -> dict[str, Any]:
    """The server has checked the bytes against the types."""
    if data[:1] != _VERSION:
        raise OrcaError("UNSUPPORTED", "an event has a newer format than this package reads. Upgrade orcastream")
    reader = _Reader(data)
    return {name: reader.value(kind) for name, kind in types.items()}


def _encode(value: Any, kind: str) -> bytes:
    if is_null(value):
        return _NULL
    if kind.endswith("[]"):
        if not is_sequence(value):
            raise ValueError
        elements = [_encode(each, kind[:-2]) for each in elements_of(value)]
        return b"".join([_PRESENT, _LENGTH.pack(len(elements)), *elements])
    if kind in _FIXED:
        plain = None if is_infinite(value) else json_value(cut(value, kind))
        return _NULL if plain is None else _PRESENT + _FIXED[kind].pack(_number(plain, kind))
    if kind == "BLOB" and isinstance(value, bytes | bytearray | memoryview):
        data = bytes(value)
    elif kind != "BLOB" and isinstance(value, str | UUID):
        data = value.encode() if isinstance(value, str) else str(value).encode()
    else:
        raise ValueError
    return _PRESENT + _LENGTH.pack(len(data)) + data


def _number(plain: Any, kind: str) -> int | float:
    """Refuses a number that would change. Packing then rounds a FLOAT."""
    if isinstance(plain, str) and kind in TIMES:
        return count_of(plain, kind)
    if not isinstance(plain, int | float) or isinstance(plain, bool) != (kind == "BOOL"):
        raise ValueError
    number = float(plain) if kind in ("FLOAT", "DOUBLE") else int(plain)
    # A float that large has lost its last digits already.
    if number != plain or (type(plain) is float and type(number) is int and abs(number) >= 2**53):
        raise ValueError
    return number


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = len(_VERSION)

    def value(self, kind: str) -> Any:
        if self._take(1) == _NULL:
            return None
        if kind in _FIXED:
            number = self._number(_FIXED[kind])
            return time_of(number, kind) if kind in TIMES else number if math.isfinite(number) else None
        length = self._number(_LENGTH)
        if kind.endswith("[]"):
            return [self.value(kind[:-2]) for _ in range(length)]
        return self._take(length) if kind == "BLOB" else self._take(length).decode() or None

    def _number(self, layout: struct.Struct) -> Any:
        return layout.unpack(self._take(layout.size))[0]

    def _take(self, length: int) -> bytes:
        self._at += length
        return self._data[self._at - length : self._at]
