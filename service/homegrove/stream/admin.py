"""Reaching the broker with kafka-python, and finding out why that fails."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import TypeVar

from kafka import KafkaAdminClient
from kafka import errors as kafka_errors
from kafka.net.compat import KafkaNetClient

from homegrove.errors import HomegroveError
from homegrove.stream.connection import Connection
from homegrove.stream.errors import BrokerError, SettingError

_CONNECT_TIMEOUT_MS = 4_000

_Opened = TypeVar("_Opened")


def connect(opener: Callable[..., _Opened], connection: Connection, **options: object) -> _Opened:
    """Open a kafka-python client that creates no topic, or raise with the likely cause."""
    if connection.tokens:
        connection.tokens.current()  # Raises with the token server's own reason.
    options |= connection.blocking_options
    try:
        return opener(bootstrap_timeout_ms=_CONNECT_TIMEOUT_MS, kafka_client=_net_client, **options)
    except (kafka_errors.KafkaError, OSError):
        # On a thread of its own, since the caller may be inside an event loop.
        with ThreadPoolExecutor(1) as thread:
            raise thread.submit(asyncio.run, _diagnosis(connection)).result() from None


def _net_client(**options: object) -> KafkaNetClient:
    """kafka-python 3.0 takes the option `allow_auto_create_topics`, but does not pass it on."""
    client = KafkaNetClient(**options)
    client.cluster.config["allow_auto_create_topics"] = False
    return client


async def _diagnosis(connection: Connection) -> HomegroveError:
    """Try once more with aiokafka: kafka-python reports every cause as a timeout."""
    # A client that reaches its broker never needs aiokafka, which is slow to import.
    from aiokafka import conn, errors  # noqa: PLC0415
    from aiokafka.protocol.admin import SaslAuthenticateRequest  # noqa: PLC0415

    host, _, port = connection.servers[0].rpartition(":")
    options = {
        key: value for key, value in connection.options.items() if key != "bootstrap_servers"
    }
    probe = conn.AIOKafkaConnection(
        host.strip("[]"), int(port), request_timeout_ms=2_000, **options
    )
    cause = "it does not answer as Kafka does; check the port, and the TLS and SASL settings"
    try:
        await probe.connect()
        if connection.tokens:
            # aiokafka misses the refusal of a token. Acknowledging it gets the broker's reason.
            verdict = await probe.send(SaslAuthenticateRequest(b"\x01"))
            if verdict.error_code == errors.SaslAuthenticationFailed.errno:
                raise errors.SaslAuthenticationFailed(verdict.error_message)  # noqa: TRY301
    except errors.SaslAuthenticationFailed as error:
        if client := connection.security.oauth_client_id:
            refusal = f"refused the token of {client!r}: {error.args[0]}"
            return SettingError(f"{connection.broker} {refusal}. Check the scope and extensions.")
        user = connection.security.sasl_username
        return SettingError(f"{connection.broker} refused the password of {user!r}.")
    except errors.UnsupportedSaslMechanismError:
        return SettingError(f"{connection.broker} does not offer {options['sasl_mechanism']}.")
    except (errors.KafkaError, OSError) as error:
        cause = getattr(error, "strerror", None) or cause
    finally:
        probe.close()
    return BrokerError(f"Cannot reach a Kafka broker at {connection.broker}: {cause}.")


def why_no_reply(connection: Connection, group: str) -> str:
    """The likely cause of a group's silence, as a sentence."""
    try:
        with closing(connect(KafkaAdminClient, connection, request_timeout_ms=3_000)) as admin:
            members = admin.describe_groups([group])[group]["members"]
    except (BrokerError, SettingError) as error:
        return str(error)
    except (kafka_errors.KafkaError, ValueError):
        return "Most likely no worker is running; or else the workers are overloaded."
    if members:
        return "The workers are overloaded, or one has just failed and is being replaced."
    return f"No worker is running in the group {group}, or it is still starting."
