import functools
import logging
import os

import pytest

pytest.register_assert_rewrite("support", "scenarios")

from support.server import Server  # noqa: E402
from support.sites import Sites  # noqa: E402

# The client would take these for its own.
for _name in ("ORCASTREAM_URL", "ORCASTREAM_TOKEN", "ORCASTREAM_READ_TOKEN"):
    os.environ.pop(_name, None)


def _servers(tmp_path_factory):
    servers = []

    def start(*args, **options):
        servers.append(Server(tmp_path_factory.mktemp("server"), *args, **options))
        return servers[-1]

    yield start
    for server in servers:
        server.kill()


@pytest.fixture
def start_server(tmp_path_factory):
    """`start_server(pipeline, durable=, token=, flags=, env=)` gives a `Server` that ends with the test."""
    yield from _servers(tmp_path_factory)


@pytest.fixture(scope="module")
def start_module_server(tmp_path_factory):
    """Likewise, for a server that the tests of a module share."""
    yield from _servers(tmp_path_factory)


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    """`shared_server(number)` is started when it is first asked for."""
    for start in _servers(tmp_path_factory):
        yield functools.cache(lambda _number, start=start: start())


@pytest.fixture
def site(shared_server, start_server, caplog):
    """`site(columns, rows=, table=, server=, **options of connect)` gives a `Site`. Each call uses another server."""
    caplog.set_level(logging.INFO, "orcastream")
    sites = Sites(shared_server, start_server)
    yield sites
    sites.close()
