"""The one exception of the package."""

# In seconds. It also stands for no limit: once Polars is imported, Ctrl-C interrupts only a wait that has one.
LONGEST_WAIT = 24 * 86_400


class OrcaError(Exception):
    """A refusal by the server, with its code and message, or a fault that the client found.

    Attributes:
        code: Such as `NOT_FOUND`. A server that cannot be reached is `IO_FAILED`.
        message: What went wrong and where.
        retryable: Whether the same call may succeed later.
        idempotency_key: Set if some or all of the rows that were sent may be stored. Send them again with this key.
    """

    # Pickles and Celery's results name the class, so they must find it at its public place.
    __module__ = "orcastream"

    def __init__(self, code: str, message: str, *, retryable: bool = False, idempotency_key: str | None = None) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message
        self.retryable = retryable
        self.idempotency_key = idempotency_key

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"


def check_seconds(name: str, value: object, *, may_be_zero: bool = True) -> None:
    """Refuses what no clock or socket could wait for."""
    is_time = isinstance(value, int | float) and 0 <= value <= LONGEST_WAIT
    if not is_time or (value == 0 and not may_be_zero):
        least = "from 0" if may_be_zero else "above 0 and"
        raise OrcaError("INVALID_OPTION", f"{name} takes seconds, {least} up to 24 days, not {value!r}")
