"""Parameters of queries."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from support.checks import numbers, refused

BIG = 2**53 + 1
NANOS = "2022-02-20T06:24:34.000000001"
NOON = dt.datetime(2022, 2, 20, 12)

# A parameter, and the type and value that `select ?` gives.
ECHOES = [
    (True, "BOOL", True),
    (-(2**31), "INT", -(2**31)),
    (np.int64(2**31 - 1), "INT", 2**31 - 1),
    (np.array(3), "INT", 3),
    (2**31, "LONG", 2**31),
    (np.int64(BIG), "LONG", BIG),
    (Decimal(BIG), "LONG", BIG),
    (2.0, "DOUBLE", 2.0),
    ("'; drop table t; --", "STRING", "'; drop table t; --"),
    (b"\x00\xff", "BLOB", b"\x00\xff"),
    (NOON.date(), "DATE", NOON.date()),
    (dt.datetime(9999, 1, 1), "TIMESTAMP", dt.datetime(9999, 1, 1)),
    (pd.Timestamp(NOON, tz="Asia/Shanghai"), "TIMESTAMP", NOON.replace(hour=4)),
    (pd.Timestamp(NANOS), "NANOTIMESTAMP", NANOS),
    (pa.scalar(1, pa.time64("ns")), "NANOTIME", "00:00:00.000000001"),
    (dt.time(9, 30), "TIME", dt.time(9, 30)),
    ([1, None], "INT[]", [1, None]),
    ((1, BIG, None), "LONG[]", [1, BIG, None]),
    ([1, 0.5, np.nan], "DOUBLE[]", [1, 0.5, None]),
    (pd.Series(["a", None]), "STRING[]", ["a", None]),
    ([NOON.date(), NOON], "TIMESTAMP[]", [NOON.replace(hour=0), NOON]),
    (pl.Series(np.array([NANOS], "datetime64[ns]")), "NANOTIMESTAMP[]", [NANOS]),
    ({"type": "SHORT", "value": np.int8(1)}, "SHORT", 1),
]


@pytest.mark.parametrize(("value", "kind", "expected"), ECHOES, ids=[each[1] for each in ECHOES])
def test_a_parameter_keeps_its_type_and_value(site, value, kind, expected):
    batch = site().direct.sql("select ? as x", [value])
    assert (batch.columns, batch.to_pylist(), batch.next_offset) == ({"x": kind}, [{"x": expected}], None)


def test_a_small_integer_fits_where_a_function_takes_one(site):
    batch = site().direct.sql("select round(1.26::double, $n) as price, $day + $n as day", {"n": 1, "day": NOON.date()})
    assert batch.to_pylist() == [{"price": 1.3, "day": dt.date(2022, 2, 21)}]


@pytest.mark.parametrize(
    "value", [np.inf, np.float32("-inf"), Decimal("inf"), [1, np.inf], {"type": "DOUBLE", "value": np.inf}], ids=repr
)
def test_an_infinity_is_not_taken_for_null(site, value):
    with refused("INVALID_VALUE", r"^parameter \$x: .*infinity"):
        site().direct.sql("select $x", {"x": value})


def test_an_infinity_can_be_given_as_text(site):
    assert numbers(site(rows=2).direct.sql("select n from t where n < ?::double order by n", ["Infinity"])) == [0, 1]


def test_nulls_and_empty_lists(site):
    client = site(rows=3).direct
    for null in (None, np.nan, pd.NA, pd.NaT):
        assert numbers(client.sql("select n from t where $x is null order by n", {"x": null})) == [0, 1, 2]
    for chosen, expected in [([], []), (range(1, 9), [1, 2]), ({2}, [2]), (np.array([0]), [0])]:
        assert numbers(client.sql("select n from t where n in $ns order by n", {"ns": chosen})) == expected


def test_refuses_what_is_no_parameter(site):
    client = site().direct
    with refused("INVALID_OPTION", "a list or a dict"):
        client.sql("select ?", "abc")
    for value, message in [
        ([1, "a"], "INT and STRING"),
        ([[1]], "single values"),
        (object(), "type object"),
        (pd.DataFrame({"sym": ["A"]}), "one of its columns"),
    ]:
        with refused("INVALID_VALUE", rf"^parameter \$x: .*{message}"):
            client.sql("select $x", {"x": value})
    with refused("INVALID_VALUE"):
        client.sql("select ?", [2**63])
