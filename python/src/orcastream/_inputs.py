"""Takes apart the frames that users append, into named Arrow columns. Neither pandas nor Polars is imported here."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeAlias

import pyarrow as pa

from ._columns import for_wire, from_objects
from ._errors import OrcaError
from ._schema import name_key, type_finder
from ._values import is_from, is_sequence


class ArrowStream(Protocol):
    """What pyarrow, Polars, DuckDB and others export."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


class PandasFrame(Protocol):
    """A pandas DataFrame, described so that type checkers need no pandas."""

    def itertuples(self) -> Any: ...


class LazyFrame(Protocol):
    """Likewise for Polars' LazyFrame."""

    def collect(self) -> Any: ...


Rows: TypeAlias = ArrowStream | PandasFrame | LazyFrame | Mapping[str, Any] | Iterable[Mapping[str, Any]]
Columns: TypeAlias = list[tuple[str, Any]]


def to_table(data: Rows, types: Mapping[str, str], place: str) -> pa.Table:
    """The rows in Arrow types that the server converts to the table's `types`, or refuses. Errors name the `place`."""
    try:
        return _to_table(data, types)
    except OrcaError as error:
        raise OrcaError(error.code, f"{place}: {error.message}") from error.__cause__


def _to_table(data: Rows, types: Mapping[str, str]) -> pa.Table:
    columns, length = _take_apart(data, types)
    if not columns:
        return pa.table({next(iter(types)): pa.nulls(length)})
    type_of = type_finder(types)
    arrays = [_column(name, values, type_of(name)) for name, values in columns]
    for (name, _), array in zip(columns, arrays, strict=True):
        if len(array) != len(arrays[0]):
            lengths = f'"{columns[0][0]}" has {len(arrays[0])} values and "{name}" has {len(array)}'
            raise OrcaError("INVALID_VALUE", f"the columns differ in length: {lengths}")
    return pa.table(arrays, names=[name for name, _ in columns])


def _take_apart(data: Any, types: Mapping[str, str]) -> tuple[Columns, int]:
    """The columns, and the number of rows in case there are no columns."""
    if is_from("pandas", "DataFrame", data):
        return _pandas_columns(data, types), len(data)
    if is_from("polars", "DataFrame", data):
        return [(series.name, series) for series in data.get_columns()], len(data)
    if is_from("polars", "LazyFrame", data):
        return _take_apart(data.collect(), types)
    if is_from("pandas", "Series", data) or is_from("polars", "Series", data):
        raise OrcaError("INVALID_VALUE", "a Series is not a table: call its to_frame()")
    if hasattr(data, "__arrow_c_stream__") and not isinstance(data, pa.ChunkedArray):
        table = pa.table(data)
        return list(zip(table.column_names, table.columns, strict=True)), table.num_rows
    if isinstance(data, Mapping):
        return [(str(name), values) for name, values in data.items()], 0
    if is_sequence(data):
        return _row_columns(list(data))
    takes = "a pandas, Polars or pyarrow table, a dict of columns or a list of dicts"
    raise OrcaError("INVALID_VALUE", f"rows are {takes}, not {type(data).__name__}")


def _row_columns(rows: list[Any]) -> tuple[Columns, int]:
    for number, row in enumerate(rows, 1):
        if not isinstance(row, Mapping):
            raise OrcaError("INVALID_VALUE", f"row {number} is {type(row).__name__}, not a dict of its columns")
    names = dict.fromkeys(name for row in rows for name in row)
    return [(str(name), [row.get(name) for row in rows]) for name in names], len(rows)


def _pandas_columns(frame: Any, types: Mapping[str, str]) -> Columns:
    """A level of the index is a column if it has a name of its own."""
    columns = [(str(name), series) for name, series in frame.items()]
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    named = [(str(level.name), level) for level in levels if level.name is not None and level.name not in frame.columns]
    given = {name_key(name) for name, _ in named + columns}
    missing = [name for name in types if name_key(name) not in given]
    if len(frame) > 0 and missing and any(level.name is None and level.dtype.kind not in "iu" for level in levels):
        advice = f'Name it with rename_axis("{missing[0]}"), or drop it with reset_index(drop=True)'
        raise OrcaError("INVALID_VALUE", f'the frame has no column "{missing[0]}", and its index has no name. {advice}')
    return named + columns


def _column(name: str, values: Any, wanted: str) -> pa.ChunkedArray:
    try:
        return for_wire(_to_arrow(values, wanted), wanted)
    except OrcaError as error:
        raise OrcaError(error.code, f'column "{name}": {error.message}') from None
    except (pa.ArrowException, OverflowError, TypeError, ValueError) as error:
        raise OrcaError("INVALID_VALUE", f'column "{name}" cannot be sent as {wanted or "it is"}: {error}') from error


def _to_arrow(values: Any, wanted: str) -> pa.Array | pa.ChunkedArray:
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if is_from("polars", "Series", values):
        return _polars_to_arrow(values, wanted)
    if not is_sequence(values):
        raise OrcaError("INVALID_VALUE", "a dict holds whole columns. Put a single row in a list")
    if is_from("pandas", "Series", values) or is_from("pandas", "Index", values):
        return _pandas_to_arrow(values, wanted)
    is_typed = is_from("numpy", "ndarray", values) and values.ndim == 1 and values.dtype.kind in "biuf"
    return pa.array(values, from_pandas=True) if is_typed else from_objects(list(values), wanted)


def _polars_to_arrow(values: Any, wanted: str) -> pa.Array:
    kind = values.dtype.base_type().__name__
    if kind in ("Object", "Int128", "UInt128"):
        # Arrow has no counterpart of these. Polars would export the addresses of the objects.
        return from_objects(values.to_list(), wanted)
    # Polars 1 exports a slice of fixed-size lists with a wrong offset.
    return (values.arr.to_list() if kind == "Array" else values).to_arrow()


def _pandas_to_arrow(values: Any, wanted: str) -> pa.Array | pa.ChunkedArray:
    dtype = values.dtype
    if is_from("pandas", "CategoricalDtype", dtype):
        codes = values.array.codes
        return _pandas_to_arrow(dtype.categories, wanted).take(pa.array(codes, mask=codes < 0))
    if is_from("pandas", "PeriodDtype", dtype):
        return pa.array(values.array.to_timestamp(), from_pandas=True)
    if is_from("pandas", "SparseDtype", dtype):
        return _to_arrow(values.array.to_dense(), wanted)
    if str(dtype) != "object":
        return pa.array(values, from_pandas=True)
    objects = values.to_numpy(copy=True)
    objects[values.isna()] = None
    return from_objects(objects.tolist(), wanted)
