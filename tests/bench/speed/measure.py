"""The CPU time and memory of whole processes, start-up included."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from tempfile import TemporaryFile

import psutil
from tabulate import tabulate

RIGWATCH = (sys.executable, "-m", "rigwatch.agent")

_DECODE = """
import sys, av
for path in sys.argv[1:]:
    options = {"rtsp_transport": "tcp", "analyzeduration": "1000000"} if path.startswith("rtsp:") else {}
    with av.open(path, options=options) as container:
        stream = container.streams.video[0]
        stream.thread_count = 1
        for frame in container.decode(stream):
            pass
"""
DECODE = (sys.executable, "-c", _DECODE)


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    """The most that was resident."""
    output: str

    @property
    def rig(self):
        return json.loads(self.output)["rigs"][0]

    @property
    def alarms(self):
        """The footage is healthy. An alarm means that some work was spared, or some added."""
        return ", ".join(sorted({incident["fault"] for incident in self.rig["incidents"]})) or "none"


def cost_of(*command):
    with TemporaryFile("w+") as output, TemporaryFile("w+") as errors:
        process = psutil.Popen([*map(str, command)], stdout=output, stderr=errors)
        peak = 0
        # The kernel's own peak would include what this process held when it forked.
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        output.seek(0), errors.seek(0)
        if ended[1]:
            raise subprocess.SubprocessError(errors.read())
        return Cost(ended[2].ru_utime + ended[2].ru_stime, peak / 1e6, output.read())


def side_by_side(*measurements):
    """Run these at once on one core, so that a machine whose speed varies slows them all alike."""
    this = psutil.Process()
    cores = this.cpu_affinity()
    this.cpu_affinity(cores[-1:])
    try:
        with ThreadPoolExecutor(len(measurements)) as threads:
            return list(threads.map(lambda measure: measure(), measurements))
    finally:
        this.cpu_affinity(cores)


def decoding(files):
    """One thread that decodes every frame and does nothing with it."""
    return cost_of(*DECODE, *files.values())


def analyze_arguments(material, files, *options):
    return [
        "analyze",
        "--json",
        *material.options,
        *options,
        *(f"{name}={path}" for name, path in files.items()),
    ]


def analysis(material, files, *options):
    return cost_of(*RIGWATCH, *analyze_arguments(material, files, *options))


def table(rows, *headers):
    return tabulate(rows, headers, "github", disable_numparse=True)
