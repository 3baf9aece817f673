"""Where the broker is, how to sign in, and what the topics are called."""

import os
import re
import ssl
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from homegrove.errors import HomegroveError

DEFAULT_PREFIX = "homegrove"
FETCH_WAIT_MS = 50
"""Apache Kafka answers a fetch as soon as it has data; the embedded broker at half this wait."""
TOPIC_NAME = re.compile(r"[A-Za-z0-9._-]{1,200}")
_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")


class BrokerError(HomegroveError):
    """The broker cannot be reached, or refuses."""


class SettingError(HomegroveError):
    """A setting is wrong; trying again will not help."""


@dataclass(frozen=True, kw_only=True)
class Security:
    """TLS and SASL. Naming a certificate file turns TLS on, and a username SASL."""

    tls: bool = False
    tls_ca_file: str | None = None
    tls_cert_file: str | None = None
    tls_key_file: str | None = None
    sasl_mechanism: str = "PLAIN"
    sasl_username: str | None = None
    sasl_password: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.sasl_mechanism not in _MECHANISMS:
            raise SettingError(f"The SASL mechanism is one of {', '.join(_MECHANISMS)}.")
        if bool(self.sasl_username) != bool(self.sasl_password):
            raise SettingError("SASL needs both a username and a password.")

    @classmethod
    def from_environment(cls) -> "Security":
        """Each field from its `HOMEGROVE_*` variable. There are no flags: `ps` would show them."""

        def setting(name: str) -> str | None:
            return os.environ.get(f"HOMEGROVE_{name}") or None

        tls = (setting("TLS") or "false").strip().lower()
        if tls not in ("true", "false", "1", "0"):
            raise SettingError(f"HOMEGROVE_TLS is true or false, not {tls!r}.")
        return cls(
            tls=tls in ("true", "1"),
            tls_ca_file=setting("TLS_CA_FILE"),
            tls_cert_file=setting("TLS_CERT_FILE"),
            tls_key_file=setting("TLS_KEY_FILE"),
            sasl_mechanism=(setting("SASL_MECHANISM") or "PLAIN").strip().upper(),
            sasl_username=setting("SASL_USERNAME"),
            sasl_password=setting("SASL_PASSWORD"),
        )


@dataclass(frozen=True)
class Topics:
    """One city's topics."""

    prefix: str = DEFAULT_PREFIX

    def __post_init__(self) -> None:
        if not TOPIC_NAME.fullmatch(self.prefix):
            raise SettingError(f"A prefix has letters, digits, '.', '_' and '-': {self.prefix!r}.")

    @property
    def requests(self) -> str:
        """Search requests."""
        return f"{self.prefix}.requests"

    @property
    def replies(self) -> str:
        """Replies to requests that name no topic of their own."""
        return f"{self.prefix}.replies"

    @property
    def traffic(self) -> str:
        """Traffic updates as they were sent."""
        return f"{self.prefix}.traffic"

    @property
    def state(self) -> str:
        """The newest observation of each junction and segment; only workers write it."""
        return f"{self.prefix}.traffic-state"

    @property
    def dead_letters(self) -> str:
        """Messages that could be neither used nor answered."""
        return f"{self.prefix}.dead-letters"

    @property
    def own(self) -> tuple[str, ...]:
        """All of the above."""
        return self.requests, self.replies, self.traffic, self.state, self.dead_letters

    @property
    def group(self) -> str:
        """The consumer group that shares out the requests."""
        return f"{self.prefix}.workers"

    @property
    def traffic_group(self) -> str:
        """The consumer group that shares out the checking of traffic updates."""
        return f"{self.prefix}.traffic-intake"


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
        """The keyword arguments that kafka-python and aiokafka share."""
        security, context = self.security, self._tls_context()
        protocol = ("SASL_" if security.sasl_username else "") + ("SSL" if context else "PLAINTEXT")
        options = {"bootstrap_servers": self.servers, "security_protocol": protocol}
        return options | {
            "ssl_context": context,
            "sasl_mechanism": security.sasl_mechanism,
            "sasl_plain_username": security.sasl_username,
            "sasl_plain_password": security.sasl_password,
        }

    def _tls_context(self) -> ssl.SSLContext | None:
        security = self.security
        if not (security.tls or security.tls_ca_file or security.tls_cert_file):
            return None
        try:
            context = ssl.create_default_context(cafile=security.tls_ca_file)
            if security.tls_cert_file:
                context.load_cert_chain(security.tls_cert_file, security.tls_key_file)
        except OSError as error:
            files = security.tls_ca_file, security.tls_cert_file, security.tls_key_file
            raise SettingError(f"Cannot load {', '.join(filter(None, files))}: {error}") from None
        return context
