"""A real Prometheus, a real Alertmanager and a receiver for their notifications, all on loopback."""

import json
import re
import subprocess
import threading
import time
import urllib.parse
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import yaml

from tests.support import needs

DEPLOY = Path(__file__).parents[2] / "deploy"
RULES = DEPLOY / "prometheus" / "rules.yml"


def wait_for(condition, timeout=60):
    """The first true value that `condition` gives."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still {value!r} after {timeout} s"
        time.sleep(0.2)
    return value


def run_tool(name, *arguments, text=None):
    """Run a checker such as promtool, which must have no complaint."""
    done = subprocess.run([needs.program(name), *arguments], input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def check_metrics(text):
    run_tool("promtool", "check", "metrics", text=text)


class _Server:
    """A program that is asked for port 0, and logs the port that it got."""

    def __init__(self, folder, config, command):
        self._folder = folder
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "config.yml").write_text(yaml.safe_dump(config))
        self._command = [*command, "--config.file=config.yml", "--web.listen-address=127.0.0.1:0"]

    def __enter__(self):
        log = self._folder / "log"
        with log.open("w") as file:
            self._process = subprocess.Popen(self._command, cwd=self._folder, stdout=file, stderr=file)

        def address():
            assert self._process.poll() is None, log.read_text()
            return re.search(
                r"127\.0\.0\.1:[1-9]\d*(?=\s)", "".join(re.findall(r"Listening on.*\n", log.read_text()))
            )

        try:
            self.address = wait_for(address)[0]
            self.url = f"http://{self.address}"
            wait_for(self._is_ready)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error):
        self._process.kill()
        self._process.wait()

    def get(self, path, **query):
        with urllib.request.urlopen(
            f"{self.url}{path}?{urllib.parse.urlencode(query)}", timeout=30
        ) as answer:
            return json.load(answer)

    def _is_ready(self):
        try:
            urllib.request.urlopen(f"{self.url}/-/ready", timeout=30).close()
        except OSError:
            return False
        return True


class Prometheus(_Server):
    """Scrapes `target` (HOST:PORT or a URL) and evaluates the shipped rules every second, with a short
    `keep_firing_for`."""

    def __init__(self, folder, target, alertmanager=None):
        targets = [target.removeprefix("http://").rstrip("/")]
        rules = Path(folder) / "rules.yml"
        rules.write_text(
            re.sub(r"keep_firing_for: \w+", "keep_firing_for: 2s", RULES.read_text("utf-8")), "utf-8"
        )
        config = {
            "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
            "rule_files": [str(rules)],
            "scrape_configs": [{"job_name": "rigwatch", "static_configs": [{"targets": targets}]}],
        }
        if alertmanager:
            config["alerting"] = {
                "alertmanagers": [{"static_configs": [{"targets": [alertmanager.address]}]}]
            }
        command = [needs.program("prometheus"), "--storage.tsdb.path=data", "--rules.alert.resend-delay=2s"]
        super().__init__(Path(folder) / "prometheus", config, command)

    def query(self, expression):
        """The labels and the value of each series."""
        result = self.get("/api/v1/query", query=expression)["data"]["result"]
        return [(series["metric"], float(series["value"][1])) for series in result]

    def firing(self):
        """The labels of each firing alert."""
        alerts = self.get("/api/v1/alerts")["data"]["alerts"]
        return [alert["labels"] for alert in alerts if alert["state"] == "firing"]


class Alertmanager(_Server):
    """Runs the shipped example, with shorter waits and `receiver_url` as its webhook."""

    def __init__(self, folder, receiver_url):
        config = yaml.safe_load((DEPLOY / "alertmanager" / "alertmanager.yml").read_text())
        config["route"] |= {"group_wait": "1s", "group_interval": "1s"}
        receiver = next(each for each in config["receivers"] if each["name"] == config["route"]["receiver"])
        receiver["webhook_configs"] = [{"url": receiver_url, "send_resolved": True}]
        program = needs.program("prometheus-alertmanager", "alertmanager")
        command = [program, "--storage.path=data", "--cluster.listen-address="]
        super().__init__(Path(folder) / "alertmanager", config, command)


class Receiver:
    """Keeps the JSON that is posted to it, and the target and time of each request.

    It first refuses one post with each status in `refusals`, and sends `headers` with every answer.
    """

    def __init__(self, refusals=(), headers=None, port=0):
        self.posts = posts = []
        self.requests = requests = []
        refusals = list(refusals)

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                requests.append((self.path, time.monotonic()))
                status = refusals.pop(0) if refusals else 200
                if status == 200:
                    posts.append(body)
                self.send_response(status)
                for header in (headers or {}).items():
                    self.send_header(*header)
                self.end_headers()

            def log_message(self, *arguments):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self._server.shutdown()
        self._server.server_close()

    def alerts(self, status):
        """Every alert so far that was `firing`, or `resolved`."""
        return [alert for post in self.posts for alert in post["alerts"] if alert["status"] == status]
