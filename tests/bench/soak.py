"""Runs a real agent on live RTSP cameras while everything around it is harmed, and checks what is left.

The first quarter also kills workers and the agent. The rest spares them, as a new process would hide a leak.
"""

import argparse
import itertools
import os
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path
from statistics import median

import psutil
from tabulate import tabulate

from rigwatch.agent.state.archive import DamagedState, unpack
from rigwatch.agent.state.store import file_name
from tests.support.agent import Agent
from tests.support.rtsp import RtspServer, rtsp_clip
from tests.support.video import live_scene

FPS = 5
FLAKY = [f"flaky-{number}" for number in range(12)]
OTHERS = ["steady", "damaged", "jumping", "resized"]
EXPECTED = {(rig, "down") for rig in FLAKY} | {("damaged", "corrupt")}
RECONNECTS_A_MINUTE = 500 / 30
GROWTH_ALLOWED = {"memory (MB)": 0.05, "threads": 0.0, "descriptors": 0.0}


class Soak:
    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.done = Counter()
        self.incidents = {}
        self.usage = []
        self.reconnects = 0
        self.sizes = [self.clip("china", size) for size in ((256, 144), (320, 180))]
        scenes = itertools.cycle([self.sizes[0], self.clip("flower", (256, 144))])
        self.flaky = stack.enter_context(RtspServer(**dict(zip(FLAKY, scenes, strict=False))))
        self.others = stack.enter_context(RtspServer(**dict.fromkeys([*OTHERS, "passing"], self.sizes[0])))
        self.passing = False
        self.start_agent()

    def clip(self, scene, size):
        return rtsp_clip(self.folder / f"{scene}-{size[0]}.h264", live_scene(7, FPS, size, scene), FPS)

    def config(self):
        rigs = [{"name": name, "source": self.flaky.url(name)} for name in FLAKY]
        rigs += [
            {"name": name, "source": self.others.url(name)} for name in OTHERS + ["passing"] * self.passing
        ]
        return {"state_dir": str(self.folder / "state"), "workers": 2, "defaults": {"rate": 1}, "rigs": rigs}

    def start_agent(self):
        self.agent = self.stack.enter_context(Agent(self.folder, config=self.config()))

    def decoded(self):
        return {
            each.labels["rig"]: each.value for each in self.agent.samples("rigwatch_frames_analyzed_total")
        }

    def await_every_camera(self):
        """Each must be up, no longer `down`, and give frames that it had not given before."""
        before = self.decoded()

        def all_are_back():
            time.sleep(1)
            rigs, now = self.agent.rigs(), self.decoded()
            for name, rig in rigs.items():
                self.incidents |= {(name, each["fault"]): each["detail"] for each in rig["incidents"]}
            cameras = [camera for rig in rigs.values() for camera in rig["cameras"].values()]
            up = all(camera["up"] and "down" not in camera["faults"] for camera in cameras)
            return up and all(now[rig] > before.get(rig, 0) + 2 * FPS for rig in now)

        self.agent.wait_for(all_are_back, 120)

    def note_usage(self):
        processes = [psutil.Process(self.agent.process.pid), *self.agent.workers()]
        self.usage.append(
            {
                "memory (MB)": sum(each.memory_info().rss for each in processes) / 1e6,
                "threads": sum(each.num_threads() for each in processes),
                "descriptors": sum(each.num_fds() for each in processes),
            }
        )

    def kill_server(self):
        self.flaky.kill()
        time.sleep(12 if self.done["kill_server"] % 5 == 4 else 1)
        self.flaky.start()
        self.await_every_camera()
        self.reconnects += len(FLAKY)

    def stall_server(self):
        self.flaky.stall()
        time.sleep(25 if self.done["stall_server"] % 2 else 6)
        self.flaky.resume()

    def damage_packets(self):
        self.others.damage("damaged", 0.3)
        time.sleep(8)
        self.others.damage("damaged", 0)

    def jump_timestamps(self):
        self.others.jump("jumping", (600, 4, 20_000)[self.done["jump_timestamps"] % 3])

    def change_resolution(self):
        self.others.play("resized", self.sizes[1 - self.done["change_resolution"] % 2])

    def reload_config(self):
        self.passing = not self.passing
        self.agent.write_config(self.config())
        assert self.agent.post("/-/reload") == 200

    def add_and_remove_rig(self):
        self.reload_config()
        self.await_every_camera()
        self.reload_config()

    def kill_worker(self):
        self.agent.workers()[0].kill()

    def stall_worker(self):
        worker = self.agent.workers()[-1]
        worker.suspend()
        self.agent.wait_for(lambda: not worker.is_running())

    def kill_agent(self):
        """Accepting a view starts a write, and the kill comes as soon as its file appears."""
        partial = (self.folder / "state" / file_name("steady")).with_suffix(".partial")
        partial.unlink(missing_ok=True)

        def accept():
            with suppress(OSError):
                self.agent.post("/api/v1/rigs/steady/accept")

        for _ in range(20):
            threading.Thread(target=accept).start()
            deadline = time.monotonic() + 0.5
            while time.monotonic() < deadline and not (seen := os.path.exists(partial)):
                time.sleep(0.0001)
            if seen:
                break
        self.agent.stop(signal.SIGKILL)
        self.done["of those, in mid-write"] += partial.exists()
        self.start_agent()

    def harm(self, harms, seconds):
        """The flaky server dies in every round, and one of the harms follows."""
        deadline = time.monotonic() + seconds
        for harm in itertools.cycle(harms):
            if time.monotonic() > deadline:
                return
            for each in (self.kill_server, harm):
                each()
                self.done[each.__name__] += 1
                if each == self.kill_server:
                    self.note_usage()
            self.await_every_camera()
            usage = ", ".join(f"{name} {value:.0f}" for name, value in self.usage[-1].items())
            print(f"{time.strftime('%X')} {harm.__name__}: {usage}", file=sys.stderr, flush=True)

    def run(self, seconds):
        mild = [self.damage_packets, self.jump_timestamps, self.change_resolution, self.add_and_remove_rig]
        self.await_every_camera()
        time.sleep(15)
        self.harm([self.kill_worker, self.kill_agent, self.stall_worker, *mild], seconds / 4)
        self.usage, self.reconnects = [], 0
        self.harm([*mild, self.stall_server, self.jump_timestamps, self.change_resolution], seconds * 3 / 4)


