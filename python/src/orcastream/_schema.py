"""A table's columns, as a dict from name to type, and how the server matches names with them."""

import difflib
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ._errors import OrcaError


def types_of(columns: Iterable[Mapping[str, Any]]) -> dict[str, str]:
    """From the list that the wire has."""
    return {column["name"]: column["type"] for column in columns}


def column_list(types: Mapping[str, str]) -> list[dict[str, str]]:
    """The list that the wire has."""
    if not isinstance(types, Mapping):
        raise OrcaError("INVALID_SCHEMA", 'columns are a dict of names and types, such as {"price": "DOUBLE"}')
    return [{"name": name, "type": kind} for name, kind in types.items()]


def name_key(name: str) -> str:
    """Names match without regard to case and stray spaces."""
    return " ".join(unicodedata.normalize("NFC", name).split()).lower()


def type_finder(types: Mapping[str, str]) -> Callable[[str], str]:
    """Gives "" for a column that the table lacks."""
    by_key = {name_key(name): kind for name, kind in types.items()}
    return lambda name: types.get(name) or by_key.get(name_key(name), "")


def check_known(names: list[str], types: Mapping[str, str], place: str) -> None:
    """Another spelling stands for a column only where the column's own name is not given."""
    open_keys = {name_key(name) for name in types if name not in names}
    for name in names:
        if name not in types and name_key(name) not in open_keys:
            raise OrcaError("UNKNOWN_COLUMN", f'{place}: unknown column "{name}". {suggest(name, types)}')


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that helps with a misspelt name."""
    close = difflib.get_close_matches(str(name), list(known), n=1)
    return f'Did you mean "{close[0]}"?' if close else f"There are: {', '.join(known)}"
