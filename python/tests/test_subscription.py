"""What the scenarios leave open: threads, interrupts, and a server that is killed."""

import importlib
import math
import signal
import threading

import pytest

from support.checks import PATIENCE, eventually, in_thread, numbers, refused, until
from support.samples import EVERY_TYPE, assert_same, every_type


def running():
    return [thread for thread in threading.enumerate() if thread.name.startswith("orcastream")]


def test_rows_come_once_while_the_server_is_killed_and_stopped(site):
    a = site(server={"durable": True}, retry_timeout=PATIENCE)
    subscription = a.table.subscribe(offset=0, action_name="mine")
    may_go_on = threading.Semaphore(0)

    def produce():
        for n in range(300):
            if n % 100 == 0:
                may_go_on.acquire()
            a.table.append({"n": range(10 * n, 10 * n + 10)})

    producing, consuming = in_thread(produce), in_thread(until, subscription, 3000)
    for step, kill in enumerate([True, False, True]):
        may_go_on.release()
        eventually(lambda step=step: a.local.read(last=0).next_offset > 1000 * step)
        a.restart(lambda: None, kill=kill)
    producing.result(PATIENCE)
    assert consuming.result(PATIENCE) == numbers(a.local.read()) == list(range(3000))


def test_a_backup_site_with_the_same_rows_of_every_type_is_accepted(site):
    a, b = site(EVERY_TYPE), site(EVERY_TYPE)
    a.local.append(every_type())
    for row in (0, 1, 2, 0):
        b.local.append(every_type().slice(row, 1))
    subscription = a.table.subscribe(offset=0, backup_sites=[b.url])
    next(subscription)
    a.link.down()
    assert_same(subscription.poll(math.inf).to_arrow(), every_type().slice(0, 1))


def test_another_thread_may_close_it(site):
    a = site()
    for is_down in (False, True):
        subscription = a.table.subscribe(heartbeat=60)
        looping = in_thread(list, subscription)
        if is_down:
            a.link.down()
            eventually(lambda: a.link.refusals > 0)
        subscription.close()
        assert looping.result(PATIENCE) == []
        with refused("CLOSED"):
            subscription.poll(0)
        eventually(lambda: not running())


def test_closing_the_client_ends_one_that_waits_to_start(site):
    a = site()
    a.client.info()
    a.link.down()
    starting = in_thread(a.table.subscribe)
    eventually(lambda: a.link.refusals > 1)
    a.client.close()
    with refused("CLOSED"):
        starting.result(PATIENCE)


def test_a_loop_that_is_left_frees_the_name_and_its_last_batch_comes_again(site):
    table = site(rows=1).table
    for batch in table.subscribe(offset=0, action_name="mine"):
        if numbers(batch) == [2]:
            break
        table.append({"n": [batch.next_offset]})
    with table.subscribe(offset=-2, action_name="mine") as again:
        assert until(again, 3) == [2]
    eventually(lambda: not running())


def test_a_batch_that_was_read_ahead_is_not_saved(site):
    a = site(rows=1)
    with a.table.subscribe(offset=0, action_name="mine") as first:
        until(first, 1)
        assert first.poll(0) is None
        a.add(1)
        until(a.table.subscribe(offset=1), 2)
    assert a.table.subscribe(offset=-2, action_name="mine").start_offset == 1


def test_it_goes_on_after_ctrl_c(site):
    # Polars installs a handler after which a wait without a limit is not interrupted.
    importlib.import_module("polars")
    a = site()
    subscription = a.table.subscribe()
    threading.Timer(0.2, signal.pthread_kill, [threading.get_ident(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        next(subscription)
    a.add(0)
    assert until(subscription, 1) == [0]


def test_a_time_trigger_gives_empty_batches(site):
    batch = next(site().table.subscribe(time_trigger=True, throttle=0.01))
    assert (len(batch), batch.columns, len(batch.to_pandas())) == (0, {"n": "INT"}, 0)


@pytest.mark.parametrize(
    "options",
    [{"offset": -4}, {"heartbeat": "5"}, {"heartbeat": 0}, {"backup_sites": "127.0.0.1:1"}, {"filter": {"colum": "n"}}],
    ids=str,
)
def test_refuses_bad_options_and_keeps_nothing(site, options):
    table = site().table
    with refused("INVALID_OPTION"):
        table.subscribe(action_name="mine", **options)
    eventually(lambda: not running())
    assert table.subscribe(action_name="mine").start_offset == 0
