"""From an Airflow connection to a client."""

from __future__ import annotations

from typing import Any
from urllib.parse import urlsplit

from airflow.sdk import BaseHook

import orcastream

DEFAULT_PORT = 8848
EXTRAS = {"timeout": float, "retry_timeout": float, "ca_file": str}


class OrcastreamHook(BaseHook):
    """Connects to the server of an Airflow connection.

    The connection's host is a name or a whole URL, its password the token, and its schema the catalog. Its extra may
    hold `timeout`, `retry_timeout` and `ca_file`, as `orcastream.connect` takes them.
    """

    conn_name_attr = "conn_id"
    default_conn_name = "orcastream_default"
    conn_type = "orcastream"
    hook_name = "orcastream"

    def __init__(self, conn_id: str = default_conn_name, *, catalog: str | None = None) -> None:
        super().__init__()
        self.conn_id = conn_id
        self.catalog = catalog
        self._settings: dict[str, Any] | None = None

    def get_conn(self) -> orcastream.Client:
        """A new client, to be used in a `with` block."""
        # Asked for once: a task that is being killed must not talk to its supervisor from a signal handler.
        if self._settings is None:
            self._settings = self._read_connection()
        return orcastream.connect(**self._settings)

    def test_connection(self) -> tuple[bool, str]:
        """Whether the server answers, takes the token and has the catalog; and a message that says so."""
        try:
            with self.get_conn() as client:
                client.history_names()
        except (orcastream.OrcaError, ValueError) as error:
            return False, str(error)
        return True, "Connected"

    @classmethod
    def get_ui_field_behaviour(cls) -> dict[str, Any]:
        """The labels of the connection form."""
        return {
            "hidden_fields": ["login"],
            "relabeling": {"host": "Host or URL", "password": "Token", "schema": "Catalog"},
            "placeholders": {"host": "https://orca.example.com:8848", "schema": "orca"},
        }

    def _read_connection(self) -> dict[str, Any]:
        connection = self.get_connection(self.conn_id)
        if not connection.host:
            raise ValueError(f"the connection {self.conn_id!r} has no host; give it the server's name or URL")
        extras = connection.extra_dejson
        if unknown := sorted(extras.keys() - EXTRAS.keys()):
            raise ValueError(
                f"the connection {self.conn_id!r} has the unknown extra {unknown[0]!r}; it takes {', '.join(EXTRAS)}"
            )
        return {
            "url": _url_of(connection.host, connection.port),
            # None would mean the worker's ORCASTREAM_TOKEN, which may be another server's.
            "token": connection.password or "",
            "catalog": self.catalog or connection.schema or "orca",
            **{name: EXTRAS[name](value) for name, value in extras.items() if value is not None},
        }


def _url_of(host: str, port: int | None) -> str:
    if "://" not in host:
        is_bare_ipv6 = host.count(":") > 1 and not host.startswith("[")
        return _url_of(f"http://[{host}]" if is_bare_ipv6 else f"http://{host}", port or DEFAULT_PORT)
    parts = urlsplit(host)
    if parts.port is not None or not port:
        return host
    return parts._replace(netloc=f"{parts.netloc}:{port}").geturl()
