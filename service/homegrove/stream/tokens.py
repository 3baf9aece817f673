"""Access tokens by OAuth's client credentials grant (RFC 6749, section 4.4)."""

import base64
import logging
import math
import re
import threading
import time
from contextlib import suppress
from http import HTTPStatus
from http.client import HTTPException
from typing import Any
from urllib import request
from urllib.parse import quote_plus, urlencode

import msgspec

from homegrove.stream.errors import BrokerError, SettingError
from homegrove.stream.security import Security

_TIMEOUT_S = 5.0
_RETRY_S = 2.0
_SOONEST_S = 0.5
_RENEW_AFTER = 0.75
"""Of a token's life. kafka-python signs in again after 85% of it, and must then get a new one."""
_UNSTATED_LIFE_S = 60.0
_MOST_BYTES = 2**20
_TRANSIENT = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
_log = logging.getLogger(__name__)


class Tokens:
    """One token at a time, for all the clients and threads of a connection."""

    def __init__(self, security: Security) -> None:
        self._security, self._lock = security, threading.Lock()
        self._server = f"The token server at {str(security.oauth_token_url).partition('?')[0]}"
        self._token = ""
        self._failure: BrokerError | SettingError = BrokerError()
        self._ask_at = self._expires_at = -math.inf

    def current(self) -> str:
        """A token that has not expired, which may take a call to the token server.

        Raises:
            SettingError: The server refuses.
            BrokerError: The server is away or failing.

        """
        with self._lock:
            if time.time() >= self._ask_at:
                self._renew()
            if time.time() >= self._expires_at:
                raise type(self._failure)(*self._failure.args)
            return self._token

    def _renew(self) -> None:
        asked_at = time.time()
        try:
            self._token, life_s = self._fetch()
        except (BrokerError, SettingError) as error:
            self._failure, self._ask_at = error, time.time() + _RETRY_S
            # Without a first token nothing starts, and the caller reports the error.
            if self._token:
                _log.warning("The token was not renewed. %s", error)
        else:
            self._failure = BrokerError(f"{self._server} gives tokens that have expired.")
            self._ask_at = max(asked_at + _RENEW_AFTER * life_s, time.time() + _SOONEST_S)
            self._expires_at = asked_at + life_s

    def _fetch(self) -> tuple[str, float]:
        """A new token, and its life in seconds."""
        security = self._security
        client, secret = str(security.oauth_client_id), str(security.oauth_client_secret)
        form = {"grant_type": "client_credentials"}
        form |= {"scope": security.oauth_scope} if security.oauth_scope else {}
        basic = base64.b64encode(f"{quote_plus(client)}:{quote_plus(secret)}".encode()).decode()
        status, answer = self._post(form, {"Authorization": f"Basic {basic}"})
        if status in (HTTPStatus.BAD_REQUEST, HTTPStatus.UNAUTHORIZED):
            # The standard has two places for the secret, and some servers look in only one.
            again = self._post(form | {"client_id": client, "client_secret": secret}, {})
            if again[0] == HTTPStatus.OK or answer.get("error") == "invalid_client":
                status, answer = again

        if status == HTTPStatus.OK:
            token = answer.get("access_token")
            if not isinstance(token, str) or not re.fullmatch("[!-~]+", token):
                raise SettingError(f"{self._server} gave no `access_token`; check the URL.")
            return token, _life_s(token, answer)
        words = (answer.get(field) for field in ("error", "error_description"))
        reason = ", ".join([f"HTTP {status}", *map(str, filter(None, words))])
        for form_of_secret in (basic, quote_plus(secret), secret):
            reason = reason.replace(form_of_secret, "***")
        reason = " ".join(reason.split())[:300].rstrip(".")
        if status >= HTTPStatus.INTERNAL_SERVER_ERROR or status in _TRANSIENT:
            raise BrokerError(f"{self._server} is failing: {reason}.")
        advice = "Check the URL, the client's id and secret, and the scope."
        raise SettingError(f"{self._server} refused the client {client!r}: {reason}. {advice}")

    def _post(self, form: dict[str, str], headers: dict[str, str]) -> tuple[int, dict[str, Any]]:
        # These handlers alone follow no redirect, which would take the secret elsewhere.
        opener = request.OpenerDirector()
        for handler in (request.ProxyHandler, request.HTTPHandler, request.HTTPSHandler):
            opener.add_handler(handler())
        opener.addheaders = [("Accept", "application/json"), ("User-Agent", "homegrove")]
        opener.addheaders += headers.items()
        url, body = str(self._security.oauth_token_url), urlencode(form).encode()
        try:
            with opener.open(url, body, _TIMEOUT_S) as response:
                return response.status, _json_object(response.read(_MOST_BYTES))
        except OSError as error:
            cause = getattr(error, "reason", error)
        except HTTPException:
            cause = "it does not answer in HTTP"
        raise BrokerError(f"{self._server} cannot be reached: {cause}.")


def _life_s(token: str, answer: dict[str, Any]) -> float:
    """As the server says, or else as the token does if it is a JWT."""
    with suppress(KeyError, TypeError, ValueError):
        return float(answer["expires_in"])
    with suppress(LookupError, TypeError, ValueError):
        claims = _json_object(base64.urlsafe_b64decode(token.split(".")[1] + "=="))
        return float(claims["exp"]) - time.time()
    return _UNSTATED_LIFE_S


def _json_object(raw: bytes) -> dict[str, Any]:
    try:
        return msgspec.json.decode(raw, type=dict[str, Any])
    except (msgspec.DecodeError, UnicodeError):
        return {}
