"""Rows from the server. A column's form in each library depends on its type alone, never on the values it holds."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any, cast

import pyarrow as pa

from ._arrays import decoded, is_list, map_values, nanos_as_text

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

_TYPE_KEY = b"orcastream.type"


class Batch:
    """The rows of a read, a query or a subscription. Its conversions keep every value and every null.

    Attributes:
        next_offset: Where a subscription goes on after these rows. None for the result of a query.
    """

    def __init__(self, rows: pa.Table, next_offset: int | None = None) -> None:
        self._rows = rows
        self.next_offset = next_offset

    @property
    def columns(self) -> dict[str, str]:
        """Each column's name and type, in order, such as `{"sym": "SYMBOL"}`."""
        return {field.name: field.metadata[_TYPE_KEY].decode() for field in self._rows.schema}

    def to_arrow(self) -> pa.Table:
        """The rows as they came, without a copy."""
        return self._rows

    def to_pandas(self) -> pd.DataFrame:
        """A frame with nullable integers and booleans, times in UTC without a zone, and times of day as timedeltas."""
        pandas = _optional("pandas")
        columns = {name: _to_series(pandas, self._rows[name]) for name in self._rows.column_names}
        return cast("pd.DataFrame", pandas.DataFrame(columns))

    def to_polars(self) -> pl.DataFrame:
        """A frame in which a SYMBOL is categorical."""
        return cast("pl.DataFrame", _optional("polars").from_arrow(self._rows))

    def to_pylist(self) -> list[dict[str, Any]]:
        """A dict for each row. NANOTIMESTAMP and NANOTIME are ISO text, since `datetime` has no nanoseconds."""
        columns = [map_values(column, nanos_as_text) for column in self._rows.columns]
        return cast("list[dict[str, Any]]", pa.table(columns, names=self._rows.column_names).to_pylist())

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Lets any library that speaks Arrow, such as DuckDB, read the rows."""
        return self._rows.__arrow_c_stream__(requested_schema)

    def __len__(self) -> int:
        return int(self._rows.num_rows)

    def __repr__(self) -> str:
        columns = ", ".join(f"{name} {kind}" for name, kind in self.columns.items())
        return f"<orcastream.Batch of {len(self)} {'row' if len(self) == 1 else 'rows'}: {columns}>"


def _optional(name: str) -> Any:
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if error.name != name:
            raise
        raise ModuleNotFoundError(f"to_{name}() needs {name}: pip install {name}", name=name) from None


def _to_series(pandas: Any, column: pa.ChunkedArray) -> Any:
    column = map_values(column, _as_duration)
    kind = column.type
    if is_list(kind):
        # As NumPy arrays, integers beside a null would become floats.
        return pandas.Series(pandas.arrays.ArrowExtensionArray(map_values(column, decoded)))
    if pa.types.is_dictionary(kind):
        # pandas sorts and groups in the order of the categories, and the server's is that of arrival.
        series = column.to_pandas()
        return series.cat.reorder_categories(series.cat.categories.sort_values())
    if pa.types.is_integer(kind) or pa.types.is_boolean(kind):
        dtype = pandas.api.types.pandas_dtype("boolean" if kind == pa.bool_() else f"Int{kind.bit_width}")
        return pandas.Series(dtype.__from_arrow__(column))
    return (column.cast(pa.timestamp("s")) if pa.types.is_date(kind) else column).to_pandas()


def _as_duration(values: pa.Array) -> pa.Array:
    """pandas has no dtype for a time of day, and `datetime.time` has no nanoseconds."""
    if not pa.types.is_time(values.type):
        return values
    counts = values.cast(pa.int32() if pa.types.is_time32(values.type) else pa.int64())
    return counts.cast(pa.int64()).cast(pa.duration(values.type.unit))
