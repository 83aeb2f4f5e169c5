"""A connection to the broker that mends itself, on a thread of its own."""

import logging
import queue
import secrets
import ssl
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from rigwatch.exporters.mqtt.broker import Broker

KEEPALIVE_SECONDS = 30
MAX_BACKOFF_SECONDS = 15
MAX_WAITING = 10_000

log = logging.getLogger(__name__)


class Connection:
    def __init__(self, broker: Broker, will: tuple[str, str], subscriptions: Sequence[str]) -> None:
        """`will` is the topic and payload that say that this client is gone."""
        address = broker.address
        self.session = 0
        """Grows with each connection. The broker may have forgotten everything in between."""
        self._name = f"the MQTT broker at {address.host}:{address.port}"
        self._will, self._subscriptions = will, subscriptions
        self._received: queue.SimpleQueue[MQTTMessage] = queue.SimpleQueue()
        self._trouble: str | None = None
        self._closing = False
        client = self._client = Client(CallbackAPIVersion.VERSION2, f"rigwatch-{secrets.token_hex(6)}")
        client.will_set(*will, qos=1, retain=True)
        if address.user or address.password:
            client.username_pw_set(address.user or "", address.password)
        if address.tls:
            client.tls_set_context(ssl.create_default_context(cafile=broker.ca_file))
        client.reconnect_delay_set(1, MAX_BACKOFF_SECONDS)
        client.max_queued_messages_set(MAX_WAITING)
        # With a limit, newer messages that need no receipt would overtake those that wait their turn.
        client.max_inflight_messages_set(0)
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_connect_fail = self._on_connect_fail
        client.on_message = lambda _client, _data, message: self._received.put(message)
        client.connect_async(address.host, address.port, KEEPALIVE_SECONDS)
        client.loop_start()

    @property
    def is_open(self) -> bool:
        return self._client.is_connected()

    def retain(self, topic: str, payload: str, queued: bool = False) -> None:
        """Never waits. While there is no connection it is dropped, unless it is `queued`."""
        if queued or self.is_open:
            self._client.publish(topic, payload, qos=int(queued), retain=True)

    def received(self) -> Iterator[MQTTMessage]:
        with suppress(queue.Empty):
            while True:
                yield self._received.get_nowait()

    def close(self) -> None:
        self._closing = True
        self.retain(*self._will)
        self._client.disconnect()

    def _on_connect(
        self, client: Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any
    ) -> None:
        if reason.is_failure:
            self._complain(f"it refuses: {str(reason).lower()}")
        elif self._closing:
            client.disconnect()
        else:
            client.subscribe([(topic, 0) for topic in self._subscriptions])
            self.session += 1
            self._trouble = None
            log.info("Connected to %s.", self._name)

    def _on_connect_fail(self, *_: Any) -> None:
        # The client calls this while it handles the error, and does not pass it on.
        match sys.exception():
            case ssl.SSLCertVerificationError() as error:
                self._complain(f"its certificate is not trusted: {error.verify_message}")
            case OSError(strerror=str(cause)):
                self._complain(cause.lower())
            case _:
                self._complain("it does not answer")

    def _on_disconnect(self, *_: Any) -> None:
        if not self._trouble:
            self._complain("the connection was closed")

    def _complain(self, trouble: str) -> None:
        if trouble != self._trouble and not self._closing:
            log.warning("Cannot publish to %s (%s). Retrying until it works.", self._name, trouble)
        self._trouble = trouble
