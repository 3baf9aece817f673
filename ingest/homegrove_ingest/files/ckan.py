"""Choosing and fetching a resource of a CKAN package."""

import re
from collections import defaultdict
from fnmatch import fnmatchcase
from pathlib import Path
from urllib.parse import urlencode, urljoin

import msgspec

from homegrove_ingest.errors import IngestError
from homegrove_ingest.files.download import Downloader

_FORMATS = ("gpkg", "geojson", "csv", "shp", "zip", "gtfs", "xlsx", "txt")
"""The best first."""
_EXTENSION = re.compile(r"\.[a-z]\w*$")
_CODED = re.compile(r"(.*?) ?- ?(?!(?:19|20)\d\d\.)(\d{4,5})\.[a-z]\w*")
"""A file name that ends in what may be the code of a coordinate system, and is no year."""
_WGS84 = "4326"


class _Resource(msgspec.Struct):
    id: str = ""
    name: str | None = None
    format: str | None = None
    url: str | None = None
    last_modified: str | None = None
    size: int | str | None = None

    @property
    def label(self) -> str:
        return (self.name or self.id).strip().casefold()

    @property
    def stem_and_code(self) -> tuple[str, str]:
        coded = _CODED.fullmatch(self.label)
        return (coded[1], coded[2]) if coded else (_EXTENSION.sub("", self.label), "")

    @property
    def is_datastore(self) -> bool:
        return "/datastore/dump/" in (self.url or "")


class _Package(msgspec.Struct):
    resources: list[_Resource]
    license_title: str | None = None


class _Answer(msgspec.Struct):
    result: _Package


def fetch_resource(
    downloader: Downloader, portal: str, package: str, pattern: str | None
) -> tuple[Path, str]:
    """The package's one table, or the one that matches, in its best format; and its licence."""
    url = f"{portal.rstrip('/')}/api/3/action/package_show?{urlencode({'id': package})}"
    try:
        found = msgspec.json.decode(downloader.fetch(url).read_bytes(), type=_Answer).result
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise IngestError(f"{url} did not answer with a CKAN package: {error}.") from error
    resource = _choose(package, found.resources, pattern)
    path = downloader.fetch(
        urljoin(url, resource.url),
        # A datastore's rows change without its resource being marked as modified.
        version="" if resource.is_datastore else resource.last_modified or "",
        size=resource.size if isinstance(resource.size, int) else 0,
    )
    return path, found.license_title or ""


def _choose(package: str, resources: list[_Resource], pattern: str | None) -> _Resource:
    codes = defaultdict(set)
    for stem, code in (resource.stem_and_code for resource in resources):
        codes[stem].add(code)

    def table_name(resource: _Resource) -> str:
        """Numbered files are copies in several coordinate systems only if one is in WGS84."""
        stem = resource.stem_and_code[0]
        found = codes[stem] - {""}
        return stem if _WGS84 in found or len(found) < 2 else _EXTENSION.sub("", resource.label)

    readable = [
        resource
        for resource in resources
        if resource.url
        and (resource.format or "").lower() in _FORMATS
        and (pattern or "readme" not in resource.label)
    ]
    wanted = (pattern or "*").casefold()
    matching = [
        resource
        for resource in readable
        if any(
            fnmatchcase(name, wanted)
            for name in (resource.label, table_name(resource), resource.id)
        )
    ]
    if len({table_name(resource) for resource in matching}) != 1:
        names = ", ".join(repr(resource.name) for resource in matching or readable) or "nothing"
        raise IngestError(
            f"The package {package} has {'several tables' if matching else 'no table'} matching "
            f'{wanted!r}. Settle it with `resource = "NAME"`; it offers {names}.'
        )
    return min(
        matching,
        key=lambda resource: (
            resource.stem_and_code[1] not in {"", _WGS84},  # a projected copy
            resource.is_datastore,
            _FORMATS.index((resource.format or "").lower()),
        ),
    )
