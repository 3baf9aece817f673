"""Calling the gateways as a careful client does."""

import random
import time
from collections import Counter

import requests

from homegrove.cli.processes import Child

TOKEN = "let-me-publish"
GATEWAY_TIMEOUT_S = 60
"""Longer than any handover, so that a 504 stands for a request that was lost, not a slow one."""
TRY_AGAIN = (429, 503)
PAUSE_S = 0.2
_PATIENCE_S = 120


class Caller:
    """It calls any gateway, and again if the connection breaks or the gateway asks for that."""

    def __init__(self, gateways: list[Child]) -> None:
        """The list is the operator's own, in which gateways come and go."""
        self._gateways = gateways
        self.retries = Counter[str]()

    def any_gateway(self) -> Child:
        return random.choice(self._gateways)

    def post(self, path: str, body: object) -> requests.Response:
        deadline, headers = time.monotonic() + _PATIENCE_S, {"Authorization": f"Bearer {TOKEN}"}
        while time.monotonic() < deadline:
            url = self.any_gateway().url + path
            try:
                response = requests.post(url, json=body, headers=headers, timeout=_PATIENCE_S)
            except (requests.ConnectionError, requests.exceptions.ChunkedEncodingError):
                self.retries["a broken connection"] += 1
            else:
                if response.status_code not in TRY_AGAIN:
                    return response
                self.retries[f"status {response.status_code}"] += 1
            time.sleep(PAUSE_S)
        raise TimeoutError(f"No gateway took {path} in {_PATIENCE_S} s.")
