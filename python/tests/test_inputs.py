"""What analysts really append."""

import datetime as dt
import uuid
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from support.checks import numbers, refused

BIG = 2**53 + 1
NANOS = "2022-02-20T06:24:34.000000001"
NOON = dt.datetime(2022, 2, 20, 12)
DAY = NOON.date()
ID = uuid.UUID(int=7)
SHANGHAI = ZoneInfo("Asia/Shanghai")


def objects(*values):
    return pd.Series(values, dtype=object)


# The column's type, its values as they are appended, and as they are read.
ACCEPTED = {
    "integers that pandas made floats": ("LONG", pd.Series([1, None]), [1, None]),
    "nullable integers": ("LONG", pd.Series([BIG, None], dtype="Int64"), [BIG, None]),
    "integer objects": ("LONG", objects(BIG, np.nan, pd.NA, None, np.int8(2), 3.0), [BIG, None, None, None, 2, 3]),
    "unsigned": ("LONG", np.array([BIG], np.uint64), [BIG]),
    "narrower": ("SHORT", pd.Series([5]), [5]),
    "decimal objects": ("LONG", objects(Decimal(BIG), Decimal("NaN")), [BIG, None]),
    "whole decimals": ("LONG", pa.array([Decimal(BIG)]), [BIG]),
    "Int128": ("LONG", pl.Series([BIG], dtype=pl.Int128), [BIG]),
    "no numbers": ("DOUBLE", pd.Series([np.nan, np.inf, 0.5]), [None, None, 0.5]),
    "mixed numbers": ("DOUBLE", objects(1, 0.5, Decimal("0.1"), np.float32(2)), [1, 0.5, 0.1, 2]),
    "decimals": ("DOUBLE", pl.Series([Decimal("0.1")]), [0.1]),
    "doubles for FLOAT": ("FLOAT", pd.Series([0.1, None]), [float(np.float32(0.1)), None]),
    "halves": ("FLOAT", np.array([0.5], np.float16), [0.5]),
    "sparse": ("DOUBLE", pd.Series(pd.arrays.SparseArray([np.nan, 2.0])), [None, 2]),
    "masked": ("INT", np.ma.array([1, 2], mask=[True, False]), [None, 2]),
    "boolean objects": ("BOOL", objects(True, np.nan, np.False_), [True, None, False]),
    "only NaN": ("STRING", pd.Series([np.nan]), [None]),
    "only None": ("TIMESTAMP", objects(None), [None]),
    "only NaT": ("DOUBLE", pd.Series([pd.NaT]), [None]),
    "text objects": ("STRING", objects("a", np.nan, "", np.str_("b")), ["a", None, None, "b"]),
    "string dtype": ("SYMBOL", pd.Series(["a", None], dtype="string"), ["a", None]),
    "large_string": ("STRING", pa.array(["a", None], pa.large_string()), ["a", None]),
    "string_view": ("SYMBOL", pa.array(["x" * 40, None, "b"], pa.string_view())[1:], [None, "b"]),
    "NumPy text": ("STRING", np.array(["a"]), ["a"]),
    "categorical": ("STRING", pd.Series(pd.Categorical(["b", None], ["a", "b"], ordered=True)), ["b", None]),
    "empty categorical": ("SYMBOL", pd.Series([None], dtype="category"), [None]),
    "categorical numbers": ("LONG", pd.Series([BIG, BIG], dtype="category"), [BIG, BIG]),
    "bare categorical": ("SYMBOL", pd.Categorical(["b", None]), ["b", None]),
    "Enum": ("SYMBOL", pl.Series(["b", None], dtype=pl.Enum(["a", "b"])), ["b", None]),
    "chunks": ("SYMBOL", pa.chunked_array([pa.array([each]).dictionary_encode() for each in "ab"]), ["a", "b"]),
    "runs": ("INT", pa.RunEndEncodedArray.from_arrays([2], [7]), [7, 7]),
    "UUID objects": ("STRING", objects(ID), [str(ID)]),
    "Arrow UUID": ("STRING", pa.array([ID.bytes], pa.uuid()), [str(ID)]),
    "Polars objects": ("STRING", pl.Series([ID], dtype=pl.Object), [str(ID)]),
    "bytes": ("BLOB", objects(b"a", bytearray(b"b"), None), [b"a", b"b", None]),
    "zoned": ("TIMESTAMP", pd.Series([NOON, pd.NaT]).dt.tz_localize("Asia/Shanghai"), [NOON.replace(hour=4), None]),
    "zoned in Polars": ("DATETIME", pl.Series([NOON]).dt.replace_time_zone("Asia/Shanghai"), [NOON.replace(hour=4)]),
    "zoned objects": ("TIMESTAMP", objects(NOON.replace(tzinfo=SHANGHAI), NOON), [NOON.replace(hour=4), NOON]),
    "naive, then zoned": ("TIMESTAMP", [NOON, NOON.replace(tzinfo=SHANGHAI)], [NOON, NOON.replace(hour=4)]),
    "zoned Timestamp": ("NANOTIMESTAMP", [pd.Timestamp(NANOS, tz="UTC").tz_convert("Asia/Shanghai")], [NANOS]),
    "Timestamp objects": ("NANOTIMESTAMP", objects(pd.Timestamp(NANOS), pd.NaT), [NANOS, None]),
    "datetime64": ("NANOTIMESTAMP", np.array([NANOS, "NaT"], "datetime64[ns]"), [NANOS, None]),
    "datetime64 of hours": ("DATETIME", np.array([NOON], "datetime64[h]"), [NOON]),
    "a datetime after a date": ("TIMESTAMP", objects(DAY, NOON), [NOON.replace(hour=0), NOON]),
    "microseconds of a datetime": ("TIMESTAMP", [NOON.replace(microsecond=1999)], [NOON.replace(microsecond=1000)]),
    "midnights": ("DATE", pd.to_datetime(["2022-02-20", None]), [DAY, None]),
    "a Timestamp for DATE": ("DATE", [pd.Timestamp(DAY), np.datetime64(DAY)], [DAY, DAY]),
    "times as text": ("TIMESTAMP", pd.Series(["2022-02-20T13:00:00+01:00"]), [NOON]),
    "periods": ("MONTH", pd.Series([pd.Period("2022-02"), None]), [DAY.replace(day=1), None]),
    "months as objects": ("MONTH", [pd.Period("2022-02"), np.datetime64("2022-02")], [DAY.replace(day=1)] * 2),
    "time objects": ("TIME", objects(dt.time(9, 30, 0, 1000), None), [dt.time(9, 30, 0, 1000), None]),
    "timedeltas": ("NANOTIME", pd.to_timedelta([1, None]), ["00:00:00.000000001", None]),
    "timedelta objects": (
        "NANOTIME",
        [pd.Timedelta(1), np.timedelta64(2, "ns")],
        [f"00:00:00.00000000{n}" for n in "12"],
    ),
    "timedeltas for MINUTE": ("MINUTE", [dt.timedelta(minutes=570)], [dt.time(9, 30)]),
    "lists": ("LONG[]", objects([BIG, None], np.nan, np.array([1]), ()), [[BIG, None], None, [1], []]),
    "a matrix": ("FLOAT[]", np.array([[0.5, np.nan], [0.1, 2]]), [[0.5, None], [float(np.float32(0.1)), 2]]),
    "fixed lists": ("INT[]", pl.Series([[1, 2], None, [3, 4]], dtype=pl.Array(pl.Int64, 2))[1:], [None, [3, 4]]),
    "lists of times": ("NANOTIMESTAMP[]", objects([pd.Timestamp(NANOS)]), [[NANOS]]),
}

