from support.checks import eventually, refused, story, until


def _subscribed(first, *backups, **options):
    """A subscription that has had all of the first site's rows."""
    hosts = [each.url.removeprefix("http://") for each in backups]
    subscription = first.table.subscribe(offset=0, resubscribe_interval=0.001, backup_sites=hosts, **options)
    until(subscription, first.local.read().next_offset)
    return subscription


def _wait_until_at(site, caplog):
    eventually(lambda: f"connected {site.url}" in story(caplog)[-2:])


def failover(site, caplog):
    a, b = site(rows=3), site(rows=6)
    subscription = _subscribed(a, b)
    a.link.down()
    assert until(subscription, 6) == [3, 4, 5]
    a.add(3, 8)
    a.link.up()
    b.link.down()
    assert until(subscription, 8) == [6, 7]
    there_and_back = [f"{change} {each.url}" for each in (a, b) for change in ("connected", "disconnected")]
    assert story(caplog) == [*there_and_back, f"connected {a.url}"]


def failover_at_start(site):
    a, b = site(), site(rows=1, server={"token": "the-token-of-site-b"})
    a.link.down()
    backups = [(b.url, b.server.token)]
    subscription = a.table.subscribe(offset=2, backup_sites=backups)
    b.add(1, 4)
    assert until(subscription, 4) == [2, 3]
    with refused("IO_FAILED"):
        a.table.subscribe(offset=-2, action_name="mine", backup_sites=backups)


def failover_behind(site, caplog):
    a, b = site(rows=5), site(rows=2)
    subscription = _subscribed(a, b)
    for lost, behind, start, end in [(a, b, 2, 7), (b, a, 5, 9)]:
        behind.link.up()
        lost.link.down()
        _wait_until_at(behind, caplog)
        for n in range(start, end):
            behind.add(n)
        assert until(subscription, end) == [end - 2, end - 1]


def failover_stuck(site, caplog):
    a, b = site(rows=5), site(rows=2)
    for end, options in [(5, {}), (6, {"time_trigger": True, "throttle": 0.01})]:
        with _subscribed(a, b, heartbeat=0.05, **options) as subscription:
            caplog.clear()
            a.link.down()
            eventually(lambda: subscription.poll(0) or f"connected {b.url}" in story(caplog))
            a.add(end)
            a.link.up()
            assert until(subscription, end + 1) == [end]


def failover_late_table(site):
    a, b = site(rows=1), site()
    subscription = _subscribed(a, b)
    b.direct.drop_table("t")
    a.link.down()
    eventually(lambda: a.link.refusals > 2)
    b.create()
    b.add(0, 2)
    assert until(subscription, 2) == [1]


def failover_columns(site):
    a, b = site(rows=1), site({"n": "LONG"}, rows=2)
    subscription = _subscribed(a, b)
    a.link.down()
    with refused("INVALID_SCHEMA", "n LONG, not n INT"):
        next(subscription)


def failover_rows(site):
    a, b = site(rows=30), site()
    for n in range(1, 40):
        b.add(n)
    subscriptions = [_subscribed(a, b, filter=chosen) for chosen in (None, {"column": "n", "range": [0, 100]})]
    a.link.down()
    for subscription in subscriptions:
        with refused("INCOMPATIBLE_STATE", "other rows before offset 30"):
            next(subscription)


def failover_purged(site):
    a, b, c = site(rows=2), site(table={"cache_size": 1000}), site(rows=4)
    subscription = _subscribed(a, b, c)
    for start in range(0, 5000, 1000):
        b.add(start, start + 1000)
    a.link.down()
    assert until(subscription, 4) == [2, 3]


def sub_once(site):
    a, b = site(rows=1), site(rows=2)
    subscription = _subscribed(a, b, sub_once=True)
    a.link.down()
    until(subscription, 2)
    a.add(1, 9)
    a.link.up()
    b.link.down()
    eventually(lambda: b.link.refusals > 2)
    b.add(2)
    b.link.up()
    assert until(subscription, 3) == [2]
