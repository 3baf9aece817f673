"""Limits on size, and unpacking within them."""

import bz2
import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from homegrove_ingest.errors import IngestError

ZIP_START = b"PK\x03\x04", b"PK\x05\x06"
"""Of an archive that has members, and of an empty one."""
LARGEST_FILE_BYTES = 2**30
_LARGEST_RATIO = 200
_ANY_RATIO_BYTES = 64 * 2**20


def read_head(path: Path) -> bytes:
    """The first bytes of a file, once it is known to exist and to be within the limit."""
    try:
        if not path.is_file():
            raise IngestError(f"Cannot read {path}: there is no such file.")
        if path.stat().st_size > LARGEST_FILE_BYTES:
            raise IngestError(f"{path} is over the limit of {LARGEST_FILE_BYTES >> 20} MiB a file.")
        with path.open("rb") as file:
            return file.read(4096)
    except OSError as error:
        raise IngestError(f"Cannot read {path}: {error.strerror}.") from error


def first_character(head: bytes) -> bytes:
    """The first visible character of a text in any of the usual encodings."""
    return head.lstrip(b"\xef\xbb\xbf\xff\xfe\x00\x1e \t\r\n")[:1]


@contextmanager
def open_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    """Open an archive. `zipfile` reads no member past its declared size, so that is checked."""
    read_head(path)
    try:
        with zipfile.ZipFile(path) as archive:
            _check_unpacked(path, sum(member.file_size for member in archive.infolist()))
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise IngestError(f"Cannot unpack {path}: {error}.") from error


def decompressed(path: Path, scratch: Path) -> Path:
    """The file itself or, if it is gzip or bzip2, its content in the scratch folder."""
    head = read_head(path)
    if not head.startswith((b"\x1f\x8b", b"BZh")):
        return path
    target = scratch / path.stem
    try:
        with (
            bz2.open(path) if head.startswith(b"BZh") else gzip.open(path) as packed,
            target.open("wb") as plain,
        ):
            while chunk := packed.read(2**20):
                plain.write(chunk)
                _check_unpacked(path, plain.tell())
    except (OSError, EOFError, zlib.error) as error:
        raise IngestError(f"Cannot unpack {path}: {error}.") from error
    return target


def _check_unpacked(path: Path, size: int) -> None:
    limit = min(max(_LARGEST_RATIO * path.stat().st_size, _ANY_RATIO_BYTES), LARGEST_FILE_BYTES)
    if size > limit:
        raise IngestError(f"{path} unpacks to more than its limit of {limit >> 20} MiB.")
