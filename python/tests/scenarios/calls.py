import math
import sys

import pyarrow as pa

from support.checks import PATIENCE, eventually, in_thread, numbers, refused, until
from support.samples import EVERY_TYPE, assert_same, every_type
from support.sites import limits


def types(site):
    table = site(EVERY_TYPE).table
    table.append(every_type())
    first = table.read()
    for data in (first, first.to_pandas(), first.to_polars(), first.to_pylist()):
        table.append(data)
    expected = pa.concat_tables([every_type()] * 5)
    assert table.read().columns == EVERY_TYPE
    assert_same(table.read().to_arrow(), expected)
    assert_same(next(table.subscribe(offset=0, batch_size=15)).to_arrow(), expected)


def errors(site):
    a = site()
    with refused("NOT_FOUND", '"tt".*"t"'):
        a.client.table("tt").read()
    with refused("NOT_FOUND"):
        a.client.table("tt").subscribe()
    with refused("INVALID_VALUE", "table \"t\".*'x'"):
        a.table.append([{"n": 1}, {"n": "x"}])
    with refused("INVALID_VALUE", "row 2.*1.5"):
        a.table.append({"n": [1, 1.5]})
    with refused("UNKNOWN_COLUMN"):
        a.table.subscribe(filter={"column": "m", "values": [1]})
    assert len(a.local.read()) == 0


def tokens(site):
    a = site(server={"token": "a-token-that-writes", "env": {"ORCASTREAM_READ_TOKEN": "a-token-that-reads"}})
    for token in (None, "not-one-of-the-tokens"):
        stranger = site.connect(a.url, token=token).table("t")
        for call in (stranger.read, stranger.subscribe):
            with refused("ACCESS_DENIED"):
                call()
    reader = site.connect(a.url, token="a-token-that-reads").table("t")
    with refused("ACCESS_DENIED"):
        reader.append({"n": [1]})
    a.table.append({"n": [2]})
    assert numbers(reader.read()) == until(reader.subscribe(offset=0), 1) == [2]


def never_reached(site):
    a = site(retry_timeout=3600)
    a.link.down()
    for call in (a.table.read, lambda: a.table.append({"n": [1]}), a.table.subscribe):
        with refused("IO_FAILED", "no connection to http"):
            call()


def read_pages(site):
    table = site(rows=11, server=limits(pageRows=4)).table
    for options, start, end in [
        ({}, 0, 11),
        ({"offset": 2, "limit": 7}, 2, 9),
        ({"last": 6}, 5, 11),
        ({"limit": 0}, 0, 0),
    ]:
        batch = table.read(**options)
        assert (numbers(batch), batch.next_offset) == (list(range(start, end)), end)


def read_changelog(site):
    changes = site.connect(site(server=limits(pageRows=4)).url, catalog="orca").table("changes")
    assert len(changes.read()) == 0
    changes.append([{"n": n, "key": ["a", None, "c"][n % 3]} for n in range(10)])
    assert numbers(changes.read()) == [9, 7, 8]


def append_lost_answer(site):
    a = site()
    a.link.lost_answers = 2
    a.table.append({"n": [1]})
    assert (numbers(a.local.read()), a.link.lost_answers) == ([1], -1)


def append_order(site):
    a = site()
    a.table.append({"n": [0]})
    a.link.down()
    appends = []
    for n in range(1, 8):
        appends.append(in_thread(a.table.append, {"n": [n]}))
        eventually(lambda: _is_waiting_in_append(appends[-1].thread))
    assert a.link.refusals > 0
    a.link.up()
    for append in appends:
        append.result(PATIENCE)
    assert numbers(a.local.read()) == list(range(8))


def _is_waiting_in_append(thread):
    return sys._current_frames()[thread.ident].f_code.co_name == "wait"


def append_refused_retry(site):
    a = site()
    a.link.lost_answers = math.inf
    appending = in_thread(a.table.append, {"n": [1]})
    until(a.local.subscribe(offset=0), 1)
    a.direct.drop_table("t")
    a.link.lost_answers = 0
    with refused("NOT_FOUND", "may have been stored"):
        appending.result(PATIENCE)


def append_gives_up(site):
    a = site(retry_timeout=0)
    a.link.lost_answers = 1
    with refused("IO_FAILED", "may have been stored") as caught:
        a.table.append({"n": [1]})
    key = caught.value.idempotency_key
    assert f'idempotency_key="{key}"' in caught.value.message
    a.table.append({"n": [1]}, idempotency_key=key)
    assert numbers(a.local.read()) == [1]
