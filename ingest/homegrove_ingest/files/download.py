"""Downloads that are cached, retried and timed out."""

import hashlib
import re
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import IO
from urllib.parse import unquote, urlsplit

import msgspec
import requests
import urllib3
from rich.progress import Progress

from homegrove_ingest.errors import IngestError
from homegrove_ingest.files.packing import LARGEST_FILE_BYTES

USER_AGENT = f"Homegrove/{metadata.version('homegrove')} (homegrove-ingest)"
ATTEMPTS = 5
FIRST_PAUSE_S = 1.0
_TRANSIENT_STATUSES = {408, 429, 500, 502, 503, 504}
_LONGEST_PAUSE_S = 60


class _TransientError(Exception):
    """A failure that another attempt may not meet."""


class _Stamp(msgspec.Struct):
    """Which edition of a URL the cache holds."""

    version: str = ""
    conditions: dict[str, str] = {}


@dataclass
class Downloader:
    """Fetches URLs into a folder. Only a complete body ever replaces the cached one."""

    cache: Path
    progress: Progress
    offline: bool = False
    silence_s: float = 60
    deadline_s: float = 1800
    _fetched: set[str] = field(default_factory=set)

    def fetch(self, url: str, *, version: str = "", size: int = 0) -> Path:
        """The file at a URL. A catalogue may give its `version`, which saves asking, and `size`."""
        try:
            name = re.sub(r"[^\w. -]", "_", unquote(urlsplit(url).path).rpartition("/")[2])[-60:]
            folder = self.cache / hashlib.sha256(url.encode()).hexdigest()[:24]
            path, stamp_path = folder / (name.strip(". ") or "download"), folder / ".stamp"
            stamp = _read_stamp(stamp_path) if path.exists() else None
            if stamp and (self.offline or url in self._fetched or stamp.version == version != ""):
                return path
            if self.offline:
                raise IngestError(f"{url} is not in the cache {self.cache}; run without --offline.")
            folder.mkdir(parents=True, exist_ok=True)
            conditions = self._retry(url, path, stamp.conditions if stamp else {}, size)
            stamp_path.write_bytes(msgspec.json.encode(_Stamp(version, conditions)))
        except (ValueError, requests.RequestException) as error:
            raise IngestError(f"Cannot download {url}: {error}") from error
        except OSError as error:
            raise IngestError(
                f"Cannot write to the cache {self.cache}: {error.strerror}."
            ) from error
        self._fetched.add(url)
        return path

    def _retry(self, url: str, path: Path, conditions: dict[str, str], size: int) -> dict[str, str]:
        problem = ""
        for attempt in range(ATTEMPTS):
            if attempt:
                time.sleep(FIRST_PAUSE_S * 2 ** (attempt - 1))
            try:
                return self._download(url, path, conditions, size)
            except _TransientError as error:
                problem = str(error)
            except (requests.Timeout, urllib3.exceptions.TimeoutError):
                problem = f"the server was silent for {self.silence_s:g} s"
            except requests.exceptions.SSLError:
                raise
            except requests.ConnectionError:
                problem = "the server cannot be reached"
            except urllib3.exceptions.HTTPError:
                problem = "the body was cut off"
        raise IngestError(f"Cannot download {url} in {ATTEMPTS} attempts: {problem}.")

    def _download(
        self, url: str, path: Path, conditions: dict[str, str], size: int
    ) -> dict[str, str]:
        headers = {"User-Agent": USER_AGENT, **conditions}
        with requests.get(url, headers=headers, timeout=self.silence_s, stream=True) as response:
            if response.status_code == 304 and conditions:
                return conditions
            _check_status(url, response)
            with tempfile.TemporaryDirectory(dir=path.parent) as drafts:
                draft = Path(drafts, "body")
                with draft.open("w+b") as file:
                    file.writelines(self._body(url, path.name, response))
                    _check_body(file, response, size)
                draft.replace(path)
            validators = {"If-None-Match": "ETag", "If-Modified-Since": "Last-Modified"}
            return {
                condition: response.headers[name]
                for condition, name in validators.items()
                if name in response.headers
            }

    def _body(self, url: str, name: str, response: requests.Response) -> Iterator[bytes]:
        declared = response.raw.length_remaining or 0
        deadline, received = time.monotonic() + self.deadline_s, 0
        task = self.progress.add_task(f"Downloading {name}", total=declared or None)
        try:
            while max(declared, received) <= LARGEST_FILE_BYTES:
                if time.monotonic() > deadline:
                    raise IngestError(f"Cannot download {url} within {self.deadline_s:g} s.")
                # `read1` returns what has come, so a trickle cannot outlast the deadline.
                if not (chunk := response.raw.read1(2**18, decode_content=True)):
                    return
                received += len(chunk)
                self.progress.update(task, completed=response.raw.tell())
                yield chunk
        finally:
            self.progress.remove_task(task)
        raise IngestError(f"{url} is over the limit of {LARGEST_FILE_BYTES >> 20} MiB a file.")


def _check_status(url: str, response: requests.Response) -> None:
    problem = f"the server answered {response.status_code} {response.reason}"
    if response.status_code in _TRANSIENT_STATUSES:
        if (wait := response.headers.get("Retry-After", "")).isdecimal():
            time.sleep(min(int(wait), _LONGEST_PAUSE_S))
        raise _TransientError(problem)
    if response.status_code != 200:
        raise IngestError(f"Cannot download {url}: {problem}.")


def _check_body(file: IO[bytes], response: requests.Response, size: int) -> None:
    framed = "Content-Length" in response.headers or "Transfer-Encoding" in response.headers
    if file.tell() == 0 or (not framed and file.tell() < size):
        raise _TransientError("the body was cut off")
    file.seek(0)
    if file.read(200).lstrip().lower().startswith((b"<!doctype html", b"<html")):
        raise _TransientError("the server sent a web page, not data")


def _read_stamp(path: Path) -> _Stamp | None:
    try:
        return msgspec.json.decode(path.read_bytes(), type=_Stamp)
    except (OSError, msgspec.DecodeError):
        return None
