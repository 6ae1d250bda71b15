"""A column of each type and of each array type, in three rows of which the second is null."""

import datetime as dt

import pyarrow as pa

_DAY_NANOS = 86_400 * 10**9

# The Arrow type, and two values at the edges that formats get wrong.
SAMPLES = {
    "BOOL": (pa.bool_(), True, False),
    "CHAR": (pa.int8(), -128, 127),
    "SHORT": (pa.int16(), -(2**15), 2**15 - 1),
    "INT": (pa.int32(), -(2**31), 2**31 - 1),
    "LONG": (pa.int64(), 2**53 + 1, -(2**63)),
    "FLOAT": (pa.float32(), 1.1, -3e38),
    "DOUBLE": (pa.float64(), 0.1, 5e-324),
    "STRING": (pa.string(), 'a "b",\r\nc 上海 😀', " NA "),
    "SYMBOL": (pa.dictionary(pa.int32(), pa.string()), "null", "000001"),
    "BLOB": (pa.binary(), b"\x00\xff\n", b""),
    "DATE": (pa.date32(), dt.date(1, 1, 1), dt.date(9999, 12, 31)),
    "MONTH": (pa.date32(), dt.date(1969, 12, 1), dt.date(2022, 2, 1)),
    "MINUTE": (pa.time32("s"), 0, 86_340),
    "SECOND": (pa.time32("s"), 1, 86_399),
    "TIME": (pa.time32("ms"), 1, 86_399_999),
    "NANOTIME": (pa.time64("ns"), 1, _DAY_NANOS - 1),
    "DATETIME": (pa.timestamp("s"), -1, 2**31 - 1),
    "TIMESTAMP": (pa.timestamp("ms"), -1, 253_402_214_400_000),
    "NANOTIMESTAMP": (pa.timestamp("ns"), 1_645_338_274_000_000_001, -(2**63) + 1),
}


def every_type():
    """The rows as the server gives them. Each column is named by its type."""
    columns = {}
    for name, (kind, a, b) in SAMPLES.items():
        columns[name] = pa.array([a, None, b], kind)
        columns[f"{name}[]"] = pa.array([[a, None, b], None, []], pa.list_(kind))
    return pa.table(columns)


EVERY_TYPE = {name: name for name in every_type().column_names}


def assert_same(actual, expected):
    """Types and values, but not chunks, dictionaries' order or metadata."""
    assert actual.schema.equals(expected.schema)
    for name in expected.column_names:
        assert _plain(actual[name]).equals(_plain(expected[name])), (name, actual[name], expected[name])


def _plain(column):
    symbols = SAMPLES["SYMBOL"][0]
    return column.cast({symbols: pa.string(), pa.list_(symbols): pa.list_(pa.string())}.get(column.type, column.type))
