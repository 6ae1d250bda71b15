"""Reads a table page by page."""

from dataclasses import dataclass

import pyarrow as pa
from urllib3 import BaseHTTPResponse

from ._arrays import decoded, map_values, read_stream
from ._batch import Batch
from ._errors import OrcaError
from ._session import Session
from ._site import ARROW, Request


@dataclass(frozen=True)
class Page:
    """Some rows, and where they stand in their table."""

    rows: pa.Table
    table_id: str
    offset: int
    next_offset: int
    end_offset: int
    cursor: str | None


def page_of(response: BaseHTTPResponse) -> Page:
    """Of an answer in Arrow."""
    headers = response.headers
    if "Orca-Table-Id" not in headers:
        raise OrcaError("UNSUPPORTED", "a proxy before the server drops its Orca-* headers")
    offset, next_offset, end_offset = (int(headers[f"Orca-{name}Offset"]) for name in ("", "Next-", "End-"))
    rows = read_stream(response.data)
    return Page(rows, headers["Orca-Table-Id"], offset, next_offset, end_offset, headers.get("Orca-Cursor"))


def read_rows(session: Session, path: str, offset: int | None, limit: int | None, last: int | None) -> Batch:
    """Gives no rows that were appended after the first page was read."""

    def get(**query: object) -> Page:
        return page_of(session.retry(lambda: session.send(Request("GET", f"{path}/rows", query, accept=ARROW))))

    table = session.call(Request("GET", path))
    pages = [page := get(offset=offset, limit=limit, last=last)]
    end = page.end_offset if limit is None else min(page.end_offset, page.offset + limit)
    while page.offset < page.next_offset < end:
        pages.append(page := get(offset=page.next_offset, cursor=page.cursor, limit=end - page.next_offset))
        if page.table_id != pages[0].table_id:
            raise OrcaError("OFFSET_UNAVAILABLE", f'table "{table["name"]}" was made anew during the read')
    rows = pa.concat_tables(each.rows for each in pages)
    return Batch(_last_rows(rows, table["keyColumns"]) if table["kind"] == "changelog" else rows, page.next_offset)


def _last_rows(rows: pa.Table, key_columns: list[str]) -> pa.Table:
    """Each key's last row, in the order in which the keys first came."""
    keys = {f"key{index}": map_values(rows[name], decoded) for index, name in enumerate(key_columns)}
    numbered = pa.table({**keys, "row": pa.array(range(rows.num_rows), pa.int64())})
    spans = numbered.group_by(list(keys)).aggregate([("row", "min"), ("row", "max")])
    return rows.take(spans.sort_by("row_min")["row_max"])
