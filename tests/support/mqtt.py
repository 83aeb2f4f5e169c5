"""A real Mosquitto on loopback, and a client that listens to all that it carries."""

import getpass
import json
import signal
import socket
import subprocess
from contextlib import suppress

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support import needs
from tests.support.prometheus import wait_for
from tests.support.servers import free_port

USER, PASSWORD = "watcher", "hunter2/@x"
_LISTENER = "listener"


class Mosquitto:
    """It needs a password, and keeps nothing across a kill."""

    def __init__(self, folder, settings=""):
        self.port = free_port()
        self.url = f"mqtt://{USER}:hunter2%2F%40x@127.0.0.1:{self.port}"
        self._program = needs.program("mosquitto", "/usr/sbin/mosquitto")
        self._config, self._passwords = folder / "mosquitto.conf", folder / "passwords"
        self._config.write_text(
            f"user {getpass.getuser()}\npassword_file {self._passwords}\n"
            f"listener {self.port} 127.0.0.1\n{settings}\n"
        )

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self, users=(USER, _LISTENER)):
        self._write_passwords(users)
        self.process = subprocess.Popen([self._program, "-c", self._config], stderr=subprocess.DEVNULL)
        wait_for(self._answers)

    def start_with_listeners_only(self):
        self.start([_LISTENER])

    def admit_all(self):
        self._write_passwords([USER, _LISTENER])
        self.process.send_signal(signal.SIGHUP)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _write_passwords(self, users):
        self._passwords.write_text("".join(f"{user}:{PASSWORD}\n" for user in users))
        subprocess.run([needs.program("mosquitto_passwd"), "-U", self._passwords], check=True)

    def _answers(self):
        assert self.process.poll() is None
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True


class Listener:
    def __init__(self, broker):
        self.messages = []
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.username_pw_set(_LISTENER, PASSWORD)
        self.client.on_message = lambda _, __, each: self.messages.append((each.topic, each.payload.decode()))
        self._port = broker.port

    def __enter__(self):
        subscribed = []
        self.client.on_subscribe = lambda *_: subscribed.append(True)
        self.client.connect("127.0.0.1", self._port)
        self.client.subscribe("#")
        self.client.loop_start()
        wait_for(lambda: subscribed)
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    @property
    def retained(self):
        return {topic: payload for topic, payload in dict(self.messages).items() if payload}

    def entities(self):
        """What is announced, by the names of device and entity."""
        configs = (json.loads(text) for topic, text in self.retained.items() if topic.endswith("/config"))
        return {(config["device"]["name"], config["name"]): config for config in configs}

    def state(self, device):
        config = self.entities().get((device, "Problem"), {})
        return json.loads(self.retained.get(config.get("state_topic"), "{}"))

    def availability(self, device):
        return self.retained.get(self.entities().get((device, "Problem"), {}).get("availability_topic"))
