"""The last rows that a subscription received. A site that has others at their offsets cannot carry it on."""

from dataclasses import dataclass

import pyarrow as pa

from ._arrays import decoded, map_values
from ._errors import OrcaError
from ._pages import page_of
from ._site import ARROW, Request, Site

_COMPARED_ROWS = 16
_MOST_REQUESTS = 16


@dataclass(frozen=True)
class Witness:
    """The `rows` from offset `start` up to `end` that passed the filter."""

    rows: pa.Table
    start: int
    end: int
    filter: object

    def check(self, site: Site, path: str, timeout: float) -> None:
        """For a site that has rows beyond these. One that no longer keeps them gets the benefit of the doubt."""
        try:
            theirs = self._rows_at(site, path, timeout)
        except OrcaError as error:
            if error.code not in ("OFFSET_UNAVAILABLE", "LIMIT_EXCEEDED"):
                raise
            return
        if theirs is not None and _last(theirs) != _last(self.rows):
            fault = f"{site.url} has other rows before offset {self.end} than the subscription received"
            raise OrcaError("INCOMPATIBLE_STATE", f"{fault}. Every site must hold the same rows in the same order")

    def _rows_at(self, site: Site, path: str, timeout: float) -> pa.Table | None:
        offset = self.start if self.filter else max(self.start, self.end - _COMPARED_ROWS)
        pages: list[pa.Table] = []
        while offset < self.end and len(pages) < _MOST_REQUESTS:
            fields = {
                "offset": offset,
                "limit": self.end - offset,
                "filter": self.filter,
                "exact": True,
                "timeoutMs": 0,
            }
            page = page_of(site.send(Request("POST", f"{path}/poll", json=fields, accept=ARROW), timeout))
            pages.append(page.rows)
            offset = page.next_offset
        return pa.concat_tables(pages) if pages and offset == self.end else None


def _last(rows: pa.Table) -> list[pa.ChunkedArray]:
    """Decoded, since equal rows may have different dictionaries."""
    return [map_values(column, decoded) for column in rows.slice(max(0, rows.num_rows - _COMPARED_ROWS)).columns]
