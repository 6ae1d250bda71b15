"""A hook and operators for Airflow 3. Install them with the extra `orcastream[airflow]`."""

try:
    import airflow.sdk  # noqa: F401
except ModuleNotFoundError as error:
    if error.name not in ("airflow", "airflow.sdk"):
        raise
    raise ModuleNotFoundError(
        "orcastream.airflow needs Airflow 3: pip install 'orcastream[airflow]'", name=error.name
    ) from None

from ._hook import OrcastreamHook
from ._operators import OrcastreamBackfillOperator, OrcastreamLoadOperator, OrcastreamSqlOperator

__all__ = ["OrcastreamBackfillOperator", "OrcastreamHook", "OrcastreamLoadOperator", "OrcastreamSqlOperator"]
