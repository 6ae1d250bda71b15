import pandas as pd

from support.checks import refused
from support.samples import EVERY_TYPE, assert_same, every_type
from support.sites import limits

ENDLESS = "select max(hash(a.range + b.range)) from range(10000000) a, range(10000000) b"


def sql_types(site):
    a = site(EVERY_TYPE)
    a.local.append(every_type())
    batch = a.client.sql("select * from orca_table.t")
    assert batch.columns == EVERY_TYPE
    assert_same(batch.to_arrow(), every_type())
    time = "2024-01-02T09:30:00.000000001"
    params = {"time": pd.Timestamp(time), "big": 2**53 + 1, "list": ["A", None], "none": None}
    named = a.client.sql('select $time as time, $big as big, $list as list, $none as "none"', params)
    assert named.to_pylist() == [{**params, "time": time}]
    assert a.client.sql("select ? || ? as text", ["it's", " ?"]).to_pylist() == [{"text": "it's ?"}]


def sql_refused(site):
    client = site(rows=3, server=limits(sqlRows=2)).client
    for text, code, message in [
        ("selec 1", "INVALID_QUERY", "selec"),
        ("select m from t", "UNKNOWN_COLUMN", "m"),
        ("select * from tt", "NOT_FOUND", "tt"),
        ("delete from t", "ACCESS_DENIED", "."),
        ("select * from t", "LIMIT_EXCEEDED", "sqlRows"),
    ]:
        with refused(code, message):
            client.sql(text)
    with refused("TIMED_OUT", r"\b1 ms"):
        client.sql(ENDLESS, timeout=0.001)
