"""Tables on real servers, each reached through a faulty link."""

import secrets
from contextlib import ExitStack

import urllib3

import orcastream
from support.link import Link


class Site:
    """The table `t` of a server. `local` reaches it directly, and `table` through `link`."""

    def __init__(self, sites, server, columns, table_options, client_options):
        self.server = server
        self.link = Link(server)
        self.url = self.link.url
        self.direct = sites.connect(server.url, token=server.token)
        self.client = sites.connect(self.url, **{"token": server.token, **client_options})
        self.local, self.table = self.direct.table("t"), self.client.table("t")
        self._definition = (sites.catalog, columns, table_options)
        self.create()

    def create(self):
        catalog, columns, options = self._definition
        headers = {"Authorization": f"Bearer {self.server.token}"} if self.server.token else {}
        body = {"name": catalog, "ifNotExists": True}
        assert urllib3.request("POST", f"{self.server.url}/v1/catalogs", json=body, headers=headers).status < 300
        self.direct.create_table("t", columns, **options)

    def add(self, start, end=None):
        self.local.append({"n": range(start, start + 1 if end is None else end)})

    def restart(self, while_down, *, kill=False):
        self.link.is_down = True
        self.server.kill() if kill else self.server.stop()
        self.server.start()
        self.create()
        while_down()
        self.link.up()


class Sites:
    """Makes the sites of one test. They have a catalog of their own, so tests can share the servers' processes."""

    def __init__(self, shared_server, start_server):
        self.catalog = f"test_{secrets.token_hex(6)}"
        self._shared_server = shared_server
        self._start_server = start_server
        self._shared_count = 0
        self._cleanup = ExitStack()

    def __call__(self, columns=None, *, rows=0, table=None, server=None, **client_options):
        """With `server`, the options of a `Server`, the site has a process of its own."""
        if server is None:
            process = self._shared_server(self._shared_count)
            self._shared_count += 1
        else:
            process = self._start_server(**server)
        site = Site(self, process, columns or {"n": "INT"}, table or {}, client_options)
        self._cleanup.callback(site.link.close)
        self._cleanup.callback(site.client.close)
        if rows:
            site.add(0, rows)
        return site

    def connect(self, url, **options):
        return self._cleanup.enter_context(orcastream.connect(url, **{"catalog": self.catalog, **options}))

    def close(self):
        self._cleanup.close()


def limits(**values):
    """The options of a server with these limits."""
    return {"flags": [part for name, value in values.items() for part in ("--limit", f"{name}={value}")]}
