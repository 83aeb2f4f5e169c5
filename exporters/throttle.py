"""Slows down guesses at the token, by the address that they come from."""

import ipaddress
import time

FREE_GUESSES = 10
SECONDS_A_GUESS = 6.0
MAX_CLIENTS = 4096
_IPV6_PREFIX = 64
_OTHERS = ""


class Throttle:
    def __init__(self) -> None:
        self._forgiven: dict[str, float] = {}
        """For each client, the time by which its wrong guesses are paid off."""

    def wait(self, address: str | None) -> float:
        """The seconds until this client may guess again."""
        owed = self._forgiven.get(self._client(address), 0.0) - time.monotonic()
        return max(0.0, owed - (FREE_GUESSES - 1) * SECONDS_A_GUESS)

    def note_wrong(self, address: str | None) -> None:
        now, client = time.monotonic(), self._client(address)
        self._forgiven = {each: until for each, until in self._forgiven.items() if until > now}
        self._forgiven[client] = self._forgiven.get(client, now) + SECONDS_A_GUESS

    def _client(self, address: str | None) -> str:
        """One host has a whole IPv6 network to itself. Clients that do not fit the table count as one."""
        client = address or _OTHERS
        if ":" in client and "." not in client:
            client = str(ipaddress.ip_network((client.partition("%")[0], _IPV6_PREFIX), strict=False))
        return client if client in self._forgiven or len(self._forgiven) < MAX_CLIENTS else _OTHERS
