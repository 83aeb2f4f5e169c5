"""A real agent in a process of its own, seen as its users see it."""

import json
import os
import re
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import suppress

import psutil
import yaml
from prometheus_client.parser import text_string_to_metric_families

_OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Agent:
    """`with Agent(tmp_path, "lobby=" + url) as agent`, or with `config={...}`. It listens on a free port."""

    def __init__(self, folder, *arguments, config=None, command="watch", env=None):
        self.config_file = folder / "rigwatch.yaml"
        self._log_file = folder / f"agent-{time.monotonic_ns()}.log"
        self._command = [sys.executable, "-m", "rigwatch.agent", command, *map(str, arguments)]
        if "--listen" not in arguments:
            self._command += ["--listen", "127.0.0.1:0"]
        if config is not None:
            self.write_config(config)
            self._command += ["--config", str(self.config_file)]
        self._env = {**os.environ, **(env or {})}
        self.process = self.url = None

    def __enter__(self):
        with self._log_file.open("w") as log:
            self.process = subprocess.Popen(
                self._command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=self._env
            )
        try:
            self.url = self.wait_for(lambda: re.search(r"https?://127\.0\.0\.1:\d+", self.log), 120)[0]
        except BaseException:
            self.stop(signal.SIGKILL)
            raise
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def address(self):
        return self.url.partition("://")[2]

    @property
    def log(self):
        return self._log_file.read_text(errors="replace")

    def write_config(self, config):
        self.config_file.write_text(yaml.safe_dump(config, sort_keys=False))

    def stop(self, number=signal.SIGTERM):
        """Gives the exit status."""
        self.process.send_signal(number)
        try:
            return self.process.wait(30)
        finally:
            self.process.kill()

    def workers(self):
        found = []
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.Error):
                if "rigwatch.agent.workers.process" in child.cmdline():
                    found.append(child)
        return found

    def request(self, path, method="GET", headers=None):
        """The status and the body."""
        request = urllib.request.Request(self.url + path, method=method, headers=headers or {})
        try:
            with _OPENER.open(request, timeout=60) as response:
                return response.status, response.read()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read()

    def get(self, path):
        status, body = self.request(path)
        assert status == 200, (path, status, body)
        return body.decode()

    def post(self, path):
        return self.request(path, "POST")[0]

    def rigs(self):
        return {rig["rig"]: rig for rig in json.loads(self.get("/api/v1/rigs"))["rigs"]}

    def samples(self, name=None, **labels):
        return [
            sample
            for family in text_string_to_metric_families(self.get("/metrics"))
            for sample in family.samples
            if name in (None, sample.name) and labels.items() <= sample.labels.items()
        ]

    def value(self, name, **labels):
        """The value of the first series that has these labels, or None."""
        return next((sample.value for sample in self.samples(name, **labels)), None)

    def faults(self):
        """Those that are raised, as (rig, camera, fault)."""
        raised = (sample.labels for sample in self.samples("rigwatch_fault") if sample.value)
        return {(labels["rig"], labels.get("camera", ""), labels["fault"]) for labels in raised}

    def wait_for(self, condition, timeout=60):
        """Poll until the condition gives something true, and return that."""
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            assert self.process.poll() is None, f"the agent ended:\n{self.log}"
            assert time.monotonic() < deadline, f"waited {timeout} s in vain:\n{self.log}"
            time.sleep(0.3)
        return result
