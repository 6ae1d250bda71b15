"""The fields of events, and subscriptions to them."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from orcastream import Event
from support.checks import PATIENCE, refused
from support.samples import EVERY_TYPE, every_type

TYPES = {"Order": {"id": "STRING", "at": "TIMESTAMP", "sizes": "SHORT[]"}, "Cancel": {"id": "STRING"}}


def test_has_the_bytes_of_the_protocols_example(site):
    a = site()
    a.create_events(TYPES).send(Event("Order", {"id": "é", "at": 1000, "sizes": [258, None]}))
    expected = bytes.fromhex("01  01 02000000 c3a9  01 e803000000000000  01 02000000 01 0201 00")
    assert a.direct.table("e").read().to_pylist() == [{"eventType": "Order", "blobs": expected}]


def test_the_server_reads_each_type_as_it_was_meant(site):
    a = site(EVERY_TYPE)
    a.local.append(every_type())
    rows = a.local.read().to_pylist()
    events = a.create_events({"All": EVERY_TYPE}, common=EVERY_TYPE)
    # pandas gives NaT, NA, timedeltas and Timestamps.
    events.send(*(("All", row) for row in rows + a.local.read().to_pandas().to_dict("records")))
    copies = a.direct.table("e").read().to_pylist()
    assert [{name: row[name] for name in EVERY_TYPE} for row in copies] == rows + rows
    subscription = events.subscribe(offset=0)
    assert [next(subscription).fields for _ in copies] == rows + rows


@pytest.mark.parametrize(
    ("kind", "value", "expected"),
    [
        ("TIMESTAMP", "2022-02-20 13:00:00.5+01:00", dt.datetime(2022, 2, 20, 12, 0, 0, 500_000)),
        ("DATETIME", pd.Timestamp("2022-02-20 12:00", tz="Asia/Shanghai"), dt.datetime(2022, 2, 20, 4)),
        ("DATETIME", dt.datetime(1969, 2, 20, 4, 0, 0, 999_999), dt.datetime(1969, 2, 20, 4)),
        ("MONTH", "2022-02", dt.date(2022, 2, 1)),
        ("DATE", 3_000_000, 3_000_000),
        ("INT", np.float64(2), 2),
        ("DOUBLE", float("inf"), None),
        ("STRING", "", None),
    ],
)
def test_other_forms_of_a_field(site, kind, value, expected):
    events = site().create_events({"E": {"x": kind}})
    events.send(("E", {"x": value}))
    assert next(events.subscribe(offset=0)) == Event("E", {"x": expected})


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        *[("SHORT", 2**15), ("INT", 1.5), ("INT", True), ("BOOL", 1), ("LONG", 2.0**60), ("DOUBLE", 2**53 + 1)],
        *[("FLOAT", 1e39), ("STRING", 1), ("STRING", b"a"), ("BLOB", "a"), ("INT[]", 1), ("INT", [1])],
        *[("DATE", dt.datetime(2022, 2, 20, 12)), ("MONTH", "2022-02-02"), ("TIME", "24:00"), ("TIME", "2022-02-02")],
    ],
    ids=repr,
)
def test_refuses_a_field_that_does_not_fit(site, kind, value):
    with refused("INVALID_VALUE", '^table "e": event 2, E: field "x": .* does not fit'):
        site().create_events({"E": {"x": kind}}).send(("E", {}), ("E", {"x": value}))


def test_refuses_other_mistakes(site):
    a = site()
    events = a.create_events(TYPES)
    with refused("INVALID_VALUE", "event 1 is not like Event"):
        events.send("Order", {"id": "a"})
    with refused("UNKNOWN_COLUMN", 'unknown field "size". Did you mean "sizes"'):
        events.send(("Order", {"size": [1]}))
    with refused("INVALID_VALUE", 'no event type "Ordre". Did you mean "Order"'):
        events.subscribe("Ordre")
    with refused("INVALID_SCHEMA", "is no event table"):
        a.client.events("t").send()


def test_a_type_that_is_added_later_is_read(site):
    a = site()
    subscription = a.create_events(TYPES).subscribe()
    a.create_events({**TYPES, "Fill": {"qty": "INT"}}).send(("Fill", {"qty": 1}))
    assert subscription.poll(PATIENCE) == Event("Fill", {"qty": 1})


def test_a_batch_that_is_partly_handled_comes_again(site):
    events = site().create_events(TYPES)
    with events.subscribe(action_name="mine") as first:
        assert first.poll(0) is None
        for ids in ("ab", "cd"):
            events.send(*(("Cancel", {"id": each}) for each in ids))
        assert [next(first).fields["id"] for _ in range(4)] == list("abcd")
    assert next(events.subscribe(action_name="mine", offset=-2)).fields == {"id": "c"}
