"""Where the broker is, with all that a Kafka client needs to reach it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from homegrove.stream import sasl
from homegrove.stream.errors import SettingError
from homegrove.stream.security import Security
from homegrove.stream.tls import RenewingContext
from homegrove.stream.tokens import Tokens
from homegrove.stream.topics import Topics

FETCH_WAIT_MS = 50
"""Apache Kafka answers a fetch as soon as it has data; the embedded broker at half this wait."""
METADATA_AGE_MS = 3_000
"""Added partitions go unused for this long."""
REQUEST_TIMEOUT_MS = 10_000
"""The longest wait for one whole answer of the broker, after which a client connects anew."""
HANG_UPS = 3
"""A write is too large for a broker that closes so many new connections in a row on it."""


@dataclass(frozen=True)
class Connection:
    """One or more `HOST:PORT`, separated by commas, with the topics and the sign-in."""

    broker: str
    topics: Topics = field(default_factory=Topics)
    security: Security = field(default_factory=Security.from_environment)

    def __post_init__(self) -> None:
        for server in self.servers:
            address = re.fullmatch(r"(?:[\w.-]+|\[[0-9A-Fa-f:]+\]):(\d{1,5})", server)
            if not address or int(address[1]) > 65535:
                raise SettingError("A broker is given as HOST:PORT, such as localhost:9092.")

    @property
    def servers(self) -> list[str]:
        """The bootstrap servers."""
        return [server.strip() for server in self.broker.split(",")]

    @cached_property
    def options(self) -> dict[str, Any]:
        """The keyword arguments for any aiokafka client, on any thread."""
        return self._options(sasl.async_provider)

    @cached_property
    def blocking_options(self) -> dict[str, Any]:
        """The same for kafka-python; `admin.connect` passes them."""
        return self._options(sasl.blocking_provider)

    @cached_property
    def tokens(self) -> Tokens | None:
        """With OAUTHBEARER, where every client gets its token."""
        return Tokens(self.security) if self.security.oauth_token_url else None

    @cached_property
    def silent_at(self) -> dict[str, float]:
        """By broker, the `time.monotonic()` at which a server last found a connection dead."""
        return {}

    @cached_property
    def _tls(self) -> RenewingContext | None:
        security = self.security
        has_tls = security.tls or security.tls_ca_file or security.tls_cert_file
        return RenewingContext(security) if has_tls else None

    def _options(self, provider: Callable[[Tokens, dict[str, str]], object]) -> dict[str, Any]:
        security, tokens = self.security, self.tokens
        protocol = "SSL" if self._tls else "PLAINTEXT"
        if security.sasl_username or tokens:
            protocol = f"SASL_{protocol}"
            sasl.keep_secrets_out_of_logs()
        return {
            "bootstrap_servers": self.servers,
            "security_protocol": protocol,
            "ssl_context": self._tls,
            "sasl_mechanism": security.sasl_mechanism,
            "sasl_plain_username": security.sasl_username,
            "sasl_plain_password": security.sasl_password,
            "sasl_oauth_token_provider": provider(tokens, security.extensions) if tokens else None,
        }