REFUSED = {
    "a fraction": ("INT", [1.5], "1.5"),
    "too large": ("INT", [2**31], "2147483648"),
    "beyond 64 bits": ("LONG", [2**64], 'column "x"'),
    "unsigned beyond LONG": ("LONG", np.array([2**63], np.uint64), "9223372036854775808"),
    "a float that has lost digits": ("LONG", pd.Series([BIG, None]), "900719925474099"),
    "inexact as DOUBLE": ("DOUBLE", [BIG], "9007199254740993"),
    "beyond FLOAT": ("FLOAT", [1e39], "beyond the range of FLOAT"),
    "a boolean among numbers": ("DOUBLE", [1.5, True], "value 1 is 1.5, but value 2 is True"),
    "a finer time": ("TIMESTAMP", pd.to_datetime([NANOS]), NANOS),
    "a finer Timestamp": ("TIMESTAMP", [pd.Timestamp(NANOS)], NANOS),
    "noon for DATE": ("DATE", objects(DAY, NOON), "12:00"),
    "a day or more": ("TIME", pd.to_timedelta(["24h"]), 'column "x"'),
    "a negative duration": ("NANOTIME", pd.to_timedelta([-1]), 'column "x"'),
    "a long timedelta": ("TIME", [dt.timedelta(days=1)], "not a time of day"),
    "a time of day with a zone": ("TIME", [dt.time(9, tzinfo=SHANGHAI)], "zone"),
    "a number for a list": ("INT[]", [[1], 2], "row 2 holds 2"),
    "any object": ("STRING", [object()], 'column "x"'),
    "half a character": ("STRING", ["\ud800"], 'column "x"'),
    "a single value": ("STRING", "abc", "Put a single row in a list"),
}


def frame_of(values):
    if isinstance(values, pd.Series | pl.Series):
        return values.to_frame("x")
    return pa.table({"x": values}) if isinstance(values, pa.Array | pa.ChunkedArray) else {"x": values}


@pytest.mark.parametrize("case", ACCEPTED)
def test_accepts(site, case):
    kind, values, expected = ACCEPTED[case]
    table = site({"x": kind}).local
    table.append(frame_of(values))
    assert [row["x"] for row in table.read().to_pylist()] == expected


