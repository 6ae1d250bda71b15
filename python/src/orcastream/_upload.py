"""A file as the body of a request. It is read block by block, from its start at each try."""

import os
from collections.abc import Iterator
from pathlib import PurePath
from typing import BinaryIO, Literal, TypeAlias

from ._append import BLOCK_BYTES
from ._errors import OrcaError

Format: TypeAlias = Literal["csv", "parquet", "arrow", "json", "jsonl", "hdf5"]

_MEDIA = {
    "csv": "text/csv",
    "parquet": "application/vnd.apache.parquet",
    "arrow": "application/vnd.apache.arrow.file",
    "json": "application/json",
    "jsonl": "application/x-ndjson",
    "hdf5": "application/x-hdf5",
}
_OTHER_SUFFIXES = {
    **dict.fromkeys(["tsv", "txt"], "csv"),
    **dict.fromkeys(["pq", "parq"], "parquet"),
    **dict.fromkeys(["arrows", "feather", "ipc"], "arrow"),
    **dict.fromkeys(["h5", "hdf"], "hdf5"),
    "ndjson": "jsonl",
}


class Upload:
    """The bytes that a file has from its present position to its present end."""

    def __init__(self, file: BinaryIO, format: str | None) -> None:
        self._file = file
        self._name = str(getattr(file, "name", "the file"))
        if not (hasattr(file, "seekable") and file.seekable() and isinstance(file.read(0), bytes)):
            raise OrcaError("INVALID_OPTION", "load takes one path, or a file that is open for bytes and can seek")
        self._start = file.tell()
        self._size = file.seek(0, os.SEEK_END) - self._start
        self.headers = {"Content-Type": _media_of(self._name, format), "Content-Length": str(self._size)}

    def __iter__(self) -> Iterator[bytes]:
        for done in range(0, self._size, BLOCK_BYTES):
            yield self._read(done, min(BLOCK_BYTES, self._size - done))

    def _read(self, offset: int, length: int) -> bytes:
        try:
            self._file.seek(self._start + offset)
            block = self._file.read(length)
        except OSError as error:
            # It would be taken for a fault of the network.
            raise OrcaError("IO_FAILED", f"{self._name} cannot be read: {error}") from error
        if len(block) < length:
            raise OrcaError("INVALID_FILE", f"{self._name} became shorter while it was sent")
        return block


def _media_of(name: str, format: str | None) -> str:
    suffix = PurePath(name.lower().removesuffix(".gz")).suffix[1:]
    media = _MEDIA.get(format or _OTHER_SUFFIXES.get(suffix, suffix))
    if media is None:
        fault = f"{format!r} is no format" if format else f"the name of {name} does not tell its format"
        raise OrcaError("INVALID_OPTION", f"{fault}. Give format as one of {', '.join(_MEDIA)}")
    return media
