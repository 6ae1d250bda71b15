"""Small words in which the tests are written."""

import re
import threading
import time
from concurrent.futures import Future
from contextlib import contextmanager

import pytest

from orcastream import OrcaError

PATIENCE = 60


@contextmanager
def refused(code, message="."):
    with pytest.raises(OrcaError) as caught:
        yield caught
    assert caught.value.code == code, caught.value
    assert re.search(message, caught.value.message), caught.value


def numbers(batch):
    return batch.to_arrow()["n"].to_pylist()


def stored(site):
    """The values of `n` in the history table `h`."""
    return numbers(site.direct.sql("select n from orca_history.h order by n"))


def until(subscription, offset):
    """The values of `n` until the subscription has reached that offset."""
    seen = []
    while True:
        batch = subscription.poll(PATIENCE)
        assert batch is not None, f"only {seen} came"
        seen += numbers(batch)
        if batch.next_offset >= offset:
            return seen


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.005)


def in_thread(function, *args, **options):
    """A future, with its `thread`. Unlike an executor's, a thread that hangs does not keep pytest from ending."""
    future = Future()

    def run():
        try:
            future.set_result(function(*args, **options))
        except BaseException as error:
            future.set_exception(error)

    future.thread = threading.Thread(target=run, daemon=True)
    future.thread.start()
    return future


def story(caplog):
    """The connections and losses that the client has logged, such as `connected http://...`."""
    found = (re.search(r": (connected|disconnected) \w+ (\S+)", message) for message in caplog.messages)
    return [" ".join(match.groups()) for match in found if match]
