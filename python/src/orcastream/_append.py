"""Sends rows so that they are stored once: every try of a request carries the same bytes under the same key."""

import hashlib
import secrets
import string
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import quote

import pyarrow as pa
import pyarrow.compute as pc

from ._arrays import is_list, write_stream
from ._errors import OrcaError
from ._session import Session
from ._site import ARROW, Request

# A socket's timeout covers one whole write, so a large body on a slow link goes in blocks.
BLOCK_BYTES = 2**20
_CELL_BYTES = 8
_DOUBT = "The rows may have been stored"


def new_key(given: str | None) -> str:
    """The caller's idempotency key, or a random one."""
    if given is not None and not (isinstance(given, str) and given):
        raise OrcaError("INVALID_OPTION", f"idempotency_key takes text that is not empty, not {given!r}")
    return given or secrets.token_hex(16)


def send_once(
    session: Session, request: Request, key: str, *, untimed: bool = False, doubt: str = _DOUBT
) -> dict[str, Any]:
    """Retries a request under an idempotency key. If it fails but may have taken effect, the error says so."""
    try:
        return _retry_keyed(session, request, key, untimed)
    except OrcaError as error:
        raise _explained(error, key, 0, doubt) from None


def arrow_request(path: str, body: memoryview, query: Mapping[str, object] | None = None) -> Request:
    """Posts an Arrow stream."""
    blocks = [body[start : start + BLOCK_BYTES] for start in range(0, len(body), BLOCK_BYTES)]
    headers = {"Content-Type": ARROW, "Content-Length": str(len(body))}
    return Request("POST", path, query or {}, body=blocks, headers=headers)


def append_rows(session: Session, path: str, rows: pa.Table, types: Mapping[str, str], key: str) -> None:
    """In one request if the server's limits allow that, and otherwise in parts, each with a key made from `key`."""
    stored = 0
    for number, (count, body) in enumerate(_parts(rows, types, session.limits())):
        part_key = f"{hashlib.sha256(key.encode()).hexdigest()}-{number}" if number else key
        try:
            _retry_keyed(session, arrow_request(path, body), part_key, False)
        except OrcaError as error:
            session.forget_limits()
            raise _explained(error, key, stored, _DOUBT) from None
        stored += count


def _retry_keyed(session: Session, request: Request, key: str, untimed: bool) -> dict[str, Any]:
    """Its error has an `idempotency_key` if a try went unanswered, of which a later refusal says nothing."""
    keyed = replace(request, headers={**request.headers, "Idempotency-Key": quote(key, safe=string.punctuation + " ")})
    in_doubt = False

    def attempt() -> dict[str, Any]:
        nonlocal in_doubt
        try:
            return session.call(keyed, untimed=untimed)
        except OrcaError as error:
            in_doubt |= error.retryable and error.code != "LIMIT_EXCEEDED"
            error.idempotency_key = key if in_doubt else None
            raise

    return session.retry(attempt)


def _explained(error: OrcaError, key: str, stored: int, doubt: str) -> OrcaError:
    """Says what became of the rows, of which earlier parts have stored so many."""
    fault = f"in the part after row {stored}: {error.message}" if stored else error.message
    if error.idempotency_key:
        state = f"The first {stored} rows are stored, and more may be" if stored else doubt
        message = f'{fault.rstrip(".")}. {state}: make the same call again with idempotency_key="{key}"'
    elif stored:
        message = f"{fault.rstrip('.')}. The first {stored} rows are stored, and the others are not"
    else:
        return error
    return OrcaError(error.code, message, retryable=error.retryable, idempotency_key=key)


def _parts(rows: pa.Table, types: Mapping[str, str], limits: Mapping[str, int]) -> Iterator[tuple[int, memoryview]]:
    """Halves the rows until they fit. The same rows are always cut alike, so a repeated part has its old bytes."""
    is_least = rows.num_rows <= 1
    if is_least or _may_fit(rows, len(types), limits):
        body = encode_rows(rows, types)
        if is_least or len(body) <= limits["bodyBytes"]:
            yield rows.num_rows, body
            return
    half = rows.num_rows // 2
    yield from _parts(rows.slice(0, half), types, limits)
    yield from _parts(rows.slice(half), types, limits)


def _may_fit(rows: pa.Table, width: int, limits: Mapping[str, int]) -> bool:
    lists = [column for column in rows.columns if is_list(column.type)]
    cells = rows.num_rows * width + sum(pc.sum(pc.list_value_length(column), min_count=0).as_py() for column in lists)
    size = rows.nbytes
    # The server holds the body and the decoded rows at once.
    has_room = size <= limits["bodyBytes"] and 2 * size + _CELL_BYTES * cells <= limits["pendingBytes"]
    return bool(has_room and rows.num_rows <= limits["appendRows"] and cells <= limits["appendCells"])


def encode_rows(rows: pa.Table, types: Mapping[str, str]) -> memoryview:
    """As an Arrow stream, with symbols in dictionaries."""
    # A slice would be padded with the rows beside it, and so have other bytes once those are mended.
    copies = [pa.concat_arrays(column.chunks or [pa.nulls(0, column.type)]) for column in rows.columns]
    columns = [
        copy.dictionary_encode() if types.get(name) == "SYMBOL" and copy.type == pa.large_string() else copy
        for name, copy in zip(rows.column_names, copies, strict=True)
    ]
    return write_stream(pa.table(columns, names=rows.column_names))
