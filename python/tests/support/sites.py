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
        self._catalog, self._columns, self._table_options = sites.catalog, columns, table_options
        self.create()

    def create(self):
        self._post("/v1/catalogs", {"name": self._catalog, "ifNotExists": True})
        self.direct.create_table("t", self._columns, **self._table_options)

    def create_events(self, types, common=None):
        """Makes the event table `e`, or adds types to it. `common` fields are columns too."""
        listed = [{"name": name, "fields": _listed(fields)} for name, fields in types.items()]
        columns = _listed({"eventType": "STRING", "blobs": "BLOB", **(common or {})})
        table = {"name": "e", "columns": columns, "options": {"eventTypes": listed}}
        self._post(f"/v1/catalogs/{self._catalog}/tables", table)
        return self.client.events("e")

    def add(self, start, end=None):
        self.local.append({"n": range(start, start + 1 if end is None else end)})

    def restart(self, while_down, *, kill=False):
        self.link.is_down = True
        self.server.kill() if kill else self.server.stop()
        self.server.start()
        self.create()
        while_down()
        self.link.up()

    def _post(self, path, body):
        headers = {"Authorization": f"Bearer {self.server.token}"} if self.server.token else {}
        response = urllib3.request("POST", self.server.url + path, json=body, headers=headers, timeout=60)
        assert response.status < 300, response.data


def _listed(types):
    return [{"name": name, "type": kind} for name, kind in types.items()]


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
