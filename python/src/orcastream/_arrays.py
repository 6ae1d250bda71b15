"""Small steps on Arrow data that the way in and the way out share."""

from collections.abc import Callable

import pyarrow as pa
import pyarrow.compute as pc

from ._errors import OrcaError

# The server holds one record batch of an upload at a time.
_BATCH_ROWS = 65_536


def is_list(kind: pa.DataType) -> bool:
    """In any of Arrow's layouts."""
    return isinstance(
        kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType | pa.ListViewType | pa.LargeListViewType
    )


def lists_of(elements: pa.Array, lengths: pa.Array) -> pa.Array:
    """Cuts the elements into lists. A null length gives a null list."""
    ends = pc.cumulative_sum(lengths.cast(pa.int64()).fill_null(0))
    offsets = pa.concat_arrays([pa.array([0], pa.int64()), ends])
    return pa.LargeListArray.from_arrays(offsets, elements, mask=lengths.is_null())


def map_values(column: pa.Array | pa.ChunkedArray, change: Callable[[pa.Array], pa.Array]) -> pa.ChunkedArray:
    """Changes the values of a column, or the elements of its lists."""

    def changed(chunk: pa.Array) -> pa.Array:
        if is_list(chunk.type):
            return lists_of(change(chunk.flatten()), pc.list_value_length(chunk))
        return change(chunk)

    chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    return pa.chunked_array([changed(chunk) for chunk in chunks or [pa.nulls(0, column.type)]])


def decoded(values: pa.Array) -> pa.Array:
    """The values themselves in place of a dictionary's codes."""
    return values.dictionary_decode() if pa.types.is_dictionary(values.type) else values


def nanos_as_text(values: pa.Array) -> pa.Array:
    """Times in nanoseconds as ISO text in UTC, since Python's own cannot hold them."""
    if values.type == pa.time64("ns"):
        return values.cast(pa.string())
    if pa.types.is_timestamp(values.type) and values.type.unit == "ns":
        return pc.replace_substring(values.cast(pa.timestamp("ns")).cast(pa.string()), " ", "T")
    return values


def read_stream(data: bytes) -> pa.Table:
    """The rows of one Arrow IPC stream."""
    try:
        return pa.ipc.open_stream(data).read_all()
    except (pa.ArrowException, OSError) as error:
        raise OrcaError("INVALID_VALUE", f"the server sent rows that cannot be read: {error}") from error


def write_stream(rows: pa.Table) -> memoryview:
    """One Arrow IPC stream."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, rows.schema) as writer:
        writer.write_table(rows, max_chunksize=_BATCH_ROWS)
    return memoryview(sink.getvalue())
