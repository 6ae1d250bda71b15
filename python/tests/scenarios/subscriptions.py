from support.checks import PATIENCE, eventually, in_thread, numbers, refused, story, until

EAGER = {"offset": 0, "resubscribe_interval": 0.001}


def offsets(site):
    table = site(rows=3).table
    every = [table.subscribe(offset=offset) for offset in (1, -3, -1, 99)] + [table.subscribe()]
    table.append({"n": [3]})
    assert [each.start_offset for each in every] == [1, 0, 3, 3, 3]
    assert [until(each, 4) for each in every] == [[1, 2, 3], [0, 1, 2, 3], [3], [3], [3]]


def offset_purged(site):
    a = site(table={"cache_size": 1000})
    for start in range(0, 5000, 1000):
        a.add(start, start + 1000)
    with refused("OFFSET_UNAVAILABLE"):
        a.table.subscribe(offset=0)


def filter(site):
    table = site(rows=40).table

    def chosen(**how):
        return until(table.subscribe(offset=0, filter={"column": "n", **how}), 40)

    assert chosen(values=[1, 6]) == [1, 6]
    assert chosen(range=(2, 5)) == [2, 3, 4]
    assert sorted(n for index in range(4) for n in chosen(buckets=4, index=index)) == list(range(40))


def batch_size(site):
    table = site().table
    subscription = table.subscribe(batch_size=3, throttle=3600)
    for n in range(3):
        table.append({"n": [n]})
    assert numbers(next(subscription)) == [0, 1, 2]


def poll(site):
    table = site().table
    subscription = table.subscribe()
    assert [subscription.poll(0), subscription.poll(0.005)] == [None, None]
    table.append({"n": [7]})
    assert numbers(subscription.poll()) == [7]


def saved_position(site):
    table = site().table
    with table.subscribe(action_name="mine") as first:
        for n in range(3):
            table.append({"n": [n]})
            next(first)
    second = table.subscribe(action_name="mine", offset=-2)
    assert until(second, 3) == [2]
    second.close(remove_offset=True)
    assert table.subscribe(action_name="mine", offset=-2).start_offset == 3


def name_in_use(site):
    a = site()
    with a.table.subscribe(action_name="mine"):
        with refused("IN_USE", 'a live subscription is named "mine"'):
            a.table.subscribe(action_name="mine")
        with refused("IN_USE"):
            a.local.subscribe(action_name="mine")


def table_dropped(site):
    a = site()
    subscription = a.table.subscribe()
    a.client.drop_table("t")
    assert (list(subscription), subscription.closed) == ([], True)


def resume_cut(site, caplog):
    a = site()
    subscription = a.table.subscribe(**EAGER)
    seen = []
    for step in range(20):
        a.link.budget = 1 + 19 * step
        a.add(3 * step, 3 * step + 3)
        seen += until(subscription, 3 * step + 3)
    assert seen == list(range(60))
    assert len(story(caplog)) > 30


def resume_restart(site):
    a = site(rows=2, server={"durable": True})
    subscription = a.table.subscribe()
    a.restart(lambda: a.add(2, 5))
    assert until(subscription, 5) == [2, 3, 4]


def start_while_down(site):
    a = site(rows=2)
    a.table.read()
    a.link.down()
    starting = in_thread(a.table.subscribe, **EAGER)
    eventually(lambda: a.link.refusals > 2)
    a.link.up()
    assert until(starting.result(PATIENCE), 2) == [0, 1]


def resume_named(site):
    a = site(rows=1)
    subscription = a.table.subscribe(action_name="mine", **EAGER)
    until(subscription, 1)
    a.link.freeze()
    a.link.cut()
    a.add(1)
    assert until(subscription, 2) == [1]


def resume_silent(site, caplog):
    a = site(rows=1)
    subscription = a.table.subscribe(heartbeat=0.4, **EAGER)
    until(subscription, 1)
    a.link.freeze()
    a.add(1)
    assert until(subscription, 2) == [1]
    assert "has been silent for 1.2 s" in caplog.text


def slow_consumer(site):
    a = site(rows=1)
    slow = a.table.subscribe(offset=0, heartbeat=0.4, resub=False)
    until(slow, 1)
    a.add(1)
    # The time passes in a poll of another subscription.
    a.table.subscribe().poll(1.5)
    a.add(2)
    assert until(slow, 3) == [1, 2]


def resume_other_table(site):
    a = site(rows=2, server={})
    subscription = a.table.subscribe(offset=0)
    until(subscription, 2)
    a.restart(lambda: a.add(0, 5))
    with refused("OFFSET_UNAVAILABLE", "cannot go on at offset 2"):
        next(subscription)


def no_resub(site):
    a = site()
    subscription = a.table.subscribe(resub=False)
    a.link.cut()
    with refused("IO_FAILED", 'table "t", subscribe'):
        next(subscription)
    assert list(subscription) == []


def resubscribe_timeout(site):
    a = site(rows=4)
    subscription = a.table.subscribe(resubscribe_interval=0.005, resubscribe_timeout=0.04)
    a.link.down()
    with refused("IO_FAILED", "gave up at offset 4 after 0.04 s"):
        next(subscription)
