from orcastream import Event
from support.checks import PATIENCE, refused
from support.samples import EVERY_TYPE, every_type

FIELDS = {"n": "INT", "sym": "SYMBOL"}


def _events(site, **more):
    return site.create_events({"Bid": FIELDS, "Ask": FIELDS, **more}, common={"sym": "SYMBOL"})


def _receive(subscription, count):
    return [subscription.poll(PATIENCE) for _ in range(count)]


def events_round_trip(site):
    a = site(EVERY_TYPE)
    a.local.append(every_type())
    events = _events(a, Every={"sym": "SYMBOL", **EVERY_TYPE})
    sent = [
        Event("Bid", {"n": 1, "sym": "A"}),
        *(Event("Every", {"sym": "B", **row}) for row in a.local.read().to_pylist()),
    ]
    events.send(*sent)
    assert _receive(events.subscribe(offset=0), 4) == sent
    assert a.direct.table("e").read().to_arrow()["sym"].to_pylist() == list("ABBB")


def events_refused(site):
    a = site()
    events = _events(a)
    good = ("Bid", {"n": 1})
    with refused("INVALID_VALUE", 'field "n"'):
        events.send(good, ("Bid", {"n": "x"}))
    with refused("INVALID_VALUE", 'no event type "Trade"'):
        events.send(good, ("Trade", {}))
    with refused("UNKNOWN_COLUMN", 'unknown field "price"'):
        events.send(good, ("Bid", {"price": 1}))
    with refused("INVALID_VALUE", "end too soon"):
        a.client.table("e").append([{"eventType": "Bid", "blobs": b"\x01\x00"}])
    with refused("INVALID_SCHEMA", "no event types"):
        a.client.events("t").subscribe()
    assert len(a.direct.table("e").read()) == 0


def events_filter(site):
    events = _events(site())
    events.send(("Bid", {"n": 0, "sym": "A"}))
    bids, bids_of_a = events.subscribe("Bid"), events.subscribe(["Bid"], filter={"column": "sym", "values": ["A"]})
    assert bids_of_a.start_offset == 1
    for n, (name, sym) in enumerate([("Bid", "A"), ("Ask", "A"), ("Bid", "B"), ("Bid", "A")], 1):
        events.send((name, {"n": n, "sym": sym}))
    assert [event.fields["n"] for event in _receive(bids, 3)] == [1, 3, 4]
    assert [event.fields["n"] for event in _receive(bids_of_a, 2)] == [1, 4]


def events_resume(site):
    a = site()
    events = _events(a)
    subscription = events.subscribe(resubscribe_interval=0.001)
    for n in range(12):
        if n % 4 == 1:
            a.link.cut()
        if n % 4 == 2:
            a.link.lost_answers = 1
        events.send(("Bid", {"n": n}))
    assert [event.fields["n"] for event in _receive(subscription, 12)] == list(range(12))
