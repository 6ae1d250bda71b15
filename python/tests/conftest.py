import pytest

from support.server import Server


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
