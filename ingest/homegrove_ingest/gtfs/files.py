"""The files of a feed, in a zip or a folder, at its top or in a subfolder."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath

from homegrove.tables import Conventions
from homegrove_ingest.errors import IngestError
from homegrove_ingest.files.packing import ZIP_START, open_zip, read_head
from homegrove_ingest.gtfs.sheet import Sheet, read_sheet

_REQUIRED = ("agency.txt", "stops.txt", "routes.txt", "trips.txt", "stop_times.txt")
_CALENDARS = ("calendar.txt", "calendar_dates.txt")
_Readers = dict[str, Callable[[], bytes]]


@dataclass(frozen=True)
class Files:
    """A feed that has every file that it needs."""

    source: str
    readers: _Readers
    conventions: Conventions
    notes: list[str] = field(default_factory=list)
    """What was assumed in reading them."""

    def sheet(self, name: str, needed: str, optional: str = "") -> Sheet:
        """Some columns of a file, named with spaces between. A file that is absent has no rows."""
        data, source = self.readers.get(name, bytes)(), f"{self.source}, {name}"
        sheet = read_sheet(data, source, needed.split(), optional.split(), self.conventions)
        if name in _REQUIRED and not len(sheet):
            raise IngestError(f"{source} has no rows.")
        self.notes.extend(f"{name}: {note}" for note in sheet.notes)
        return sheet


@contextmanager
def open_feed(path: Path, source: str, conventions: Conventions) -> Iterator[Files]:
    """Find the files. `source` names the feed in messages."""
    if os.path.isdir(path):  # noqa: PTH112 - `Path.is_dir` raises on too long a name
        files = [*path.glob("*"), *path.glob("*/*")]
        found: _Readers = {
            file.relative_to(path).as_posix(): partial(_read, file) for file in files
        }
        yield Files(source, _of_one_feed(source, found), conventions)
    elif read_head(path).startswith(ZIP_START):
        with open_zip(path) as archive:
            found = {name: partial(archive.read, name) for name in archive.namelist()}
            yield Files(source, _of_one_feed(source, found), conventions)
    else:
        raise IngestError(
            f"{source} is not a GTFS feed. Give the whole feed, as a zip or a folder."
        )


def _read(path: Path) -> bytes:
    read_head(path)  # for its limit on size, and its errors
    return path.read_bytes()


def _of_one_feed(source: str, found: _Readers) -> _Readers:
    folders: dict[str, _Readers] = {}
    for name, read in found.items():
        path = PurePosixPath(name.replace("\\", "/"))
        if "__MACOSX" not in path.parts:
            folders.setdefault(str(path.parent), {})[path.name.lower()] = read
    feeds = sorted(folder for folder, files in folders.items() if files.keys() >= set(_REQUIRED))
    if len(feeds) > 1 and "." not in feeds:
        raise IngestError(
            f"{source} holds several feeds, in {', '.join(feeds)}. Give each as a feed of its own."
        )
    fullest = max(
        sorted(folders),
        key=lambda name: (len(folders[name].keys() & _REQUIRED), name == "."),
        default="",
    )
    files = folders.get(fullest, {})
    missing = [name for name in _REQUIRED if name not in files]
    if not files.keys() & _CALENDARS:
        missing.append(" or ".join(_CALENDARS))
    if missing:
        raise IngestError(f"{source} has no {', '.join(missing)}, which a GTFS feed must have.")
    return files
