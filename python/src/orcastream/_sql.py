"""Queries. A parameter is sent with a column type wherever plain JSON would leave room for a guess."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from ._arrays import read_stream
from ._batch import Batch
from ._errors import OrcaError, check_seconds
from ._session import Session
from ._site import ARROW, Request
from ._values import elements_of, is_sequence, json_value, plain_scalar, time_text

Params: TypeAlias = Sequence[Any] | Mapping[str, Any]

# A list has the last type of one row that all of its elements are in.
_WIDENING = (("INT", "LONG", "DOUBLE"), ("DATE", "TIMESTAMP", "NANOTIMESTAMP"), ("TIME", "NANOTIME"))


def query(session: Session, text: str, params: Params | None, timeout: float | None) -> Batch:
    """It changes nothing, so it is retried. The server bounds its time."""
    if timeout is not None:
        check_seconds("timeout", timeout, may_be_zero=False)
    fields = {"text": text, "params": _params(params), "timeoutMs": timeout and max(1, round(1000 * timeout))}
    request = Request("POST", session.path("sql"), json=fields, accept=ARROW)
    return Batch(read_stream(session.retry(lambda: session.send(request, untimed=True)).data))


def _params(params: Params | None) -> object:
    if isinstance(params, Mapping):
        return {name: _typed(f"${name}", value) for name, value in params.items()}
    if is_sequence(params):
        return [_typed(f"${number}", value) for number, value in enumerate(elements_of(params), 1)]
    if params is not None:
        raise OrcaError("INVALID_OPTION", f"params takes a list or a dict, not {type(params).__name__}")
    return None


def _typed(name: str, value: Any) -> object:
    try:
        if isinstance(value, Mapping):
            return json_value(value)
        elements = elements_of(value) if is_sequence(value) else [plain_scalar(value)]
        sent = [json_value(each) for each in elements]
        kind = _common_type(
            {_type_of(each, wire) for each, wire in zip(elements, sent, strict=True) if wire is not None}
        )
    except OrcaError as error:
        raise OrcaError(error.code, f"parameter {name}: {error.message}") from None
    plain, suffix = (sent, "[]") if is_sequence(value) else (sent[0], "")
    # Untyped text may be compared with a time, and may be empty.
    return plain if kind in (None, "STRING") else {"type": f"{kind}{suffix}", "value": plain}


def _type_of(value: Any, sent: object) -> str:
    if time_text(value) is not None:
        return _time_type(str(sent))
    if isinstance(sent, list | dict):
        raise OrcaError("INVALID_VALUE", "a list holds single values")
    if isinstance(sent, str):
        return "BLOB" if isinstance(value, bytes | bytearray | memoryview) else "STRING"
    if isinstance(sent, bool):
        return "BOOL"
    if isinstance(sent, int):
        # SQL widens an INT where it must, but never narrows a LONG, as `round(x, $n)` would need.
        return "INT" if -(2**31) <= sent < 2**31 else "LONG"
    return "DOUBLE"


def _time_type(text: str) -> str:
    """The coarsest that holds it, since nanoseconds reach only from 1677 to 2262."""
    prefix = "NANO" if re.search(r"\.\d{3}0*[1-9]", text) else ""
    return f"{prefix}TIMESTAMP" if "T" in text else f"{prefix}TIME" if ":" in text else "DATE"


def _common_type(kinds: set[str]) -> str | None:
    if len(kinds) <= 1:
        return next(iter(kinds), None)
    for row in _WIDENING:
        if kinds <= set(row):
            return max(kinds, key=row.index)
    raise OrcaError("INVALID_VALUE", f"a list holds values of one type, not {' and '.join(sorted(kinds))}")
