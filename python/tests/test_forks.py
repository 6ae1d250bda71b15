"""A client that a forked process has inherited in the midst of its work."""

import multiprocessing
import threading

import pytest

from support.checks import PATIENCE, numbers, refused

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def in_fork(work):
    child = multiprocessing.get_context("fork").Process(target=work, daemon=True)
    child.start()
    child.join(PATIENCE)
    child.kill()
    assert child.exitcode == 0


def test_an_append_does_not_wait_for_a_thread_of_the_parent(site):
    table = site().local
    begun, forked = threading.Event(), threading.Event()

    class Slow(dict):
        def items(self):
            begun.set()
            forked.wait()
            return super().items()

    thread = threading.Thread(target=table.append, args=(Slow(n=[2]),))
    thread.start()
    try:
        assert begun.wait(PATIENCE)
        in_fork(lambda: table.append({"n": [1]}))
    finally:
        forked.set()
        thread.join()
    assert numbers(table.read()) == [1, 2]


def test_a_subscription_stays_with_the_parent(site):
    client = site().direct
    table = client.table("t")
    with table.subscribe(action_name="mine", resub=False) as subscription:

        def work():
            with refused("INVALID_STATE", "forked"):
                subscription.poll(0)
            subscription.close(remove_offset=True)
            client.close()

        in_fork(work)
        table.append({"n": [1]})
        assert numbers(subscription.poll(PATIENCE)) == [1]
