"""JSON Lines as editors and shells save it."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from homegrove.errors import HomegroveError
from homegrove.messages.request import MOST_BYTES
from homegrove.tables.decoding import marked_encoding


def lines(stream: io.BufferedReader) -> Iterator[tuple[int, bytes]]:
    """Each line that is not blank, in UTF-8, with its number. One too long to be valid is cut."""
    marked = marked_encoding(stream.peek(4))
    encoding = "utf-8-sig" if marked in (None, "utf-8") else marked
    errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
    with io.TextIOWrapper(stream, encoding, errors) as text:
        for number, line in enumerate(iter(lambda: text.readline(MOST_BYTES + 2), ""), start=1):
            rest = line
            while rest and not rest.endswith("\n"):
                rest = text.readline(MOST_BYTES)
            if line.strip("\ufeff\x1a \t\n"):
                yield number, line.removesuffix("\n").encode(errors=errors)


def first_line(start: bytes) -> bytes:
    """Of a file that starts so."""
    return next(lines(io.BufferedReader(io.BytesIO(start))), (0, b""))[1]


@contextmanager
def opened(path: Path) -> Iterator[io.BufferedReader]:
    """Open a file only once, since it may be a pipe, or be replaced meanwhile."""
    try:
        with path.open("rb") as stream:
            yield stream
    except OSError as error:
        raise HomegroveError(f"Cannot read {path}: {error.strerror}.") from error


def lines_of(path: Path) -> Iterator[tuple[int, bytes]]:
    """The `lines` of a file."""
    with opened(path) as stream:
        yield from lines(stream)


def is_json(path: Path, start: bytes) -> bool:
    """Whether a file is JSON Lines rather than CSV, by its name or else by how it starts."""
    is_named_so = path.suffix.lower() in (".jsonl", ".ndjson", ".json")
    return is_named_so or first_line(start).lstrip().startswith(b"{")
