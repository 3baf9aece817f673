"""A city file behind an HTTP address, for servers that share no disk with ingest.

An address may hold a password or a signature. So messages name it without its user and its query,
and never repeat the words of the HTTP library or of the server, which may quote it whole.
"""

import hashlib
import os
import time
from dataclasses import dataclass
from http.client import responses
from tempfile import NamedTemporaryFile
from typing import IO
from urllib.parse import quote

import aiohttp
from yarl import URL

from homegrove.city import City, CityFileError
from homegrove.stream.errors import SettingError
from homegrove.stream.serving.city_loading import PassingFaultError, load_new_city

_SILENCE_S = 10.0
_DOWNLOAD_S = 300.0
_DOUBT_S = 60.0
_MAX_BYTES = 2**30
_CONDITIONS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
_HINTS = {
    401: "; check the credentials in the URL",
    403: "; check the credentials in the URL, and whether its signature has expired",
    404: "; check the URL, or build the city if there is none yet",
}


class CityUrl:
    """Fetches the file with conditional requests, so that an unchanged one is not sent again."""

    poll_s = 5.0

    def __init__(self, address: str) -> None:
        self._url = _parse(address)
        self._name = str(self._url.with_user(None).with_query(None).with_fragment(None))
        self._condition: dict[str, str] = {}
        self._downloaded_at = 0.0
        self._accepted = b""
        """The hash of the last file that loaded."""
        self._refusal = ""
        """Why the last file did not load."""
        self._first: City | None = None

    def __str__(self) -> str:
        return self._name

    async def prefetch(self) -> None:
        """Fetch the city that `load` will return."""
        self._first = await self.poll()

    def load(self) -> City:
        """Hand over the city from `prefetch`, keeping no hold on its memory."""
        city, self._first = self._first, None
        if city is None:
            raise RuntimeError("prefetch() comes first")
        return city

    async def poll(self) -> City | None:
        """The city if it is new. Raises `CityFileError` for as long as there is no good one."""
        try:
            with NamedTemporaryFile(prefix="homegrove-", suffix=".city") as file:
                if digest := await self._download(file):
                    self._refusal = ""
                    if digest != self._accepted:
                        return await self._accept(_Download(file.name, self._name), digest)
        except (aiohttp.ClientError, OSError, ValueError) as error:
            raise self._failure(_cause(error)) from None
        if self._refusal:
            raise CityFileError(self._refusal)
        return None

    async def _accept(self, download: "_Download", digest: bytes) -> City:
        try:
            city = await load_new_city(download)
        except PassingFaultError:
            self._condition = {}  # So the next poll gets the file again.
            raise
        except CityFileError as error:
            self._refusal = str(error)
            raise
        self._accepted = digest
        return city

    async def _download(self, file: IO[bytes]) -> bytes | None:
        """Fill a file and return its hash, unless the server says that nothing has changed."""
        # Download in full now and then if there is no ETag, since a date misses an older file that
        # is put back; or if the file was refused, since it may have been damaged on the way.
        is_doubtful = self._refusal or "If-None-Match" not in self._condition
        if is_doubtful and time.monotonic() - self._downloaded_at > _DOUBT_S:
            self._condition = {}
        limits = aiohttp.ClientTimeout(total=_DOWNLOAD_S, connect=_SILENCE_S, sock_read=_SILENCE_S)
        session = aiohttp.ClientSession(timeout=limits, trust_env=True, requote_redirect_url=False)
        async with session, session.get(self._url, headers=self._condition) as response:
            status = response.status
            if status == 304 and self._condition:
                return None
            if status != 200:
                answer = f"{status} {responses.get(status, '')}".strip()
                raise self._failure(f"it answers {answer}{_HINTS.get(status, '')}")
            digest = hashlib.sha256()
            async for chunk in response.content.iter_any():
                digest.update(chunk)
                file.write(chunk)
                if file.tell() > _MAX_BYTES:
                    raise self._failure("it is over 1 GiB; mount so large a city as a file")
        file.flush()
        offered = [name for name in _CONDITIONS if name in response.headers]
        self._condition = {_CONDITIONS[name]: response.headers[name] for name in offered[:1]}
        self._downloaded_at = time.monotonic()
        return digest.digest()

    def _failure(self, cause: str) -> CityFileError:
        return CityFileError(f"Cannot fetch the city from {self}: {cause}.")


@dataclass(frozen=True)
class _Download(os.PathLike[str]):
    """A temporary file, which messages call by the address that it came from."""

    path: str
    name: str

    def __fspath__(self) -> str:
        return self.path

    def __str__(self) -> str:
        return self.name


def _parse(address: str) -> URL:
    # A Secret that was made from a file keeps its byte-order mark and its last newline.
    address = address.removeprefix("\N{BYTE ORDER MARK}").strip()
    # A signature covers the address as it is spelt, so only what cannot be sent is escaped.
    escaped = quote(address, safe="%/:?#[]@!$&'()*+,;=", errors="surrogateescape")
    try:
        url = URL(escaped, encoded=True)
        is_http = url.scheme.lower() in ("http", "https") and url.host and url.port
    except ValueError:
        is_http = False
    # A password with a bare / or ? would be taken for a host and a path, and be shown as those.
    if not is_http or "@" in url.raw_path_qs + url.raw_fragment:
        raise SettingError(
            "--city must be a file or a URL like https://HOST/PATH. Write / ? # and @ in a "
            "password, and @ in a path or query, as %2F %3F %23 and %40."
        )
    return url


def _cause(error: Exception) -> str:
    """In words that stay the same while the fault lasts."""
    match error:
        case aiohttp.ServerTimeoutError():
            cause = f"it was silent for {_SILENCE_S:g} s"
        case TimeoutError():
            cause = f"the download took over {_DOWNLOAD_S:g} s"
        case aiohttp.ClientConnectorCertificateError():
            problem = getattr(error.certificate_error, "verify_message", "").rstrip(".")
            cause = f"its certificate is refused ({problem}); SSL_CERT_FILE names a CA to trust"
        case aiohttp.ClientSSLError():
            cause = "it does not speak TLS; check the scheme and the port"
        case aiohttp.ClientConnectorDNSError():
            cause = f"the name {error.host} is not found"
        case aiohttp.TooManyRedirects() | aiohttp.RedirectClientError():
            cause = "its redirects lead nowhere"
        case aiohttp.ClientPayloadError() | aiohttp.ServerDisconnectedError():
            cause = "it hung up before the end of the file"
        case OSError(errno=int(number)):
            cause = os.strerror(number)
        case _:
            cause = f"there is no proper HTTP answer ({type(error).__name__})"
    return cause
