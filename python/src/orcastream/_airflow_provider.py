"""Tells Airflow what this package provides.

Airflow loads this while it is itself being imported, so it stands outside `orcastream.airflow`, which imports Airflow.
"""

from typing import Any


def get_provider_info() -> dict[str, Any]:
    """The entry point `apache_airflow_provider`."""
    return {
        "package-name": "orcastream",
        "name": "orcastream",
        "description": "SQL, file loads and backfills on an orcastream server",
        "connection-types": [{"connection-type": "orcastream", "hook-class-name": "orcastream.airflow.OrcastreamHook"}],
    }
