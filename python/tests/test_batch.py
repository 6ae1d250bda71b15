"""What comes back, in each library."""

import pickle

import pandas as pd
import polars as pl
import pyarrow as pa
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from support.samples import EVERY_TYPE, SAMPLES, assert_same, every_type

PANDAS_TYPES = {
    "BOOL": "boolean",
    "CHAR": "Int8",
    "SHORT": "Int16",
    "INT": "Int32",
    "LONG": "Int64",
    "FLOAT": "float32",
    "DOUBLE": "float64",
    "SYMBOL": "category",
    "BLOB": "object",
    **dict.fromkeys(["DATE", "MONTH", "DATETIME"], "datetime64[s]"),
    "TIMESTAMP": "datetime64[ms]",
    "NANOTIMESTAMP": "datetime64[ns]",
    "MINUTE": "timedelta64[s]",
    "SECOND": "timedelta64[s]",
    "TIME": "timedelta64[ms]",
    "NANOTIME": "timedelta64[ns]",
}


def test_dtypes_do_not_depend_on_nulls_or_rows(site):
    table = site(EVERY_TYPE).local
    table.append(every_type())
    schema = table.read().to_polars().schema
    for options in ({}, {"limit": 1}, {"offset": 1, "limit": 1}, {"limit": 0}):
        batch = table.read(**options)
        frame = batch.to_pandas()
        assert {name: str(frame[name].dtype) for name in PANDAS_TYPES} == PANDAS_TYPES
        assert (len(frame), batch.to_polars().schema) == (len(batch), schema)


def test_values_in_pandas_and_polars(site):
    table = site(EVERY_TYPE).local
    table.append(every_type())
    frame, polars = table.read().to_pandas(), table.read().to_polars()
    assert frame.isna().values.tolist() == [[False] * 38, [True] * 38, [False] * 38]
    assert polars.null_count().row(0) == (1,) * 38
    assert frame["LONG"][0] == polars["LONG"][0] == frame["LONG[]"][0][0] == polars["LONG[]"][0][0] == 2**53 + 1
    assert frame["NANOTIMESTAMP"][0] == pd.Timestamp("2022-02-20T06:24:34.000000001")
    assert polars["NANOTIMESTAMP"].dt.nanosecond()[0] == frame["NANOTIME"][0].nanoseconds == 1
    assert polars["SYMBOL"].dtype == pl.Categorical
    assert "2022-02-20" in repr(frame[["NANOTIMESTAMP", "NANOTIME[]"]])


def test_pandas_sorts_symbols_by_their_text_and_may_change_its_frame(site):
    table = site({"sym": "SYMBOL", "n": "INT", "x": "DOUBLE"}).local
    table.append({"sym": ["b", "a"], "n": [1, 2], "x": [1.0, 2.0]})
    batch = table.read()
    frame = batch.to_pandas()
    assert frame.sort_values("sym")["sym"].tolist() == ["a", "b"]
    frame.loc[0, ["n", "x"]] = 9
    assert batch.to_pylist()[0] == {"sym": "b", "n": 1, "x": 1.0}


def test_a_batch_pickles_and_speaks_arrow(site):
    batch = site(rows=2).local.read()
    copy = pickle.loads(pickle.dumps(batch))
    assert (repr(copy), copy.next_offset) == ("<orcastream.Batch of 2 rows: n INT>", 2)
    assert pa.table(copy)["n"].to_pylist() == [0, 1]


def _values(name):
    kind = SAMPLES[name][0]
    if name in ("LONG", "NANOTIMESTAMP"):
        # The least count is pandas' NaT.
        return st.integers(-(2**63) + 1, 2**63 - 1)
    others = {
        "NANOTIME": st.integers(0, 86_400 * 10**9 - 1),
        "SYMBOL": st.text(min_size=1),
        "BLOB": st.binary(),
        "DATE": st.dates(),
        "BOOL": st.booleans(),
    }
    return others[name] if name in others else st.floats(allow_nan=False, allow_infinity=False, width=kind.bit_width)


def test_any_values_survive_each_library(site):
    names = ["LONG", "NANOTIMESTAMP", "NANOTIME", "SYMBOL", "BLOB", "DATE", "BOOL", "FLOAT", "DOUBLE"]
    cells = {name: st.none() | _values(name) for name in names}
    cells |= {f"{name}[]": st.none() | st.lists(cell, max_size=3) for name, cell in cells.items()}
    table = site({name: name for name in cells}).local

    @settings(max_examples=25, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck))
    @given(st.lists(st.fixed_dictionaries(cells), min_size=1, max_size=9))
    def check(rows):
        expected = pa.Table.from_pylist(rows, every_type().select(list(cells)).schema)
        table.append(expected)
        for convert in ("to_pandas", "to_polars", "to_pylist"):
            table.append(getattr(table.read(last=len(rows)), convert)())
            assert_same(table.read(last=len(rows)).to_arrow(), expected)

    check()
