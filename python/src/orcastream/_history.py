"""A history table of the server."""

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import Any, BinaryIO, Literal, TypeAlias

from ._append import arrow_request, encode_rows, new_key, send_once
from ._inputs import Rows, to_table
from ._schema import check_known, types_of
from ._session import Session
from ._site import Request
from ._upload import Format, Upload
from ._values import encode_json

Partitions: TypeAlias = str | Sequence[str] | Mapping[str, Any]


class HistoryTable:
    """A handle on a partitioned table, from `Client.history`. Its rows are read with `Client.sql`.

    Each write is one commit, however large, and gives `{"rows", "partitions", "duplicate"}`. It is stored once, even
    if the request has to be repeated. `partitions` chooses by name, or by a partition column's values, as in
    `{"day": date(2024, 3, 1)}` or `{"day": {"from": start, "to": end}}`, where `to` is left out.

    Attributes:
        name: As it was given.
    """

    def __init__(self, session: Session, name: str) -> None:
        self.name = name
        self._session = session
        self._path = session.path("history", name)

    def describe(self) -> dict[str, Any]:
        """Its definition, and the counts of its `partitions`, `files`, `rows` and `bytes`."""
        return self._session.call(Request("GET", self._path))

    def append(self, data: Rows, *, idempotency_key: str | None = None) -> dict[str, Any]:
        """Adds rows, given as for `Table.append`."""
        return self._write_rows(data, {"mode": "append"}, idempotency_key)

    def replace(
        self, data: Rows, *, partitions: Partitions | None = None, idempotency_key: str | None = None
    ) -> dict[str, Any]:
        """Puts rows in place of the chosen partitions, or by default of those that get rows."""
        return self._write_rows(data, {"mode": "replace", **_choosing(partitions)}, idempotency_key)

    def load(
        self,
        file: str | os.PathLike[str] | BinaryIO,
        *,
        format: Format | None = None,
        mode: Literal["append", "replace"] = "append",
        partitions: Partitions | None = None,
        idempotency_key: str | None = None,
        allow_missing_columns: bool = False,
        dataset: str | None = None,
        delimiter: str | None = None,
        header: bool | None = None,
        skip_rows: int | None = None,
        encoding: str | None = None,
        date_order: Literal["DMY", "MDY", "YMD"] | None = None,
        decimal: Literal[".", ","] | None = None,
    ) -> dict[str, Any]:
        """Uploads one file of this machine, which the server reads. Columns that the table lacks are left out.

        Args:
            file: A path, or a binary file that can seek. Text may be compressed with gzip.
            format: By default the file's name tells it.
            mode: Whether to add to the partitions or to replace them.
            partitions: What to replace. By default the partitions that get rows.
            idempotency_key: Names this write, so that it is stored once also if your program is run again.
            allow_missing_columns: Makes a column that the file lacks null, in place of an error.
            dataset: HDF5: the dataset or pandas key, where the file holds several.
            delimiter: CSV: what stands between cells. The server learns this and the rest from the text by default.
            header: CSV: False takes the table's columns by position.
            skip_rows: CSV: the lines before the header.
            encoding: Of text, such as `gbk`.
            date_order: How text writes a date such as 01/02/2024.
            decimal: The decimal mark of text.
        """
        query = {"mode": mode, **_choosing(partitions), "allowMissingColumns": allow_missing_columns}
        query |= {"dataset": dataset, "delimiter": delimiter, "header": header, "skipRows": skip_rows}
        query |= {"encoding": encoding, "dateOrder": date_order, "decimal": decimal}
        with open(file, "rb") if isinstance(file, str | os.PathLike) else nullcontext(file) as opened:
            body = Upload(opened, format)
            request = Request("POST", f"{self._path}/rows", query, body=body, headers=body.headers)
            return send_once(self._session, request, new_key(idempotency_key), untimed=True)

    def partitions(self, partitions: Partitions | None = None) -> list[dict[str, Any]]:
        """The `name`, `values`, `rows`, `files` and `bytes` of the chosen partitions, or of all."""
        return list(self._session.call(Request("GET", f"{self._path}/partitions", _choosing(partitions)))["partitions"])

    def drop_partitions(self, partitions: Partitions) -> dict[str, Any]:
        """Deletes the chosen partitions, and gives the counts of their `partitions` and `rows`."""
        return self._change("drop", partitions)

    def compact(self, partitions: Partitions | None = None) -> dict[str, Any]:
        """Merges the small files of the chosen partitions, or of all."""
        return self._change("compact", partitions)

    def __repr__(self) -> str:
        return f"<orcastream.HistoryTable {self.name!r} at {self._session.site.url}>"

    def _write_rows(self, data: Rows, query: Mapping[str, object], key: str | None) -> dict[str, Any]:
        place = f'history table "{self.name}"'
        types = types_of(self.describe()["columns"])
        rows = to_table(data, types, place)
        # The server reads the body as a file, whose other columns it leaves out without a word.
        check_known(rows.column_names, types, place)
        request = arrow_request(f"{self._path}/rows", encode_rows(rows, types), {**query, "allowMissingColumns": True})
        return send_once(self._session, request, new_key(key), untimed=True)

    def _change(self, action: str, partitions: Partitions | None) -> dict[str, Any]:
        request = Request("POST", f"{self._path}/partitions/{action}", json={"partitions": partitions})
        return self._session.call(request, untimed=True)


def _choosing(partitions: Partitions | None) -> dict[str, object]:
    return {} if partitions is None else {"partitions": encode_json(partitions).decode()}