@pytest.mark.parametrize("case", REFUSED)
def test_refuses(site, case):
    kind, values, message = REFUSED[case]
    table = site({"x": kind}).local
    with refused("INVALID_VALUE", message):
        table.append(frame_of(values))
    assert len(table.read()) == 0


def test_refuses_arrow_types_that_no_column_holds(site):
    table = site({"x": "MONTH"}).local
    for values in (pa.array(pd.period_range("2022-02", periods=1, freq="M")), pa.array([{"a": 1}])):
        with refused("INVALID_SCHEMA", 'column "x": no column type holds'):
            table.append({"x": values})


def test_leaves_the_callers_frame_as_it_is(site):
    frame = pd.DataFrame({"n": objects(1, pd.NA)})
    site().local.append(frame)
    assert frame["n"][1] is pd.NA


def test_a_named_index_is_a_column(site):
    table = site({"time": "TIMESTAMP", "sym": "SYMBOL", "n": "INT"}).local
    frame = pd.DataFrame({"time": [NOON], "sym": ["A"], "n": [1]})
    for indexed in (frame.set_index("time"), frame.set_index(["sym", "time"]), frame.set_index("time", drop=False)):
        table.append(indexed)
    assert table.read().to_pylist() == frame.to_dict("records") * 3


def test_an_unnamed_index_is_left_out_unless_it_may_be_a_missing_column(site):
    table = site({"time": "TIMESTAMP", "n": "INT"}).local
    table.append(pd.DataFrame({"n": [1, 2]}, index=[9, 9]))
    table.append(pd.DataFrame({"time": [NOON], "n": [3]}, index=["a"]))
    with refused("INVALID_VALUE", r'rename_axis\("time"\)'):
        table.append(pd.DataFrame({"n": [4]}, index=pd.DatetimeIndex([NOON])))
    assert numbers(table.read()) == [1, 2, 3]


def test_names(site):
    table = site({"2020": "INT", "Price": "FLOAT", "n": "INT"}).local
    table.append(pd.DataFrame({2020: [1], " price": [0.1]}))
    assert table.read().to_pylist() == [{"2020": 1, "Price": float(np.float32(0.1)), "n": None}]
    with refused("UNKNOWN_COLUMN", '"Prise".*"Price"'):
        table.append({"Prise": [1]})
    with refused("INVALID_SCHEMA", 'both named "n"'):
        table.append(pd.DataFrame([[1, 2]], columns=["n", "n"]))


def test_empty_data_stores_nothing(site):
    table = site().local
    schema = pa.schema({"n": pa.int32()})
    frames = [pd.DataFrame(), pd.DataFrame(columns=["n"]), pl.DataFrame(), pl.DataFrame(schema={"n": pl.String})]
    for data in [*frames, [], {}, {"n": []}, schema.empty_table(), pa.Table.from_batches([], schema), table.read()]:
        table.append(data)
    assert len(table.read()) == 0
    with refused("UNKNOWN_COLUMN"):
        table.append(pd.DataFrame(columns=["m"]))


def test_other_shapes(site):
    table = site().local
    batch = pa.record_batch({"n": [1]})
    reader = pa.RecordBatchReader.from_batches(batch.schema, [batch, batch])
    for data in (batch, reader, pl.LazyFrame({"n": [2]}), ({"n": n} for n in (3, 4)), [{}], [{}, {"n": 5}]):
        table.append(data)
    assert numbers(table.read()) == [1, 1, 1, 2, 3, 4, None, None, 5]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (None, "not NoneType"),
        ("n\n1", "not str"),
        ([(1, 2)], "row 1 is tuple"),
        (pd.Series([1], name="n"), "to_frame"),
        ({"n": [1], "m": [1, 2]}, '"n" has 1 values and "m" has 2'),
    ],
)
def test_refuses_what_is_no_table(site, data, message):
    with refused("INVALID_VALUE", f'^table "t": .*{message}'):
        site({"n": "INT", "m": "INT"}).local.append(data)


def test_a_filter_takes_the_values_of_any_library(site):
    table = site({"n": "LONG", "time": "NANOTIMESTAMP"}).local
    table.append({"n": [BIG - 1, BIG], "time": [NOON, pd.Timestamp(NANOS)]})
    longs = [[BIG], {np.int64(BIG)}, pd.Series([BIG]), pl.Series([BIG]), pa.array([BIG]), iter([Decimal(BIG)])]
    times = [pd.to_datetime([NANOS]), pl.Series(pd.to_datetime([NANOS]).values), pa.array(pd.to_datetime([NANOS]))]
    for column, values in [*(("n", each) for each in longs), *(("time", each) for each in times)]:
        assert numbers(table.subscribe(offset=0, filter={"column": column, "values": values}).poll(10)) == [BIG]