def check_state(folder):
    unreadable = [path.name for path in folder.glob("*.damaged")]
    files = list(folder.glob("*.state"))
    for path in files:
        try:
            unpack(path.read_bytes())
        except DamagedState:
            unreadable.append(path.name)
    result = f"{len(files)} files, {len(unreadable)} damaged"
    return "stored state opens", result, not unreadable and len(files) >= len(FLAKY + OTHERS)


def check_usage(usage):
    """The second quarter of the samples against the last."""
    quarter = max(len(usage) // 4, 1)
    for name, allowed in GROWTH_ALLOWED.items():
        early = median(sample[name] for sample in usage[quarter : 2 * quarter] or usage)
        late = median(sample[name] for sample in usage[-quarter:])
        yield f"{name} level", f"{early:.0f}, then {late:.0f}", late <= early * (1 + allowed) + 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    minutes = parser.parse_args().minutes
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        soak = Soak(Path(name), stack)
        soak.run(60 * minutes)
        alarms = {key: detail for key, detail in soak.incidents.items() if key not in EXPECTED}
        rows = [
            (
                "reconnects of the last processes",
                soak.reconnects,
                soak.reconnects >= RECONNECTS_A_MINUTE * minutes,
            ),
            *check_usage(soak.usage),
            ("faults of healthy cameras", len(alarms), not alarms),
            ("tracebacks", count := soak.agent.log.count("Traceback"), not count),
            ("exit status", status := soak.agent.stop(), status == 0),
            check_state(Path(name) / "state"),
        ]
        if not all(passed for *_, passed in rows):
            print(soak.agent.log[-20_000:], alarms, file=sys.stderr)
    print(tabulate([(harm.replace("_", " "), n) for harm, n in soak.done.items()], ["harm", "times"]))
    print("\nEvery camera came back after each harm.\n")
    print(tabulate([(*row, "ok" if passed else "FAILED") for *row, passed in rows], ["check", "result", ""]))
    sys.exit(0 if all(passed for *_, passed in rows) else 1)


if __name__ == "__main__":
    main()
